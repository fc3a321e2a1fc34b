//! Line pressure, heat and sugar.

use super::*;
use crate::units::{Concentration, Pressure};

fn under(kg_m3: f64, celsius: f64, pressure: Pressure) -> Measurement {
    let mut measurement = measured(kg_m3, celsius);
    measurement.pressure = Some(pressure);
    measurement
}

#[test]
fn pure_liquids_compress_as_their_reference_equations_say() {
    // In 1/GPa, from IAPWS-95 and from Schroeder, Penoncello and Schroeder (2014).
    for (percent, celsius, per_gpa) in [(0.0, 25.0, 0.4525), (100.0, 25.0, 1.1644)] {
        let ratio = density(&model("line_pressure=10 barg"), percent, celsius)
            / density(&model(""), percent, celsius);
        assert_near((ratio - 1.0) / 1e-3, per_gpa, 0.03 * per_gpa);
    }
}

#[test]
fn fuel_ethanol_at_6_barg_reads_true_from_a_setting_or_a_measurement() {
    // Compressed by 1.11/GPa, between the published values for 98 and 100 %wt.
    let kg_m3 = oiml(99.3, 20.0) * (1.0 + 1.11 * 6e-4);
    assert_near(
        solve(&model(""), kg_m3, 20.0).mass_percent.value,
        99.12,
        0.02,
    );
    let set = solve(&model("line_pressure=6 barg"), kg_m3, 20.0);
    assert_near(set.mass_percent.value, 99.3, 0.02);
    assert_eq!(set.extrapolated, None);
    assert_near(set.density_20c.unwrap().kg_m3(), oiml(99.3, 20.0), 0.03);

    let sample = under(kg_m3, 20.0, "6 barg".parse().unwrap());
    assert_eq!(model("line_pressure=2 barg").solve(&sample).unwrap(), set);
}

#[test]
fn every_model_gives_its_composition_back_under_pressure() {
    for settings in [
        "",
        "refine=oiml",
        "refine=none",
        "with=methanol=2 %wt",
        "sugar=200 g/L",
        "liquid=methanol",
        "liquid=glycerol",
    ] {
        let model = model(&format!("{settings};line_pressure=40 barg"));
        for percent in [5.0, 40.0, 70.0] {
            let found = solve(&model, density(&model, percent, 25.0), 25.0);
            assert_near(found.mass_percent.value, percent, 0.005);
        }
    }
}

#[test]
fn beer_is_corrected_too_but_a_gravity_is_not() {
    let mut beer = measured(1007.524, 20.0);
    beer.wort = Some(Wort::new("12 P".parse().unwrap()).unwrap());
    let open = model("liquid=fermentation").solve(&beer).unwrap();
    let pressed = model("liquid=fermentation;line_pressure=4 barg");
    beer.referred_to_20c = true;
    let gravity = pressed.solve(&beer).unwrap();
    assert_near(gravity.mass_percent.value, open.mass_percent.value, 1e-6);
    beer.referred_to_20c = false;
    beer.density = Density::from_kg_m3(1007.524 * (1.0 + 0.44 * 4e-4));
    let found = pressed.solve(&beer).unwrap();
    assert_near(found.mass_percent.value, open.mass_percent.value, 0.002);
}

#[test]
fn lost_pressure_gives_a_band_that_holds_up_to_16_barg() {
    for barg in [0, 8, 16] {
        let kg_m3 = density(&model(&format!("line_pressure={barg} barg")), 96.0, 20.0);
        let sample = under(kg_m3, 20.0, Pressure::from_kpa(f64::NAN));
        let found = model("").solve(&sample).unwrap();
        assert!(holds(found.mass_percent, 96.0), "{barg} barg");
        assert_says(found.extrapolated.unwrap(), "line pressure is missing");
    }
}

#[test]
fn pressure_beyond_the_data_is_refused() {
    let sample = under(935.0, 20.0, "600 barg".parse().unwrap());
    assert_says(model("").solve(&sample).unwrap_err(), "check its unit");
    for pressure in ["-2 barg", "600 barg"] {
        let error = Model::new(&options(&format!("line_pressure={pressure}"))).unwrap_err();
        assert_eq!(error.key, "line_pressure");
    }
}

#[test]
fn hot_line_is_extrapolated_up_to_100_degrees_without_a_step() {
    let model = model("");
    for percent in [0.0, 10.0, 50.0, 96.0] {
        let step = density(&model, percent, 75.001) - density(&model, percent, 75.0);
        assert_near(step, 0.0, 0.002);
        for celsius in [84.7, 85.3, 100.3] {
            let found = solve(&model, density(&model, percent, celsius), celsius);
            assert_near(found.mass_percent.value, percent, 1e-3);
            assert_says(found.extrapolated.unwrap(), "outside the model's");
        }
    }
    // The reference equations of water and ethanol, which the extension was not fitted to.
    assert_near(density(&model, 0.0, 100.0), 958.35, 0.05);
    assert_near(density(&model, 100.0, 100.0), 713.8, 1.0);
}

#[test]
fn known_sugar_gives_the_true_strength() {
    let sweet = model("sugar=20 g/L");
    let share = sweet.mass_fraction(Concentration::VolumePercent(40.0), None);
    let kg_m3 = density(&sweet, share.unwrap().percent(), 20.0);
    let obscured = solve(&model(""), kg_m3, 20.0).volume_percent.unwrap();
    assert_near(obscured.value, 35.0, 0.15);
    let found = solve(&sweet, kg_m3, 20.0);
    assert_near(found.volume_percent.unwrap().value, 40.0, 1e-3);
    assert_eq!(found.polynomial_mass_percent, None);
    assert_says(sweet.caveat().unwrap(), "no measurements");
}

#[test]
fn a_little_sugar_obscures_about_as_much_as_27_cfr_30_32_says() {
    // The regulation gives 0.4 proof for each g/L, from 80 to 100 proof.
    let sweet = model("sugar=4 g/L");
    let share = sweet.mass_fraction(Concentration::Proof(90.0), None);
    let kg_m3 = density(&sweet, share.unwrap().percent(), 20.0);
    let hidden = 90.0 - solve(&model(""), kg_m3, 20.0).proof.unwrap();
    assert_near(hidden / 4.0, 0.4, 0.05);
}

#[test]
fn syrup_without_ethanol_has_the_density_of_sucrose() {
    // A solution of 20 °Bx has 1080.96 kg/m³, so it holds 216.2 g/L.
    for sugar in ["20 %wt", "200 g/kg", "216.2 g/L", "21,62 g/100 mL"] {
        let syrup = density(&model(&format!("sugar={sugar}")), 0.0, 20.0);
        assert_near(syrup, 1080.96, 0.05);
    }
}

#[test]
fn liqueur_has_a_band_in_proportion_to_its_sugar() {
    for (grams, half_width) in [(150, 1.0), (300, 2.0)] {
        let liqueur = model(&format!("sugar={grams} g/L"));
        let mut sample = measured(density(&liqueur, 20.0, 20.0), 20.0);
        sample.uncertainty = Uncertainty::from_data_sheet(
            Density::from_kg_m3(0.0),
            crate::units::TemperatureDifference::from_kelvin(0.0),
        );
        let band = liqueur.solve(&sample).unwrap().volume_percent.unwrap();
        assert_near(width(band) / 2.0, half_width, 0.1);
    }
    assert_says(refusal(&model(""), 1060.0, 20.0), "give its sugar content");
}

#[test]
fn sugar_is_refused_where_the_model_does_not_apply() {
    for settings in [
        "sugar=-1 g/L",
        "sugar=900 g/L",
        "sugar=100 %wt",
        "sugar=20 g/L;refine=none",
        "sugar=20 g/L;with=methanol=1 %wt",
        "sugar=20 g/L;liquid=glycerol",
        "sugar=20 g/L;liquid=fermentation",
    ] {
        let error = Model::new(&options(settings)).unwrap_err();
        assert_eq!(error.key, "sugar", "{settings}");
    }
    assert_eq!(model("sugar=0 g/L").caveat(), None);
}
