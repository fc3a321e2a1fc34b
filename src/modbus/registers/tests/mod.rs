//! Words to samples, with no link in between.

mod encodings;
mod plans;
mod plant;
mod profiles;
mod tables;

use super::{image::Image, *};
use crate::{
    modbus::link::mock::{high_first, low_first},
    units::{Density, Temperature},
};

fn map(profile: Option<&str>, registers: &str) -> Result<RegisterMap, MapError> {
    let profile = profile.map(|name| Profile::built_in(name).unwrap());
    RegisterMap::from_toml(profile.as_ref(), registers)
}

/// An image with these words at these addresses.
fn registers(function: Function, runs: &[(u16, &[u16])]) -> Image {
    let mut image = Image::default();
    for (address, words) in runs {
        image.write(Read::new(function, *address, 0), words);
    }
    image
}

fn fill(mut plan: Plan, image: &Image) -> Plan {
    let mut index = 0;
    while let Some(read) = plan.read(index) {
        match image.read(read) {
            Some(words) => {
                plan.store(index, words);
                index += 1;
            }
            None => assert!(!matches!(plan.refuse(index), Fallback::Required(_))),
        }
    }
    plan
}

fn poll(map: &RegisterMap, image: &Image) -> Outcome {
    let setup = map.setup(&fill(map.setup_plan(), image));
    map.decode(&fill(map.value_plan(), image), &setup, |_, _| {})
}

#[track_caller]
fn sample(outcome: Outcome) -> Sample {
    match outcome {
        Outcome::Sample(sample) => sample,
        other => panic!("{other:?} is no sample"),
    }
}

#[track_caller]
fn reason(outcome: Outcome, expected: Cause) -> String {
    match outcome {
        Outcome::Invalid { cause, reason } if cause == expected => reason,
        other => panic!("{other:?} is not invalid for {expected:?}"),
    }
}

fn spirit() -> Sample {
    Sample::new(Density::from_kg_m3(935.15), Temperature::from_celsius(20.0))
}
