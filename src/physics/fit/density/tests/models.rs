//! Each model fits what it should, and refuses what it cannot.

use super::*;

#[test]
fn the_sine_fit_recovers_the_constants_that_made_its_data() {
    let points = grid(&every(10, 0, 100), &every(15, 5, 50), glycerol);
    let report = run(&points, &request(&[Family::Sine])).unwrap();
    let Curve::Sine(sine) = &report.liquid.curve else {
        panic!("{}", report.chosen)
    };
    assert!((sine.fraction_exponent - 1.31).abs() < 1e-3);
    assert!((sine.sine_exponent - 0.81).abs() < 1e-3);
    for (found, printed) in sine.amplitude.iter().zip([1.43e-2, -1.85e-4, 1.80e-6]) {
        assert!(
            (found / printed - 1.0).abs() < 0.01,
            "{found} for {printed}"
        );
    }
    assert_eq!(sine.amplitude.len(), 3);
}

#[test]
fn the_mole_basis_gives_danahys_table_1_from_oiml() {
    let points = grid(&every(2, 0, 100), &every(10, 10, 40), oiml);
    let request = Request {
        order: Some(2),
        temperature_degree: Some(1),
        basis: Basis::Mole,
        robust: false,
        ..request(&[Family::RedlichKister])
    };
    let Curve::RedlichKister(curve) = run(&points, &request).unwrap().liquid.curve else {
        panic!()
    };
    // A, B and C at 25 °C in cm³/mol. The paper fixes the pure volumes and weights by moles.
    for (term, printed) in curve.terms.iter().zip([-4.367, -1.228, -0.646]) {
        let found = term[0] + 25.0 * term[1];
        assert!((found - printed).abs() < 0.45, "{found} for {printed}");
    }
}

#[test]
fn the_polynomial_follows_a_narrow_range_closely() {
    let points = grid(&every(5, 50, 75), &every(10, 10, 40), oiml);
    let liquid = run(&points, &request(&[Family::Polynomial]))
        .unwrap()
        .liquid;
    assert_eq!(liquid.fractions(), 0.5..=0.75);
    assert!((liquid.density(0.625, 15.0) - oiml(0.625, 15.0)).abs() < 0.1);
    // Past the densities that it has seen, it goes straight on.
    assert!((liquid.density(0.8, 45.0) - 821.3).abs() < 2.0);
}

#[test]
fn peng_robinson_gives_the_k_of_barros_table_5() {
    let percent = |moles: &f64| 100.0 * mass_fraction(moles / 100.0, ETHANOL_MOLAR_MASS);
    let points = grid(
        &Vec::from_iter(every(5, 0, 100).iter().map(percent)),
        &[25.0],
        oiml,
    );
    let fitted = |family, rule| {
        let request = Request {
            mixing_rule: Some(rule),
            robust: false,
            ..request(&[family])
        };
        let report = run(&points, &request).unwrap();
        let (Curve::PengRobinson(cubic) | Curve::SoaveRedlichKwong(cubic)) = report.liquid.curve
        else {
            panic!()
        };
        (cubic.k, report.molar_volume_rms_cm3_mol.unwrap())
    };
    assert!((fitted(Family::PengRobinson, 1).0 + 0.498).abs() < 0.015);
    assert!((fitted(Family::SoaveRedlichKwong, 1).0 + 0.429).abs() < 0.015);
    let [first, second, third] = [1, 2, 3].map(|rule| fitted(Family::PengRobinson, rule).1);
    assert!(
        third < second && second < 0.03 && first > 0.1,
        "{first} {second} {third}"
    );
}

#[test]
fn an_underdetermined_fit_is_refused_with_what_it_needs() {
    let refusal =
        |points: &[Point], request: &Request| run(points, request).unwrap_err().to_string();
    let two = grid(&[0.0, 20.0, 40.0], &every(5, 10, 40), oiml);
    assert!(
        refusal(&two, &request(&[]))
            .contains("needs 3 compositions other than water, and there are 2")
    );
    let one_temperature = grid(&every(10, 0, 100), &[20.0], oiml);
    let asked = request(&[Family::RedlichKister]);
    let high_order = Request {
        order: Some(9),
        ..asked.clone()
    };
    assert!(refusal(&one_temperature, &high_order).contains("needs 12 compositions"));
    let sloped = Request {
        temperature_degree: Some(1),
        ..asked
    };
    assert!(refusal(&one_temperature, &sloped).contains("needs 2 temperatures"));
    for percent in [0.0, 100.0] {
        let points = grid(&[percent], &every(5, 10, 40), oiml);
        assert!(refusal(&points, &request(&[])).contains("underdetermined"));
    }
}

#[test]
fn every_model_survives_being_written_and_read() {
    let points = grid(&every(10, 0, 100), &[15.0, 30.0], oiml);
    for family in <Family as clap::ValueEnum>::value_variants() {
        let liquid = run(&points, &request(&[*family])).unwrap().liquid;
        assert_eq!(liquid.curve.name(), family.to_string());
        assert_eq!(Fitted::from_toml(&liquid.to_toml().unwrap()), Ok(liquid));
    }
}

#[test]
fn fractions_that_were_taken_for_percentages_are_refused() {
    let mut points = grid(&every(10, 0, 60), &[10.0, 30.0], glycerol);
    points.iter_mut().for_each(|point| point.fraction /= 100.0);
    let refusal = run(&points, &request(&[])).unwrap_err().to_string();
    assert!(refusal.contains("mass-fraction"), "{refusal}");
}
