//! A model with its size chosen, and the curve that a list of parameters makes of it.

use std::fmt;

use super::points::{Point, span};
use crate::liquid::fitted::{
    Curve,
    cubic::{Critical, Cubic},
    polynomial::Polynomial,
    redlich_kister::{Basis, RedlichKister},
    sine::Sine,
};

/// Parameters multiply powers of °C over this, which keeps them near 1.
pub(super) const TEMPERATURE_SCALE: f64 = 100.0;
/// Per kelvin, for data at one temperature. Glycerol has 0.0005, and methanol 0.0012.
pub(super) const TYPICAL_EXPANSION: f64 = 0.0008;

/// The models that can be fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Family {
    RedlichKister,
    Sine,
    Polynomial,
    PengRobinson,
    SoaveRedlichKwong,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    RedlichKister {
        order: usize,
        basis: Basis,
    },
    Sine,
    Polynomial {
        density_kg_m3: [f64; 2],
    },
    Cubic {
        family: Family,
        rule: usize,
        critical: Critical,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Form {
    pub shape: Shape,
    /// Of the polynomial in temperature that each mixing term is.
    pub degree: usize,
    /// Of the polynomial in temperature that the solute's own volume is.
    pub solute_degree: usize,
    pub molar_mass: Option<f64>,
}

impl Form {
    /// How many coefficients describe one isotherm.
    pub(super) fn coefficients_at_one_temperature(&self) -> usize {
        match self.shape {
            Shape::RedlichKister { order, .. } => order + 2,
            Shape::Sine | Shape::Polynomial { .. } => 4,
            Shape::Cubic { rule, .. } => rule + 1,
        }
    }

    pub(super) fn coefficients(&self) -> usize {
        let (solute, each) = (self.solute_degree + 1, self.degree + 1);
        match self.shape {
            Shape::RedlichKister { order, .. } => solute + (order + 1) * each,
            Shape::Sine => solute + each + 2,
            Shape::Polynomial { .. } => self.polynomial_terms().len(),
            Shape::Cubic { rule, .. } => solute + rule,
        }
    }

    /// The same form for other points: the polynomial holds only over the densities it has seen.
    pub(super) fn spanning(mut self, points: &[&Point]) -> Self {
        if let Shape::Polynomial { density_kg_m3 } = &mut self.shape {
            let densities = span(points.iter().map(|point| point.density_kg_m3));
            *density_kg_m3 = densities.into_inner().into();
        }
        self
    }

    /// Which of Danahy's θ are fitted: the one of 1/T needs three temperatures.
    pub(super) fn polynomial_terms(&self) -> &'static [usize] {
        match self.degree {
            0 | 1 => &[0, 1, 2, 3, 4, 5],
            _ => &[0, 1, 2, 3, 4, 5, 6],
        }
    }

    pub(super) fn curve(&self, parameters: &[f64]) -> Curve {
        let (solute, rest) = parameters.split_at(parameters.len().min(self.solute_degree + 1));
        let solute_volume_cm3_g = match solute {
            [volume] => vec![*volume, volume * TYPICAL_EXPANSION],
            _ => in_celsius(solute),
        };
        let nth = |index: usize| rest.get(index).copied().unwrap_or(0.0);
        match self.shape {
            Shape::RedlichKister { basis, .. } => Curve::RedlichKister(RedlichKister {
                basis,
                solute_volume_cm3_g,
                terms: rest.chunks(self.degree + 1).map(in_celsius).collect(),
            }),
            Shape::Sine => Curve::Sine(Sine {
                solute_volume_cm3_g,
                // Fitted as logarithms, which keeps them positive.
                fraction_exponent: nth(0).exp(),
                sine_exponent: nth(1).exp(),
                amplitude: in_celsius(rest.get(2..).unwrap_or_default()),
            }),
            Shape::Polynomial { density_kg_m3 } => {
                let mut theta = [0.0; 7];
                for (&term, &value) in self.polynomial_terms().iter().zip(parameters) {
                    theta[term] = value;
                }
                Curve::Polynomial(Polynomial {
                    theta,
                    density_kg_m3,
                })
            }
            Shape::Cubic {
                family, critical, ..
            } => {
                let (k, m, l) = (nth(0), nth(1), nth(2));
                let cubic = Cubic {
                    solute_volume_cm3_g,
                    k,
                    l,
                    m,
                    critical,
                };
                match family {
                    Family::PengRobinson => Curve::PengRobinson(cubic),
                    _ => Curve::SoaveRedlichKwong(cubic),
                }
            }
        }
    }
}

fn in_celsius(parameters: &[f64]) -> Vec<f64> {
    let unscaled = |(value, power): (&f64, i32)| value / TEMPERATURE_SCALE.powi(power);
    parameters.iter().zip(0..).map(unscaled).collect()
}

impl fmt::Display for Family {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = clap::ValueEnum::to_possible_value(self).ok_or(fmt::Error)?;
        formatter.write_str(value.get_name())
    }
}

impl fmt::Display for Form {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.shape {
            Shape::RedlichKister { order, .. } => {
                write!(formatter, "{}, order {order}", Family::RedlichKister)?;
            }
            Shape::Sine => Family::Sine.fmt(formatter)?,
            Shape::Polynomial { .. } => return Family::Polynomial.fmt(formatter),
            Shape::Cubic { family, rule, .. } => return write!(formatter, "{family}, rule {rule}"),
        }
        write!(formatter, ", temperature degree {}", self.degree)
    }
}
