//! Salt and sugar.

use super::*;
use crate::vapor::solute::Salted;

fn salted(liquid: f64, solutes: &[(&str, &str)]) -> Result<Salted, Error> {
    let parse = |(name, amount): &(&str, &str)| (name.parse().unwrap(), amount.parse().unwrap());
    bubble(liquid, ATMOSPHERE).salted(&Vec::from_iter(solutes.iter().map(parse)))
}

#[test]
fn mixed_salts_reproduce_the_worked_example_and_the_measured_vapor() {
    // Section 8.4.3 and Table 21.
    let examples = [
        (0.0155, "0.19 %mol", "0.19 %mol", 0.0607, 0.1654 / 0.1568),
        (0.0147, "0.36 %mol", "0.17 %mol", 0.0819, 0.1614 / 0.1504),
    ];
    for (liquid, sodium, potassium, expected, measured_gain) in examples {
        let found = salted(liquid, &[("NaCl", sodium), ("KCl", potassium)]).unwrap();
        assert_near(found.ln_enhancement, expected, 5e-5);
        let gain = found.vapor.ratio() / bubble(liquid, ATMOSPHERE).vapor.ratio();
        assert_near(gain, measured_gain, 0.004);
        assert!(found.extrapolated.is_empty());
    }
}

#[test]
fn glucose_by_mass_holds_ethanol_back_as_in_table_24() {
    // 20 g/L
    let found = salted(0.0156, &[("glucose", "2 %wt")]).unwrap();
    assert_near(found.ln_enhancement, -0.0249, 0.002);
}

#[test]
fn amounts_by_mass_and_by_moles_are_shares_of_the_whole_liquid() {
    // 97 mol of solvent, 1 of NaCl and 2 of KCl.
    let grams = 97.0 * mole(0.015).molar_mass() + 58.443 + 2.0 * 74.551;
    let by_mass = format!("{} %wt", 100.0 * 58.443 / grams);
    let mixed = salted(0.015, &[("NaCl", &by_mass), ("KCl", "2 %mol")]).unwrap();
    assert_near(mixed.ln_enhancement, 0.01 * 14.52 + 0.02 * 17.41, 1e-12);
}

#[test]
fn a_stronger_liquid_takes_the_smaller_factors_of_table_14() {
    let found = salted(0.223, &[("ammonium chloride", "5 %mol")]).unwrap();
    assert_near(found.ln_enhancement, 5.3 * 0.05, 1e-12);
    assert!(found.extrapolated.is_empty());
}

#[test]
fn beyond_the_measurements_the_effect_is_flagged_and_then_refused() {
    for (liquid, solute) in [(0.035, ("NaCl", "1 %mol")), (0.015, ("sugar", "12 %wt"))] {
        assert_eq!(salted(liquid, &[solute]).unwrap().extrapolated.len(), 1);
    }
    let refused = [
        (0.07, ("NaCl", "1 %mol"), "not at 0.070"),
        (0.9, ("NaCl", "1 %mol"), "not at 0.900"),
        (0.2, ("sucrose", "1 %wt"), "no published factor"),
        (0.015, ("NaCl", "100 %wt"), "up to 5 %mol"),
        (0.015, ("NaCl", "1 %vol"), "%wt or %mol"),
    ];
    for (liquid, solute, words) in refused {
        let error = salted(liquid, &[solute]).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert!(salted(0.015, &[("sugar", "90 %wt"), ("glucose", "90 %wt")]).is_err());
}
