//! Notices where logs were joined end to end, and the later one has other units or columns.

use super::{Row, heading::Heading, layout::has_number, quoted, role::Role};

type UnitOf = Box<dyn Fn(&str) -> Option<&'static str>>;

/// A column that is being read, and what its name said.
pub(super) struct Watched {
    index: usize,
    name: String,
    unit: &'static str,
    unit_of: UnitOf,
}

impl Watched {
    pub(super) fn new<T: 'static>(
        index: usize,
        name: &str,
        unit: &'static str,
        role: &Role<T>,
    ) -> Self {
        let (vocabulary, scale) = (role.vocabulary, role.scale);
        let unit_of = move |text: &str| {
            let heading = Heading::new(text);
            let stated = (heading.unit(&vocabulary, scale)).or_else(|| scale(&heading.spelling()));
            stated.map(|scale| scale.symbol)
        };
        Self {
            index,
            name: name.to_owned(),
            // A flag may overrule the unit in the name. Later headers are compared with the name.
            unit: unit_of(name).unwrap_or(unit),
            unit_of: Box::new(unit_of),
        }
    }

    /// Refuses a row of names that would make this column's later values mean something else.
    pub(super) fn check(&self, row: &Row) -> Result<(), String> {
        let cell = row.cell(self.index);
        let is_like_data = cell.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        if is_like_data || cell.is_empty() || cell == self.name || has_number(row) {
            return Ok(());
        }
        let has_moved = !self.name.is_empty() && row.cells().any(|other| other == self.name);
        let reference = |name| Heading::new(name).reference();
        let is_other = |unit| {
            unit != self.unit
                || reference(cell).is_some_and(|stated| Some(stated) != reference(&self.name))
        };
        if has_moved || (self.unit_of)(cell).is_some_and(is_other) {
            return Err(format!(
                "line {} is another header, with {} in place of {}; split the file there",
                row.line(),
                quoted(cell),
                quoted(&self.name)
            ));
        }
        Ok(())
    }
}
