//! The `[meter.model]` table.

use std::{
    collections::BTreeMap,
    ops::Range,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use toml::Spanned;

use super::{
    Problem, read_text,
    values::{Text, parsed},
};
use crate::{
    liquid::{Liquid, Model, ModelError, ModelOptions, SecondSolute},
    units::{Concentration, Pressure, SugarContent},
};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ModelTable {
    liquid: Option<Spanned<Text>>,
    liquid_file: Option<Spanned<PathBuf>>,
    range: Option<Spanned<Text>>,
    refine: Option<Spanned<Text>>,
    side: Option<Spanned<Text>>,
    with: Option<Spanned<BTreeMap<String, Concentration>>>,
    #[serde(rename = "yield")]
    ethanol_yield: Option<Spanned<Text>>,
    head_pressure: Option<Spanned<Pressure>>,
    line_pressure: Option<Spanned<Pressure>>,
    sugar: Option<Spanned<SugarContent>>,
}

/// The models built so far, which meters with the same options share.
pub(super) struct Models<'a> {
    folder: &'a Path,
    built: Vec<(ModelOptions, Model)>,
}

impl<'a> Models<'a> {
    pub(super) fn new(folder: &'a Path) -> Self {
        Self {
            folder,
            built: Vec::new(),
        }
    }

    pub(super) fn get(
        &mut self,
        table: &ModelTable,
        meter: Range<usize>,
    ) -> Result<Model, Problem> {
        self.build(table.options(self.folder)?)
            .map_err(|error| Problem::new(table.span_of(error.key).unwrap_or(meter), error))
    }

    pub(super) fn build(&mut self, options: ModelOptions) -> Result<Model, ModelError> {
        if let Some((_, model)) = self.built.iter().find(|(known, _)| *known == options) {
            return Ok(model.clone());
        }
        let model = Model::new(&options)?;
        self.built.push((options, model.clone()));
        Ok(model)
    }
}

impl ModelTable {
    pub(super) fn has_second_solute(&self) -> bool {
        self.with
            .as_ref()
            .is_some_and(|with| !with.get_ref().is_empty())
    }

    fn options(&self, folder: &Path) -> Result<ModelOptions, Problem> {
        Ok(ModelOptions {
            liquid: self.liquid(folder)?,
            range: parsed(&self.range)?,
            refine: parsed(&self.refine)?,
            side: parsed(&self.side)?,
            with: second_solute(&self.with)?,
            ethanol_yield: parsed(&self.ethanol_yield)?,
            head_pressure: self
                .head_pressure
                .as_ref()
                .map(|pressure| *pressure.get_ref()),
            line_pressure: self.line_pressure.clone().map(Spanned::into_inner),
            sugar: self.sugar.clone().map(Spanned::into_inner),
        })
    }

    fn liquid(&self, folder: &Path) -> Result<Liquid, Problem> {
        let Some(file) = &self.liquid_file else {
            return Ok(parsed(&self.liquid)?.unwrap_or_default());
        };
        if self.liquid.is_some() {
            return Err(Problem::at(
                file,
                "give `liquid` or `liquid_file`, not both",
            ));
        }
        let path = folder.join(file.get_ref());
        let text = read_text(&path).map_err(|error| Problem::at(file, error))?;
        Liquid::from_toml(&text)
            .map_err(|error| Problem::at(file, format_args!("{}: {error}", path.display())))
    }

    fn span_of(&self, key: &str) -> Option<Range<usize>> {
        let span = |text: &Option<Spanned<Text>>| text.as_ref().map(Spanned::span);
        let named = match key {
            "range" => span(&self.range),
            "refine" => span(&self.refine),
            "side" => span(&self.side),
            "yield" => span(&self.ethanol_yield),
            "with" => self.with.as_ref().map(Spanned::span),
            "head_pressure" => self.head_pressure.as_ref().map(Spanned::span),
            "line_pressure" => self.line_pressure.as_ref().map(Spanned::span),
            "sugar" => self.sugar.as_ref().map(Spanned::span),
            _ => None,
        };
        named
            .or(span(&self.liquid))
            .or(self.liquid_file.as_ref().map(Spanned::span))
    }
}

pub(super) fn second_solute(
    with: &Option<Spanned<BTreeMap<String, Concentration>>>,
) -> Result<Option<SecondSolute>, Problem> {
    let Some(with) = with else {
        return Ok(None);
    };
    if with.get_ref().len() > 1 {
        return Err(Problem::at(with, "only one second solute can be given"));
    }
    let solute = |(name, share): (&String, &Concentration)| format!("{name}={share}").parse();
    with.get_ref()
        .iter()
        .next()
        .map(solute)
        .transpose()
        .map_err(|error| Problem::at(with, error))
}
