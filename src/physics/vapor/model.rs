//! The choice of model, its range, and the equilibrium at one temperature.

use std::{fmt, str::FromStr};

use super::{
    Correlation, Equation, Error, MoleFraction,
    pure::{ETHANOL, GAS_CONSTANT_CM3_KPA, WATER, antoine_pressures},
    solve::Span,
    uniquac,
    virial::Virial,
};
use crate::units::{Pressure, Temperature};

/// The temperatures at which the UNIQUAC energies were fitted (section 6.5).
pub(super) const UNIQUAC_FITTED: Span = Span::celsius(25.0, 110.0);
/// Below these the quartics turn round, and by 185 °C they give pressures 12 % low.
pub(super) const LIMITS: Span = Span::celsius(-5.0, 150.0);
/// Hadrich's parameters come from boiling points at one atmosphere.
const HADRICH_FITTED: Span = Span::celsius(77.0, 101.0);

/// A model of the equilibrium between liquid and vapor.
///
/// It parses from its name: `uniquac` (the default), `uniquac-3`, `wilson`, `nrtl`, `van-laar`
/// or `margules`. The first two treat the vapor as a real gas, the others as an ideal one.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Model(Activity);

#[derive(Debug, Clone, Copy, PartialEq, Default)]
enum Activity {
    #[default]
    Uniquac,
    ThreeParameterUniquac,
    Correlation(Correlation),
}

/// The vapor of a liquid at one temperature.
#[derive(Debug, Clone, Copy)]
pub(super) struct Saturation {
    pub kpa: f64,
    /// Ethanol's mole fraction in it.
    pub vapor: f64,
    /// Of ethanol over water. Defined for the pure liquids too, as a limit.
    pub relative_volatility: f64,
}

impl Model {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let published = Equation::ALL.map(|equation| Activity::Correlation(equation.published()));
        let uniquac = [Activity::Uniquac, Activity::ThreeParameterUniquac];
        uniquac.into_iter().chain(published).map(Self)
    }

    /// The name it parses from.
    pub fn name(self) -> &'static str {
        match self.0 {
            Activity::Uniquac => "uniquac",
            Activity::ThreeParameterUniquac => "uniquac-3",
            Activity::Correlation(correlation) => correlation.equation.name(),
        }
    }

    /// The same equation with other parameters, such as a fit's.
    pub(crate) fn with_parameters(self, parameters: [f64; 2]) -> Result<Self, Error> {
        let Activity::Correlation(Correlation { equation, .. }) = self.0 else {
            return Err(Error::Input(format!(
                "{self} has fixed parameters; wilson, nrtl, van-laar and margules take others"
            )));
        };
        let model = Self::from_correlation(Correlation {
            equation,
            parameters,
        });
        // In a liquid that stays one phase, more ethanol always means more ethanol activity.
        let kelvin = HADRICH_FITTED.low.kelvin();
        let activities = (0..=200).map(|step| {
            let liquid = f64::from(step) / 200.0;
            liquid * model.activity(liquid, kelvin)[0]
        });
        if activities.is_sorted_by(|lower, higher| lower < higher) {
            Ok(model)
        } else {
            Err(Error::Input(format!(
                "{self} with these parameters splits the liquid into two layers, which ethanol \
                 and water never do; they are {}",
                equation.parameter_names()
            )))
        }
    }

    /// Takes any parameters, as a fit must on its way.
    pub(crate) fn from_correlation(correlation: Correlation) -> Self {
        Self(Activity::Correlation(correlation))
    }

    /// Why a result at this temperature deserves less trust, if it does.
    pub fn extrapolation(self, temperature: Temperature) -> Option<String> {
        let fitted = match self.0 {
            Activity::Uniquac | Activity::ThreeParameterUniquac => UNIQUAC_FITTED,
            Activity::Correlation(own) if own == own.equation.published() => HADRICH_FITTED,
            // Only the user knows where their own parameters were fitted.
            Activity::Correlation(_) => return None,
        };
        (!fitted.contains(temperature)).then(|| {
            let (low, high) = (fitted.low.celsius(), fitted.high);
            format!("{self} is extrapolated outside the {low} to {high} it was fitted for")
        })
    }

    /// Whether any model answers at this temperature.
    pub(crate) fn check_temperature(temperature: Temperature) -> Result<(), Error> {
        LIMITS.check(temperature).map(drop)
    }

    /// The temperatures outside which it gives no answer.
    pub(super) fn limits(self) -> Span {
        match self.0 {
            // Its sextics give nonsense within a few kelvin of the data.
            Activity::ThreeParameterUniquac => UNIQUAC_FITTED,
            Activity::Uniquac | Activity::Correlation(_) => LIMITS,
        }
    }

    /// γ of ethanol and water.
    pub(super) fn activity(self, liquid: f64, kelvin: f64) -> [f64; 2] {
        let logarithms = match self.0 {
            Activity::Uniquac => uniquac::two_parameter(liquid, kelvin),
            Activity::ThreeParameterUniquac => uniquac::three_parameter(liquid, kelvin),
            Activity::Correlation(correlation) => correlation.ln_activity(liquid, kelvin),
        };
        logarithms.map(f64::exp)
    }

    /// Solves Eq. 6-24 for the pressure and the vapor.
    pub(super) fn saturation(self, liquid: f64, kelvin: f64) -> Result<Saturation, Error> {
        let activity = self.activity(liquid, kelvin);
        let over = |pure_kpa: [f64; 2]| {
            let [ethanol, water] = [0, 1].map(|i| activity[i] * pure_kpa[i]);
            let kpa = liquid * ethanol + (1.0 - liquid) * water;
            Saturation {
                kpa,
                vapor: liquid * ethanol / kpa,
                relative_volatility: ethanol / water,
            }
        };
        if let Activity::Correlation(_) = self.0 {
            let ideal = over(antoine_pressures(kelvin));
            let is_sound = ideal.kpa.is_normal() && ideal.relative_volatility.is_normal();
            return is_sound.then_some(ideal).ok_or(Error::NoConvergence);
        }

        // The corrections are a few percent, so substitution gains over a digit a round.
        let real = RealGas::at(kelvin);
        let mut state = over(real.fugacities);
        for _ in 0..40 {
            let last_kpa = state.kpa;
            state = over(real.effective_pressures(state.vapor, last_kpa));
            if (state.kpa - last_kpa).abs() < 1e-11 * last_kpa {
                return Ok(state);
            }
        }
        Err(Error::NoConvergence)
    }
}

/// What Eq. 6-24 needs at one temperature, besides the activity coefficients.
struct RealGas {
    fugacities: [f64; 2],
    liquid_volumes: [f64; 2],
    virial: Virial,
    kelvin: f64,
}

impl RealGas {
    fn at(kelvin: f64) -> Self {
        Self {
            fugacities: [ETHANOL, WATER].map(|pure| pure.reference_fugacity(kelvin)),
            liquid_volumes: [ETHANOL, WATER].map(|pure| pure.liquid_volume(kelvin)),
            virial: Virial::at(kelvin),
            kelvin,
        }
    }

    /// Each reference fugacity times its Poynting term, over its fugacity coefficient.
    fn effective_pressures(&self, vapor: f64, kpa: f64) -> [f64; 2] {
        let partial = self.virial.partial(vapor);
        let moles_per_cm3 = kpa / (GAS_CONSTANT_CM3_KPA * self.kelvin);
        [0, 1].map(|i| {
            self.fugacities[i] * ((self.liquid_volumes[i] - partial[i]) * moles_per_cm3).exp()
        })
    }
}

/// How the vapor of a measurement is taken to behave.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Gas {
    /// As Eq. 6-4 has it.
    Real,
    /// As the program of Appendix 2 has it.
    Ideal,
}

/// The γ of ethanol and water that a measured equilibrium implies (Eq. 6-4).
pub(crate) fn measured_activity(
    liquid: MoleFraction,
    vapor: MoleFraction,
    temperature: Temperature,
    pressure: Pressure,
    gas: Gas,
) -> [f64; 2] {
    let (x, y, kpa) = (liquid.0, vapor.0, pressure.kpa());
    let real = RealGas::at(temperature.kelvin());
    let [ethanol, water] = match gas {
        Gas::Real => real.effective_pressures(y, kpa),
        Gas::Ideal => real.fugacities,
    };
    [
        y * kpa / (x * ethanol),
        (1.0 - y) * kpa / ((1.0 - x) * water),
    ]
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let letters = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
        let found = Self::all().find(|model| letters(model.name()) == letters(text));
        found.ok_or_else(|| {
            let names = Self::all().map(Self::name).collect::<Vec<_>>().join(", ");
            Error::Input(format!("unknown model {text:?}; use one of {names}"))
        })
    }
}

impl fmt::Display for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
