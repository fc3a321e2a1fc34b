use super::*;
use crate::units::Speed;

fn acoustics(liquid: &str, percent: f64, kg_m3: f64, m_s: f64) -> Option<Acoustics> {
    model(&format!("liquid={liquid}")).acoustics(
        MassFraction::from_percent(percent),
        Density::from_kg_m3(kg_m3),
        Temperature::from_celsius(25.0),
        Speed::from_m_s(m_s),
    )
}

#[test]
fn pure_liquids_give_barros_table_3() {
    // Table 1's density and speed; then Table 3's L_f, b, r, B, R and the column headed Z.
    for (liquid, percent, kg_m3, m_s, printed) in [
        (
            "ethanol",
            100.0,
            785.89,
            1163.64,
            [19.939, 53.813, 1.747, 13.453, 616.589, 3.169],
        ),
        (
            "ethanol",
            0.0,
            997.04,
            1496.89,
            [13.761, 16.365, 1.175, 4.091, 206.689, 4.132],
        ),
        (
            "2-propanol",
            100.0,
            780.88,
            1139.88,
            [20.419, 71.117, 1.917, 17.779, 803.923, 3.084],
        ),
    ] {
        let found = acoustics(liquid, percent, kg_m3, m_s).unwrap();
        let computed = [
            // The table took density in g/cm³ under the root.
            found.free_length_angstrom * 1000f64.sqrt(),
            found.van_der_waals_b_cm3_mol.unwrap(),
            found.molecular_radius_angstrom.unwrap(),
            found.geometrical_volume_cm3_mol.unwrap(),
            found.molar_sound_velocity.unwrap(),
            found.collision_factor.unwrap(),
        ];
        for (computed, printed) in computed.into_iter().zip(printed) {
            // Their molar masses are rounded to two decimals.
            assert_near(computed, printed, 6e-4 + 1e-4 * printed);
        }
    }
    let ethanol = acoustics("ethanol", 100.0, 785.89, 1163.64).unwrap();
    assert_near(ethanol.molar_surface_m2_mol.unwrap() / 23.102e4, 1.0, 1e-4);
    assert_near(ethanol.available_volume_cm3_mol.unwrap(), 15.99, 0.005);
}

#[test]
fn water_has_its_known_compressibility_and_is_its_own_reference() {
    let water = acoustics("ethanol", 0.0, 997.047, 1496.69).unwrap();
    assert_near(water.isentropic_compressibility_per_tpa, 447.7, 0.1);
    assert_near(water.relative_association.unwrap(), 1.0, 2e-5);
}

#[test]
fn values_that_mean_nothing_are_left_out() {
    assert_eq!(acoustics("ethanol", 40.0, 930.0, 0.0), None);
    assert_eq!(acoustics("ethanol", 40.0, 930.0, f64::NAN), None);
    assert_eq!(
        acoustics("glycerol", 100.0, 1258.0, 1904.0)
            .unwrap()
            .available_volume_cm3_mol,
        None
    );
    assert_eq!(
        acoustics("fermentation", 4.0, 1008.0, 1530.0)
            .unwrap()
            .collision_factor,
        None
    );
}

#[test]
fn both_theories_give_the_pure_liquids_back() {
    let estimates = |settings, percent| {
        let properties = model(settings).properties(
            MassFraction::from_percent(percent),
            Temperature::from_celsius(25.0),
        );
        properties.unwrap().unwrap().sound
    };
    for (percent, m_s) in [(0.0, 1496.7), (100.0, 1143.1)] {
        let sound = estimates("", percent).unwrap();
        assert_near(sound.collision_factor_theory.sound_speed_m_s, m_s, 0.1);
        assert_near(sound.free_length_theory.sound_speed_m_s, m_s, 0.1);
    }
    assert_eq!(estimates("liquid=glycerol", 50.0), None);
}
