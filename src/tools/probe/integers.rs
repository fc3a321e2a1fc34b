//! Finds scaled integers. Almost any integer is plausible at some scale, so this needs the
//! values on the meter's display.

use super::{expect::Expectation, guess::Sighting, survey::Survey};
use crate::modbus::registers::{Encoding, Order, Variable};

const MAX_DECIMALS: i32 = 6;

pub(super) fn sightings(survey: &Survey, expectation: &Expectation) -> Vec<Sighting> {
    let mut integers = Vec::new();
    for (address, word) in &survey.words {
        for encoding in [Encoding::Int16, Encoding::Uint16] {
            integers.push((
                *address,
                encoding,
                Order::Abcd,
                encoding.decode(&[*word], Order::Abcd),
            ));
        }
    }
    for (address, pair) in survey.pairs() {
        for order in [Order::Abcd, Order::Cdab] {
            integers.push((
                address,
                Encoding::Int32,
                order,
                Encoding::Int32.decode(&pair, order),
            ));
        }
    }
    let mut found = Vec::new();
    for variable in [Variable::Density, Variable::Temperature] {
        if !expectation.is_given(variable) {
            continue;
        }
        for &(address, encoding, order, integer) in &integers {
            for decimals in 0..=MAX_DECIMALS {
                let steps = 10_f64.powi(decimals);
                let mut units = expectation.units(variable, integer / steps);
                // One integer would be found twice, in g/cm³ and in kg/m³ at another scale.
                units.retain(|unit| unit.symbol != "g/cm3");
                // The type is the smallest that holds every value of a process.
                let highest = *Expectation::usual(variable).end();
                units.retain(|unit| {
                    survey.is_wide || encoding == type_for(unit.shown(highest) * steps, integer)
                });
                if !units.is_empty() {
                    found.push(Sighting {
                        variable,
                        function: survey.function(),
                        address,
                        order,
                        number: integer / steps,
                        units,
                        misfit: 0,
                        is_wide: survey.is_wide,
                        integer: Some((encoding, decimals)),
                    });
                }
            }
        }
    }
    found
}

fn type_for(highest: f64, integer: f64) -> Encoding {
    if highest <= i16::MAX.into() {
        Encoding::Int16
    } else if highest <= u16::MAX.into() && integer > 0.0 {
        Encoding::Uint16
    } else {
        Encoding::Int32
    }
}
