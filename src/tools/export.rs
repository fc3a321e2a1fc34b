//! Writes a meter's history as CSV, for the command line and for the page's download.

use std::io::{self, Write};

use super::table::{Dialect, Writer};
use crate::api::{Contents, ExportRow};

/// Writes one page of rows, after the headings if it is the first.
pub(crate) fn write_csv(
    output: impl Write,
    meter: &str,
    rows: &[ExportRow],
    is_first: bool,
) -> io::Result<()> {
    let mut csv = Writer::new(output, Dialect::default());
    if is_first {
        let headings = [
            "time", "meter", "quality", "contents", "batch_id", "batch", "product",
        ];
        let numbers = ExportRow::NUMBERS.map(|(field, _)| field.name());
        headings
            .into_iter()
            .chain(numbers)
            .for_each(|heading| csv.text(heading));
        csv.end_row()?;
    }
    for row in rows {
        let point = &row.point;
        let time = format!("{:.3}", point.time);
        let contents = point.contents.map_or("", Contents::as_str);
        for cell in [&*time, meter, point.quality.as_str(), contents] {
            csv.text(cell);
        }
        csv.number(point.batch_id.map(|id| id as f64), 0);
        for cell in [&row.batch, &row.product] {
            csv.text(cell.as_deref().unwrap_or_default());
        }
        for (field, value) in ExportRow::NUMBERS {
            csv.number(value(row), field.description().csv_decimals);
        }
        csv.end_row()?;
    }
    csv.finish().map(drop)
}
