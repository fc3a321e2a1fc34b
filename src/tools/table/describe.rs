//! Settles a column's unit and decimal mark.

use std::cell::RefCell;

use super::{
    Column, DecimalMark, Table,
    column::unclear_comma,
    heading::Heading,
    number::{self, NumberError},
    quoted,
    role::{self, Role, Scale},
    search::REFRACTOMETER,
};
use crate::units::{DensityUnit, Unit};

impl Table {
    /// Settles one column's unit and decimal mark, and says how for the user.
    pub(super) fn describe<T>(
        &self,
        index: usize,
        role: &Role<T>,
    ) -> Result<(Column<T>, String), String> {
        let (name, heading) = (role.vocabulary.role, Heading::new(&self.header[index]));
        let (title, units) = (quoted(&self.header[index]), (role.units)());
        let spelled = |text: &str| (role.scale)(&Heading::new(text).spelling());
        let flagged = self.options.unit(name).map(|text| {
            spelled(text).ok_or_else(|| format!("--unit {name}: use {units}, not {}", quoted(text)))
        });
        let flagged = flagged.transpose()?;
        let unit_index = if flagged.is_none() {
            self.unit_column(index, role)
        } else {
            None
        };
        let in_rows = || {
            let suffixes = self.sampled(index).filter_map(number::split_unit);
            let beside = unit_index.into_iter().flat_map(|index| self.sampled(index));
            let mut stated = beside.chain(suffixes.map(|(_, unit)| unit));
            stated.find_map(spelled)
        };
        let is_density = name == role::DENSITY.vocabulary.role;
        let in_heading = || {
            let unit = heading.unit(&role.vocabulary, role.scale);
            // Numbers near 1 under two temperatures are a ratio, even if they are labeled g/cm³.
            let may_be_ratio = unit.as_ref().is_none_or(|unit| unit.symbol == "g/cm3");
            let is_small = |cell: &str| cell.find(['.', ',']) == Some(1);
            if is_density
                && may_be_ratio
                && heading.two_temperatures().is_some()
                && self.numbers(index).any(is_small)
            {
                return spelled("SG");
            }
            unit
        };
        let stated = flagged.or_else(in_heading).or_else(in_rows);
        let remark = match stated {
            Some(_) => String::new(),
            None => format!(", judging by its values (--unit {name}=UNIT says otherwise)"),
        };
        let inferred = || {
            let mark = self.mark_shown_by(index).or(Some(DecimalMark::Comma));
            let values = self.numbers(index).map(|cell| number::parse(cell, mark));
            let mut values: Vec<_> = values.flatten().collect();
            values.sort_by(f64::total_cmp);
            spelled((role.infer)(&heading, &values)?)
        };
        let scale = stated.or_else(inferred).ok_or_else(|| {
            format!(
                "the unit of the {name} column {title} is not stated, and its values do not \
                 settle it; give it with --unit {name}=UNIT, one of {units}"
            )
        })?;
        let mut note = format!("the {name} is column {title}, in {}", scale.symbol);
        if scale.symbol == "SG"
            && let Some(convention) = heading.reference()
        {
            note += &format!(" {convention}");
        }
        note += &remark;
        if is_density && heading.is_refractometer() {
            note += &format!("; but {REFRACTOMETER}");
        } else if is_density && heading.has_any("brix bx") {
            note += ", taken as a hydrometer's (a refractometer's would be wrong once there is ethanol)";
        }
        if heading.hides_its_reference() && DensityUnit::from_spelling(scale.symbol).is_some() {
            note += "; if it is corrected to a fixed temperature, give that with --temperature";
        }
        // In our own output, a row that is `invalid` may still have a true density.
        let named = |name: &str| {
            self.header
                .iter()
                .position(|it| it.eq_ignore_ascii_case(name))
        };
        let quality = named("quality").filter(|_| is_density && named("mass_percent").is_none());
        let column = Column {
            quality: quality
                .map(|index| (index, self.sampled(index).any(super::quality::is_opc_good))),
            index,
            name: self.header[index].clone(),
            role: name,
            decimal_mark: self.decimal_mark(index, &scale, role)?,
            scale,
            unit_index,
            find_scale: role.scale,
            last_stated: RefCell::new(None),
        };
        Ok((column, note))
    }

    /// A column such as `temp_units`, or a plain `unit` just after the values.
    fn unit_column<T>(&self, values: usize, role: &Role<T>) -> Option<usize> {
        (0..self.header.len()).find(|&index| {
            let heading = Heading::new(&self.header[index]);
            let is_beside = index == values + 1 && heading.subject().is_none();
            heading.has_any("unit units uom")
                && (is_beside || heading.has_any(role.vocabulary.words))
        })
    }

    /// The sampled cells that are numbers, without any unit after them.
    pub(super) fn numbers(&self, index: usize) -> impl Iterator<Item = &str> {
        let cells = self.sampled(index);
        let cells = cells.map(|cell| number::split_unit(cell).map_or(cell, |(digits, _)| digits));
        cells.filter(|cell| number::is_number(cell))
    }

    fn mark_shown_by(&self, index: usize) -> Option<DecimalMark> {
        let has_no_comma = self.numbers(index).all(|cell| !cell.contains(','));
        (self.options.decimal_mark)
            .or_else(|| number::evident_mark(self.numbers(index)))
            .or(self.dialect.decimal_mark)
            .or(has_no_comma.then_some(DecimalMark::Point))
    }

    /// The two readings of `1,048` differ a thousandfold, so seldom can both be right.
    fn decimal_mark<T>(
        &self,
        index: usize,
        scale: &Scale<T>,
        role: &Role<T>,
    ) -> Result<Option<DecimalMark>, String> {
        let count = |mark| self.plausible_count(index, Some(mark), scale, role);
        let by_meaning = match count(DecimalMark::Point).cmp(&count(DecimalMark::Comma)) {
            std::cmp::Ordering::Less => Some(DecimalMark::Comma),
            std::cmp::Ordering::Equal => None,
            std::cmp::Ordering::Greater => Some(DecimalMark::Point),
        };
        let mark = (self.options.decimal_mark)
            .or_else(|| number::evident_mark(self.numbers(index)))
            .or(by_meaning)
            .or(self.dialect.decimal_mark);
        let is_unclear = |cell: &&str| number::parse(cell, mark) == Err(NumberError::Ambiguous);
        match self.numbers(index).find(is_unclear) {
            Some(cell) => Err(unclear_comma(role.vocabulary.role, cell)),
            None => Ok(mark),
        }
    }

    pub(super) fn plausible_count<T>(
        &self,
        index: usize,
        mark: Option<DecimalMark>,
        scale: &Scale<T>,
        role: &Role<T>,
    ) -> usize {
        let values = self
            .numbers(index)
            .flat_map(|cell| number::parse(cell, mark));
        let sizes = values.map(|value| (role.size)(&(scale.convert)(value)));
        sizes.filter(|size| role.plausible.contains(size)).count()
    }
}
