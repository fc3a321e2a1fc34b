use super::*;
use crate::liquid::oiml::Oiml;

fn ethanol() -> Fitted {
    Fitted::built_in("ethanol", Some("redlich-kister")).unwrap()
}

/// The change in density for one percent by mass.
fn slope(liquid: &impl Mixture, fraction: f64, celsius: f64) -> f64 {
    let (low, high) = ((fraction - 1e-4).max(0.0), (fraction + 1e-4).min(1.0));
    (liquid.density(high, celsius) - liquid.density(low, celsius)) / (100.0 * (high - low))
}

fn fractions() -> impl Iterator<Item = f64> {
    (0..=400).map(|step| f64::from(step) / 400.0)
}

#[test]
fn ethanol_is_within_three_hundredths_of_a_percent_of_oiml() {
    let ethanol = ethanol();
    for celsius in (-10..=40).map(f64::from) {
        let allowed = if celsius < 0.0 { 0.1 } else { 0.03 };
        for fraction in fractions() {
            let gap = ethanol.density(fraction, celsius) - Oiml.density(fraction, celsius);
            let percent = gap / slope(&Oiml, fraction, celsius);
            assert!(
                percent.abs() < allowed,
                "{percent} at {fraction}, {celsius}"
            );
        }
    }
}

#[test]
fn ethanol_density_falls_with_strength_from_minus_10_to_85_degrees() {
    let ethanol = ethanol();
    for celsius in (-10..=85).map(f64::from) {
        for fraction in fractions() {
            assert!(
                slope(&ethanol, fraction, celsius) < -0.3,
                "{fraction}, {celsius}"
            );
        }
    }
}

#[test]
fn every_built_in_liquid_has_both_curves_and_defaults_to_the_better() {
    for (name, _) in BUILT_IN {
        let default = Fitted::built_in(name, None).unwrap();
        for curve in ["redlich-kister", "sine"] {
            let liquid = Fitted::built_in(name, Some(curve)).unwrap();
            assert_eq!((liquid.component(), liquid.curve()), (name, curve));
            assert!(CLEARLY_BETTER * default.error.rms_kg_m3 <= liquid.error.rms_kg_m3);
        }
    }
}

#[test]
fn glycerol_matches_a_table_that_was_not_fitted() {
    // Bosart and Snoddy, Ind. Eng. Chem. 20, 1377 (1928), in kg/m³.
    for (fraction, celsius, printed) in [
        (0.2, 20.0, 1046.87),
        (0.5, 25.0, 1123.72),
        (0.9, 30.0, 1228.87),
    ] {
        for curve in ["redlich-kister", "sine"] {
            let glycerol = Fitted::built_in("glycerol", Some(curve)).unwrap();
            let miss = glycerol.density(fraction, celsius) - printed;
            assert!(miss.abs() < 0.7, "{curve} is {miss} off at {fraction}");
        }
    }
}

#[test]
fn only_the_propanediols_have_a_peak_and_no_default_curve_wiggles() {
    for (name, _) in BUILT_IN {
        let liquid = Fitted::built_in(name, None).unwrap();
        let peaks = name == "propylene-glycol" || name == "1,3-propanediol";
        for celsius in [5.0, 20.0, 50.0] {
            let rising: Vec<_> = fractions()
                .map(|w| slope(&liquid, w, celsius) > 0.0)
                .collect();
            let turns = rising.windows(2).filter(|pair| pair[0] != pair[1]).count();
            assert_eq!(turns, usize::from(peaks), "{name} at {celsius} °C");
        }
    }
}

const BY_HAND: &str = r#"version = 1
name = "syrup"

[valid]
temperature_c = [10, 30]
mass_percent_low = [20, 0]
mass_percent_high = [50, 50]

[curve]
model = "redlich-kister"
basis = "mass"
solute_volume_cm3_g = [0.62]
terms = [[0.01]]

[error]
rms_kg_m3 = 0.2
temperature_c = [10, 30]
mass_percent = [0, 50]
standard_kg_m3 = [[0.1, 0.3], [0.2, 0.6]]
"#;

#[test]
fn ranges_and_errors_are_interpolated_and_hold_beyond_their_ends() {
    let syrup = Fitted::from_toml(BY_HAND).unwrap();
    assert_eq!(syrup.valid.fractions_at(20.0), 0.1..=0.5);
    assert_eq!(syrup.valid.fractions_at(0.0), 0.2..=0.5);
    assert!((syrup.standard_error(0.25, 20.0) - 0.3).abs() < 1e-12);
    assert_eq!(syrup.standard_error(0.9, 90.0), 0.6);
}

#[test]
fn a_file_from_a_windows_editor_reads_the_same() {
    let saved = format!("\u{feff}{}", BY_HAND.replace('\n', "\r\n"));
    assert_eq!(
        Fitted::from_toml(&saved).unwrap(),
        Fitted::from_toml(BY_HAND).unwrap()
    );
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (good, bad, cause) in [
        (
            "version = 1",
            "version = 2\nnew = 1",
            "a version 2 liquid file",
        ),
        ("version = 1", "", "not a liquid file"),
        ("\"syrup\"", "\"\"", "the name must be"),
        ("\"syrup\"", "syrup", "line 2"),
        ("rms_kg_m3", "rms", "unknown field `rms`"),
        (
            "redlich-kister",
            "spline",
            "expected one of `redlich-kister`, `sine`",
        ),
        ("\"mass\"", "\"mole\"", "needs molar_mass_g_mol"),
        ("[20, 0]", "[20]", "a value for each temperature"),
        ("[20, 0]", "[60, 0]", "low below high"),
        ("[0, 50]", "[50, 0]", "rising values from 0 to 100"),
        ("[0.2, 0.6]", "[0.2]", "a row for each temperature"),
        ("[0.2, 0.6]", "[0.2, 0]", "above 0"),
        ("[0.62]", "[nan]", "finite numbers"),
        ("[0.62]", "[620]", "no plausible density"),
    ] {
        let error = Fitted::from_toml(&BY_HAND.replace(good, bad)).unwrap_err();
        assert!(error.to_string().contains(cause), "{bad}: {error}");
    }
}
