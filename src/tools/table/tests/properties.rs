use encoding_rs::WINDOWS_1252;
use proptest::{prelude::*, sample::select};

use super::{all, open, states, written};
use crate::{
    testing::seeded,
    tools::table::{
        DecimalMark, Heaviness,
        date::{self, DateOrder},
        number,
    },
};

const ENCODERS: [fn(&str) -> Vec<u8>; 4] = [
    |text| text.into(),
    |text| format!("\u{feff}{text}").into(),
    |text| WINDOWS_1252.encode(text).0.into_owned(),
    |text| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_bytes_cause_a_panic(
        pieces in prop::collection::vec(
            prop_oneof![
                prop::collection::vec(any::<u8>(), 0..3),
                "density|temp|time|sg|°C|[0-9]{1,4}|[-,;.:/\"\n\t (]|\\PC".prop_map(String::into_bytes),
            ],
            0..40,
        ),
    ) {
        let bytes = pieces.concat();
        if let Err(error) = states(&bytes, "") {
            prop_assert!(!error.is_empty());
        }
        if let Ok(mut table) = open(&bytes, "") && let Ok(time) = table.require_time() {
            for when in all(&mut table, |row| time.read(row)).into_iter().flatten() {
                prop_assert!(when.seconds().is_finite());
            }
        }
    }

    #[test]
    fn every_way_of_saving_gives_the_same_values(
        rows in prop::collection::vec((7900..11_000_i32, -100..400_i32), 1..6),
        (separator, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")][..]),
        (unit, divisor) in select(&[("kg/m³", 10.0), ("g/cm³", 1e4), ("g/L", 10.0)][..]),
        ending in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        encode in select(&ENCODERS[..]),
        [titled, units_below, quoted, shouted, swapped] in any::<[bool; 5]>(),
    ) {
        let mut lines = if units_below { vec![["Density".into(), "Temp".into()], [unit.into(), "°C".into()]] } else { vec![[format!("Density ({unit})"), "Temp [°C]".into()]] };
        let mut expected = Vec::new();
        for (density, celsius) in rows {
            let (density, celsius) = (f64::from(density), f64::from(celsius) / 10.0);
            lines.push([density / divisor, celsius].map(|n| n.to_string().replace('.', mark)));
            expected.push(format!("{:.1} {celsius:.1}", density / 10.0));
        }
        let mut text = if titled { format!("Cellar log{ending}") } else { String::new() };
        for mut cells in lines {
            cells.rotate_left(swapped.into());
            text += &cells.map(|cell| if quoted { format!("\"{cell}\"") } else { cell }).join(separator);
            text += ending;
        }
        let text = if shouted { text.to_uppercase() } else { text };
        prop_assert_eq!(states(encode(&text), ""), Ok(expected), "{}", text);
    }

    #[test]
    fn no_text_makes_a_cell_parser_panic_or_give_a_number_that_is_not_finite(
        text in "([0-9]{1,20}|[-+−.,:/ e()TZ]|SG|kg/m3|dec|PM|\\PC){0,12}",
    ) {
        for mark in [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)] {
            prop_assert!(number::parse(&text, mark).map_or(true, f64::is_finite));
        }
        if let Ok(Heaviness::Density(density)) = text.parse() {
            prop_assert!(density.kg_m3().is_finite());
        }
        if let Some(written) = date::parse(&text, DateOrder::MonthFirst) {
            prop_assert!(date::is_date(&text), "{written:?}");
        }
    }

    #[test]
    fn grouped_numbers_read_back(
        (thousands, ones, cents) in (1..1000_u32, 0..1000_u32, 0..100_u32),
        (group, decimal) in select(&[(",", "."), (".", ","), ("\u{a0}", ","), ("'", "."), ("", ",")][..]),
    ) {
        let text = format!("-{thousands}{group}{ones:03}{decimal}{cents:02}");
        let expected: f64 = format!("-{thousands}{ones:03}.{cents:02}").parse().unwrap();
        for mark in [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)] {
            prop_assert_eq!(number::parse(&text, mark), Ok(expected));
        }
    }

    #[test]
    fn dates_read_back(seconds in 946_684_800..4_000_000_000_i64) {
        let civil = jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::from_second(seconds).unwrap());
        for (format, order) in [
            ("%Y-%m-%dT%H:%M:%S", DateOrder::DayFirst),
            ("%-m/%-d/%Y %-I:%M:%S %p", DateOrder::MonthFirst),
            ("%d.%m.%Y %H:%M:%S", DateOrder::MonthFirst),
            ("%d-%b-%y %H:%M:%S", DateOrder::MonthFirst),
        ] {
            let read = date::parse(&civil.strftime(format).to_string(), order);
            prop_assert_eq!(read.map(|written| written.civil), Some(civil));
        }
    }

    #[test]
    fn written_cells_read_back(cells in prop::collection::vec("[a-zé][a-z,;\"\r\n ]{0,8}[a-z\"]", 1..6)) {
        let text = written(|writer| cells.iter().for_each(|cell| writer.text(cell)));
        let mut table = open(text, "--separator , --header-line 0").unwrap();
        prop_assert_eq!(Vec::from_iter(table.next_row().unwrap().unwrap().cells()), cells);
    }

    #[test]
    fn written_numbers_are_rounded_to_their_decimals(digits in -1.0..1.0_f64, power in -6..7, decimals in 0..7_u8) {
        let value = digits * 10_f64.powi(power);
        let text = written(|writer| writer.number(Some(value), decimals));
        let (_, fraction) = text.trim().split_once('.').unwrap_or_default();
        prop_assert_eq!(fraction.len(), usize::from(decimals));
        prop_assert!(!text.starts_with('.') && !text.starts_with("00"));
        let error = text.trim().parse::<f64>().unwrap() - value;
        prop_assert!(error.abs() <= 0.501 * 0.1_f64.powi(decimals.into()));
    }
}
