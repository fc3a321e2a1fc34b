//! Words to a sample, or the reason why they make none.

use super::{
    Cause, Disturbance, MassTotal, Measure, Order, Outcome, Plan, RegisterMap, Sample, Setup,
    Variable,
    map::{UnitSource, Value},
    status::{self, Meaning},
};
use crate::units::{Density, MassFlow, Pressure, Speed, Temperature};

/// No instrument resolves less. Floats put together from the wrong bytes are often far smaller.
const MIN_MAGNITUDE: f64 = 1e-12;

/// A quarter of the 0.1 % by which the nearest other unit, SG at 15 °C, differs from g/cm³.
const DENSITY_JUMP_KG_M3: f64 = 0.25;
const TEMPERATURE_JUMP_K: f64 = 0.5;
/// The two closest units of mass flow, lb/s and t/h, are 1.63 apart.
const FLOW_JUMP_RATIO: f64 = 1.3;

impl RegisterMap {
    /// Interprets the words of a [`RegisterMap::value_plan`]. An optional value that cannot be
    /// used is left out of the sample. `note` is told of that and of the meter's notices, each with
    /// a key that stays the same from poll to poll.
    pub(crate) fn decode(
        &self,
        plan: &Plan,
        setup: &Setup,
        mut note: impl FnMut((&'static str, u32), String),
    ) -> Outcome {
        let invalid = |cause, reason| Outcome::Invalid { cause, reason };
        let order = match &setup.order {
            Ok(order) => *order,
            Err(reason) => return invalid(Cause::Implausible, reason.clone()),
        };
        let mut messages = Vec::new();
        for word in &self.status {
            messages.append(&mut word.messages(plan, order));
        }
        if let Some(reason) = status::fault(&messages) {
            return invalid(Cause::MeterFault, reason);
        }
        for message in &messages {
            let effect = match message.means {
                Meaning::Notice => "readings go on",
                Meaning::FlowFault => "its mass flow is left out while that lasts",
                _ => continue,
            };
            let text = format!("the meter reports: {}; {effect}", message.describe());
            note(("message", message.id()), text);
        }
        let says = |meaning| messages.iter().any(|message| message.means == meaning);

        let mut numbers = [None; Variable::ALL.len()];
        let mut mass_total = None;
        for (value, (variable, unit)) in self.values.iter().zip(&setup.units) {
            let Some(words) = plan.words(value.read) else {
                continue;
            };
            let decode = |unit| Ok((value.decode(words, order, unit)?, unit));
            match unit.clone().and_then(decode) {
                Ok((kg, unit)) if *variable == Variable::MassTotal => {
                    mass_total = Some(value.total(kg, unit))
                }
                Ok((number, _)) => numbers[*variable as usize] = Some(number),
                Err(reason) if variable.is_required() => {
                    return invalid(Cause::Implausible, reason);
                }
                Err(reason) => note(
                    ("left out", *variable as u32),
                    format!("going on without {}: {reason}", variable.key()),
                ),
            }
        }
        if says(Meaning::FlowFault) {
            numbers[Variable::MassFlow as usize] = None;
        }
        let number = |variable: Variable| numbers[variable as usize];
        let (Some(density), Some(celsius)) =
            (number(Variable::Density), number(Variable::Temperature))
        else {
            return invalid(
                Cause::Exception,
                "density or temperature was not read".into(),
            );
        };
        let disturbances = [
            (Meaning::EmptyPipe, Disturbance::EmptyPipe),
            (Meaning::Gas, Disturbance::Gas),
        ];
        Outcome::Sample(Sample {
            density: Density::from_kg_m3(density),
            temperature: Temperature::from_celsius(celsius),
            mass_flow: number(Variable::MassFlow).map(MassFlow::from_kg_s),
            gas_indicator: number(Variable::GasIndicator),
            pressure: number(Variable::Pressure).map(Pressure::from_kpa),
            sound_speed: number(Variable::SoundSpeed).map(Speed::from_m_s),
            mass_total,
            product_code: number(Variable::Product).map(|code| code as u32),
            is_cleaning: number(Variable::Cleaning).map(|flag| flag != 0.0),
            disturbance: disturbances
                .into_iter()
                .find_map(|(meaning, disturbance)| says(meaning).then_some(disturbance)),
        })
    }

    /// Whether two samples differ by as much as a change of unit or byte order could make them.
    pub(crate) fn has_jumped(&self, before: &Sample, after: &Sample) -> bool {
        self.values.iter().any(|value| {
            let variable = value.variable;
            let (before, after) = match (variable.of(before), variable.of(after)) {
                (Some(before), Some(after)) => (before, after),
                (before, after) => return before.is_some() != after.is_some(),
            };
            match variable {
                Variable::Density => (after - before).abs() > DENSITY_JUMP_KG_M3,
                Variable::Temperature => (after - before).abs() > TEMPERATURE_JUMP_K,
                // The unit is fixed, and a change of byte order shows in the two above.
                _ if matches!(value.unit, UnitSource::Stated(_)) => false,
                Variable::MassFlow => {
                    let (before, after) = (before.abs(), after.abs());
                    before.max(after) > FLOW_JUMP_RATIO * before.min(after)
                }
                // bar and atm are 1.3 % apart.
                _ => (after / before - 1.0).abs() > 0.01,
            }
        })
    }
}

impl Value {
    /// Its own order, or else the meter's. A PLC's 16-bit code is not a float, so its two bytes
    /// keep the order of the standard.
    pub(super) fn order_in(&self, meter: Order) -> Order {
        let is_one_word_code = self.variable.is_code() && self.read.words() == 1;
        self.order
            .unwrap_or(if is_one_word_code { Order::Abcd } else { meter })
    }

    fn total(&self, kg: f64, unit: Measure) -> MassTotal {
        let (number, scale) = (
            (unit.shown(kg) - self.offset) / self.scale,
            self.scale.abs(),
        );
        let rollover = self
            .rollover
            .or(self.encoding.span().map(|span| span * scale));
        MassTotal {
            kg,
            rollover_kg: rollover.map(|shown| unit.to_base(shown)),
            resolution_kg: unit.to_base(self.encoding.step(number) * scale),
        }
    }

    /// The value in its base unit.
    fn decode(&self, words: &[u16], order: Order, unit: Measure) -> Result<f64, String> {
        let order = self.order_in(order);
        if let Some(bit) = self.bit {
            return Ok((order.join(words) >> bit & 1) as f64);
        }
        let number = self.encoding.decode(words, order);
        let shown = number * self.scale + self.offset;
        let base = unit.to_base(shown);
        let trouble = if number.is_nan() {
            "NaN, which meters send in a fault; look at the meter's display, then".into()
        } else if self.variable == Variable::Cleaning {
            // Many PLCs write "true" as all ones, which is otherwise a sentinel.
            return Ok(number);
        } else if self.variable == Variable::Product && number.fract() != 0.0 {
            format!("{number}, which is not a whole number;")
        } else if self.encoding.is_sentinel(number) {
            format!("{number}, which stands for no value; look at the meter's display, then")
        } else if number != 0.0 && number.abs() < MIN_MAGNITUDE {
            format!("{number:.2e}, which is no measurement;")
        } else if self.variable.possible().contains(&base) {
            return Ok(base);
        } else if shown.abs() < 1e7 {
            format!("{shown:.2} {}, which is not plausible;", unit.symbol)
        } else {
            format!("{shown:.2e} {}, which is not plausible;", unit.symbol)
        };
        Err(format!(
            "{} ({}) reads {trouble} check the address, byte order, type and unit with \
             `coriolisd probe`",
            self.variable.key(),
            self.read
        ))
    }
}
