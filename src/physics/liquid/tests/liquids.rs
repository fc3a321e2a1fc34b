use super::*;

/// Brine that was measured from 5 to 20 % by mass, at 10 to 30 °C.
const PARTIAL_FILE: &str = r#"
version = 1
name = "brine"
valid = { temperature_c = [10, 30], mass_percent_low = [5, 5], mass_percent_high = [20, 20] }
curve = { model = "redlich-kister", basis = "mass", solute_volume_cm3_g = [0.33], terms = [[0.0]] }
error = { rms_kg_m3 = 0.2, temperature_c = [20], mass_percent = [10], standard_kg_m3 = [[0.2]] }
"#;

#[test]
fn every_liquid_reads_back_its_own_density_with_either_curve() {
    for (name, _) in Liquid::BUILT_IN
        .iter()
        .filter(|(name, _)| *name != "fermentation")
    {
        for curve in ["redlich-kister", "sine"] {
            let model = model(&format!("liquid={name};refine={curve}"));
            assert_eq!((model.component(), model.name()), (*name, curve));
            for percent in [0.0, 10.0, 30.0] {
                let estimate = solve(&model, density(&model, percent, 25.0), 25.0);
                assert_near(estimate.mass_percent.value, percent, 1e-5);
                assert_eq!(estimate.extrapolated, None, "{name}");
            }
        }
    }
}

#[test]
fn glycerol_matches_bosart_and_snoddy() {
    // doi:10.1021/ie50228a032, at 20 °C.
    let estimate = solve(&model("liquid=glycerol"), 1126.3, 20.0);
    assert!(holds(estimate.mass_percent, 50.0) && width(estimate.mass_percent) < 1.2);
    assert_near(
        estimate.volume_percent.unwrap().value,
        50.0 * 1126.3 / 1261.1,
        0.25,
    );
    assert_eq!(
        (estimate.proof, estimate.polynomial_mass_percent),
        (None, None)
    );
}

#[test]
fn density_with_two_compositions_is_ambiguous_until_a_side_is_chosen() {
    let either = model("liquid=propylene-glycol");
    for (percent, side) in [(55.0, "below-peak"), (90.0, "above-peak")] {
        let kg_m3 = density(&either, percent, 20.0);
        let refusal = refusal(&either, kg_m3, 20.0);
        assert!(matches!(refusal, Refusal::Ambiguous(_)));
        assert_says(&refusal, &format!("{percent:.1}"));
        assert_says(&refusal, "set side");
        let chosen = model(&format!("liquid=propylene-glycol;side={side}"));
        assert_near(
            solve(&chosen, kg_m3, 20.0).mass_percent.value,
            percent,
            1e-5,
        );
    }
}

#[test]
fn density_with_one_composition_needs_no_side() {
    let model = model("liquid=propylene-glycol");
    assert_near(
        solve(&model, density(&model, 40.0, 20.0), 20.0)
            .mass_percent
            .value,
        40.0,
        1e-5,
    );
}

#[test]
fn noise_cannot_turn_pure_glycol_into_a_confident_dilute_reading() {
    let model = model("liquid=propylene-glycol");
    let kg_m3 = density(&model, 100.0, 20.0) - 0.7;
    assert!(matches!(
        refusal(&model, kg_m3, 20.0),
        Refusal::Ambiguous(_)
    ));
}

#[test]
fn peak_gives_a_wide_band_that_stops_there() {
    let below = model("liquid=propylene-glycol;side=below-peak");
    let peak = (60..80)
        .map(|percent| density(&below, f64::from(percent), 20.0))
        .fold(0.0, f64::max);
    let estimate = solve(&below, peak + 0.2, 20.0);
    let band = estimate.mass_percent;
    assert!(band.high == band.value && width(band) > 5.0, "{band:?}");
    assert!(estimate.budget.density < 20.0);
    assert_says(
        refusal(&model("liquid=propylene-glycol"), peak + 0.2, 20.0),
        "anything from",
    );
    assert_says(refusal(&below, peak + 10.0, 20.0), "denser than any");
}

#[test]
fn density_that_only_the_other_side_has_is_refused() {
    let above = model("liquid=propylene-glycol;side=above-peak");
    assert_says(refusal(&above, 1015.0, 20.0), "above-peak");
}

#[test]
fn users_liquid_is_extrapolated_just_beyond_its_data_and_then_refused() {
    let liquid = Liquid::from_toml(PARTIAL_FILE).unwrap();
    let model = Model::new(&ModelOptions::new(liquid)).unwrap();
    let at = |percent| solve(&model, density(&model, percent, 20.0), 20.0);
    let (inside, beyond) = (at(19.0), at(21.0));
    assert_eq!((model.component(), inside.extrapolated), ("brine", None));
    assert_eq!((inside.volume_percent, inside.mole_fraction), (None, None));
    assert_says(beyond.extrapolated.unwrap(), "5.0 to 20.0 %wt");
    assert!(beyond.budget.model > 1.5 * inside.budget.model);
    for kg_m3 in [998.0, density(&model, 21.99, 20.0), 1250.0] {
        assert_says(refusal(&model, kg_m3, 20.0), "beyond the 5.0 to 20.0 %wt");
    }
    assert_says(
        model
            .mass_fraction("9 %vol".parse().unwrap(), None)
            .unwrap_err(),
        "use %wt",
    );
}

#[test]
fn unknown_liquid_lists_the_known_ones() {
    assert_says(
        "petrol".parse::<Liquid>().unwrap_err(),
        "ethanol, fermentation, methanol",
    );
    assert_eq!("Ethylene Glycol".parse(), Ok(Liquid::EthyleneGlycol));
    assert_eq!("isopropyl alcohol".parse(), Ok(Liquid::Isopropanol));
}
