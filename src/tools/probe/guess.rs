//! Picks a density and a temperature out of surveyed registers, when no profile fits.

use super::{
    expect::Expectation,
    profiles::{Place, caution},
    report::{Candidate, Report},
    survey::Survey,
};
use crate::modbus::{
    link::{Client, Reader},
    registers::{Function, Measure, Order, Outcome, Profile, RegisterMap, Variable},
};

/// A float that could be one of our two variables.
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
        .flat_map(|it| sightings(it, expectation))
        .collect();
    let of = |variable| {
        all.iter()
            .filter(move |sighting| sighting.variable == variable)
    };
    let mut pairs: Vec<_> = of(Variable::Density)
        .flat_map(|density| {
            of(Variable::Temperature).map(move |temperature| [density, temperature])
        })
        .filter(|[a, b]| (a.function, a.order) == (b.function, b.order))
        .filter(|[a, b]| a.address.abs_diff(b.address) >= 2)
        .collect();
    let misfit = |[a, b]: &[&Sighting; 2]| a.misfit + b.misfit;
    pairs.sort_by_key(|pair @ [density, temperature]| {
        let oddness = u8::from(density.is_odd()) + u8::from(temperature.is_odd());
        let distance = density.address.abs_diff(temperature.address);
        (
            misfit(pair),
            oddness,
            distance,
            density.address % 2,
            density.address > temperature.address,
        )
    });
    let Some(chosen @ [density, _]) = pairs.first() else {
        return Vec::new();
    };
    let mut lines = vec![
        format!("function = \"{}\"", density.function),
        format!("order = \"{}\"", density.order),
    ];
    lines.extend(chosen.map(|sighting| sighting.line(expectation)));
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
    candidate
        .remarks
        .extend(rivals.take(3).map(|[density, temperature]| {
            format!(
                "it could as well be density at {} and temperature at {}, order {}; \
                 --density and --temperature settle that",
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

    fn line(&self, expectation: &Expectation) -> String {
        format!(
            "{} = {{ address = {}, unit = \"{}\" }}{}",
            self.variable.key(),
            self.address,
            self.units[0].symbol,
            caution(self.variable, self.number, &self.units, expectation)
        )
    }
}
