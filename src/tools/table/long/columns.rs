//! Recognizes the header of a long table.

use crate::tools::table::{
    Options, Row, date,
    heading::Heading,
    layout, quoted,
    role::{DENSITY, TIME},
    series::{self, is_same},
};

const VALUE: &str = "value val state reading wert messwert valeur valor";
const VALUE_FILLERS: &str =
    "numeric num float double real raw measured tag sensor current avg average mean";
const TAG: &str = "tag tagname tagpath field entity metric measurement parameter variable var \
    varname point datapoint item itemname signal channel sensor series topic attribute property \
    quantity key node nodeid name description messstelle";
const TAG_FILLERS: &str = "id path pi data friendly display type";
/// InfluxDB's own columns, which say nothing of a value.
const BOOKKEEPING: [&str; 5] = ["", "result", "table", "_start", "_stop"];

/// What the columns of a long table hold.
pub(super) struct Columns {
    pub header: Vec<String>,
    pub value: usize,
    /// Together these say which quantity a value is.
    pub tags: Vec<usize>,
    /// These say which tank or instrument it belongs to.
    pub groups: Vec<usize>,
    pub unit: Option<usize>,
    pub qualities: Vec<usize>,
}

impl Columns {
    /// `None` unless the header has a value column and a tag column, and names no density.
    pub(super) fn find(header: &[String], options: &Options) -> Result<Option<Self>, String> {
        let headings = Vec::from_iter(header.iter().map(|name| Heading::new(name)));
        let all = |is_match: &dyn Fn(usize, &Heading) -> bool| -> Vec<usize> {
            (0..header.len())
                .filter(|&index| is_match(index, &headings[index]))
                .collect()
        };
        let chosen = |role: &str, words: &str, fillers: &str| match options.column(role) {
            None => Ok(all(&|_, heading| {
                heading.has_any(words) && heading.has_only(&[words, fillers])
            })),
            Some("none") => Ok(Vec::new()),
            Some(wanted) => {
                let found = all(&|index, _| {
                    is_same(&header[index], wanted) || wanted.parse() == Ok(index + 1)
                });
                let first = found.first().map(|index| vec![*index]);
                first.ok_or_else(|| {
                    format!("--column {role}: there is no column {}", quoted(wanted))
                })
            }
        };
        let (values, mut tags) = (
            chosen("value", VALUE, VALUE_FILLERS)?,
            chosen("tag", TAG, TAG_FILLERS)?,
        );
        // Beside a "Value", a "State" is the value's quality.
        let Some(&value) = values
            .iter()
            .min_by_key(|&&index| headings[index].has_any("state"))
        else {
            return Ok(None);
        };
        let is_asked_for = options.column("value").or(options.column("tag")).is_some();
        let has_density = headings
            .iter()
            .any(|heading| heading.subject() == Some(DENSITY.vocabulary.role));
        let is_density_named = options
            .column(DENSITY.vocabulary.role)
            .is_some_and(|wanted| header.iter().any(|name| is_same(name, wanted)));
        if tags.is_empty() || !is_asked_for && (has_density || is_density_named) {
            return Ok(None);
        }
        let unit = all(&|_, heading| {
            heading.has_any("unit units uom engunits einheit") && !heading.has_any("id")
        })
        .first()
        .copied();
        let qualities = all(&|index, heading| {
            index != value && heading.has_any("quality opcquality status state validity good")
        });
        let groups = all(&|index, heading| {
            let is_label = match options.column("batch") {
                Some(wanted) => is_same(&header[index], wanted),
                // A bare "id" numbers the rows.
                None => series::is_label(heading) && !heading.has_only(&["id"]),
            };
            is_label && !tags.contains(&index)
        });
        // In InfluxDB every other column is part of a series' name.
        if header[value] == "_value" {
            tags = all(&|index, _| {
                let name = header[index].as_str();
                !BOOKKEEPING.contains(&name)
                    && name != "_time"
                    && index != value
                    && Some(index) != unit
                    && !groups.contains(&index)
                    && !qualities.contains(&index)
            });
            tags.sort_by_key(|&index| header[index] != "_field");
        }
        Ok(Some(Self {
            header: header.to_vec(),
            value,
            tags,
            groups,
            unit,
            qualities,
        }))
    }
}

/// Whether a row names the columns of a long table.
pub(in crate::tools::table) fn is_header(row: &Row, options: &Options) -> bool {
    if row.width() < 3 || layout::has_number(row) || row.cells().any(date::is_date) {
        return false;
    }
    let is_time = |name: &str| {
        let heading = Heading::new(name);
        heading.subject() == Some(TIME.role)
            || heading.has_any("changed updated created recorded stamp when t")
            || options
                .column(TIME.role)
                .is_some_and(|wanted| is_same(name, wanted))
    };
    let header = Vec::from_iter(row.cells().map(str::to_owned));
    row.cells().any(is_time) && matches!(Columns::find(&header, options), Ok(Some(_)))
}
