//! Lays out the reports that tools return.

/// Lays rows out in left-aligned columns. Cells may carry styles.
pub(crate) fn columns<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |cell: &str| {
        anstream::adapter::strip_str(cell)
            .to_string()
            .chars()
            .count()
    };
    let mut widths = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.as_ref().len()), 0);
        for (widest, cell) in widths.iter_mut().zip(row.as_ref()) {
            *widest = width(cell).max(*widest);
        }
    }
    let lines = rows.iter().map(|row| {
        let cells = row.as_ref().iter().zip(&widths);
        let padded =
            cells.map(|(cell, widest)| format!("{cell}{:1$}", "", widest + 2 - width(cell)));
        padded.collect::<String>().trim_end().to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}
