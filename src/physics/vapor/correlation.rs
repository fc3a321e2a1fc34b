//! The four two-parameter activity equations that Hadrich, Boudhrioua and Kechaou compare in
//! "Identification of the best model and parameters for T-y-x equilibrium data of ethanol-water
//! mixture" (2009), Eqs. 3 to 12.

use crate::physics::numeric::GAS_CONSTANT;

/// Water's liquid molar volume over ethanol's. The paper omits it; 18.07 and 58.68 cm³/mol, the
/// volumes at 25 °C, give the activity coefficients of its Table 2 within 0.002.
const VOLUME_RATIO: f64 = 18.07 / 58.68;
const NON_RANDOMNESS: f64 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Equation {
    Wilson,
    Nrtl,
    VanLaar,
    Margules,
}

/// An equation with its two parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Correlation {
    pub equation: Equation,
    pub parameters: [f64; 2],
}

impl Equation {
    pub const ALL: [Self; 4] = [Self::Wilson, Self::Nrtl, Self::VanLaar, Self::Margules];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wilson => "wilson",
            Self::Nrtl => "nrtl",
            Self::VanLaar => "van-laar",
            Self::Margules => "margules",
        }
    }

    /// What the two parameters are, with their unit.
    pub fn parameter_names(self) -> &'static str {
        match self {
            Self::Wilson => "λ12-λ11, λ21-λ22 in J/mol",
            Self::Nrtl => "g12, g21 in J/mol",
            Self::VanLaar | Self::Margules => "A12, A21",
        }
    }

    /// With the parameters of the paper's Table 2.
    pub fn published(self) -> Correlation {
        let parameters = match self {
            Self::Wilson => [1242.5, 4096.8],
            Self::Nrtl => [-633.0, 5823.1],
            Self::VanLaar => [1.6939, 0.9076],
            Self::Margules => [1.6432, 0.6923],
        };
        Correlation {
            equation: self,
            parameters,
        }
    }
}

impl Correlation {
    /// ln γ of ethanol and water.
    pub(super) fn ln_activity(self, liquid: f64, kelvin: f64) -> [f64; 2] {
        let (x1, x2) = (liquid, 1.0 - liquid);
        let [a12, a21] = self.parameters;
        let [tau12, tau21] = [a12, a21].map(|energy| energy / (GAS_CONSTANT * kelvin));
        match self.equation {
            Equation::Wilson => {
                let lambda12 = (-tau12).exp() * VOLUME_RATIO;
                let lambda21 = (-tau21).exp() / VOLUME_RATIO;
                let (around1, around2) = (x1 + lambda12 * x2, x2 + lambda21 * x1);
                let shared = lambda12 / around1 - lambda21 / around2;
                [x2 * shared - around1.ln(), -x1 * shared - around2.ln()]
            }
            Equation::Nrtl => {
                let [g12, g21] = [tau12, tau21].map(|tau| (-NON_RANDOMNESS * tau).exp());
                let term12 = tau12 * g12 / (x2 + x1 * g12).powi(2);
                let term21 = tau21 * g21 / (x1 + x2 * g21).powi(2);
                [
                    x2 * x2 * (term21 * g21 + term12),
                    x1 * x1 * (term12 * g12 + term21),
                ]
            }
            Equation::VanLaar => {
                let share = a12 * x1 / (a12 * x1 + a21 * x2);
                [a12 * (1.0 - share).powi(2), a21 * share.powi(2)]
            }
            Equation::Margules => [
                (a12 + 2.0 * (a21 - a12) * x1) * x2 * x2,
                (a21 + 2.0 * (a12 - a21) * x2) * x1 * x1,
            ],
        }
    }
}
