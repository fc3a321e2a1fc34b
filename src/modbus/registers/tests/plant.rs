//! The totalizer, and the registers that a PLC sets.

use super::*;

fn with(line: &str) -> RegisterMap {
    let base =
        "density = { address = 0, unit = 'kg/m3' }\ntemperature = { address = 2, unit = 'degC' }";
    map(None, &format!("{base}\n{line}")).unwrap()
}

fn read(line: &str, words: &[u16]) -> Sample {
    let map = with(line);
    let mut image = image(&map, &spirit());
    image.write(Read::new(Function::Holding, 4, 0), words);
    sample(poll(&map, &image))
}

#[test]
fn cleaning_is_any_value_but_zero_or_else_one_bit() {
    for (word, any, third) in [
        (0, false, false),
        (1, true, false),
        (8, true, true),
        (0xFFFF, true, true),
    ] {
        assert_eq!(read("cleaning.address = 4", &[word]).is_cleaning, Some(any));
        let line = "order = 'DCBA'\ncleaning = { address = 4, bit = 3 }";
        assert_eq!(read(line, &[word]).is_cleaning, Some(third));
    }
}

#[test]
fn product_code_is_a_whole_number_or_absent() {
    assert_eq!(read("product.address = 4", &[7]).product_code, Some(7));
    assert_eq!(read("product.address = 4", &[0xFFFF]).product_code, None);
    for (number, code) in [(12.0, Some(12)), (1.5, None), (-1.0, None)] {
        let sample = read(
            "product = { address = 4, type = 'float32' }",
            &high_first(number),
        );
        assert_eq!(sample.product_code, code);
    }
}

#[test]
fn total_tells_its_rollover_and_resolution() {
    let total = |keys: &str, words: &[u16]| {
        let total = read(&format!("mass_total = {{ address = 4, {keys} }}"), words)
            .mass_total
            .unwrap();
        (total.kg, total.rollover_kg, total.resolution_kg)
    };
    let counter = total("type = 'uint16', scale = 0.5, unit = 't'", &[3]);
    assert_eq!(counter, (1500.0, Some(32_768_000.0), 500.0));
    assert_eq!(total("unit = 'kg'", &high_first(2e7)), (2e7, None, 2.0));
    let stated = total("unit = 'kg', rollover = 1e7", &high_first(9e6));
    assert_eq!(stated, (9e6, Some(1e7), 1.0));
}

#[test]
fn simulated_counter_rolls_over_and_codes_read_back() {
    let map = with(
        "mass_total = { address = 4, type = 'uint16', unit = 'kg' }\nproduct.address = 5\ncleaning = { address = 6, bit = 9 }",
    );
    let sent = Sample {
        mass_total: Some(MassTotal {
            kg: 65_540.0,
            rollover_kg: None,
            resolution_kg: 0.0,
        }),
        product_code: Some(3),
        is_cleaning: Some(true),
        ..spirit()
    };
    let found = sample(poll(&map, &image(&map, &sent)));
    assert_eq!(found.mass_total.unwrap().kg, 4.0);
    assert_eq!(
        (found.product_code, found.is_cleaning),
        (Some(3), Some(true))
    );
}
