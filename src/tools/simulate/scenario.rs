//! Things that happen to a product.

use super::{
    ferment::{self, DAY_SECONDS},
    timeline::{End, Pipe, State, Timeline, ramp},
};
use crate::{
    liquid::{Model, Refusal, Wort},
    units::{MassFraction, Temperature},
};

const CYCLE_SECONDS: f64 = 240.0;
pub(super) const FLOW_KG_S: f64 = 0.5;
const DRIFT_PERCENT: f64 = 1.0;
const PRODUCT_STEP_PERCENT: f64 = 10.0;
/// The share of its course after which a stuck fermentation stops.
const STUCK_AT: f64 = 0.55;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scenario {
    Steady,
    Drift,
    Bubbles,
    ProductChange,
    EmptyPipe,
    Fermentation,
    StuckFermentation,
    ColdCrash,
    Cellar,
}

/// What a scenario happens to.
#[derive(Debug, Clone)]
pub(crate) struct Product {
    pub model: Model,
    pub wort: Option<Wort>,
    /// For a fermentation, where it ends.
    pub concentration: MassFraction,
    pub temperature: Temperature,
}

impl Product {
    pub(super) fn state(&self, percent: f64, celsius: f64, pipe: Pipe) -> Result<State, Refusal> {
        let density = self.model.density(
            MassFraction::from_percent(percent),
            Temperature::from_celsius(celsius),
            self.wort.as_ref(),
        )?;
        Ok(State {
            density_kg_m3: density.kg_m3(),
            celsius,
            flow_kg_s: FLOW_KG_S,
            pipe,
        })
    }
}

impl Scenario {
    pub(crate) const ALL: [Self; 9] = [
        Self::Steady,
        Self::Drift,
        Self::Bubbles,
        Self::ProductChange,
        Self::EmptyPipe,
        Self::Fermentation,
        Self::StuckFermentation,
        Self::ColdCrash,
        Self::Cellar,
    ];

    #[rustfmt::skip]
    pub(crate) fn name_and_description(self) -> (&'static str, &'static str) {
        match self {
            Self::Steady => ("steady", "Nothing changes"),
            Self::Drift => ("drift", "Drifts 1 %wt off in two minutes, stays there, and is corrected"),
            Self::Bubbles => ("bubbles", "A burst of gas every 15 seconds"),
            Self::ProductChange => ("product-change", "Steps by 10 %wt and back, two minutes each"),
            Self::EmptyPipe => ("empty-pipe", "Runs empty for one minute in four"),
            Self::Fermentation => ("fermentation", "A batch from pitching to its final gravity, with bubbles"),
            Self::StuckFermentation => ("stuck-fermentation", "A batch that stops far above its final gravity"),
            Self::ColdCrash => ("cold-crash", "A finished batch is chilled to 0 °C"),
            Self::Cellar => ("cellar", "A fermenter's month of fills, additions and cleaning, drawn from --seed"),
        }
    }

    /// Whether it takes days and happens once.
    pub(crate) fn is_batch(self) -> bool {
        matches!(
            self,
            Self::Fermentation | Self::StuckFermentation | Self::ColdCrash | Self::Cellar
        )
    }

    pub(crate) fn timeline(self, product: &Product) -> Result<Timeline, Refusal> {
        let (seconds, end) = if self.is_batch() {
            (10.0 * DAY_SECONDS, End::Stay)
        } else {
            (CYCLE_SECONDS, End::Repeat)
        };
        Timeline::tabulate(seconds, end, |time| self.state(product, time))
    }

    fn state(self, product: &Product, seconds: f64) -> Result<State, Refusal> {
        let mut percent = product.concentration.percent();
        let mut celsius = product.temperature.celsius();
        let mut pipe = Pipe::Full;
        let day = seconds / DAY_SECONDS;
        // Toward the middle, where there is room.
        let direction = if percent > 50.0 { -1.0 } else { 1.0 };
        match self {
            Self::Drift => {
                let away = ramp(seconds, 20.0, 140.0) - ramp(seconds, 180.0, 210.0);
                percent += direction * DRIFT_PERCENT * away;
            }
            Self::Bubbles => pipe = Pipe::Gassy,
            Self::ProductChange if (60.0..180.0).contains(&seconds) => {
                percent += direction * PRODUCT_STEP_PERCENT;
            }
            Self::EmptyPipe if (60.0..120.0).contains(&seconds) => pipe = Pipe::Empty,
            Self::Fermentation => {
                percent *= ferment::progress(day);
                pipe = ferment::pipe(day);
            }
            Self::StuckFermentation => percent *= STUCK_AT * ferment::progress(day),
            Self::ColdCrash => celsius *= 1.0 - ramp(day, 1.0, 3.0),
            Self::Steady | Self::ProductChange | Self::EmptyPipe | Self::Cellar => {}
        }
        product.state(percent, celsius, pipe)
    }
}
