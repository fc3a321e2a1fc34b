use super::*;

fn properties(model: &Model, concentration: &str, celsius: f64) -> Properties {
    let fraction = model
        .mass_fraction(concentration.parse().unwrap(), None)
        .unwrap();
    model
        .properties(fraction, Temperature::from_celsius(celsius))
        .unwrap()
        .unwrap()
}

#[test]
fn none_of_it_is_the_binary() {
    let binary = solve(&model(""), 935.0, 12.0);
    assert_eq!(solve(&model("with=2-propanol=0 %wt"), 935.0, 12.0), binary);
    let trace = solve(&model("with=methanol=0.0001 %wt"), 935.0, 12.0);
    assert_near(trace.mass_percent.value, binary.mass_percent.value, 2e-4);
    assert_near(trace.mass_percent.high, binary.mass_percent.high, 2e-4);
}

#[test]
fn none_of_the_main_solute_is_the_other_binary() {
    let mixed = density(&model("with=methanol=30 %wt"), 0.0, 20.0);
    assert_near(mixed, density(&model("liquid=methanol"), 30.0, 20.0), 1e-6);
}

#[test]
fn it_does_not_matter_which_solute_is_called_the_main_one() {
    assert_near(
        density(&model("with=methanol=10 %wt"), 35.0, 20.0),
        density(&model("liquid=methanol;with=ethanol=35 %wt"), 10.0, 20.0),
        1e-6,
    );
}

#[test]
fn measured_ethanol_and_methanol_reads_within_its_band() {
    // doi:10.1021/je700300y
    let estimate = solve(&model("with=methanol=49.8157 %wt"), 815.17, 10.0);
    assert!(holds(estimate.mass_percent, 45.338), "{estimate:?}");
    assert_eq!(estimate.polynomial_mass_percent, None);
}

#[test]
fn amount_by_volume_or_in_moles_is_a_share_of_the_whole_mixture() {
    let by_volume = properties(&model("with=methanol=10 %vol"), "40 %wt", 20.0);
    let pure = density(&model("liquid=methanol"), 100.0, 20.0);
    let second = by_volume.second_solute_mass_percent.unwrap();
    assert_near(
        second * by_volume.density_kg_m3.unwrap() / pure,
        10.0,
        0.002,
    );
    let in_moles = properties(&model("with=2-propanol=25 %mol"), "25 %mol", 20.0);
    assert_near(
        in_moles.molar_mass_g_mol.unwrap(),
        (46.068 + 60.095 + 2.0 * 18.015) / 4.0,
        0.002,
    );
}

#[test]
fn solutes_cannot_add_up_to_more_than_the_whole() {
    let model = model("with=methanol=30 %wt");
    assert!(model.mass_fraction("70 %wt".parse().unwrap(), None).is_ok());
    assert_says(
        model
            .mass_fraction("71 %wt".parse().unwrap(), None)
            .unwrap_err(),
        "70.0 %wt",
    );
}

#[test]
fn unchecked_pair_says_so_and_has_a_wider_band() {
    let (checked, unchecked) = (
        model("with=methanol=15 %wt"),
        model("with=2-propanol=15 %wt"),
    );
    assert_eq!(checked.caveat(), None);
    assert_says(unchecked.caveat().unwrap(), "not been checked");
    let shares =
        [model(""), checked, unchecked].map(|model| solve(&model, 900.0, 25.0).budget.model);
    assert!(
        3.0 * shares[0] < shares[1] && 1.3 * shares[1] < shares[2],
        "{shares:?}"
    );
}

#[test]
fn barros_polynomial_gives_its_reference_values() {
    assert_near(barros::excess_volume([1.0 / 3.0; 3], 25.0), -0.846, 0.001);
    assert_near(barros::excess_volume([0.4, 0.6, 0.0], 25.0), -1.082, 0.001);
    assert_near(barros::excess_volume([0.0, 1.0, 0.0], 25.0), -0.22, 0.001);
    let equal = properties(
        &model("with=2-propanol=33.33333 %mol"),
        "33.33333 %mol",
        25.0,
    );
    assert_near(equal.barros.unwrap().excess_volume_cm3_mol, -0.846, 0.001);
}

#[test]
fn barros_polynomial_is_solved_for_strong_mixtures_only() {
    let (barros, default) = (
        model("refine=barros;with=2-propanol=20 %wt"),
        model("with=2-propanol=20 %wt"),
    );
    assert_says(barros.caveat().unwrap(), "up to 80 %mol water");
    let kg_m3 = density(&barros, 50.0, 25.0);
    let band = solve(&barros, kg_m3, 25.0).mass_percent;
    assert_near(band.value, 50.0, 1e-5);
    assert!(holds(band, solve(&default, kg_m3, 25.0).mass_percent.value));
    assert_says(
        refusal(&barros, density(&default, 5.0, 25.0), 25.0),
        "%mol water",
    );
}
