//! The flags that choose a model, which several commands share.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};

use crate::{
    config::read_text,
    liquid::{Liquid, Model, ModelOptions, Range, Refine, SecondSolute, Side, Wort, Yield},
    units::{Gravity, Pressure, SugarContent},
};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelArgs {
    /// ethanol, fermentation, methanol, 1-propanol, 2-propanol, ethylene-glycol, propylene-glycol,
    /// 1,3-propanediol, glycerol, or a .toml file written by `fit`
    #[arg(long, value_name = "LIQUID", default_value = "ethanol")]
    pub liquid: String,
    /// The direct polynomial's range, for ethanol: auto (the default), 0-100, 0-25, 25-50, 50-75
    /// or 75-100
    #[arg(long)]
    range: Option<Range>,
    /// The curve: redlich-kister or sine; for ethanol also oiml, none (the polynomial alone),
    /// redlich-kister-2018 or barros [default: the liquid's best]
    #[arg(long, value_name = "CURVE")]
    refine: Option<Refine>,
    /// below-peak or above-peak, where one density means two compositions
    #[arg(long)]
    side: Option<Side>,
    /// A known second solute, such as "methanol=2 %wt"
    #[arg(long, value_name = "SOLUTE=Q")]
    with: Option<SecondSolute>,
    /// A fermentation's extract before it began, such as "12 P" or "1.048 SG"
    #[arg(
        long,
        value_name = "Q",
        allow_hyphen_values = true,
        visible_alias = "og"
    )]
    original_extract: Option<Gravity>,
    /// A fermentation's yield: beer (the default), wine, sugar-wash, or grams of ethanol for each
    /// gram of extract
    #[arg(long = "yield", value_name = "YIELD")]
    ethanol_yield: Option<Yield>,
    /// The pressure above a fermentation, to correct for dissolved CO₂, such as "0.8 barg"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    head_pressure: Option<Pressure>,
    /// The pressure in the meter, such as "6 barg", to correct for the liquid's compression
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    line_pressure: Option<Pressure>,
    /// The sugar in a spirit or liqueur, such as "20 g/L"
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    sugar: Option<SugarContent>,
}

impl ModelArgs {
    pub(super) fn model(&self) -> anyhow::Result<Model> {
        let options = ModelOptions {
            liquid: self.read_liquid().context("--liquid")?,
            range: self.range,
            refine: self.refine,
            side: self.side,
            with: self.with.clone(),
            ethanol_yield: self.ethanol_yield,
            head_pressure: self.head_pressure,
            line_pressure: self.line_pressure,
            sugar: self.sugar,
        };
        let model = Model::new(&options)
            .map_err(|error| anyhow!("--{}: {error}", error.key.replace('_', "-")))?;
        ensure!(
            model.is_fermentation() || self.original_extract.is_none(),
            "--original-extract needs --liquid fermentation"
        );
        Ok(model)
    }

    pub(super) fn wort(&self) -> anyhow::Result<Option<Wort>> {
        let wort = self.original_extract.map(Wort::new).transpose();
        wort.context("--original-extract")
    }

    /// The file that `--liquid` names, unless it names a built-in liquid.
    pub(super) fn liquid_file(&self) -> Option<&Path> {
        (self.liquid.contains(['/', '.'])).then(|| Path::new(&self.liquid))
    }

    fn read_liquid(&self) -> anyhow::Result<Liquid> {
        let Some(path) = self.liquid_file() else {
            return (self.liquid.parse())
                .map_err(|error| anyhow!("{error}, or a .toml file written by `fit`"));
        };
        // A bad liquid file is no bad configuration, so it must not exit as one.
        let text = read_text(path).map_err(|error| anyhow!("{error}"))?;
        Liquid::from_toml(&text).with_context(|| self.liquid.clone())
    }
}
