//! Reads one sheet of an .xlsx workbook.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{
    Dialect, Options, Rows, Table, listed, quoted,
    records::{MAX_CELL_BYTES, MAX_COLUMNS, MAX_LINE_BYTES},
    role,
    spool::{self, Spool},
};

const MIB: u64 = 1 << 20;
/// The limit on the file, on all its parts when unpacked, and on the text of its cells.
const MAX_BYTES: u64 = 256 * MIB;
/// These parts are held in memory, where they take several times their size.
const MAX_PART_BYTES: [(&str, u64); 4] = [
    ("sharedstrings.xml", 64 * MIB),
    ("styles.xml", 8 * MIB),
    ("workbook.xml", 8 * MIB),
    (".rels", 8 * MIB),
];
const MAX_PARTS: usize = 10_000;
/// How many sheets are searched for a table, unless `--sheet` names one.
const MAX_SHEETS_TRIED: usize = 32;

struct Workbook {
    xlsx: Xlsx<BufReader<File>>,
    /// The size of all cells read so far. One shared text can fill any number of them.
    cell_bytes: u64,
}

/// Opens the sheet that `--sheet` names, or else the first visible one with densities.
pub(super) fn open(name: &str, input: impl Read, options: &Options) -> Result<Table, String> {
    let mut workbook = Workbook::new(input)?;
    let mut sheets = workbook.xlsx.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    let tried: Vec<&str> = match &options.sheet {
        Some(wanted) => {
            let named = names().find(|name| name.to_lowercase() == wanted.to_lowercase());
            let numbered = || names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            vec![named.or_else(numbered).ok_or_else(|| {
                format!(
                    "--sheet: there is no sheet {} among {}",
                    quoted(wanted),
                    listed(names())
                )
            })?]
        }
        None => {
            let visible = sheets
                .iter()
                .filter(|sheet| sheet.visible == SheetVisible::Visible);
            visible
                .take(MAX_SHEETS_TRIED)
                .map(|sheet| sheet.name.as_str())
                .collect()
        }
    };

    let mut best: Option<(u8, &str, Result<Table, String>)> = None;
    for sheet in tried {
        let rows = workbook.rows(sheet)?;
        let title = format!("{name}, sheet {}", quoted(sheet));
        let table = Table::new(&title, options, rows, None, Dialect::default());
        let fitness = match &table {
            Ok(table) if table.has_values(&role::DENSITY) => 4,
            Ok(table) if table.has_values(&role::LIQUID_X) => 3,
            // Its fault says more than a sheet of notes would.
            Err(problem) if problem != super::layout::EMPTY => 2,
            Ok(_) => 1,
            Err(_) => 0,
        };
        if best.as_ref().is_none_or(|(best, ..)| fitness > *best) {
            best = Some((fitness, sheet, table));
        }
        if fitness == 4 {
            break;
        }
    }
    let (_, sheet, table) =
        best.ok_or("the workbook has no visible sheet; name one with --sheet")?;
    let mut table = table.map_err(|problem| format!("sheet {}: {problem}", quoted(sheet)))?;
    let mut note = format!("the table is read from sheet {}", quoted(sheet));
    if sheets.len() > 1 && options.sheet.is_none() {
        let others = listed(names().filter(|other| *other != sheet));
        note += &format!(" (--sheet names another: {others})");
    }
    table.notes.insert(0, note);
    Ok(table)
}

impl Workbook {
    fn new(input: impl Read) -> Result<Self, String> {
        let mut file = tempfile::tempfile().map_err(spool::explain)?;
        let size = io::copy(&mut input.take(MAX_BYTES + 1), &mut file);
        if size.map_err(|error| error.to_string())? > MAX_BYTES {
            return Err(too_large("the workbook is larger than", MAX_BYTES));
        }
        check_parts(&file)?;
        file.rewind().map_err(spool::explain)?;
        Ok(Self {
            xlsx: Xlsx::new(BufReader::new(file)).map_err(damaged)?,
            cell_bytes: 0,
        })
    }

    fn rows(&mut self, sheet: &str) -> Result<Rows, String> {
        let mut reader = self.xlsx.worksheet_cells_reader(sheet).map_err(damaged)?;
        let (mut spool, mut line, mut cells) = (Spool::new()?, 0, Vec::new());
        let mut row_bytes = 0;
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let (row, column) = cell.get_position();
            if u64::from(row) + 1 != line {
                spool.push(line, &std::mem::take(&mut cells))?;
                (line, row_bytes) = (u64::from(row) + 1, 0);
            }
            let format = reader
                .styles()
                .get(style)
                .and_then(|style| style.number_format.as_ref());
            let text = text(
                cell.get_value(),
                format.map_or("", |format| &format.format_code),
            );
            let column = column as usize;
            row_bytes += text.len();
            if text.len() > MAX_CELL_BYTES || row_bytes > MAX_LINE_BYTES || column >= MAX_COLUMNS {
                return Err(format!(
                    "sheet {}, row {line} is beyond the limits of 64 KiB for a cell, 1 MiB for a \
                     row and {MAX_COLUMNS} columns",
                    quoted(sheet)
                ));
            }
            self.cell_bytes += 1;
            if !text.is_empty() {
                self.cell_bytes += (text.len() + 3 * column.saturating_sub(cells.len())) as u64;
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text;
            }
            if self.cell_bytes > MAX_BYTES {
                return Err(too_large("the workbook's cells hold more than", MAX_BYTES));
            }
        }
        spool.push(line, &cells)?;
        spool.into_rows()
    }
}

/// Refuses an archive that is no workbook, or that unpacks to too much.
fn check_parts(file: &File) -> Result<(), String> {
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.len() > MAX_PARTS {
        return Err(format!(
            "the workbook has more than the limit of {MAX_PARTS} parts"
        ));
    }
    let (mut total, mut is_workbook) = (0_u64, false);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        is_workbook |= name.contains("workbook") && name.ends_with(".xml");
        total = total.saturating_add(part.size());
        if total > MAX_BYTES {
            return Err(too_large("the workbook unpacks to more than", MAX_BYTES));
        }
        let is_beyond = |(end, limit): &(&str, u64)| name.ends_with(end) && part.size() > *limit;
        if let Some((_, limit)) = MAX_PART_BYTES.into_iter().find(is_beyond) {
            return Err(too_large(
                &format!("the part {} unpacks to more than", quoted(&name)),
                limit,
            ));
        }
    }
    if !is_workbook {
        return Err("the file is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV".into());
    }
    // The sizes that an archive states may be false.
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let stated = part.size();
        if io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)? > stated {
            return Err(damaged("a part unpacks to more than its stated size"));
        }
    }
    Ok(())
}

fn too_large(what: &str, limit: u64) -> String {
    format!(
        "{what} the limit of {} MiB; save the sheet as CSV",
        limit / MIB
    )
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!(
        "the workbook cannot be read ({}); save it as CSV",
        quoted(&error.to_string())
    )
}

/// A cell with all its digits, however few of them its format shows.
fn text(value: &DataRef<'_>, format: &str) -> String {
    // A percent sign in quotes or after a backslash is only a label.
    let mut unquoted = format.split('"').step_by(2);
    let is_percent =
        format.contains('%') && unquoted.any(|part| part.replace("\\%", "").contains('%'));
    match value {
        DataRef::Float(number) if is_percent => digits(100.0 * number) + "%",
        DataRef::Float(number) => digits(*number),
        DataRef::Int(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(time) => date(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Rounds to a spreadsheet's 15 digits, which hides the error of its arithmetic.
fn digits(number: f64) -> String {
    format!("{number:.14e}")
        .parse()
        .unwrap_or(number)
        .to_string()
}

fn date(time: &ExcelDateTime) -> String {
    if time.is_duration() {
        let seconds = (time.as_f64() * 86_400.0).round() as u64;
        return format!(
            "{}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        );
    }
    let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let mut clock = format!("{hour:02}:{minute:02}:{second:02}");
    if millisecond > 0 {
        clock += &format!(".{millisecond:03}");
    }
    if time.as_f64() < 1.0 {
        clock
    } else if clock == "00:00:00" {
        date
    } else {
        format!("{date} {clock}")
    }
}
