//! A batch's mass balance through its additions.
//!
//! Each addition begins a [`Stage`] with an original extract of its own. Where it is not known what
//! went in, the stage has a range of them, which spans every ordinary explanation.

mod entries;

use jiff::Timestamp;

pub(crate) use self::entries::Ledger;
use crate::{
    api::{Addition, Batch, Quality, Reading, Substance},
    liquid::{Blend, Mixer, Model, Wort},
};

/// The standard uncertainty of an amount that a person gives, as a share of it.
const AMOUNT_ERROR: f64 = 0.03;
/// An amount fits a step that is this near what it should make: in kg/m³, and as a share.
const FIT: (f64, f64) = (0.4, 0.1);
/// The meter need not have noticed a step smaller than this, in kg/m³.
const UNSEEN_KG_M3: f64 = 1.2;

/// What a batch ferments from, between two additions.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Stage {
    pub from: Timestamp,
    pub wort: Wort,
    /// The least and the most original extract that it may have, and why it is not known.
    pub doubt: Option<([f64; 2], String)>,
}

/// How an addition compares with what a person said of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Fit {
    /// The step that the amounts should make, in kg/m³.
    pub expected: f64,
    pub is_good: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Balance {
    /// Empty while the original extract is not known. Otherwise one more than there are additions.
    stages: Vec<Stage>,
    /// For each addition. `None` where no amount was given.
    fits: Vec<Option<Fit>>,
}

impl Balance {
    /// `wort` is what the batch began with, once any second brew was in.
    pub(crate) fn new(model: &Model, batch: &Batch, wort: Option<Wort>) -> Self {
        let Some(wort) = wort else {
            return Self::default();
        };
        // Until a step in the lag, the extract is the one that the step revised.
        let wort_before = |index: usize| {
            let mut later = batch.journal.additions[index..].iter();
            let plato = later.find_map(|addition| addition.revised_from_plato);
            with_extract(wort, plato.unwrap_or(wort.original_extract_plato))
        };
        let mut stage = Stage {
            from: Timestamp::MIN,
            wort: wort_before(0),
            doubt: None,
        };
        let mut wort_kg = batch
            .journal
            .size
            .zip(model.mixer(&wort, 20.0))
            .map(|(size, mixer)| {
                size.kg(
                    mixer.density(Blend::wort(stage.wort.original_extract_plato)),
                    0.0,
                )
            });
        let mut balance = Self::default();
        for (index, addition) in batch.journal.additions.iter().enumerate() {
            balance.stages.push(stage.clone());
            let pour = Pour::new(model, &stage, addition);
            let fit = pour.and_then(|pour| pour.advance(&mut stage, &mut wort_kg));
            balance.fits.push(fit);
            stage.from = addition.time;
            if addition.revised_from_plato.is_some() {
                (stage.wort, stage.doubt) = (wort_before(index + 1), None);
            }
        }
        balance.stages.push(stage);
        balance
    }

    pub(crate) fn stages(&self) -> &[Stage] {
        &self.stages
    }

    pub(crate) fn latest(&self) -> Option<&Stage> {
        self.stages.last()
    }

    pub(crate) fn at(&self, time: Timestamp) -> Option<&Stage> {
        self.stages.iter().rfind(|stage| stage.from <= time)
    }

    pub(crate) fn fit(&self, addition: usize) -> Option<Fit> {
        *self.fits.get(addition)?
    }
}

fn with_extract(mut wort: Wort, plato: f64) -> Wort {
    wort.original_extract_plato = plato;
    wort
}

impl Stage {
    fn range(&self) -> [f64; 2] {
        let plato = self.wort.original_extract_plato;
        self.doubt.as_ref().map_or([plato; 2], |(range, _)| *range)
    }

    /// Widens a reading of this stage's wort to all that the liquid may be.
    #[cold]
    pub(crate) fn widen(&self, reading: &mut Reading, compose: impl Fn(Wort) -> Reading) {
        let (Some((range, why)), Some(_)) = (&self.doubt, reading.specific_gravity) else {
            return;
        };
        let [low, high] =
            range.map(|plato| compose(with_extract(self.wort, plato.clamp(1.0, 50.0))));
        if reading.mass_percent.is_none() {
            // The liquid is too light for the middle of the range, so it lies toward the top.
            *reading = high.clone();
        }
        if high.mass_percent.is_none() {
            reading.withdraw_composition(Quality::Ambiguous, why.clone());
            return;
        }
        // A liquid that the weakest wort cannot become may have no ethanol at all.
        reading.mass_percent_low = low.mass_percent_low.or(Some(0.0));
        reading.volume_percent_low = low.volume_percent_low.or(Some(0.0));
        reading.mass_percent_high = high.mass_percent_high;
        reading.volume_percent_high = high.volume_percent_high;
        reading.budget = None;
        (reading.quality, reading.reason) = (Quality::Extrapolated, Some(why.clone()));
    }
}

impl Substance {
    fn blend(self) -> Option<Blend> {
        match self {
            Self::Sugar => Some(Blend::SUGAR),
            Self::Water => Some(Blend::WATER),
            Self::Wort { extract_plato } | Self::Fruit { extract_plato } => {
                Some(Blend::wort(extract_plato))
            }
            Self::Spirit { mass_percent } => Some(Blend::spirit(mass_percent)),
            Self::Nothing => None,
        }
    }
}

/// One addition, at the temperature that it was made at.
struct Pour<'a> {
    mixer: Mixer,
    /// At 20 °C, where amounts are measured out.
    scales: Mixer,
    addition: &'a Addition,
}

impl<'a> Pour<'a> {
    fn new(model: &Model, stage: &Stage, addition: &'a Addition) -> Option<Self> {
        Some(Self {
            mixer: model.mixer(&stage.wort, addition.temperature_c)?,
            scales: model.mixer(&stage.wort, 20.0)?,
            addition,
        })
    }

    fn before(&self, plato: f64) -> Blend {
        self.mixer.fermented(plato, self.addition.density_kg_m3)
    }

    /// Carries a stage and the batch's mass as wort through the addition.
    fn advance(&self, stage: &mut Stage, wort_kg: &mut Option<f64>) -> Option<Fit> {
        let (plato, [low, high]) = (stage.wort.original_extract_plato, stage.range());
        let seen = self.addition.step_in_words();
        if self.addition.ingredients.is_empty() {
            let range = span(
                [low, high]
                    .into_iter()
                    .flat_map(|plato| self.explanations(plato)),
            );
            let why = format!("{}, and the band spans all that may have gone in", seen?);
            stage.wort = with_extract(stage.wort, range[0].midpoint(range[1]).clamp(1.0, 50.0));
            stage.doubt = Some((range, why));
            return None;
        }
        let before = self.before(plato);
        let (poured, share) = self.poured(before, *wort_kg)?;
        let through = |plato| {
            self.mixer
                .original_extract(self.before(plato).with(poured, share))
        };
        let after = before.with(poured, share);
        if let Some(kg) = wort_kg {
            *kg *= (1.0 + share) * self.mixer.wort_per_kg(after) / self.mixer.wort_per_kg(before);
        }
        let fit = self.fit(self.mixer.density(after) - self.mixer.density(before));
        let mut range = vec![through(low), through(high)];
        let mut why = stage.doubt.take().map(|(_, why)| why);
        if !fit.is_good && !self.addition.forced {
            let is_wrong_way = self.change() * fit.expected < 0.0;
            for plato in [low, high] {
                range.push(self.explained_by(plato, poured, 20.0, self.change()));
                if is_wrong_way {
                    range.extend(self.explanations(plato));
                }
            }
            why = Some(format!(
                "{} should change the density by {:+.1} kg/m³, but {}; the band spans both",
                self.addition,
                fit.expected,
                seen.as_deref().unwrap_or("the meter has shown no step")
            ));
        }
        let error = AMOUNT_ERROR * (through(plato) - plato);
        stage.wort = with_extract(stage.wort, through(plato));
        stage.wort.uncertainty_plato = stage.wort.uncertainty_plato.hypot(error);
        stage.doubt = why.map(|why| (span(range), why));
        Some(fit)
    }

    fn change(&self) -> f64 {
        self.addition.step.map_or(0.0, |step| step.change_kg_m3)
    }

    fn fit(&self, expected: f64) -> Fit {
        let allowed = match self.addition.step {
            Some(step) => FIT.0 + FIT.1 * expected.abs() + step.error_kg_m3,
            None => UNSEEN_KG_M3,
        };
        Fit {
            expected,
            is_good: (expected - self.change()).abs() <= allowed,
        }
    }

    /// All the ingredients as one, with its kilograms for each kilogram of the batch.
    fn poured(&self, before: Blend, wort_kg: Option<f64>) -> Option<(Blend, f64)> {
        let mut all: Option<(Blend, f64)> = None;
        for ingredient in &self.addition.ingredients {
            let blend = ingredient.substance.blend()?;
            let share = match ingredient.amount {
                None => {
                    let after = self.addition.density_kg_m3 + self.change();
                    self.mixer.share_for(before, blend, after, 20.0)
                }
                Some(amount) => {
                    let kg = amount.kg(self.scales.density(blend), self.scales.density(before));
                    if amount.is_share() {
                        kg
                    } else {
                        kg * self.mixer.wort_per_kg(before) / wort_kg?
                    }
                }
            };
            all = Some(match all {
                Some((others, sum)) if sum > 0.0 => (others.with(blend, share / sum), sum + share),
                _ => (blend, share),
            });
        }
        all
    }

    /// The original extract after the step, if it was made by up to `max_share` of `poured`.
    fn explained_by(&self, plato: f64, poured: Blend, max_share: f64, change: f64) -> f64 {
        let after = self.addition.density_kg_m3 + self.change();
        let before = self.mixer.fermented(plato, after - change);
        let share = self.mixer.share_for(before, poured, after, max_share);
        let ethanol = before.with(poured, share).ethanol;
        self.mixer
            .original_extract(self.mixer.holding(ethanol, after))
    }

    /// The original extracts that the ordinary additions would leave.
    fn explanations(&self, plato: f64) -> Vec<f64> {
        // Each with the most of it that is ordinary, for each kilogram of the batch.
        let ordinary = [
            (Blend::SUGAR, 0.3),
            (Blend::WATER, 1.0),
            // A weak fruit purée, and a second brew that is weaker than the first.
            (Blend::wort(8.0), 1.0),
            (Blend::wort(0.8 * plato), 20.0),
            // Spirits of 96 and 40 % vol.
            (Blend::spirit(93.8), 0.3),
            (Blend::spirit(33.3), 0.5),
        ];
        let error = self.addition.step.map_or(0.0, |step| step.error_kg_m3);
        let changes = [self.change() - error, self.change() + error];
        let each = ordinary.into_iter().flat_map(|(poured, max_share)| {
            changes.map(|change| self.explained_by(plato, poured, max_share, change))
        });
        each.collect()
    }
}

fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    (values.into_iter()).fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}
