//! A month in the life of one fermenter, minute by minute, drawn from a seed.

use std::ops::Range;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::vat::{Load, Vat};
use crate::{api::Contents, liquid::water};

const HOUR: usize = 60;
const DAY: usize = 24 * HOUR;
pub(super) const MINUTES: usize = 30 * DAY;
/// What tap water's minerals add, in kg/m³.
const MINERALS: f64 = 0.2;

/// What the cellar makes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Drink {
    Beer,
    Wine,
    /// It ends about as dense as water.
    Cider,
}

/// What is in the meter during one minute.
#[derive(Debug, Clone, Copy)]
pub(super) struct Truth {
    /// `Unknown` while one liquid pushes out another.
    pub contents: Contents,
    pub kg_m3: f64,
    pub celsius: f64,
    pub volume_percent: f64,
    /// How hard the yeast works, from 0 to 1.
    pub vigor: f64,
    /// Something has gone in since the lag, and nobody has said what.
    pub is_after_addition: bool,
}

/// One fill, in minutes.
#[derive(Debug, Clone)]
pub(super) struct Brew {
    pub span: Range<usize>,
    /// `None` if something unexplained went in, or if it is still in the tank.
    pub final_volume_percent: Option<f64>,
}

pub(super) struct Month {
    pub drink: Drink,
    pub minutes: Vec<Truth>,
    pub brews: Vec<Brew>,
    random: Xoshiro256PlusPlus,
}

/// A fermentation under way.
struct Ferment {
    vat: Vat,
    ethanol_yield: f64,
    /// The share of the vat's mass that the yeast uses each minute, at its best.
    appetite: f64,
    /// The yeast, as a share of what it will grow to.
    yeast: f64,
    doubling_minutes: f64,
    pitched_celsius: f64,
    is_after_addition: bool,
}

impl Ferment {
    fn minute(&mut self) -> Truth {
        let vat = &mut self.vat;
        self.yeast += self.yeast * (1.0 - self.yeast) * 2f64.ln() / self.doubling_minutes;
        let sugar = vat.load.fermentable / vat.load.kg();
        let warmth = (0.12 * (vat.celsius - self.pitched_celsius)).exp().min(1.0);
        let vigor = self.yeast * warmth * sugar / (sugar + 0.02);
        vat.ferment(self.appetite * vigor, self.ethanol_yield);
        Truth {
            contents: Contents::Product,
            kg_m3: vat.density(),
            celsius: vat.celsius,
            volume_percent: vat.volume_percent(),
            vigor,
            is_after_addition: self.is_after_addition,
        }
    }
}

/// A liquid that is `excess` kg/m³ denser than water, or air.
fn other(contents: Contents, excess: f64, celsius: f64) -> Truth {
    Truth {
        contents,
        kg_m3: match contents {
            Contents::Empty => 1.2,
            _ => water::density(celsius) + excess,
        },
        celsius,
        volume_percent: 0.0,
        vigor: 0.0,
        is_after_addition: false,
    }
}

impl Month {
    pub(super) fn new(seed: u64) -> Self {
        let mut month = Self {
            drink: Drink::Beer,
            minutes: Vec::with_capacity(2 * MINUTES),
            brews: Vec::new(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
        };
        if month.chance(0.3) {
            month.drink = if month.chance(0.5) {
                Drink::Wine
            } else {
                Drink::Cider
            };
        }
        month.stand_idle();
        while month.minutes.len() < MINUTES - 2 * DAY {
            month.brew();
            month.clean();
            month.stand_idle();
        }
        while month.minutes.len() < MINUTES {
            month.stand_idle();
        }
        month.minutes.truncate(MINUTES);
        for brew in month
            .brews
            .iter_mut()
            .filter(|brew| brew.span.end > MINUTES - DAY)
        {
            (brew.span.end, brew.final_volume_percent) = (brew.span.end.min(MINUTES), None);
        }
        month
    }

    fn chance(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    fn between(&mut self, range: Range<f64>) -> f64 {
        self.random.random_range(range)
    }

    fn count(&mut self, range: Range<usize>) -> usize {
        self.random.random_range(range)
    }

    fn hold(&mut self, truth: Truth, minutes: Range<usize>) {
        let minutes = self.count(minutes);
        self.minutes.extend(std::iter::repeat_n(truth, minutes));
    }

    fn drain(&mut self, minutes: Range<usize>) {
        self.hold(other(Contents::Empty, 0.0, 15.0), minutes);
    }

    fn tap_water(&mut self) -> Truth {
        other(Contents::Water, MINERALS, self.between(8.0..22.0))
    }

    fn rinse(&mut self) {
        let water = self.tap_water();
        self.hold(water, 5..20);
    }

    fn stand_idle(&mut self) {
        if self.chance(0.5) {
            self.drain(2 * HOUR..36 * HOUR);
        } else {
            let water = self.tap_water();
            self.hold(water, 2 * HOUR..36 * HOUR);
        }
    }

    /// Caustic of 1 to 4 %, mostly hot, and mostly acid after it. Densities from Laliberté (2009).
    fn clean(&mut self) {
        if self.chance(0.8) {
            self.drain(10..3 * HOUR);
        }
        self.rinse();
        let celsius = if self.chance(0.85) {
            self.between(55.0..80.0)
        } else {
            20.0
        };
        let caustic = other(Contents::Cleaning, self.between(11.0..44.0), celsius);
        self.hold(caustic, 20..60);
        self.rinse();
        if self.chance(0.7) {
            let acid = other(
                Contents::Cleaning,
                self.between(3.0..11.0),
                self.between(12.0..40.0),
            );
            self.hold(acid, 15..40);
            self.rinse();
        }
    }

    fn recipe(&mut self) -> (f64, f64) {
        match self.drink {
            Drink::Beer => (self.between(9.0..18.0), self.between(0.62..0.72)),
            Drink::Wine => (self.between(20.0..25.0), self.between(0.89..0.92)),
            Drink::Cider => (self.between(11.0..14.0), self.between(0.80..0.87)),
        }
    }

    fn brew(&mut self) {
        let (plato, fermentable) = self.recipe();
        let celsius = self.between(10.0..22.0);
        let usual_yield = if self.drink == Drink::Beer {
            0.484
        } else {
            0.469
        };
        let mut ferment = Ferment {
            vat: Vat::new(Load::wort(1000.0, plato, fermentable), celsius),
            ethanol_yield: usual_yield + 0.01 * self.random.sample::<f64, _>(StandardNormal),
            appetite: self.between(0.025..0.06) / DAY as f64,
            yeast: self.between(0.005..0.02),
            doubling_minutes: self.between(3.0..6.0) * HOUR as f64,
            pitched_celsius: celsius,
            is_after_addition: false,
        };
        self.push_out(ferment.minute());
        let start = self.minutes.len();
        if self.drink == Drink::Beer && self.chance(0.3) {
            self.ferment(&mut ferment, HOUR..9 * HOUR);
            let plato = plato + self.between(-2.5..2.5);
            let second = Load::wort(self.between(500.0..1000.0), plato, fermentable);
            self.pour(&mut ferment, second);
        }
        // The days of its main fermentation, and as many again, in three parts.
        let days = plato / 100.0 * fermentable / (ferment.appetite * DAY as f64) + 1.0;
        let part = (days * 2.0 / 3.0 * DAY as f64) as usize;
        for _ in 0..3 {
            self.ferment(&mut ferment, part..part + HOUR);
            if self.chance(0.15) {
                let addition = self.addition(ferment.vat.load.kg(), plato, fermentable);
                ferment.is_after_addition = true;
                self.pour(&mut ferment, addition);
            } else if self.chance(0.15) {
                self.stop_the_loop(&mut ferment);
            }
        }
        if self.chance(0.6) {
            let kelvin = self.between(0.4..1.5) / HOUR as f64;
            while ferment.vat.celsius > 1.0 {
                ferment.vat.celsius -= kelvin;
                self.minutes.push(ferment.minute());
            }
        }
        self.ferment(&mut ferment, 6 * HOUR..2 * DAY);
        self.brews.push(Brew {
            span: start..self.minutes.len(),
            final_volume_percent: (!ferment.is_after_addition)
                .then(|| ferment.vat.volume_percent()),
        });
    }

    /// Wort pushes standing water out of the loop, at once or over some minutes.
    fn push_out(&mut self, wort: Truth) {
        let Some(&water) = self
            .minutes
            .last()
            .filter(|last| last.contents == Contents::Water)
        else {
            return;
        };
        let minutes = self.count(0..20);
        self.minutes.extend((0..minutes).map(|minute| {
            let share = minute as f64 / minutes as f64;
            Truth {
                contents: Contents::Unknown,
                kg_m3: water.kg_m3 + share * (wort.kg_m3 - water.kg_m3),
                celsius: water.celsius + share * (wort.celsius - water.celsius),
                ..water
            }
        }));
    }

    fn ferment(&mut self, ferment: &mut Ferment, minutes: Range<usize>) {
        let minutes = self.count(minutes);
        self.minutes.extend((0..minutes).map(|_| ferment.minute()));
    }

    fn addition(&mut self, kg: f64, plato: f64, fermentable: f64) -> Load {
        match self.count(0..6) {
            0 | 1 => Load::wort(kg * self.between(0.01..0.04), 100.0, 1.0),
            2 => Load::wort(kg * self.between(0.1..0.25), 0.0, 0.0),
            3 => Load::wort(kg * self.between(0.2..0.8), plato, fermentable),
            4 => Load::wort(kg * self.between(0.05..0.25), self.between(9.0..16.0), 0.8),
            _ => Load::spirit(kg * self.between(0.02..0.08), self.between(0.35..0.93)),
        }
    }

    fn pour(&mut self, ferment: &mut Ferment, load: Load) {
        let minutes = if self.chance(0.3) {
            1
        } else {
            self.count(2..HOUR)
        };
        for _ in 0..minutes {
            ferment.vat.pour(load, 1.0 / minutes as f64);
            self.minutes.push(ferment.minute());
        }
    }

    /// The loop drains or is rinsed, while the tank ferments on.
    fn stop_the_loop(&mut self, ferment: &mut Ferment) {
        let start = self.minutes.len();
        if self.chance(0.5) {
            self.rinse();
        }
        if self.minutes.len() == start || self.chance(0.5) {
            self.drain(5..4 * HOUR);
        }
        for _ in start..self.minutes.len() {
            ferment.minute();
        }
    }
}
