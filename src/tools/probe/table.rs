//! Surveyed registers as a table, with a column for each byte order.

use serde::Serialize;

use super::{expect::Expectation, guess, survey::Survey};
use crate::{
    modbus::registers::{Encoding, Function, Order},
    tools::text::columns,
};

const CAPTION: &str = "The float that starts at each address. * could be a density or a \
    temperature in that unit;\n? could too, but its neighbors make less sense that way; - is no \
    measurement.";

#[derive(Serialize)]
pub(super) struct Row {
    function: Function,
    address: u16,
    words: [u16; 2],
    floats: [Float; 4],
}

#[derive(Serialize)]
struct Float {
    order: Order,
    value: f32,
    could_be: Vec<&'static str>,
    /// The registers around it make more sense from another address or in another order.
    doubtful: bool,
}

/// A row for every address that holds something, or only for those next to a plausible value.
pub(super) fn rows(survey: &Survey, expectation: &Expectation, all: bool) -> Vec<Row> {
    let sightings = guess::sightings(survey, expectation);
    let is_near = |address: u16| sightings.iter().any(|it| it.address.abs_diff(address) <= 1);
    let wanted = |(address, words): &(u16, _)| *words != [0, 0] && (all || is_near(*address));
    let row = |(address, words): (u16, [u16; 2])| {
        let float = |order| {
            let all = sightings.iter();
            let mut here = all.filter(|it| (it.address, it.order) == (address, order));
            let units = here.clone().flat_map(|it| &it.units);
            Float {
                order,
                value: Encoding::Float32.decode(&words, order) as f32,
                could_be: units.map(|unit| unit.symbol).collect(),
                doubtful: here.any(|it| it.misfit > 0),
            }
        };
        Row {
            function: survey.function(),
            address,
            words,
            floats: Order::ALL.map(float),
        }
    };
    survey.pairs().filter(wanted).map(row).collect()
}

pub(super) fn text(rows: &[Row]) -> String {
    let mut heading = vec!["register".to_owned(), "as integer".into()];
    heading.extend(Order::ALL.map(|order| order.to_string()));
    let mut lines = vec![heading];
    for row in rows {
        let place = format!("{} {}", row.function, row.address);
        let mut cells = vec![place, row.words[0].to_string()];
        cells.extend(row.floats.iter().map(Float::cell));
        lines.push(cells);
    }
    format!("{CAPTION}\n{}", columns(&lines))
}

impl Float {
    fn cell(&self) -> String {
        let value = self.value;
        if !self.could_be.is_empty() {
            let mark = if self.doubtful { '?' } else { '*' };
            format!("{mark}{value:.4} {}", self.could_be.join("|"))
        } else if value.is_nan() || (1e-4..1e6).contains(&value.abs()) {
            format!("{value:.4}")
        } else {
            "-".into()
        }
    }
}
