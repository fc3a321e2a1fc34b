//! How dissolved salt and sugar change ethanol's volatility (Eqs. 8-5 and 8-6).
//!
//! A factor holds only near the strength at which it was measured. The equations say nothing of
//! the boiling point.

use std::{ops::RangeInclusive, str::FromStr};

use super::{Error, MoleFraction, Point};
use crate::units::Concentration;

/// A substance that does not evaporate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Solute {
    /// The first is the one that messages use.
    names: [&'static str; 2],
    /// In g/mol.
    molar_mass: f64,
    /// In each of the [`REGIMES`].
    factors: [Option<Factor>; 2],
}

/// The enhancement factor k, and the largest mole fraction of solute it was measured at.
type Factor = (f64, f64);

/// A range of ethanol's mole fraction, on a solute-free basis, that has one set of factors.
struct Regime {
    measured: RangeInclusive<f64>,
    allowed: RangeInclusive<f64>,
    /// The largest mole fraction of all solutes together.
    most_dissolved: f64,
}

/// A beer (sections 8.4.3 and 8.4.5), and low wines (Table 14, "dilute salt"). Between them k
/// falls by two thirds (Table 20), along a curve known for one salt only.
const REGIMES: [Regime; 2] = [
    Regime {
        measured: 0.01..=0.02,
        allowed: 0.0..=0.04,
        most_dissolved: 0.05,
    },
    Regime {
        measured: 0.2..=0.25,
        allowed: 0.1..=0.4,
        most_dissolved: 0.12,
    },
];

#[rustfmt::skip]
const SOLUTES: [Solute; 6] = [
    solute(["sodium-chloride", "NaCl"], 58.443, [Some((14.52, 0.02)), Some((8.3, 0.05))]),
    solute(["potassium-chloride", "KCl"], 74.551, [Some((17.41, 0.02)), Some((7.8, 0.02))]),
    solute(["ammonium-chloride", "NH4Cl"], 53.491, [Some((11.0, 0.02)), Some((5.3, 0.107))]),
    solute(["sodium-bromide", "NaBr"], 102.894, [None, Some((6.7, 0.12))]),
    solute(["glucose", "dextrose"], 180.156, [Some((-11.3, 0.0022)), None]),
    solute(["sucrose", "sugar"], 342.297, [Some((-11.9, 0.0022)), None]),
];

const fn solute(names: [&'static str; 2], molar_mass: f64, factors: [Option<Factor>; 2]) -> Solute {
    Solute {
        names,
        molar_mass,
        factors,
    }
}

impl FromStr for Solute {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let wanted = text.trim().replace([' ', '_'], "-");
        let is_it = |solute: &Self| (solute.names.iter()).any(|n| n.eq_ignore_ascii_case(&wanted));
        SOLUTES.into_iter().find(is_it).ok_or_else(|| {
            let names = SOLUTES.map(|solute| solute.names[0]).join(", ");
            Error::Input(format!("unknown solute {text:?}; use one of {names}"))
        })
    }
}

/// The vapor above a liquid with solutes in it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Salted {
    /// ln (Ks/K₀): how much the solutes raise the relative volatility.
    pub ln_enhancement: f64,
    pub relative_volatility: f64,
    pub vapor: MoleFraction,
    /// Why it deserves less trust.
    pub extrapolated: Vec<String>,
}

impl Point {
    /// Each amount is a share of the whole liquid, by mass or by moles.
    pub(crate) fn salted(&self, solutes: &[(Solute, Concentration)]) -> Result<Salted, Error> {
        let liquid = self.liquid.0;
        let mut regimes = REGIMES.iter().enumerate();
        let Some((index, regime)) = regimes.find(|(_, each)| each.allowed.contains(&liquid)) else {
            return Err(Error::Input(format!(
                "the effect of solutes is known up to an ethanol mole fraction of 0.04 and from \
                 0.1 to 0.4, not at {liquid:.3}"
            )));
        };
        let fractions = mole_fractions(self.liquid, solutes)?;
        let dissolved: f64 = fractions.iter().sum();
        if dissolved > regime.most_dissolved {
            return Err(Error::Input(format!(
                "at this strength the model covers up to {:.0} %mol of solutes, not {:.1} %mol",
                100.0 * regime.most_dissolved,
                100.0 * dissolved
            )));
        }

        let mut extrapolated = Vec::new();
        if !regime.measured.contains(&liquid) {
            extrapolated.push(format!(
                "the solutes' factors were measured at an ethanol mole fraction of {} to {}, and \
                 can be half or double here",
                regime.measured.start(),
                regime.measured.end()
            ));
        }
        let mut ln_enhancement = 0.0;
        for ((solute, _), fraction) in solutes.iter().zip(fractions) {
            let name = solute.names[0];
            let Some((factor, most)) = solute.factors[index] else {
                return Err(Error::Input(format!(
                    "{name} has no published factor at an ethanol mole fraction of {liquid:.3}"
                )));
            };
            if fraction > most {
                let most = 100.0 * most;
                extrapolated.push(format!("{name} is extrapolated above {most:.2} %mol"));
            }
            ln_enhancement += factor * fraction;
        }
        let relative_volatility = self.relative_volatility * ln_enhancement.exp();
        let ethanol = relative_volatility * liquid;
        Ok(Salted {
            ln_enhancement,
            relative_volatility,
            vapor: MoleFraction(ethanol / (ethanol + 1.0 - liquid)),
            extrapolated,
        })
    }
}

/// Each solute's share of all the moles. A salt counts as one molecule, not as its ions.
fn mole_fractions(
    solvent: MoleFraction,
    solutes: &[(Solute, Concentration)],
) -> Result<Vec<f64>, Error> {
    // Each fraction is `fixed + per_gram × the whole liquid's molar mass`.
    let terms = solutes.iter().map(|(solute, amount)| match *amount {
        Concentration::MolePercent(percent) => Ok((percent / 100.0, 0.0)),
        Concentration::MassPercent(percent) => Ok((0.0, percent / 100.0 / solute.molar_mass)),
        _ => Err(Error::Input(format!(
            "give {} in %wt or %mol",
            solute.names[0]
        ))),
    });
    let terms = terms.collect::<Result<Vec<_>, _>>()?;
    let (mut grams, mut share) = (solvent.molar_mass(), 1.0);
    for ((solute, _), (fixed, per_gram)) in solutes.iter().zip(&terms) {
        let heavier = solute.molar_mass - solvent.molar_mass();
        grams += fixed * heavier;
        share -= per_gram * heavier;
    }
    if share <= 0.0 {
        return Err(Error::Input("the solutes exceed 100 %wt".to_owned()));
    }
    let fraction = |(fixed, per_gram): (f64, f64)| fixed + per_gram * grams / share;
    Ok(terms.into_iter().map(fraction).collect())
}
