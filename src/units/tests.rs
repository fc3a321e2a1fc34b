use std::time::Duration;

use proptest::prelude::*;

use super::*;

fn error<T: std::str::FromStr<Err = ParseError> + std::fmt::Debug>(text: &str) -> String {
    text.parse::<T>().unwrap_err().to_string()
}

#[test]
fn spellings_of_one_density_agree() {
    for text in [
        "935 kg/m3",
        "935KG/M³",
        "0.935 g/cm3",
        "0,935 g/mL",
        "9.35e2 kg/m^3",
        "58.37014 lb/ft3",
        "7.802953 lb/gal",
    ] {
        let density: Density = text.parse().unwrap();
        assert!((density.kg_m3() - 935.0).abs() < 1e-3, "{text}: {density}");
    }
}

#[test]
fn spellings_of_one_temperature_agree() {
    for text in [
        "-5 degC",
        "−5°C",
        "-5\u{a0}ºc",
        "23 degF",
        "268.15 K",
        "482.67 °R",
        "-5C",
    ] {
        let temperature: Temperature = text.parse().unwrap();
        assert!((temperature.celsius() + 5.0).abs() < 1e-9, "{text}");
    }
}

#[test]
fn temperature_difference_has_no_zero_offset() {
    let difference: TemperatureDifference = "1.8 degF".parse().unwrap();
    assert!((difference.kelvin() - 1.0).abs() < 1e-12);
}

#[test]
fn gauge_pressure_adds_an_atmosphere() {
    for text in [
        "760 mmHg",
        "1.01325 bar",
        "0 barg",
        "0 psig",
        "14.69595 psia",
    ] {
        let pressure: Pressure = text.parse().unwrap();
        assert!((pressure.kpa() - 101.325).abs() < 1e-4, "{text}");
    }
}

#[test]
fn bare_concentration_is_an_error_that_lists_the_units() {
    for text in ["40", "40 %"] {
        assert!(error::<Concentration>(text).contains("%wt, %vol, proof"));
    }
    assert!(error::<Concentration>("140 %vol").contains("0 to 100"));
    assert_eq!("140 proof".parse(), Ok(Concentration::Proof(140.0)));
}

#[test]
fn comma_that_could_group_thousands_is_refused() {
    assert!(error::<Density>("1,048 kg/m3").contains("1.048 or 1048"));
    assert_eq!("1,048 SG".parse(), Ok(Gravity::Specific(1.048)));
    assert_eq!("12,5 Bx".parse(), Ok(Gravity::Plato(12.5)));
}

#[test]
fn periods_need_a_unit_and_a_sane_size() {
    for (text, ms) in [
        ("500ms", 500),
        ("0s", 0),
        ("1.5 s", 1500),
        ("1h 30min", 5_400_000),
        ("2D", 172_800_000),
    ] {
        assert_eq!(
            text.parse(),
            Ok(Period(Duration::from_millis(ms))),
            "{text}"
        );
    }
    for text in ["30", "-5s", "999999d", ""] {
        assert!(error::<Period>(text).contains("not a length of time"));
    }
}

#[test]
fn durations_show_two_units_at_most() {
    let shown = [0.25, 45.0, 200.0, 7200.0, 187_300.0].map(format_duration);
    assert_eq!(shown, ["250 ms", "45 s", "3 min 20 s", "2 h", "2 d 4 h"]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(512))]

    #[test]
    fn any_text_gives_a_finite_number_or_an_error(text in "[-−+0-9.,eE]{0,8} ?\\PC{0,6}") {
        if let Ok((value, _)) = split_quantity(&text) {
            prop_assert!(value.is_finite());
        }
        if let Ok(Period(duration)) = text.parse() {
            prop_assert!(duration.as_secs() < u64::from(u32::MAX));
        }
    }

    #[test]
    fn printed_density_parses_back(value in -1e6..1e6f64) {
        let density = Density::from_kg_m3(value);
        prop_assert_eq!(density.to_string().parse(), Ok(density));
    }
}

#[test]
fn a_gravity_keeps_its_convention_and_shows_it() {
    for (unit, shown) in [
        ("SG 60/60", "SG 60/60 °F"),
        ("sg60/60F", "SG 60/60 °F"),
        ("SG (60 °F/60 °F)", "SG 60/60 °F"),
        ("SG @ 60 degF", "SG 60/60 °F"),
        ("SG 60F/4C", "SG 60/39.2 °F"),
        ("SG 20/4", "SG 20/4 °C"),
        ("specific gravity 20C/4C", "SG 20/4 °C"),
        ("SG 15,6/15,6", "SG 15.6/15.6 °C"),
        ("SG 20/20", "SG 20/20 °C"),
        ("SG", "SG 20/20 °C"),
    ] {
        let gravity: Gravity = format!("1,048 {unit}")
            .replace("1,048 sp", "1.048 sp")
            .parse()
            .unwrap();
        assert_eq!(format!("{gravity:#}"), format!("1.048 {shown}"));
        let again: Gravity = gravity.to_string().parse().unwrap();
        assert_eq!(again.to_string(), gravity.to_string());
    }
    for unit in ["SG 60", "SG 60/4", "SG 60/60 C", "SG 20/4/4", "SG 20/"] {
        assert!(
            format!("1.048 {unit}").parse::<Gravity>().is_err(),
            "{unit}"
        );
    }
}

#[test]
fn a_gravity_at_60_f_is_moved_to_20_c_as_a_spirit_or_as_a_wort() {
    let at_20c = |text: &str| crate::liquid::density_at_20c(text.parse().unwrap()).kg_m3();
    // OIML R 22: 50 % by mass has 917.28 kg/m³ at 60 °F and 913.77 at 20 °C.
    assert!((at_20c("0.91818 SG 60/60") - 913.77).abs() < 0.03);
    assert!((at_20c("1 SG 60/60") - 998.20).abs() < 0.01);
    // By the Brix table, 20 % sucrose is 1.08096 at 20/4 °C.
    assert!((crate::liquid::plato("1.08096 SG 20/4".parse().unwrap()) - 20.0).abs() < 0.02);
    // Wort shrinks a little more than water does when it is cooled.
    let wort = crate::liquid::specific_gravity("1.0500 SG 60/60".parse().unwrap());
    assert!((1.0496..1.0499).contains(&wort), "{wort}");
}
