//! Tries a profile on the meter, by the code that the daemon polls with.

use super::{
    expect::Expectation,
    report::{Candidate, Report, Trial, Verdict},
};
use crate::{
    modbus::{
        link::{Client, Reader},
        registers::{Cause, Measure, Order, Outcome, Profile, Read, RegisterMap, Sample, Variable},
    },
    units::{Density, Temperature},
};

/// Below this a tube holds no liquid.
const EMPTY_KG_M3: f64 = 100.0;

/// Where a profile that fits found its density.
pub(super) struct Place {
    pub read: Read,
    pub order: Order,
}

/// Adds the verdict to the report, and a configuration if the profile fits.
pub(super) async fn attempt(
    client: &mut Client,
    profile: &Profile,
    expectation: &Expectation,
    report: &mut Report,
) -> Option<Place> {
    let (verdict, detail, place) = match read(client, report.unit_id, profile).await {
        Ok(reading) => match judge(profile, &reading, expectation) {
            Ok((sample, registers)) => {
                let mut candidate =
                    Candidate::new(report, Some(&profile.name), &registers, &sample);
                candidate.remarks.extend(reading.notes);
                if sample.density.kg_m3() < EMPTY_KG_M3 {
                    candidate.remarks.push("the tube seems to be empty".into());
                }
                let detail = match profile.description.as_str() {
                    "" => candidate.values(),
                    maker => format!("{} ({maker})", candidate.values()),
                };
                report.candidates.push(candidate);
                (Verdict::Fits, detail, reading.place)
            }
            Err(why) => (Verdict::No, why, None),
        },
        Err((verdict, why)) => (verdict, why, None),
    };
    report.profiles.push(Trial {
        profile: profile.name.clone(),
        verdict,
        detail,
    });
    place
}

/// A sample, with any unit that the profile cannot tell assumed.
struct Reading {
    sample: Sample,
    assumed_temperature: Measure,
    place: Option<Place>,
    notes: Vec<String>,
}

async fn read(
    client: &mut Client,
    unit_id: u8,
    profile: &Profile,
) -> Result<Reading, (Verdict, String)> {
    let mut assumptions = Variable::Temperature.measures().into_iter();
    let mut assumed_temperature = assumptions
        .next()
        .unwrap_or(Variable::Temperature.base_measure());
    let mut map = profile.assumed_map().clone();
    loop {
        let mut reader = Reader::new(unit_id, map.clone());
        let (cause, reason) = match reader.poll(client).await {
            Outcome::Sample(sample) => {
                let order = reader.setup().and_then(|setup| setup.order());
                let place = map.place(Variable::Density).zip(order);
                return Ok(Reading {
                    sample,
                    assumed_temperature,
                    place: place.map(|(read, order)| Place { read, order }),
                    notes: reader.take_notes(),
                });
            }
            Outcome::Invalid { cause, reason } => (cause, reason),
            Outcome::Unreachable { reason, .. } => {
                let (what, _advice) = reason.split_once(';').unwrap_or((&reason, ""));
                return Err((Verdict::Unknown, what.into()));
            }
        };
        // A temperature in kelvin is not plausible as one in degrees Celsius.
        if cause == Cause::Implausible
            && let Some(unit) = assumptions.next()
            && let Some(next) = assuming(profile, unit)
        {
            (map, assumed_temperature) = (next, unit);
            continue;
        }
        let is_relative = reader
            .setup()
            .is_some_and(|setup| setup.is_relative_density());
        return Err(if cause == Cause::MeterFault || is_relative {
            (Verdict::Unusable, reason)
        } else if cause == Cause::Exception {
            (Verdict::No, "the meter does not have its registers".into())
        } else {
            let (what, _advice) = reason.split_once(';').unwrap_or((&reason, ""));
            (Verdict::No, what.into())
        });
    }
}

/// `None` if the profile knows the temperature's unit.
fn assuming(profile: &Profile, temperature: Measure) -> Option<RegisterMap> {
    profile
        .units_to_state()
        .find(|it| *it == Variable::Temperature)?;
    let lines = profile.units_to_state().map(|variable| match variable {
        Variable::Temperature => unit_line(variable, temperature) + "\n",
        _ => unit_line(variable, variable.base_measure()) + "\n",
    });
    RegisterMap::from_toml(Some(profile), &lines.collect::<String>()).ok()
}

/// The sample in the likeliest units, and the lines of `[meter.registers]` that state them.
fn judge(
    profile: &Profile,
    reading: &Reading,
    expectation: &Expectation,
) -> Result<(Sample, Vec<String>), String> {
    let (mut sample, mut lines) = (reading.sample.clone(), Vec::new());
    for variable in profile.units_to_state() {
        let mut number = variable.of(&sample).unwrap_or(0.0);
        if !variable.is_required() {
            let key = variable.key();
            lines.push(format!(
                "# {key} = {{ unit = \"…\" }}  # reads {number:.4}; state the unit to use it"
            ));
            continue;
        }
        if variable == Variable::Temperature {
            number = reading.assumed_temperature.shown(number);
        }
        // For an empty tube that is kg/m³, which at worst makes a liquid read as empty too.
        let units = expectation.units(variable, number);
        let unit = units.first().copied().unwrap_or(variable.base_measure());
        match variable {
            Variable::Density => sample.density = Density::from_kg_m3(unit.to_base(number)),
            _ => sample.temperature = Temperature::from_celsius(unit.to_base(number)),
        }
        lines.push(unit_line(variable, unit) + &caution(variable, number, &units, expectation));
    }
    let (density, celsius) = (sample.density.kg_m3(), sample.temperature.celsius());
    let is_empty = density < EMPTY_KG_M3 && !expectation.is_given(Variable::Density);
    if celsius == 0.0 {
        Err("its temperature register holds only zero".into())
    } else if !expectation.allows(Variable::Temperature, celsius) {
        Err(format!("the temperature would be {celsius:.2} °C"))
    } else if !is_empty && !expectation.allows(Variable::Density, density) {
        Err(format!("the density would be {density:.2} kg/m³"))
    } else {
        Ok((sample, lines))
    }
}

fn unit_line(variable: Variable, unit: Measure) -> String {
    format!("{} = {{ unit = \"{}\" }}", variable.key(), unit.symbol)
}

/// A comment for a unit that was inferred from the size of a number.
pub(super) fn caution(
    variable: Variable,
    number: f64,
    units: &[Measure],
    expectation: &Expectation,
) -> String {
    let rival = match units {
        [_, other, ..] => format!(", could be {}", other.symbol),
        [unit] if unit.symbol == "g/cm3" => ", which must not be SG".into(),
        [_] if expectation.is_given(variable) => return String::new(),
        _ => String::new(),
    };
    format!("  # reads {number:.4}{rival}: check the unit on the display")
}
