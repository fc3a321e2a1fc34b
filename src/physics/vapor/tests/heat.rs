//! Enthalpies and heats.

use super::*;
use crate::physics::numeric::GAS_CONSTANT;

fn properties(percent: f64, at: f64) -> ThermalProperties {
    thermal_properties(mass(percent), celsius(at)).unwrap()
}

#[test]
fn uniquac_heat_of_mixing_matches_the_sample_output() {
    // LBL-14220, Appendix 3. Its R is 8.3144, which is 0.001 J/mol at most.
    let printed = [
        (0.05, -84.559),
        (0.15, -136.143),
        (0.4, 5.978),
        (0.7, 150.862),
        (0.95, 50.300),
    ];
    for (liquid, joules) in printed {
        assert_near(uniquac::heat_of_mixing(liquid, 343.15), joules, 0.002);
    }
}

#[test]
fn uniquac_heat_of_mixing_obeys_gibbs_helmholtz() {
    for (liquid, kelvin) in [(0.1, 300.0), (0.5, 340.0), (0.9, 380.0)] {
        let excess_gibbs = |kelvin| mole(liquid).average(uniquac::two_parameter(liquid, kelvin));
        let slope = (excess_gibbs(kelvin + 0.01) - excess_gibbs(kelvin - 0.01)) / 0.02;
        let expected = -GAS_CONSTANT * kelvin * kelvin * slope;
        assert_near(uniquac::heat_of_mixing(liquid, kelvin), expected, 0.01);
    }
}

#[test]
fn larkin_heat_of_mixing_is_close_to_later_calorimetry_when_hot_and_a_tenth_high_when_cool() {
    let larkin =
        |liquid, at| properties(mole(liquid).to_mass().percent(), at).heat_of_mixing_larkin_j_mol;
    // doi 10.1016/j.fluid.2014.05.031
    assert_near(larkin(0.4196, 90.0), 332.0, 10.0);
    assert_near(larkin(0.143, 60.0), -306.0, 10.0);
    // doi 10.1016/j.tca.2017.05.023
    assert_near(larkin(0.102, 25.0) / -706.59, 1.09, 0.01);
}

#[test]
fn pure_water_agrees_with_the_steam_tables() {
    // IAPWS-95 at saturation: °C, kPa, heat capacity, liquid and vapor enthalpy.
    for (at, kpa, capacity, liquid, vapor) in [
        (25.0, 3.170, 4.182, 104.83, 2546.5),
        (100.0, 101.42, 4.216, 419.17, 2675.6),
    ] {
        let found = properties(0.0, at);
        assert_near(found.vapor_pressure_kpa, kpa, 0.002 * kpa);
        assert_near(found.heat_capacity_kj_kg_k, capacity, 0.003);
        assert_near(found.liquid_enthalpy_kj_kg, liquid, 0.2);
        assert_near(found.vapor_enthalpy_kj_kg, vapor, 8.0);
        assert_near(found.heat_of_vaporization_kj_kg, vapor - liquid, 3.0);
    }
}

#[test]
fn the_two_routes_to_ethanols_heat_of_vaporization_agree() {
    for at in [10.0, 40.0, 78.0] {
        let found = properties(100.0, at);
        let by_enthalpies = found.vapor_enthalpy_kj_kg - found.liquid_enthalpy_kj_kg;
        assert_near(by_enthalpies / found.heat_of_vaporization_kj_kg, 1.0, 0.01);
    }
}

#[test]
fn a_weak_spirit_holds_more_heat_than_either_pure_liquid() {
    let capacity = |percent| properties(percent, 25.0).heat_capacity_kj_kg_k;
    assert!(capacity(20.0) > capacity(0.0) + 0.1);
    assert!(capacity(0.0) > capacity(100.0));
}

#[test]
fn dilution_conserves_enthalpy() {
    let rise = dilution_temperature_rise(mass(90.0), mass(30.0), celsius(25.0)).unwrap();
    let enthalpy = |percent, at| properties(percent, at).liquid_enthalpy_kj_kg;
    let before = (enthalpy(90.0, 25.0) + 2.0 * enthalpy(0.0, 25.0)) / 3.0;
    assert_near(enthalpy(30.0, 25.0 + rise.kelvin()), before, 1e-6);
    assert!((5.0..9.0).contains(&rise.kelvin()), "{rise}");
}

#[test]
fn water_cannot_strengthen_a_spirit_or_remove_its_ethanol() {
    for (from, to) in [(40.0, 60.0), (40.0, 0.0), (0.0, 0.0), (f64::NAN, 10.0)] {
        let result = dilution_temperature_rise(mass(from), mass(to), celsius(25.0));
        assert!(matches!(result, Err(Error::Input(_))), "{from} to {to}");
    }
}

#[test]
fn cold_liquid_is_flagged_and_then_refused() {
    assert_eq!(properties(40.0, 25.0).extrapolated, None);
    assert!(properties(40.0, 10.0).extrapolated.is_some());
    let frozen = thermal_properties(mass(40.0), celsius(-1.0));
    assert_eq!(frozen, Err(Error::TooCold(celsius(0.0))));
}
