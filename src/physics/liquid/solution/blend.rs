//! One component in water, with or without a known amount of a second or of sugar.
//!
//! Each binary is taken at the total solute fraction, and their volumes are weighted by their
//! shares of the solute. With none of either, that is exactly the other's binary.

use std::sync::Arc;

use super::sugar::{self, Sugar};
use crate::{
    liquid::{
        coverage::Coverage,
        mixture::{Isotherm, Mixture, WATER_MOLAR_MASS},
        solver::{Point, root},
        sucrose::Sucrose,
    },
    units::Concentration,
};

/// The rule's standard error in kg/m³, with equal shares of the two solutes and half water.
const CHECKED_RULE_ERROR: f64 = 0.7;
const UNCHECKED_RULE_ERROR: f64 = 1.5;
/// The relative standard uncertainty of the stated amount.
const AMOUNT_ERROR: f64 = 0.01;
const INTERVALS: usize = 32;

#[derive(Debug, Clone)]
pub(super) struct Blend {
    pub main: Arc<dyn Mixture>,
    second: Option<Second>,
    sugar: Option<Sugar>,
}

#[derive(Debug, Clone)]
struct Second {
    mixture: Arc<dyn Mixture>,
    /// The main component's fraction when no water is left.
    most_main: f64,
    /// Its mass fraction as the main one goes from 0 to that. An amount stated by volume or in
    /// moles changes a little on the way.
    fractions: [f64; INTERVALS + 1],
}

/// A blend's coefficients at one temperature.
#[derive(Debug, Clone)]
pub(super) struct Isotherms {
    main: Isotherm,
    second: Option<Isotherm>,
    sucrose: Option<Sucrose>,
}

impl Second {
    fn fraction(&self, main: f64) -> f64 {
        let place = (main / self.most_main).clamp(0.0, 1.0) * INTERVALS as f64;
        let index = (place as usize).min(INTERVALS - 1);
        let (before, after) = (self.fractions[index], self.fractions[index + 1]);
        before + (after - before) * (place - index as f64)
    }
}

impl Blend {
    pub(super) fn binary(main: Arc<dyn Mixture>) -> Self {
        Self {
            main,
            second: None,
            sugar: None,
        }
    }

    pub(super) fn with_sugar(self, sugar: Option<Sugar>) -> Self {
        Self { sugar, ..self }
    }

    pub(super) fn has_sugar(&self) -> bool {
        self.sugar.is_some()
    }

    /// Whether it holds only the main component and water.
    pub(super) fn is_binary(&self) -> bool {
        self.second.is_none() && self.sugar.is_none()
    }

    pub(super) fn sugar_fraction(&self, main: f64) -> f64 {
        (self.sugar.as_ref()).map_or(0.0, |sugar| sugar.fraction(main))
    }

    /// `None` if the amount leaves no room for the main component, or cannot be converted.
    pub(super) fn with(self, mixture: Arc<dyn Mixture>, amount: Concentration) -> Option<Self> {
        let mut second = Second {
            mixture: Arc::clone(&mixture),
            most_main: 1.0,
            fractions: [0.0; INTERVALS + 1],
        };
        let probe = Self {
            second: Some(second.clone()),
            ..self.clone()
        };
        let at_20c = probe.at(20.0);
        let percent = match amount {
            Concentration::MassPercent(percent)
            | Concentration::VolumePercent(percent)
            | Concentration::MolePercent(percent) => percent,
            Concentration::Proof(_) => return None,
        };
        let in_unit = |main: f64, second: f64| match amount {
            Concentration::VolumePercent(_) => {
                second * probe.mix(&at_20c, main, second) / probe.mix(&at_20c, 0.0, 1.0)
            }
            Concentration::MolePercent(_) => probe.moles(main, second).map_or(f64::NAN, |x| x[2]),
            _ => second,
        };
        let solve = |curve: &dyn Fn(f64) -> f64, most: f64| {
            let ends = [0.0, most].map(|x| Point::on(curve, x));
            root(curve, percent / 100.0, ends, None).map(|root| root.x)
        };
        let without_water = solve(&|second| in_unit(1.0 - second, second), 1.0)?;
        second.most_main = 1.0 - without_water;
        second.fractions[INTERVALS] = without_water;
        for index in 0..INTERVALS {
            let main = second.most_main * index as f64 / INTERVALS as f64;
            second.fractions[index] = solve(&|second| in_unit(main, second), 1.0 - main)?;
        }
        (second.most_main > 1e-3).then_some(Self {
            second: Some(second),
            ..self
        })
    }

    pub(super) fn second(&self) -> Option<&dyn Mixture> {
        self.second.as_ref().map(|second| &*second.mixture)
    }

    /// The main component's largest possible fraction.
    pub(super) fn max_fraction(&self) -> f64 {
        if let Some(sugar) = &self.sugar {
            return sugar.max_ethanol;
        }
        self.second.as_ref().map_or(1.0, |second| second.most_main)
    }

    pub(super) fn second_fraction(&self, main: f64) -> f64 {
        (self.second.as_ref()).map_or(0.0, |second| second.fraction(main))
    }

    /// Whether the rule has been compared with measurements of this pair.
    pub(super) fn is_checked(&self) -> bool {
        self.second().is_none_or(|second| {
            let pair = (self.main.component(), second.component());
            matches!(pair, ("ethanol", "methanol") | ("methanol", "ethanol"))
        })
    }

    pub(super) fn coverage(&self) -> Coverage {
        let mut both = Coverage::new(&self.main.temperatures());
        if let Some(celsius) = self.second().map(Mixture::temperatures) {
            both.coldest = both.coldest.max(*celsius.start());
            both.warmest = both.warmest.min(*celsius.end());
        }
        both
    }

    pub(super) fn at(&self, celsius: f64) -> Isotherms {
        let main = self.main.isotherm(celsius);
        let sucrose = || Sucrose::at(celsius, self.main.density_on(&main, 0.0));
        Isotherms {
            sucrose: self.has_sugar().then(sucrose),
            main,
            second: self.second().map(|second| second.isotherm(celsius)),
        }
    }

    pub(super) fn density(&self, at: &Isotherms, main: f64) -> f64 {
        if let Some(sucrose) = &at.sucrose {
            let sugar = self.sugar_fraction(main);
            return sugar::density(&*self.main, &at.main, sucrose, main, sugar);
        }
        self.mix(at, main, self.second_fraction(main))
    }

    /// The density at any two fractions, without sugar.
    pub(super) fn mix(&self, at: &Isotherms, main: f64, second: f64) -> f64 {
        match self.second().zip(at.second.as_ref()) {
            Some((mixture, isotherm)) if second > 0.0 => {
                let total = (main + second).min(1.0);
                let volume = main / self.main.density_on(&at.main, total)
                    + second / mixture.density_on(isotherm, total);
                (main + second) / volume
            }
            _ => self.main.density_on(&at.main, main),
        }
    }

    /// In kg/m³, at a point of the curve.
    pub(super) fn standard_error(&self, at: &Isotherms, point: Point, celsius: f64) -> f64 {
        let (main, second) = (point.x, self.second_fraction(point.x));
        let total = (main + second).min(1.0);
        let main_error = self.main.standard_error(total, celsius);
        if let Some(sugar) = &self.sugar {
            let step = if main > 0.01 { -0.01 } else { 0.01 };
            let slope = (self.density(at, main + step) - point.y) / step;
            return main_error.hypot(sugar.standard_error(point, slope));
        }
        let Some(mixture) = self.second() else {
            return main_error;
        };
        let share = second / (main + second);
        let binaries = main_error + share * (mixture.standard_error(total, celsius) - main_error);
        let worst = if self.is_checked() {
            CHECKED_RULE_ERROR
        } else {
            UNCHECKED_RULE_ERROR
        };
        let rule = worst * 4.0 * share * (1.0 - share) * (2.0 * total).min(1.0);
        let amount = self.mix(at, main, second * (1.0 - AMOUNT_ERROR)) - point.y;
        (binaries * binaries + rule * rule + amount * amount).sqrt()
    }

    /// In g/mol: the main component, water, and the second (water again if there is none).
    pub(super) fn molar_masses(&self) -> Option<[f64; 3]> {
        if self.has_sugar() {
            return None;
        }
        let second = (self.second()).map_or(Some(WATER_MOLAR_MASS), Mixture::molar_mass);
        Some([self.main.molar_mass()?, WATER_MOLAR_MASS, second?])
    }

    /// Mole fractions, in the same order.
    pub(super) fn moles(&self, main: f64, second: f64) -> Option<[f64; 3]> {
        let masses = self.molar_masses()?;
        let water = (1.0 - main - second).max(0.0);
        let amounts = [main / masses[0], water / masses[1], second / masses[2]];
        let total: f64 = amounts.iter().sum();
        Some(amounts.map(|amount| amount / total))
    }

    /// Mole fractions at a point of the curve, and the mean molar mass.
    pub(super) fn molar(&self, main: f64) -> Option<([f64; 3], f64)> {
        let moles = self.moles(main, self.second_fraction(main))?;
        let masses = moles.iter().zip(self.molar_masses()?);
        Some((moles, masses.map(|(x, mass)| x * mass).sum()))
    }

    /// The volume of a gram before mixing, in cm³.
    pub(super) fn ideal_volume(&self, at: &Isotherms, main: f64) -> f64 {
        let second = self.second_fraction(main);
        let volume = main / self.mix(at, 1.0, 0.0)
            + second / self.mix(at, 0.0, 1.0)
            + (1.0 - main - second) / self.mix(at, 0.0, 0.0);
        1000.0 * volume
    }
}
