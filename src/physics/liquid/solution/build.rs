//! Options to a solution, or to the reason that they make none.

use std::sync::Arc;

use super::{
    Solution,
    blend::Blend,
    published::Published,
    scale::{PROOF_CELSIUS, Scale},
    sugar::Sugar,
    turns::Turns,
};
use crate::{
    liquid::{
        Liquid, ModelError, ModelOptions, Range, Refine, SecondSolute,
        fitted::{Fitted, HotEthanol},
        mixture::Mixture,
        oiml::Oiml,
    },
    units::Concentration,
};

/// A curve is searched this share of its span beyond its data.
const MARGIN: f64 = 0.1;
const MIN_MARGIN: f64 = 0.02;

impl Solution {
    pub(in crate::physics::liquid) fn new(options: &ModelOptions) -> Result<Self, ModelError> {
        let is_ethanol = options.liquid == Liquid::Ethanol;
        let range = options.range.unwrap_or(Range::Auto);
        let published = published(options, range)?;
        let sugar = sugar(options, published)?;
        let with_second = |main| {
            let blend = Blend::binary(main).with_sugar(sugar.clone());
            add_second(blend, options.with.as_ref())
        };
        let curve = if published.is_some() {
            None
        } else {
            options.refine
        };
        let blend = with_second(mixture(&options.liquid, curve)?)?;
        // % vol and proof are legal definitions, so they do not change with the model.
        let legal = if is_ethanol {
            with_second(Arc::new(Oiml))?
        } else {
            blend.clone()
        };
        let (weakest, strongest) = blend.main.fractions().into_inner();
        let margin = (MARGIN * (strongest - weakest)).max(MIN_MARGIN);
        let mut coverage = published.map_or(blend.coverage(), Published::coverage);
        let is_default_curve = matches!(options.refine, None | Some(Refine::RedlichKister));
        let reaches_boiling = is_ethanol && is_default_curve && blend.second().is_none();
        if reaches_boiling {
            coverage.warm_margin = HotEthanol::MARGIN;
        }
        let solution = Self {
            searched: (weakest - margin).max(0.0)..=(strongest + margin).min(blend.max_fraction()),
            turns: Turns::new(coverage),
            coverage,
            reaches_boiling,
            side: options.side,
            range: is_ethanol.then_some(range),
            published,
            at_20c: Scale::new(&blend, 20.0),
            by_volume: Scale::new(&legal, 20.0),
            by_proof: is_ethanol
                .then(|| Scale::new(&legal, PROOF_CELSIUS))
                .flatten(),
            blend,
        };
        if options.side.is_some() && !solution.has_peak() {
            let message = format!(
                "the density of {} and water has no peak, so there is no side to choose",
                options.liquid
            );
            return Err(ModelError::new("side", message));
        }
        Ok(solution)
    }

    fn has_peak(&self) -> bool {
        let (coldest, warmest) = (self.coverage.coldest, self.coverage.warmest);
        let turns_at = |quarter: u8| {
            let celsius = coldest + (warmest - coldest) * f64::from(quarter) / 4.0;
            let turns = self.turns.near(&self.blend, celsius);
            turns.iter().any(|turn| self.searched.contains(turn))
        };
        (0..=4).any(turns_at)
    }
}

fn published(options: &ModelOptions, range: Range) -> Result<Option<Published>, ModelError> {
    if options.liquid != Liquid::Ethanol {
        return Ok(None);
    }
    let with = options.with.as_ref();
    let refuse = |message| Err(ModelError::new("refine", message));
    match options.refine {
        Some(Refine::None | Refine::RedlichKister2018) if with.is_some_and(is_present) => refuse(
            "the 2018 correlations know only ethanol and water; with a second solute use \
             \"redlich-kister\" or \"oiml\"",
        ),
        Some(Refine::Barros) if with.is_none_or(|with| with.liquid != Liquid::Isopropanol) => {
            refuse(
                "Barros's polynomial needs a second solute of 2-propanol, such as \"2-propanol=5 %wt\"",
            )
        }
        Some(Refine::None) => Ok(Some(Published::Polynomial(range))),
        Some(Refine::RedlichKister2018) => Ok(Some(Published::RedlichKister)),
        Some(Refine::Barros) => Ok(Some(Published::Barros)),
        _ => Ok(None),
    }
}

fn mixture(liquid: &Liquid, curve: Option<Refine>) -> Result<Arc<dyn Mixture>, ModelError> {
    let curve = match (liquid, curve) {
        (Liquid::Ethanol, Some(Refine::Oiml)) => return Ok(Arc::new(Oiml)),
        (Liquid::Ethanol, None) => Some(Refine::RedlichKister.as_str()),
        (_, curve) => curve.map(Refine::as_str),
    };
    if let Liquid::Custom(custom) = liquid {
        let own = custom.0.curve();
        if curve.is_some_and(|curve| curve != own) {
            let message = format!("this liquid's file holds a {own} curve; leave refine out");
            return Err(ModelError::new("refine", message));
        }
        return Ok(custom.0.clone());
    }
    let fitted = Fitted::built_in(liquid.name(), curve).ok_or_else(|| {
        let message = format!("for {liquid}, refine is \"redlich-kister\" or \"sine\"");
        ModelError::new("refine", message)
    })?;
    if *liquid == Liquid::Ethanol && curve == Some(Refine::RedlichKister.as_str()) {
        return Ok(Arc::new(HotEthanol(fitted)));
    }
    Ok(Arc::new(fitted))
}

fn sugar(
    options: &ModelOptions,
    published: Option<Published>,
) -> Result<Option<Sugar>, ModelError> {
    let Some(content) = options.sugar.filter(|content| !content.is_zero()) else {
        return Ok(None);
    };
    let refuse = |message| Err(ModelError::new("sugar", message));
    if options.with.as_ref().is_some_and(is_present) {
        return refuse("sugar cannot be combined with a second solute; leave one of them out");
    }
    if published.is_some() {
        return refuse("with sugar, refine is \"redlich-kister\" or \"oiml\"");
    }
    match Sugar::new(content) {
        Some(sugar) => Ok(Some(sugar)),
        None => refuse("the sugar content must be from 0 to 700 g/L"),
    }
}

fn is_present(with: &SecondSolute) -> bool {
    use Concentration::{MassPercent, MolePercent, VolumePercent};
    !matches!(
        with.concentration,
        MassPercent(0.0) | VolumePercent(0.0) | MolePercent(0.0)
    )
}

fn add_second(blend: Blend, with: Option<&SecondSolute>) -> Result<Blend, ModelError> {
    let Some(with) = with else {
        return Ok(blend);
    };
    let refuse = |message: String| ModelError::new("with", message);
    let main = blend.main.component().to_owned();
    if with.liquid == Liquid::Fermentation || with.liquid.name() == main {
        return Err(refuse(format!(
            "{} cannot be a second solute in {main}",
            with.liquid
        )));
    }
    if !is_present(with) {
        return Ok(blend);
    }
    let second = mixture(&with.liquid, None)?;
    for binary in [&blend.main, &second] {
        if *binary.fractions().start() > 0.02 || *binary.fractions().end() < 0.98 {
            return Err(refuse(format!(
                "a second solute needs {} to be fitted from 0 to 100 %wt",
                binary.component()
            )));
        }
    }
    let blend = blend.with(second, with.concentration).ok_or_else(|| {
        refuse(format!(
            "\"{with}\" must leave room for {main}, and be in %wt, %vol or (where molar masses \
             are known) %mol"
        ))
    })?;
    if blend.coverage().coldest > blend.coverage().warmest {
        let second = &with.liquid;
        return Err(refuse(format!(
            "{main} and {second} are known at no common temperature"
        )));
    }
    Ok(blend)
}
