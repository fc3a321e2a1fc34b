//! The compression of a liquid by the pressure in its line.
//!
//! Every density curve is for one atmosphere, so a measured density is first reduced to that. The
//! effect of pressure on the meter's own tubes is for the transmitter to correct.

use super::Refusal;
use crate::{
    physics::numeric::{brief, polynomial},
    units::Pressure,
};

/// The isothermal compressibility of ethanol and water at one atmosphere, in 1/GPa. Row j, column
/// i multiplies τʲ · wⁱ, where τ = (t − 20 °C) / 100 K and w is the mass fraction.
///
/// Fitted to doi:10.1016/j.fluid.2004.11.019 and to the reference equations of the pure liquids.
/// docs/theory/line-conditions.md gives the method.
const COEFFICIENTS: [&[f64]; 3] = [
    &[0.4678, -0.3747, -0.4787, 7.2636, -10.8940, 5.1186],
    &[-0.1290, 1.4692, -1.1990, -0.7939, 1.3198],
    &[0.2031, -0.7255, 1.2749],
];
/// The constant C of Tait's equation, which suits that paper best over all compositions.
const TAIT: f64 = 0.1;
/// The end of that paper's data, above one atmosphere.
const MAX_GAUGE_KPA: f64 = 40_000.0;
/// A pressure that was lost may be anything up to 16 barg. This is its standard uncertainty.
const LOST_PRESSURE_KPA: f64 = 1600.0 / 1.96;
const KPA_PER_GPA: f64 = 1e6;

/// A liquid's compressibility and its standard uncertainty, in 1/GPa.
#[derive(Debug, Clone, Copy)]
pub(super) struct Compressibility {
    per_gpa: f64,
    error: f64,
}

impl Compressibility {
    /// Of ethanol and water. The papers that were left out of the fit differ from it by 5 % rms.
    pub(super) fn ethanol(fraction: f64, celsius: f64) -> Self {
        let tau = (celsius.clamp(-20.0, 105.0) - 20.0) / 100.0;
        let per_gpa = polynomial(&COEFFICIENTS.map(|row| polynomial(row, fraction)), tau);
        Self {
            per_gpa,
            error: 0.05 * per_gpa,
        }
    }

    /// Methanol and the propanols compress about as ethanol does.
    pub(super) fn like_ethanol(fraction: f64, celsius: f64) -> Self {
        let per_gpa = Self::ethanol(fraction, celsius).per_gpa;
        Self {
            per_gpa,
            error: 0.15 * per_gpa,
        }
    }

    /// Wort, beer and wine are all close to a weak spirit.
    pub(super) fn fermentation(celsius: f64) -> Self {
        Self::like_ethanol(0.06, celsius)
    }

    /// Of any other liquid: water's value, with an error of nearly half of it.
    pub(super) fn like_water(celsius: f64) -> Self {
        Self {
            error: 0.2,
            ..Self::ethanol(0.0, celsius)
        }
    }

    /// With this mass fraction of sugar, which hardly compresses.
    pub(super) fn with_sugar(self, sugar: f64) -> Self {
        Self {
            per_gpa: self.per_gpa * (1.0 - sugar),
            ..self
        }
    }

    /// The density in the line over the density at one atmosphere, by Tait's equation.
    pub(super) fn density_ratio(self, line: LinePressure) -> f64 {
        1.0 / (1.0 - TAIT * (self.per_gpa * line.gauge_kpa / KPA_PER_GPA / TAIT).ln_1p())
    }

    /// The standard uncertainty of that ratio.
    pub(super) fn ratio_error(self, line: LinePressure) -> f64 {
        let lost = if line.is_lost { LOST_PRESSURE_KPA } else { 0.0 };
        (self.error * line.gauge_kpa).hypot(self.per_gpa * lost) / KPA_PER_GPA
    }
}

/// The pressure that a density was measured under.
#[derive(Debug, Clone, Copy)]
pub(super) struct LinePressure {
    gauge_kpa: f64,
    /// It is normally measured, but this measurement is missing.
    pub is_lost: bool,
}

impl LinePressure {
    /// A measured pressure comes before the setting. Gives `None` if there is nothing to correct.
    pub(super) fn new(
        measured: Option<Pressure>,
        setting: Option<Pressure>,
    ) -> Result<Option<Self>, Refusal> {
        let is_lost = measured.is_some_and(|pressure| !is_possible(pressure));
        let known = if is_lost {
            setting
        } else {
            measured.or(setting)
        };
        let gauge_kpa = known.map_or(0.0, |known| known.kpa() - Pressure::ATMOSPHERE.kpa());
        if gauge_kpa > MAX_GAUGE_KPA {
            return Err(Refusal::OutOfRange(format!(
                "a line pressure of {} barg is above the model's {} barg; check its unit",
                brief(gauge_kpa / 100.0, 0),
                MAX_GAUGE_KPA / 100.0
            )));
        }
        Ok((is_lost || gauge_kpa != 0.0).then_some(Self { gauge_kpa, is_lost }))
    }

    /// Whether a setting is an absolute pressure that the model reaches.
    pub(super) fn accepts(setting: Pressure) -> bool {
        is_possible(setting) && Self::new(None, Some(setting)).is_ok()
    }
}

fn is_possible(pressure: Pressure) -> bool {
    pressure.kpa().is_finite() && pressure.kpa() >= 0.0
}
