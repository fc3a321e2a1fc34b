//! Finds the separator, the header and a row of units.

use std::collections::VecDeque;

use super::{Options, Row, date, heading::Heading, long, number, records::Records, role};

pub(super) const EMPTY: &str = "the file is empty";
/// In order of preference: decimal commas can make any file look comma-separated.
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];
/// How far down the header is looked for.
const MAX_TITLE_ROWS: usize = 200;

/// The separator that splits the most rows into cells with a number among them.
pub(super) fn separator(head: &[u8]) -> u8 {
    if let [
        b's' | b'S',
        b'e' | b'E',
        b'p' | b'P',
        b'=',
        stated,
        b'\r' | b'\n',
        ..,
    ] = head
        && SEPARATORS.contains(stated)
    {
        return *stated;
    }
    let score = |separator: u8| {
        let (mut records, mut row) = (Records::new(head, separator), Row::default());
        let (mut data, mut names, mut lone_name) = (0, false, false);
        // The head may stop anywhere, and the real reading will report any true fault.
        while records.read(&mut row).unwrap_or(false) {
            match (row.cells().nth(1).is_some(), has_number(&row)) {
                (true, true) => data += 1,
                (true, false) => names = true,
                (false, false) => lone_name |= data == 0 && roles_named(&row) > 0,
                (false, true) => {}
            }
        }
        // "SG" above "1,048" is one column.
        (lone_name && !names && separator == b',', data, names)
    };
    let scores = SEPARATORS.map(|separator| (score(separator), separator));
    let usable = scores.iter().rev().filter(|((lone, ..), _)| !lone);
    match usable.max_by_key(|(score, _)| *score) {
        Some(&((_, data, names), separator)) if data > 0 || names => separator,
        _ if head.contains(&b',') => b';',
        _ => b',',
    }
}

/// Takes the header, and all above it, off the front of the rows.
pub(super) fn take_header(
    rows: &mut VecDeque<Row>,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<String>, String> {
    if rows.is_empty() {
        return Err(EMPTY.to_owned());
    }
    let position = match options.header_line {
        Some(0) => None,
        Some(line) => Some(
            (rows.iter().position(|row| row.line() == line))
                .ok_or_else(|| format!("--header-line: no row starts on line {line}"))?,
        ),
        None => find_header(rows.make_contiguous(), options),
    };
    let Some(header) = position.and_then(|position| rows.drain(..=position).next_back()) else {
        notes.push("no line names the columns, so they are numbered".to_owned());
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        return Ok((1..=width).map(|n| format!("column {n}")).collect());
    };
    if position > Some(0) && options.header_line.is_none() {
        notes.push(format!(
            "the header is taken from line {}, and what is above it is left out (--header-line \
             names another)",
            header.line()
        ));
    }
    // A separator at the end of each line makes no column, but an unnamed column of values does.
    let widest = rows.iter().map(Row::width).max().unwrap_or(0);
    let width = header.width().max(widest.min(header.cells().count()));
    let mut names: Vec<_> = header.cells().take(width).map(str::to_owned).collect();
    if gives_units(rows.make_contiguous())
        && let Some(units) = rows.pop_front()
    {
        notes.push(format!("line {} gives the units", units.line()));
        for (name, unit) in names.iter_mut().zip(units.cells()) {
            let unit = without_brackets(unit);
            if !matches!(unit, "" | "-") && !name.contains(&format!("({unit})")) {
                *name = format!("{name} ({unit})").trim_start().to_owned();
            }
        }
    }
    Ok(names)
}

/// The earliest row that names the most roles; failing that, the fullest row of text above data.
fn find_header(rows: &[Row], options: &Options) -> Option<usize> {
    let is_flagged = |cell: &&str| {
        let mut names = options.columns.iter().map(|(_, name)| name);
        !number::is_number(cell) && names.any(|name| name.eq_ignore_ascii_case(cell))
    };
    let mut best = None;
    let mut below_data = false;
    for (position, row) in rows.iter().enumerate().take(MAX_TITLE_ROWS) {
        if long::is_header(row, options) {
            return Some(position);
        }
        let roles = roles_named(row) + row.cells().filter(is_flagged).count();
        let is_text = !has_number(row) && !row.cells().any(date::is_date);
        let is_units_row = is_units(row) && roles < 2 && best.is_some();
        if (roles > 1 || (is_text && (roles > 0 || !below_data))) && !is_units_row {
            let mut below = rows[position + 1..].iter().skip_while(|row| is_units(row));
            let filled = row.cells().filter(|cell| !cell.is_empty()).count();
            let above_data = below.next().is_none_or(has_number);
            // "Density error" in a failed sample names a role too.
            let headings = row.cells().map(Heading::new);
            let measured = headings.filter(|name| name.is_measured() && name.subject().is_some());
            let score = (roles, measured.count().min(roles), filled, above_data);
            if best.is_none_or(|(best, _)| score > best) {
                best = Some((score, position));
            }
        }
        below_data |= row.cells().filter(|cell| is_value(cell)).count() > 1;
    }
    best.map(|(_, position)| position)
}

/// How many different roles the cells name, one role a cell at most.
fn roles_named(row: &Row) -> usize {
    let names = row.cells().filter(|cell| !is_value(cell));
    let mut roles: Vec<_> = names
        .filter_map(|name| Heading::new(name).subject())
        .collect();
    roles.sort_unstable();
    roles.dedup();
    roles.len()
}

fn is_value(cell: &str) -> bool {
    number::is_number(cell) || number::split_unit(cell).is_some_and(|(_, unit)| role::is_unit(unit))
}

pub(super) fn has_number(row: &Row) -> bool {
    row.cells().any(is_value)
}

/// Whether the first of these rows gives the units of the others. A sample that failed may also
/// have units and no numbers, but then its units are where the other rows have theirs.
fn gives_units(rows: &[Row]) -> bool {
    let Some((row, below)) = rows.split_first() else {
        return false;
    };
    let labels_numbers = |(index, cell): (usize, &str)| {
        let mut cells = below
            .iter()
            .map(|row| row.cell(index))
            .filter(|cell| !cell.is_empty())
            .peekable();
        let is_failed = cell.starts_with("--") || cell.starts_with(['*', '?']);
        role::is_unit(cell)
            && !is_failed
            && (cells.peek().is_none() || cells.any(number::is_number))
    };
    let has_units = row.cells().any(role::is_unit);
    is_units(row) && (!has_units || row.cells().enumerate().any(labels_numbers))
}

fn is_units(row: &Row) -> bool {
    // "1" is the unit of a ratio, but a date or any other number makes this a row of data.
    let is_data = |cell: &str| cell != "1" && is_value(cell) || date::is_date(cell);
    let is_dashes = row.cells().all(|cell| matches!(cell, "" | "-" | "[-]"));
    is_dashes || !row.cells().any(is_data) && row.cells().any(role::is_unit)
}

fn without_brackets(unit: &str) -> &str {
    let inside = |open, close| unit.strip_prefix(open)?.strip_suffix(close);
    inside('(', ')').or(inside('[', ']')).unwrap_or(unit)
}
