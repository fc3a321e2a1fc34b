//! The flags that say how to read a table, which several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use crate::tools::table::{
    DateOrder, DecimalMark,
    options::{Options, assignment, condition, encoding, separator},
};
use crate::units::Period;

const DECIMAL_MARKS: [(&str, DecimalMark); 2] =
    [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];
const DATE_ORDERS: [(&str, DateOrder); 2] = [
    ("day-first", DateOrder::DayFirst),
    ("month-first", DateOrder::MonthFirst),
];

// Not a doc comment: clap would make it the description of every command that flattens this.
#[derive(Debug, clap::Args)]
#[group(id = "table")]
#[command(next_help_heading = "Reading the file")]
pub(super) struct TableArgs {
    /// Say which column holds what, by name or by number from 1: density="Rho 2", temperature=3
    ///
    /// The roles are density, temperature, time, concentration, pressure, sound-speed, mass-flow,
    /// x and y; batch, for the column that tells tanks or batches apart; and tag and value, for a
    /// table with one row for each tag and time. ROLE=none leaves a column unread.
    #[arg(long = "column", value_name = "ROLE=COLUMN", value_parser = assignment)]
    columns: Vec<(String, String)>,

    /// Give a column's unit: temperature=degF, density=SG
    #[arg(long = "unit", value_name = "ROLE=UNIT", value_parser = assignment)]
    units: Vec<(String, String)>,

    /// Read only the rows with this value in a column: tank=FV2; may be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = condition)]
    only: Vec<(String, String)>,

    /// The sheet of an .xlsx workbook, by name or number [default: the first with densities]
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,

    /// With one row for each tag and time, how far apart two values may be and still be paired
    /// [default: 5min]
    #[arg(long, value_name = "TIME")]
    max_gap: Option<Period>,

    /// The line that names the columns; 0 if none does
    #[arg(long, value_name = "LINE")]
    header_line: Option<u64>,

    /// What separates the cells: one character, or "tab"
    #[arg(long, visible_alias = "delimiter", value_name = "CHARACTER", value_parser = separator)]
    separator: Option<u8>,

    /// The decimal mark
    #[arg(long = "decimal", value_name = "MARK", value_parser = one_of(DECIMAL_MARKS))]
    decimal_mark: Option<DecimalMark>,

    /// The code page of a file that is not Unicode: windows-1251, gbk, shift_jis, …
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,

    /// How to read a date such as 01/02/2024
    #[arg(long = "dates", value_name = "ORDER", value_parser = one_of(DATE_ORDERS))]
    date_order: Option<DateOrder>,

    /// The zone of times that state none, such as UTC or Europe/Berlin [default: this computer's]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
}

impl TableArgs {
    pub(super) fn options(&self) -> Options {
        Options {
            columns: self.columns.clone(),
            units: self.units.clone(),
            only: self.only.clone(),
            sheet: self.sheet.clone(),
            max_gap: self.max_gap.map(|gap| gap.0),
            header_line: self.header_line,
            separator: self.separator,
            decimal_mark: self.decimal_mark,
            encoding: self.encoding,
            date_order: self.date_order,
            time_zone: self.time_zone.clone(),
        }
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    [first, second]: [(&'static str, T); 2],
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new([first.0, second.0]);
    names.map(move |name| if name == first.0 { first.1 } else { second.1 })
}
