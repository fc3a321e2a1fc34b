//! Picks a density and a temperature out of surveyed registers, when no profile fits.

use super::{
    expect::Expectation,
    integers,
    profiles::{Place, caution},
    report::{Candidate, Report},
    survey::Survey,
};
use crate::modbus::{
    link::{Client, Reader},
    registers::{Encoding, Function, Measure, Order, Outcome, Profile, RegisterMap, Variable},
};

/// A number that could be one of our two variables.
#[derive(Debug, Clone)]
pub(super) struct Sighting {
    pub variable: Variable,
    pub function: Function,
    pub address: u16,
    pub order: Order,
    pub number: f64,
    /// Never empty; the likeliest first.
    pub units: Vec<Measure>,
    /// How many more words this way of reading leaves unexplained than the best way.
    pub misfit: usize,
    pub is_wide: bool,
    /// The type and the decimal places of a scaled integer. `None` for a float.
    pub integer: Option<(Encoding, i32)>,
}

pub(super) fn sightings(survey: &Survey, expectation: &Expectation) -> Vec<Sighting> {
    let (mut found, least) = (Vec::new(), survey.least_misfit());
    for (address, _) in survey.pairs() {
        for order in Order::ALL {
            let number = survey.float(address, order).unwrap_or(0.0);
            for variable in [Variable::Density, Variable::Temperature] {
                let units = expectation.units(variable, number);
                if !units.is_empty() {
                    found.push(Sighting {
                        variable,
                        function: survey.function(),
                        address,
                        order,
                        number,
                        units,
                        misfit: survey.misfit(address, order) - least,
                        is_wide: survey.is_wide,
                        integer: None,
                    });
                }
            }
        }
    }
    found
}

/// Adds a configuration for the likeliest pair to the report, and returns that pair.
pub(super) async fn best(
    client: &mut Client,
    surveys: &[Survey],
    expectation: &Expectation,
    report: &mut Report,
) -> Vec<Sighting> {
    let all: Vec<_> = surveys
        .iter()
        .flat_map(|it| {
            [
                sightings(it, expectation),
                integers::sightings(it, expectation),
            ]
            .concat()
        })
        .collect();
    let of = |variable| {
        all.iter()
            .filter(move |sighting| sighting.variable == variable)
    };
    let mut pairs: Vec<_> = of(Variable::Density)
        .flat_map(|density| {
            of(Variable::Temperature).map(move |temperature| [density, temperature])
        })
        .filter(|[a, b]| a.can_pair_with(b))
        .collect();
    // A float is hardly ever right by chance, and an integer often.
    let misfit = |[a, b]: &[&Sighting; 2]| {
        (
            a.integer.iter().chain(&b.integer).count(),
            a.misfit + b.misfit,
        )
    };
    pairs.sort_by_key(|pair @ [density, temperature]| {
        let oddness = u8::from(density.is_odd()) + u8::from(temperature.is_odd());
        let distance = density.address.abs_diff(temperature.address);
        (
            misfit(pair),
            oddness,
            density.integer_error(expectation) + temperature.integer_error(expectation),
            distance,
            density.address % 2,
            density.address > temperature.address,
        )
    });
    let Some(chosen @ [density, temperature]) = pairs.first() else {
        return Vec::new();
    };
    let order = if density.has_order() {
        density.order
    } else {
        temperature.order
    };
    let mut lines = vec![
        format!("function = \"{}\"", density.function),
        format!("order = \"{order}\""),
    ];
    if density.is_wide || temperature.is_wide {
        lines.push("register_bits = 32".into());
    }
    lines.extend(chosen.map(|sighting| sighting.line(order, expectation)));
    let Ok(map) = RegisterMap::from_toml(None, &lines.join("\n")) else {
        return Vec::new();
    };
    let Outcome::Sample(sample) = Reader::new(report.unit_id, map).poll(client).await else {
        return Vec::new();
    };
    let mut candidate = Candidate::new(report, None, &lines, &sample);
    let rivals = pairs
        .iter()
        .skip(1)
        .take_while(|pair| misfit(pair) == misfit(chosen));
    let advice = match misfit(chosen) {
        (0, _) => "--density and --temperature settle that",
        _ => "check the addresses in the meter's manual",
    };
    candidate
        .remarks
        .extend(rivals.take(3).map(|[density, temperature]| {
            format!(
                "it could as well be density at {} and temperature at {}, order {}; \
                 {advice}",
                density.address, temperature.address, density.order
            )
        }));
    report.candidates.push(candidate);
    chosen.map(Sighting::clone).into()
}

/// Notes on addresses that are one away from where the values were found.
pub(super) fn shifts(found: &[Sighting], given: &[u16], profiles: &[Profile]) -> Vec<String> {
    let mut notes = Vec::new();
    for given in given {
        let at = |address: Option<u16>| found.iter().find(|it| Some(it.address) == address);
        let beside = at(given.checked_sub(1)).or(at(given.checked_add(1)));
        if let (None, Some(sighting)) = (at(Some(*given)), beside) {
            notes.push(format!(
                "Address {given} is off by one: the {} starts at {}. Manuals often count \
                 registers from 1, and the wire counts from 0.",
                sighting.variable.key(),
                sighting.address
            ));
        }
    }
    for profile in profiles {
        let is_next_door = |sighting: &Sighting| {
            let place = profile.assumed_map().place(sighting.variable);
            place.is_some_and(|place| place.address.abs_diff(sighting.address) == 1)
        };
        if !found.is_empty() && found.iter().all(is_next_door) {
            notes.push(format!(
                "These are the addresses of the profile {}, off by one. A gateway or a PLC in \
                 between may be shifting them.",
                profile.name
            ));
        }
    }
    notes
}

/// Warns where a profile gave plausible values, but the registers make more sense one address off.
pub(super) fn check_alignment(surveys: &[Survey], places: &[Place], report: &mut Report) {
    for Place { read, order } in places {
        let surveys = surveys
            .iter()
            .filter(|survey| survey.function() == read.function);
        let mut surveys = surveys.filter(|survey| survey.float(read.address, *order).is_some());
        let is_suspect =
            |survey: &Survey| survey.misfit(read.address, *order) > survey.least_misfit();
        if read.count == 2 && surveys.next().is_some_and(is_suspect) {
            report.notes.push(format!(
                "The registers around {} make more sense off by one and in another byte order, \
                 which changes the density by less than 1 %. Compare all its digits with the display.",
                read.address
            ));
        }
    }
}

impl Sighting {
    /// Possible, but not what a meter being commissioned usually shows.
    fn is_odd(&self) -> bool {
        let unit = self.units[0];
        match self.variable {
            Variable::Density => unit.symbol.starts_with("lb"),
            _ => !(8.0..=35.0).contains(&unit.to_base(self.number)),
        }
    }

    /// A 16-bit integer has no word order.
    fn has_order(&self) -> bool {
        self.integer
            .is_none_or(|(encoding, _)| encoding.registers() > 1)
    }

    fn can_pair_with(&self, other: &Self) -> bool {
        let end =
            |it: &Self| u32::from(it.address) + if it.has_order() && !it.is_wide { 2 } else { 1 };
        let is_apart = end(self) <= other.address.into() || end(other) <= self.address.into();
        let both_have_order = self.has_order() && other.has_order();
        is_apart
            && self.function == other.function
            && (!both_have_order || (self.order, self.is_wide) == (other.order, other.is_wide))
    }

    /// How far an integer may be from the display, in hundredths of kg/m³ or K. Half its last
    /// digit counts too, since a coarse one matches more easily by chance.
    fn integer_error(&self, expectation: &Expectation) -> u32 {
        let (Some((_, decimals)), Some(given)) = (self.integer, expectation.given(self.variable))
        else {
            return 0;
        };
        let error = (self.units[0].to_base(self.number) - given).abs();
        (100.0 * (error + 0.5 / 10_f64.powi(decimals))) as u32
    }

    fn line(&self, table_order: Order, expectation: &Expectation) -> String {
        let mut keys = format!("address = {}", self.address);
        if let Some((encoding, decimals)) = self.integer {
            let scale = 1.0 / 10_f64.powi(decimals);
            keys += &format!(", type = \"{encoding:?}\", scale = {scale}").to_lowercase();
        }
        if !self.has_order() && matches!(table_order, Order::Badc | Order::Dcba) {
            keys += ", order = \"ABCD\"";
        }
        format!(
            "{} = {{ {keys}, unit = \"{}\" }}{}",
            self.variable.key(),
            self.units[0].symbol,
            caution(self.variable, self.number, &self.units, expectation)
        )
    }
}
