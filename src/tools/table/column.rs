//! Reads the cells of one column as quantities.

use std::cell::RefCell;

use super::{
    CellError, DecimalMark, Row,
    heading::Heading,
    number::{self, NumberError},
    quality, quoted,
    role::Scale,
};
use crate::units::Convention;

/// A column whose cells are each a `T`.
pub(crate) struct Column<T> {
    pub(super) index: usize,
    pub(super) name: String,
    pub(super) role: &'static str,
    pub(super) scale: Scale<T>,
    pub(super) decimal_mark: Option<DecimalMark>,
    /// A column that gives the unit row by row.
    pub(super) unit_index: Option<usize>,
    /// A column in which a historian marks bad rows, and whether it holds OPC's codes.
    pub(super) quality: Option<(usize, bool)>,
    pub(super) find_scale: fn(&str) -> Option<Scale<T>>,
    /// The unit that a row last stated. Finding one is slow, and rows seldom differ.
    pub(super) last_stated: RefCell<Option<(String, Scale<T>)>>,
}

impl<T> Column<T> {
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Whether it has this name, and the unit with this symbol.
    pub(crate) fn is(&self, name: &str, unit: &str) -> bool {
        self.name == name && self.scale.symbol == unit
    }

    /// What a cell that holds 1 would give, which shows the kind of value before any is read.
    pub(crate) fn example(&self) -> T {
        (self.scale.convert)(1.0)
    }

    /// The temperature that its name says the values are referred to.
    pub(crate) fn reference(&self) -> Option<Convention> {
        Heading::new(&self.name).reference()
    }

    /// Reads a cell that may be empty.
    pub(crate) fn read_optional(&self, row: &Row) -> Result<Option<T>, CellError> {
        match row.cell(self.index) {
            "" => Ok(None),
            _ => self.read(row).map(Some),
        }
    }

    pub(crate) fn read(&self, row: &Row) -> Result<T, CellError> {
        row.check_alignment()?;
        if let Some((index, is_opc)) = self.quality
            && quality::is_bad("", row.cell(index), is_opc)
        {
            let mark = quoted(row.cell(index));
            return Err(CellError(format!("the file gives its quality as {mark}")));
        }
        let cell = row.cell(self.index);
        let mut unit = self.unit_index.map_or("", |index| row.cell(index));
        let mut value = number::parse(cell, self.decimal_mark);
        if value == Err(NumberError::NotANumber)
            && let Some((digits, suffix)) = number::split_unit(cell)
        {
            (value, unit) = (number::parse(digits, self.decimal_mark), suffix);
        }
        let role = self.role;
        match value {
            Ok(value) if unit.is_empty() => Ok((self.scale.convert)(value)),
            // A spreadsheet's percent format says nothing of mass or volume; the column does.
            Ok(value) if unit == "%" && self.scale.symbol.contains('%') => {
                Ok((self.scale.convert)(value))
            }
            Ok(value) if unit == "%" && self.scale.symbol.ends_with("fraction") => {
                Ok((self.scale.convert)(value / 100.0))
            }
            Ok(value) => self.convert_from(unit, value),
            Err(_) if cell.is_empty() => Err(CellError(format!("the {role} is empty"))),
            Err(NumberError::NotANumber) => Err(CellError(format!(
                "the {role} {} is not a number",
                quoted(cell)
            ))),
            Err(NumberError::Ambiguous) => Err(CellError(unclear_comma(role, cell))),
        }
    }

    fn convert_from(&self, unit: &str, value: f64) -> Result<T, CellError> {
        let mut last = self.last_stated.borrow_mut();
        if last.as_ref().is_none_or(|(spelling, _)| spelling != unit) {
            let scale = (self.find_scale)(&Heading::new(unit).spelling());
            *last = scale.map(|scale| (unit.to_owned(), scale));
        }
        match &*last {
            Some((_, scale)) => Ok((scale.convert)(value)),
            None => Err(CellError(format!(
                "{} is not a unit of {}",
                quoted(unit),
                self.role
            ))),
        }
    }
}

pub(super) fn unclear_comma(role: &str, cell: &str) -> String {
    format!(
        "the comma in the {role} {} may mark decimals or thousands; say which with --decimal comma \
         or --decimal point",
        quoted(cell)
    )
}
