//! Every type, byte order and unit, and numbers that are no measurement.

use proptest::{collection::vec, prelude::*, sample::select};

use super::*;
use crate::testing::seeded;

/// One density at address 0, beside a temperature of 20 °C.
fn density(keys: &str, words: &[u16]) -> Outcome {
    let text = format!(
        "density = {{ address = 0, {keys} }}\n\
         temperature = {{ address = 4, unit = \"degC\", order = \"ABCD\" }}"
    );
    let image = registers(Function::Holding, &[(0, words), (4, &high_first(20.0))]);
    poll(&map(None, &text).unwrap(), &image)
}

#[test]
fn every_type_is_read_in_every_byte_order() {
    // Each row lays one number out as ABCD, CDAB, BADC and DCBA.
    #[rustfmt::skip]
    let rows: [(&str, f64, f64, [&[u16]; 4]); 6] = [
        ("float32", 1.0, 935.145_019_531_25,
            [&[0x4469, 0xC948], &[0xC948, 0x4469], &[0x6944, 0x48C9], &[0x48C9, 0x6944]]),
        ("float64", 1.0, 935.145,
            [&[0x408D, 0x3928, 0xF5C2, 0x8F5C], &[0x8F5C, 0xF5C2, 0x3928, 0x408D],
             &[0x8D40, 0x2839, 0xC2F5, 0x5C8F], &[0x5C8F, 0xC2F5, 0x2839, 0x8D40]]),
        ("int16", -0.1, 935.1, [&[0xDB79], &[0xDB79], &[0x79DB], &[0x79DB]]),
        ("uint16", 0.02, 935.14, [&[0xB6A5], &[0xB6A5], &[0xA5B6], &[0xA5B6]]),
        ("int32", -0.001, 935.145,
            [&[0xFFF1, 0xBB17], &[0xBB17, 0xFFF1], &[0xF1FF, 0x17BB], &[0x17BB, 0xF1FF]]),
        ("uint32", 2.5e-7, 935.145,
            [&[0xDEF4, 0xB8A0], &[0xB8A0, 0xDEF4], &[0xF4DE, 0xA0B8], &[0xA0B8, 0xF4DE]]),
    ];
    for (encoding, scale, expected, layouts) in rows {
        for (order, words) in ["ABCD", "CDAB", "BADC", "DCBA"].into_iter().zip(layouts) {
            let keys = format!(
                "unit = \"kg/m3\", type = \"{encoding}\", order = \"{order}\", scale = {scale:?}"
            );
            let found = sample(density(&keys, words)).density.kg_m3();
            assert!((found - expected).abs() < 1e-9, "{keys}: {found}");
        }
    }
}

#[test]
fn offset_is_added_after_the_scale_and_before_the_unit() {
    let keys = r#"unit = "g/cm3", type = "uint16", scale = 0.00001, offset = 0.7"#;
    assert!((sample(density(keys, &[23_515])).density.kg_m3() - 935.15).abs() < 1e-9);
}

/// The factors are those of NIST SP 811, appendix B.
#[test]
fn usual_units_become_base_units() {
    for (variable, unit, shown, base) in [
        (Variable::Density, "g/cm3", 0.935, 935.0),
        (Variable::Density, "kg/L", 0.935, 935.0),
        (Variable::Density, "lb/ft3", 60.0, 60.0 * 16.018_46),
        (Variable::Density, "lb/gal", 8.0, 8.0 * 119.826_4),
        (Variable::Temperature, "degF", 68.0, 20.0),
        (Variable::Temperature, "K", 293.15, 20.0),
        (Variable::Temperature, "degR", 527.67, 20.0),
        (Variable::MassFlow, "t/h", 3.6, 1.0),
        (Variable::MassFlow, "lb/min", 60.0, 0.453_592_4),
        (Variable::Pressure, "bar", 2.0, 200.0),
    ] {
        let found = variable.measure(unit).unwrap().to_base(shown);
        assert!((found / base - 1.0).abs() < 1e-6, "{unit}: {found}");
    }
}

#[test]
fn nan_sentinels_and_off_scale_values_never_become_numbers() {
    for (keys, words, why) in [
        ("type = \"float32\"", &high_first(f32::NAN)[..], "NaN"),
        ("scale = 1", &high_first(f32::INFINITY), "not plausible"),
        ("scale = 1", &high_first(-9999.0), "not plausible"),
        ("scale = 1", &high_first(1e-30), "no measurement"),
        ("type = \"uint16\", scale = 0.015", &[0xFFFF], "no value"),
        ("type = \"int16\", scale = 0.03", &[0x7FFF], "no value"),
        ("type = \"int16\", scale = -0.03", &[0x8000], "no value"),
        ("type = \"int32\", scale = 4e-7", &[0x7FFF, !0], "no value"),
        ("type = \"uint32\", scale = 2e-7", &[!0, !0], "no value"),
    ] {
        let outcome = density(&format!("unit = \"kg/m3\", {keys}"), words);
        let reason = reason(outcome, Cause::Implausible);
        assert!(reason.contains(why) && reason.contains("probe"), "{reason}");
    }
}

#[test]
fn unusable_optional_value_costs_only_itself() {
    let map = map(Some("siemens-mass6000"), "").unwrap();
    let mut image = image(&map, &spirit());
    image.write(Read::new(Function::Holding, 3000, 2), &high_first(f32::NAN));
    assert_eq!(sample(poll(&map, &image)).mass_flow, None);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn words_survive_decoding_and_encoding(
        encoding in select(vec![
            Encoding::Float32, Encoding::Float64, Encoding::Int16,
            Encoding::Uint16, Encoding::Int32, Encoding::Uint32,
        ]),
        order in select(Order::ALL.to_vec()),
        words in vec(any::<u16>(), 4),
    ) {
        let words = &words[..encoding.registers().into()];
        let number = encoding.decode(words, order);
        prop_assume!(!number.is_nan());
        prop_assert_eq!(encoding.encode(number, order), words);
    }

    #[test]
    fn any_words_give_a_possible_density_or_a_reason(words in vec(any::<u16>(), 2)) {
        match density("unit = \"g/cm3\"", &words) {
            Outcome::Sample(sample) => prop_assert!(sample.density.kg_m3().abs() <= 3000.0),
            outcome => prop_assert!(reason(outcome, Cause::Implausible).len() < 300),
        }
    }
}
