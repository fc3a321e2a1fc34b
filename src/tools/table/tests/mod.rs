mod properties;
mod traps;

use std::io::{self, Cursor, Read};

use super::{records::MAX_CELL_BYTES, *};
use crate::units::{Concentration, Gravity};

/// The options that these flags stand for, since messages name the flags.
fn options(flags: &str) -> Options {
    let mut all = Options::default();
    let words = Vec::from_iter(flags.split_whitespace());
    for &[flag, value] in words.as_chunks().0 {
        match (flag, value) {
            ("--column", _) => all.columns.push(options::assignment(value).unwrap()),
            ("--unit", _) => all.units.push(options::assignment(value).unwrap()),
            ("--header-line", _) => all.header_line = value.parse().ok(),
            ("--separator", _) => all.separator = options::separator(value).ok(),
            ("--encoding", _) => all.encoding = options::encoding(value).ok(),
            ("--decimal", "point") => all.decimal_mark = Some(DecimalMark::Point),
            ("--dates", "day-first") => all.date_order = Some(DateOrder::DayFirst),
            ("--time-zone", _) => all.time_zone = jiff::tz::TimeZone::get(value).ok(),
            _ => panic!("{flag} {value}"),
        }
    }
    all
}

fn open(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Table, TableError> {
    let input = Cursor::new(bytes.as_ref().to_vec());
    Table::from_reader("test.csv", input, &options(flags))
}

fn all<T>(table: &mut Table, read: impl Fn(&Row) -> T) -> Vec<T> {
    std::iter::from_fn(|| table.next_row().unwrap().map(&read)).collect()
}

/// Each row as "kg/m³ °C", or the first error.
fn states(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Vec<String>, String> {
    let read = || -> anyhow::Result<Vec<String>> {
        let mut table = open(bytes, flags)?;
        let density = table.require(&role::DENSITY)?;
        let temperature = table.require(&role::TEMPERATURE)?;
        let mut states = Vec::new();
        while let Some(row) = table.next_row()? {
            let kg_m3 = (role::DENSITY.size)(&density.read(row)?);
            states.push(format!(
                "{kg_m3:.1} {:.1}",
                temperature.read(row)?.celsius()
            ));
        }
        Ok(states)
    };
    read().map_err(|error| error.to_string())
}

#[track_caller]
fn assert_clean(bytes: impl AsRef<[u8]>, flags: &str) {
    let shown = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    let clean = vec!["935.1 20.0".to_owned(), "1048.0 -5.0".to_owned()];
    assert_eq!(states(bytes, flags), Ok(clean), "{shown}");
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, expected: &str) {
    let error = states(bytes, "").unwrap_err();
    assert!(error.contains(expected), "{error}");
}

const CLEAN: &str = "Density (kg/m³),Temp (°C)\n935.1,20\n1048,-5\n";

#[test]
fn every_encoding_gives_the_same_values() {
    assert_clean(CLEAN, "");
    assert_clean(format!("\u{feff}{CLEAN}"), "");
    assert_clean(encoding_rs::WINDOWS_1252.encode(CLEAN).0, "");
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_clean(Vec::from_iter(text.encode_utf16().flat_map(bytes)), "");
        }
    }
}

#[test]
fn western_code_page_is_noted_and_another_must_be_named() {
    let mut table = open(encoding_rs::WINDOWS_1252.encode(CLEAN).0, "").unwrap();
    assert!(table.take_notes()[0].contains("Windows-1252"));

    let text = "Density (kg/m3),Temp (°C),note\n935.1,20,Проба\n1048,-5,\n";
    let bytes = encoding_rs::WINDOWS_1251.encode(text).0;
    assert_refused(&bytes, "line 2, column 3 is not UTF-8");
    let mut table = open(&bytes, "--encoding cp1251").unwrap();
    assert_eq!(table.next_row().unwrap().unwrap().cell(2), "Проба");
}

#[test]
fn every_layout_gives_the_same_values() {
    for text in [
        "density_kg_m3;temperature_c\r\n935,1;20\r\n1.048,0;-5\r\n",
        "DENSITY [KG/M3]\tTEMP [C]\r935.1\t20\r1,048\t−5\r",
        "sep=;\nDichte (g/cm³);Temperatur (°C)\n0,9351;20\n1,048;5-\n;\n;\n",
        "Tank 4, week 2\n\nInterval,5\nDensity unit,kg/m3\nrho,T\nkg/m3,°C\n935.1,20\n \n1048,(5)",
        ",Meter,\nnote,Density,Temp\n,[g/mL],[degF]\na,0.9351,68\nb,1.048,23\n",
        "\"rho/kg·m⁻³\", T/K,\n\"935,1\", 293.15,\n\"1 048\", 268.15,\n",
        "Density,Temperature\n935.1 kg/m3,68 °F\n1.048 g/cm3,-5°C\n",
        "density,temp_units,temperature\n935.1,C,20\n1048,F,23\n",
        "TempF|DensityKgPerM3|Density setpoint|Ambient temp\n68|935.1|900|1\n23|1048|900|2\n",
        "Density at 20 °C,Density,t (s),t (°C)\n935.1,935.1,0,20\n1030,1048,1,-5\n",
        "density,temperature\n0.9351,20\n1.048,-5\n",
        "note,rho,temp_c\n,-,-\na,935.1,20\nb,1048,-5\n",
    ] {
        assert_clean(text, "");
    }
}

#[test]
fn what_is_unclear_names_the_flag_that_then_settles_it() {
    let warm = "density,temperature\n935.1,68\n1048,23\n";
    assert_refused(warm, "--unit temperature=UNIT");
    assert_clean(warm, "--unit temperature=degF");

    let two = "Density A,Density B,Temp C\n900,935.1,20\n900,1048,-5\n";
    assert_refused(two, r#""Density A" (1), "Density B" (2); pick one"#);
    assert_clean(two, "--column density=2");

    let unnamed = "935.1,20\n1048,-5\n";
    assert_refused(unnamed, "--column density=NAME");
    assert_clean(unnamed, "--column density=1 --column temperature=2");

    let relative = "Relative density,Temp C\n0.9351,20\n1.048,-5\n";
    assert_refused(relative, "--unit density=UNIT");
    assert_clean(relative, "--unit density=g/cm3");

    let spaced = "density temp_c\n935.1 20\n1048 -5\n";
    assert_refused(spaced, "--separator");

    let flow = "flow (kg/h);note\n1,048;a\n";
    let error = open(flow, "").unwrap().require(&role::MASS_FLOW).err();
    assert!(error.unwrap().to_string().contains("--decimal comma"));
    let mut table = open(flow, "--decimal point").unwrap();
    let column = table.require(&role::MASS_FLOW).unwrap();
    let read = all(&mut table, |row| column.read(row).unwrap().kg_s() * 3600.0);
    assert!((read[0] - 1048.0).abs() < 1e-9);
}

#[test]
fn gravity_is_told_from_its_values_and_the_inference_is_noted() {
    for (text, gravity, note) in [
        (
            "gravity\n1.048\n",
            Gravity::Specific(1.048),
            "in SG, judging",
        ),
        ("gravity\n12\n", Gravity::Plato(12.0), "in °P, judging"),
        ("SG\n1,048\n", Gravity::Specific(1.048), "in SG"),
        (
            "sg,plato\n1.04838,12\n",
            Gravity::Specific(1.04838),
            "agrees",
        ),
    ] {
        let mut table = open(text, "").unwrap();
        let column = table.require(&role::DENSITY).unwrap();
        assert!(table.take_notes().concat().contains(note), "{text}");
        let read = all(&mut table, |row| column.read(row).unwrap());
        assert_eq!(read, [Heaviness::Gravity(gravity)]);
    }
}

#[test]
fn number_in_a_tag_is_no_reference_temperature() {
    for (name, celsius) in [
        ("Tank 20 density", None),
        ("FT-15 Density", None),
        ("Density tank 20", None),
        ("Line 4F density", None),
        ("rho20", Some(20.0)),
        ("Density (kg/m3) @15", Some(15.0)),
        ("Tank 20 density at 59 °F", Some(15.0)),
        ("SG 20/4", Some(20.0)),
    ] {
        let reference = heading::Heading::new(name).reference();
        let found = reference.map(|reference| reference.liquid.celsius().round());
        assert_eq!(found, celsius, "{name}");
    }
}

#[test]
fn concentrations_are_read_by_their_customary_names() {
    for (name, cell, expected) in [
        ("wt_pct", "40", Concentration::MassPercent(40.0)),
        ("mass_percent", "40", Concentration::MassPercent(40.0)),
        ("Glycerol (% w/w)", "40", Concentration::MassPercent(40.0)),
        ("mass fraction", "0.5", Concentration::MassPercent(50.0)),
        ("mass fraction", "50%", Concentration::MassPercent(50.0)),
        ("Conc (%wt)", "40 %", Concentration::MassPercent(40.0)),
        ("w1", "0.5", Concentration::MassPercent(50.0)),
        ("x_ethanol", "0.5", Concentration::MolePercent(50.0)),
        ("ABV", "40", Concentration::VolumePercent(40.0)),
    ] {
        let mut table = open(format!("{name},t_C,density_g_mL\n{cell},20,0.9\n"), "").unwrap();
        let column = table.require(&role::CONCENTRATION).unwrap();
        assert_eq!(all(&mut table, |row| column.read(row)), [Ok(expected)]);
    }
    for text in ["Ethanol (%),t_C\n40,20\n", "w,t_C\n0.1,20\n0.2,20\n5,20\n"] {
        let error = open(text, "").unwrap().require(&role::CONCENTRATION).err();
        assert!(error.unwrap().to_string().contains("--unit concentration"));
    }

    let mut table = open("T_K,P_kPa,x_ethanol,y_ethanol\n353,100,0.4,\n", "").unwrap();
    assert_eq!(table.require(&role::TEMPERATURE).unwrap().index, 0);
    assert_eq!(table.require(&role::PRESSURE).unwrap().index, 1);
    assert_eq!(table.require(&role::LIQUID_X).unwrap().index, 2);
    assert!(!table.has(&role::DENSITY));
}

#[test]
fn unquoted_decimal_commas_are_never_read_as_other_columns() {
    assert_refused("density,temp_c\n935.1,20\n935,1,20,5\n", "has 4 cells");
}

#[test]
fn absurd_input_is_refused_with_the_limit() {
    let endless = Cursor::new(CLEAN).chain(io::repeat(b'9'));
    let error = Table::from_reader("test.csv", endless, &Options::default()).err();
    assert!(error.unwrap().to_string().contains("line 4 is longer than"));
    assert_refused(
        format!("{CLEAN}{}", "9".repeat(MAX_CELL_BYTES + 1)),
        "64 KiB",
    );
    assert_refused(format!("{CLEAN}{}", ",".repeat(20_000)), "16384 cells");
    assert_refused(format!("{CLEAN}\"935,20\n935,20\n"), "line 4 opens a quote");
    assert_refused("PK\x03\x04", "cannot be read");
    assert_refused("\n\n", "empty");
}

#[test]
fn rows_know_their_line_whatever_ends_it() {
    let mut table = open("a,b\r1,\"x\r\ny\"\r\n\r\n2,z\n\n3,z", "").unwrap();
    assert_eq!(all(&mut table, Row::line), [2, 5, 7]);
}

#[test]
fn times_are_read_however_they_are_written() {
    let expected = When::At("2024-12-31T15:42:00Z".parse().unwrap());
    for text in [
        "time,a\n2024-12-31T16:42:00.000+01:00,1",
        "Timepoint,a\n12/31/2024 3:42 PM,1",
        "when,a\n31/12/24 15:42:00,1",
        "Datum;Uhrzeit\n31.12.2024;15:42\n",
        "date,a\n\"Dec 31, 2024 15:42\",1",
        "time,a\n1735659720000000000,1",
        "timestamp,a\n45657.65416667,1",
    ] {
        let mut table = open(text, "--time-zone UTC").unwrap();
        let column = table.require_time().unwrap();
        assert_eq!(all(&mut table, |row| column.read(row)), [Ok(expected)]);
    }
    let mut table = open("day,sg\n1.5,1.05\n", "").unwrap();
    let column = table.require_time().unwrap();
    let read = all(&mut table, |row| column.read(row));
    assert_eq!(read, [Ok(When::Elapsed(129_600.0))]);

    for date in ["01/02/2024", "01/01/2024"] {
        let text = format!("date,sg\n{date},1.05\n");
        let error = open(&text, "").unwrap().require_time().err().unwrap();
        assert!(error.to_string().contains("--dates day-first"));
        assert!(
            open(&text, "--dates day-first")
                .unwrap()
                .require_time()
                .is_ok()
        );
    }
}

fn written(write: impl FnOnce(&mut Writer<&mut Vec<u8>>)) -> String {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, Dialect::default());
    write(&mut writer);
    writer.end_row().unwrap();
    writer.finish().unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn formulas_are_defused_and_negative_numbers_are_not() {
    let cells = [
        "=1+1",
        "@SUM(A1)",
        "-2+3",
        "+cmd|\"x\"",
        "-5.5",
        "-1e-3",
        "-",
    ];
    assert_eq!(
        written(|writer| cells.into_iter().for_each(|cell| writer.text(cell))),
        "'=1+1,'@SUM(A1),'-2+3,\"'+cmd|\"\"x\"\"\",-5.5,-1e-3,-\n"
    );
}

#[test]
fn text_that_only_resembles_a_number_is_none() {
    for text in [
        "", "-", "NaN", "inf", "1e999", "--5", "1,2,3", "1 2", "1.2.3", "(-5)", "1,5.5",
    ] {
        assert!(!number::is_number(text), "{text}");
    }
}
