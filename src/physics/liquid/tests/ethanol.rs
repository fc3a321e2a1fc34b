use super::*;
use crate::units::Concentration;

const REFINEMENTS: [&str; 5] = [
    "redlich-kister",
    "none",
    "redlich-kister-2018",
    "oiml",
    "sine",
];
const RANGES: [&str; 6] = ["auto", "0-100", "0-25", "25-50", "50-75", "75-100"];

/// Each whole percent, at each 5 K.
fn grid(percents: [i32; 2], celsius: [i32; 2]) -> impl Iterator<Item = (f64, f64)> {
    (celsius[0]..=celsius[1])
        .step_by(5)
        .flat_map(move |celsius| {
            (percents[0]..=percents[1]).map(move |percent| (f64::from(percent), f64::from(celsius)))
        })
}

/// The mean and the largest error in % by mass, of answers to the densities of OIML R 22.
fn errors(
    answer: impl Fn(f64, f64) -> f64,
    points: impl Iterator<Item = (f64, f64)>,
) -> (f64, f64) {
    let error = |(percent, celsius)| (answer(oiml(percent, celsius), celsius) - percent).abs();
    let errors: Vec<_> = points.map(error).collect();
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    (mean, errors.into_iter().fold(0.0, f64::max))
}

fn answer_of(settings: &str) -> impl Fn(f64, f64) -> f64 {
    let model = model(settings);
    move |kg_m3, celsius| solve(&model, kg_m3, celsius).mass_percent.value
}

#[test]
fn oiml_matches_its_printed_tables() {
    let model = model("refine=oiml");
    for (percent, celsius, kg_m3) in [
        (30.0, -20.0, 974.91),
        (10.0, 0.0, 984.75),
        (100.0, 0.0, 806.22),
        (50.0, 20.0, 913.77),
    ] {
        assert_near(density(&model, percent, celsius), kg_m3, 0.005);
        assert_eq!(solve(&model, kg_m3, celsius).extrapolated, None);
    }
    for (kg_m3, by_mass, by_volume) in [
        (790.0, 99.76, 99.85),
        (900.0, 56.12, 64.0),
        (990.0, 4.62, 5.79),
    ] {
        let estimate = solve(&model, kg_m3, 20.0);
        assert_near(estimate.mass_percent.value, by_mass, 0.005);
        assert_near(estimate.volume_percent.unwrap().value, by_volume, 0.005);
    }
    assert_near(oiml(100.0, 20.0), oiml::PURE_AT_20C, 1e-6);
}

#[test]
fn water_matches_the_cipm_table() {
    // Tanaka et al., Metrologia 38, 301 (2001), whose ocean water is 0.003 kg/m³ denser.
    for (celsius, kg_m3) in [
        (0.0, 999.843),
        (4.0, 999.975),
        (20.0, 998.207),
        (40.0, 992.215),
    ] {
        assert_near(
            water_density(Temperature::from_celsius(celsius)).kg_m3(),
            kg_m3,
            0.005,
        );
    }
}

#[test]
fn published_correlations_give_their_reference_values() {
    // Range, °C, kg/m³; then that range's, the 0–100 and the 2018 Redlich-Kister answer.
    for (range, celsius, kg_m3, own, whole, expansion) in [
        ("0-25", 20.0, 989.378, 4.955, 5.089, 6.61),
        ("0-25", 0.0, 991.274, 6.300, 7.476, 8.04),
        ("0-25", 30.0, 975.730, 12.089, 12.730, 13.18),
        ("25-50", 20.0, 935.145, 40.004, 39.607, 39.36),
        ("50-75", 15.0, 889.427, 62.472, 62.961, 62.85),
        ("75-100", 25.0, 799.812, 94.964, 94.791, 94.82),
    ] {
        let value = |settings: &str| solve(&model(settings), kg_m3, celsius).mass_percent.value;
        assert_near(value(&format!("refine=none;range={range}")), own, 0.002);
        assert_near(value("refine=none"), own, 0.002);
        assert_near(value("refine=none;range=0-100"), whole, 0.002);
        assert_near(value("refine=redlich-kister-2018"), expansion, 0.006);
        let refined = solve(&model(""), kg_m3, celsius);
        assert_near(refined.polynomial_mass_percent.unwrap(), own, 0.002);
    }
}

#[test]
fn published_correlations_have_the_errors_of_their_table_3() {
    // The paper's 1928 data lie 0.03 % by mass from OIML R 22.
    let compare = |found: (f64, f64), mean, largest| {
        assert_near(found.0, mean, 0.025);
        assert_near(found.1, largest, 0.05);
    };
    for (range, percents, mean, largest) in [
        (Range::Whole, [0, 100], 0.3739, 2.447),
        (Range::FirstQuarter, [0, 25], 0.1684, 0.6908),
        (Range::SecondQuarter, [25, 50], 0.0307, 0.2435),
        (Range::ThirdQuarter, [50, 75], 0.0175, 0.0598),
        (Range::FourthQuarter, [75, 100], 0.0178, 0.0835),
    ] {
        // The table counts answers below 0 %, where a reading stops.
        let direct = |kg_m3, celsius| 100.0 * danahy::direct(range, kg_m3, celsius);
        compare(errors(direct, grid(percents, [10, 40])), mean, largest);
    }
    let expansion = answer_of("refine=redlich-kister-2018");
    compare(errors(expansion, grid([0, 100], [10, 40])), 0.4516, 2.682);
}

#[test]
fn default_is_within_three_hundredths_of_oiml() {
    let (_, largest) = errors(answer_of(""), grid([0, 100], [0, 40]));
    assert!(largest < 0.03, "{largest}");
    let (_, largest) = errors(answer_of(""), grid([0, 100], [-10, -5]));
    assert!(largest < 0.15, "{largest}");
}

#[test]
fn auto_range_is_continuous_and_monotonic() {
    for celsius in (-5..=55).step_by(5).map(f64::from) {
        let answer = |step: i32| {
            100.0 * danahy::direct(Range::Auto, oiml(f64::from(step) / 20.0, celsius), celsius)
        };
        for step in 0..2000 {
            let rise = answer(step + 1) - answer(step);
            assert!(
                rise > 0.0 && rise < 0.2,
                "{rise} at step {step}, {celsius} °C"
            );
        }
    }
}

#[test]
fn volume_and_proof_are_the_legal_ones_whatever_the_model() {
    for refine in REFINEMENTS {
        let model = model(&format!("refine={refine}"));
        for (percent, by_volume, proof) in [
            (5.0, 6.268, 12.49),
            (40.0, 47.395, 94.66),
            (95.0, 96.794, 193.58),
        ] {
            let estimate = solve(&model, density(&model, percent, 25.0), 25.0);
            assert_near(estimate.mass_percent.value, percent, 1e-6);
            assert_near(estimate.volume_percent.unwrap().value, by_volume, 0.001);
            assert_near(estimate.proof.unwrap(), proof, 0.005);
        }
    }
}

#[test]
fn every_unit_of_concentration_converts() {
    for text in ["40 %wt", "47.395 %vol", "94.66 proof", "20.679 %mol"] {
        let fraction = model("").mass_fraction(text.parse().unwrap(), None);
        assert_near(fraction.unwrap().percent(), 40.0, 0.003);
    }
    let pure = model("").mass_fraction(Concentration::Proof(200.0), None);
    assert_eq!(pure.unwrap().ratio(), 1.0);
}

#[test]
fn density_at_20c_does_not_depend_on_where_it_was_measured() {
    let estimate = solve(&model(""), oiml(40.0, 5.0), 5.0);
    assert_near(estimate.density_20c.unwrap().kg_m3(), 935.145, 0.05);
}

#[test]
fn wort_never_reads_as_ethanol() {
    for refine in REFINEMENTS {
        for range in RANGES {
            let model = model(&format!("refine={refine};range={range}"));
            for kg_m3 in [1008.0, 1020.0, 1048.0, 1100.0] {
                assert_says(refusal(&model, kg_m3, 20.0), "liquid to \"fermentation\"");
            }
        }
    }
}

#[test]
fn gas_is_not_pure_ethanol() {
    assert_says(refusal(&model(""), 780.0, 20.0), "lighter than any");
    assert_says(
        refusal(&model("refine=none"), 0.0, 20.0),
        "lighter than any",
    );
}

#[test]
fn pure_liquids_with_meter_noise_read_as_the_ends() {
    for celsius in [0.0, 4.0, 20.0, 40.0] {
        let water = solve(&model(""), oiml(0.0, celsius) + 0.6, celsius);
        let ethanol = solve(&model(""), oiml(100.0, celsius) - 1.0, celsius);
        assert_eq!((&water.extrapolated, &ethanol.extrapolated), (&None, &None));
        let (water, ethanol) = (water.mass_percent, ethanol.mass_percent);
        assert_eq!([water.low, water.value], [0.0, 0.0]);
        assert_eq!([ethanol.value, ethanol.high], [100.0, 100.0]);
        assert!(water.high > 0.1 && ethanol.low < 99.9);
    }
}

#[test]
fn temperature_outside_the_range_widens_the_band_and_then_is_refused() {
    for (settings, inside, outside, too_far) in [
        ("", 75.0, 100.0, 102.0),
        ("refine=oiml", 40.0, 48.0, 51.0),
        ("refine=none", 10.0, 0.0, -6.0),
    ] {
        let at = |celsius| {
            solve(
                &model(settings),
                density(&model(""), 15.0, celsius),
                celsius,
            )
        };
        let (inside, outside) = (at(inside), at(outside));
        assert_eq!(inside.extrapolated, None);
        assert_says(outside.extrapolated.unwrap(), "outside the model's");
        assert!(width(outside.mass_percent) > 1.2 * width(inside.mass_percent));
        assert_says(refusal(&model(settings), 950.0, too_far), "K outside");
    }
}

#[test]
fn pinned_range_outside_itself_is_flagged_and_then_refused() {
    let pinned = model("refine=none;range=25-50");
    let near = solve(&pinned, oiml(10.0, 20.0), 20.0);
    assert_says(near.extrapolated.unwrap(), "25-50");
    assert!(holds(near.mass_percent, 10.0) && near.mass_percent.value < 9.5);
    let dilute = model("refine=none;range=0-25");
    assert_says(refusal(&dilute, oiml(60.0, 20.0), 20.0), "0-25");
}

#[test]
fn pinned_range_only_starts_a_refinement() {
    for range in RANGES {
        let estimate = solve(&model(&format!("range={range}")), oiml(90.0, 20.0), 20.0);
        assert_near(estimate.mass_percent.value, 90.0, 0.03);
        assert_eq!(estimate.extrapolated, None);
    }
}

#[test]
fn cold_dilute_liquid_gives_no_confident_value() {
    for settings in ["", "refine=oiml"] {
        for (percent, celsius) in [(5.0, -10.0), (12.0, -15.0), (15.0, -20.0), (18.0, -20.0)] {
            let kg_m3 = density(&model(settings), percent, celsius);
            match model(settings).solve(&measured(kg_m3, celsius)) {
                Ok(estimate) => {
                    let is_flagged = estimate.extrapolated.is_some();
                    let band = estimate.mass_percent;
                    assert!(is_flagged || width(band) > 5.0, "{estimate:?}");
                    assert!(holds(band, percent) && width(band) > 0.6, "{estimate:?}");
                }
                Err(refusal) => assert!(matches!(refusal, Refusal::Ambiguous(_)), "{refusal}"),
            }
        }
    }
}

#[test]
fn settings_that_do_not_belong_together_name_their_key() {
    for (settings, key) in [
        ("liquid=glycerol;range=0-25", "range"),
        ("liquid=glycerol;refine=oiml", "refine"),
        ("liquid=fermentation;refine=none", "refine"),
        ("liquid=fermentation;with=methanol=1 %wt", "with"),
        ("liquid=fermentation;head_pressure=20 bar", "head_pressure"),
        ("side=below-peak", "side"),
        ("yield=wine", "yield"),
        ("refine=barros", "refine"),
        ("refine=none;with=methanol=1 %wt", "refine"),
        ("with=ethanol=1 %wt", "with"),
        ("with=methanol=100 %wt", "with"),
        ("with=methanol=4 proof", "with"),
    ] {
        assert_eq!(
            Model::new(&options(settings)).unwrap_err().key,
            key,
            "{settings}"
        );
    }
    assert!(model("liquid=fermentation;range=auto;refine=redlich-kister").is_fermentation());
}
