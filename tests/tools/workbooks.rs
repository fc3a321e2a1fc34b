//! Workbooks in the .xlsx format.

use std::io::{Cursor, Write};

use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{
    convert::{assert_near, convert},
    misreads::{assert_says, replay},
};

const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
/// Style 1 is a date and time, style 2 a time of day, and style 3 a percentage.
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="20"/><xf numFmtId="9"/></cellXfs></styleSheet>"#;

fn archive(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A sheet is its name and rows of cells. A number may be followed by `@` and its style.
fn workbook(sheets: &[(&str, &str)], settings: &str) -> Vec<u8> {
    let cell = |text: &str| {
        let (number, style) = text.split_once('@').unwrap_or((text, "0"));
        match number.parse::<f64>() {
            Ok(_) => format!(r#"<c s="{style}"><v>{number}</v></c>"#),
            Err(_) if text == "#N/A" => r#"<c t="e"><v>#N/A</v></c>"#.to_owned(),
            Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
        }
    };
    let (mut parts, mut names, mut links) = (Vec::new(), String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows = rows
            .lines()
            .map(|row| format!("<row>{}</row>", String::from_iter(row.split(',').map(cell))));
        let sheet = format!(
            "<worksheet><sheetData>{}</sheetData></worksheet>",
            String::from_iter(rows)
        );
        parts.push((format!("xl/worksheets/{id}.xml"), sheet));
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &format!(
            r#"<Relationship Id="r{id}" Type="{RELATIONS}/worksheet" Target="worksheets/{id}.xml"/>"#
        );
    }
    let book = format!(
        r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#
    );
    parts.extend([
        (
            "_rels/.rels".into(),
            format!("<Relationships>{book}</Relationships>"),
        ),
        (
            "xl/_rels/workbook.xml.rels".into(),
            format!("<Relationships>{links}</Relationships>"),
        ),
        (
            "xl/workbook.xml".into(),
            format!(
                r#"<workbook xmlns:r="{RELATIONS}">{settings}<sheets>{names}</sheets></workbook>"#
            ),
        ),
        ("xl/styles.xml".into(), STYLES.into()),
    ]);
    archive(&parts)
}

#[test]
fn the_first_sheet_with_densities_is_used_and_named() {
    let book = workbook(
        &[
            ("Notes", "Density meter,serviced in May"),
            (
                "Blend",
                "Blend log\nDensity (kg/m3),Temp (C),Share\n913.77000000000009,20,0.07@3\n#N/A,20",
            ),
            ("Water", "Density (kg/m3),Temp (C)\n998.2,20"),
        ],
        "",
    );
    let outcome = convert(&["-"], &book);
    assert_says(
        &outcome,
        "sheet \"Blend\" (--sheet names another: \"Notes\", \"Water\")",
    );
    assert_says(&outcome, "first on line 4");
    assert_eq!(outcome.column("Density (kg/m3)"), ["913.77", "#N/A"]);
    assert_eq!(outcome.column("Share"), ["7%", ""]);
    assert_near(
        &outcome.column("mass_percent")[0].parse().unwrap(),
        50.0,
        0.03,
    );
    for sheet in ["--sheet=water", "--sheet=3"] {
        assert_near(
            &convert(&["-", sheet, "--json"], &book).readings()[0]["mass_percent"],
            0.0,
            0.03,
        );
    }
    convert(&["-", "--sheet=Gin"], &book).assert_refused("among \"Notes\", \"Blend\", \"Water\"");
}

#[test]
fn dates_are_read_in_both_epochs_and_from_two_columns() {
    for (rows, settings) in [
        ("Time,SG\n45657.75@1,1.05\n45664@1,1.01", ""),
        (
            "Time,SG\n44195.75@1,1.05\n44202@1,1.01",
            r#"<workbookPr date1904="1"/>"#,
        ),
        ("Date,Time,SG\n45657@1,0.75@2,1.05\n45664@1,0@2,1.01", ""),
    ] {
        let readings =
            replay(&["--time-zone=UTC"], &workbook(&[("Log", rows)], settings)).readings();
        assert_eq!(readings[0]["time"], "2024-12-31T18:00:00.000Z");
        assert_eq!(readings[1]["time"], "2025-01-07T00:00:00.000Z");
    }
}

/// Changes the unpacked size that the archive's directory states for its first part.
fn with_stated_size(mut archive: Vec<u8>, size: u32) -> Vec<u8> {
    let entry = archive
        .windows(4)
        .position(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    archive[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
    archive
}

#[test]
fn an_archive_that_is_too_large_false_or_no_workbook_is_refused() {
    let book = workbook(&[("Log", "SG\n1.05")], "");
    convert(&["-"], &with_stated_size(book.clone(), 3 << 30)).assert_refused("limit of 256 MiB");
    convert(&["-"], &with_stated_size(book.clone(), 10)).assert_refused("cannot be read");
    convert(&["-"], &book[..book.len() / 2]).assert_refused("cannot be read");
    convert(&["-"], &archive(&[("log.csv".into(), "SG\n1.05".into())])).assert_refused("unpack it");
    let long = format!("SG\n{}", "x".repeat(70_000));
    convert(&["-"], &workbook(&[("Log", &long)], "")).assert_refused("64 KiB");
}
