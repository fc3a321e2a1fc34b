//! The built-in profiles, against registers laid out from the vendors' documents.

use super::*;

const UNITS: &str = r#"
    density = { unit = "g/cm3" }
    temperature = { unit = "degF" }
    mass_flow = { unit = "kg/min" }
"#;

/// 935 kg/m³ at 20 °C and 1.5 kg/s, with the factory's byte order and no fault.
fn transmitter(profile: &str) -> (RegisterMap, Image) {
    use Function::{Holding, Input};
    // In the order of `addresses`: density, temperature, mass flow and gas indicator.
    let (si, stated) = ([935.0, 20.0, 1.5, 7.0], [0.935, 68.0, 90.0, 7.0]);
    let kelvin = [935.0, 293.15, 1.5, 7.0];
    #[rustfmt::skip]
    let (function, addresses, values, settings): (_, &[u16], _, &[(u16, u16)]) = match profile {
        "micro-motion" => (Holding, &[248, 250, 246, 290], stated, &[(520, 1)]),
        "promass" => (Holding, &[2012, 2016, 2006, 9504], stated,
            &[(2106, 0), (2108, 2), (2100, 5), (4914, 3), (6858, 1)]),
        "krohne-mfc400" => (Input, &[30008, 30006, 30004, 31000], kelvin, &[(50006, 1)]),
        "siemens-fc410" => (Holding, &[3004, 3010, 3000, 2756], si, &[(527, 3)]),
        "siemens-mass6000" => (Holding, &[3004, 3006, 3000], si, &[]),
        "alicat-coda" => (Input, &[1202, 1204, 1208], [935.0, 20.0, 5.4e6, 0.0], &[]),
        "bronkhorst" => (Holding, &[62584, 41272, 41216], stated, &[]),
        "sh-cmf" => (Holding, &[1008, 1010, 1000], stated, &[]),
        other => panic!("{other} has no test"),
    };
    let is_swapped = matches!(profile, "micro-motion" | "promass");
    let float = if is_swapped { low_first } else { high_first };
    let mut image = Image::default();
    for (address, value) in addresses.iter().zip(values) {
        image.write(Read::new(function, *address, 2), &float(value));
    }
    for (address, code) in settings {
        image.write(Read::new(Holding, *address, 1), &[*code]);
    }
    let map = map(Some(profile), "").or_else(|_| map(Some(profile), UNITS));
    (map.unwrap(), image)
}

fn with(profile: &str, function: Function, address: u16, words: &[u16]) -> Outcome {
    let (map, mut image) = transmitter(profile);
    image.write(Read::new(function, address, 0), words);
    poll(&map, &image)
}

#[test]
fn every_profile_reads_its_transmitter() {
    for profile in Profile::NAMES {
        let (map, image) = transmitter(profile);
        let sample = sample(poll(&map, &image));
        assert!((sample.density.kg_m3() - 935.0).abs() < 1e-3, "{profile}");
        assert!((sample.temperature.celsius() - 20.0).abs() < 1e-4);
        assert!((sample.mass_flow.unwrap().kg_s() - 1.5).abs() < 1e-6);
        let has_indicator = map.place(Variable::GasIndicator).is_some();
        assert_eq!(sample.gas_indicator, has_indicator.then_some(7.0));
    }
}

#[test]
fn units_that_no_source_gives_must_be_stated() {
    for profile in ["micro-motion", "bronkhorst", "sh-cmf", "tactical"] {
        let error = map(Some(profile), "").unwrap_err().message;
        assert!(error.contains("density = { unit ="), "{error}");
        let required = "density.unit = \"g/cm3\"\ntemperature.unit = \"degC\"";
        assert!(!map(Some(profile), required).unwrap().has_mass_flow());
    }
}

#[test]
fn each_vendors_byte_order_codes_are_its_own() {
    // The codes for ABCD, CDAB, BADC and DCBA.
    for (profile, register, codes) in [
        ("micro-motion", 520, [0, 1, 2, 3]),
        ("promass", 4914, [1, 3, 2, 0]),
        ("siemens-fc410", 527, [3, 0, 2, 1]),
    ] {
        let (map, _) = transmitter(profile);
        for (code, order) in codes.into_iter().zip(Order::ALL) {
            let image = registers(Function::Holding, &[(register, &[code])]);
            let setup = map.setup(&fill(map.setup_plan(), &image));
            assert_eq!(setup.order(), Some(order), "{profile}");
        }
    }
    let (map, _) = transmitter("krohne-mfc400");
    let image = registers(Function::Holding, &[(50006, &[0])]);
    assert_eq!(
        map.setup(&fill(map.setup_plan(), &image)).order(),
        Some(Order::Cdab)
    );
}

#[test]
fn unknown_and_relative_density_units_are_refused() {
    for (code, why) in [(21, "unknown code 21"), (9, "specific gravity")] {
        let outcome = with("promass", Function::Holding, 2106, &[code]);
        assert!(reason(outcome, Cause::Implausible).contains(why));
    }
}

#[test]
fn status_words_give_the_meters_own_reason() {
    use Function::{Holding, Input};
    for (profile, function, address, words, why) in [
        ("promass", Holding, 6858, &[62][..], "diagnostic 62"),
        ("krohne-mfc400", Input, 30504, &[0x80], "failure (density"),
        ("krohne-mfc400", Input, 30503, &[0x10], "function check"),
        ("krohne-mfc400", Input, 39100, &[0x80], "failure (device"),
        ("siemens-mass6000", Holding, 3200, &[2, 61], "error 61"),
        (
            "siemens-mass6000",
            Holding,
            3200,
            &[2, 0xFFFF, 70],
            "pickup phase",
        ),
        ("alicat-coda", Input, 1200, &[0, 2], "density under range"),
        ("alicat-coda", Input, 1200, &[4, 0], "density over range"),
        ("alicat-coda", Input, 2056, &[1], "temperature over range"),
        ("siemens-fc410", Holding, 3012, &[0x0080, 0], "driver fault"),
        ("siemens-fc410", Holding, 3014, &[0x0080, 0], "starting up"),
    ] {
        let reason = reason(with(profile, function, address, words), Cause::MeterFault);
        assert!(reason.contains(why), "{reason}");
    }
}

#[test]
fn lesser_status_bits_leave_a_sample() {
    let fc410 = |bits| sample(with("siemens-fc410", Function::Holding, 3014, &[0, bits]));
    assert_eq!(fc410(1 << 5).disturbance, Some(Disturbance::EmptyPipe));
    assert_eq!(fc410(1 << 14).disturbance, Some(Disturbance::Gas));
    assert_eq!(fc410(1 << 15).disturbance, None);
    let no_flow = sample(with("krohne-mfc400", Function::Input, 30502, &[0x80]));
    assert_eq!(no_flow.mass_flow, None);
}

#[test]
fn fc410_gives_its_values_and_alarms_in_one_read_of_sixteen() {
    let plan = transmitter("siemens-fc410").0.value_plan();
    assert_eq!(plan.read(0), Some(Read::new(Function::Holding, 3000, 16)));
}

#[test]
fn simulated_registers_read_back_and_can_report_a_fault() {
    for name in Profile::NAMES {
        let profile = Profile::built_in(name).unwrap();
        let map = profile.assumed_map();
        let mut image = image(map, &spirit());
        assert!((sample(poll(map, &image)).density.kg_m3() - 935.15).abs() < 1e-3);
        image.report_fault(map);
        assert!(matches!(poll(map, &image), Outcome::Invalid { .. }));
    }
}

/// The bits are those of the manual's table C-20.
#[test]
fn fc410_alarms_are_read_in_every_float_order() {
    for (code, order) in [3, 0, 2, 1].into_iter().zip(Order::ALL) {
        let alarm = |address, bit: u8| {
            let (map, mut image) = transmitter("siemens-fc410");
            let mut write = |address, words: &[u16]| {
                image.write(Read::new(Function::Holding, address, 0), words)
            };
            write(527, &[code]);
            for (address, value) in [(3000, 1.5), (3004, 935.0), (3010, 20.0)] {
                write(address, &Encoding::Float32.encode(value, order));
            }
            let bits = 1_u32 << bit;
            write(address, &[(bits >> 16) as u16, bits as u16]);
            poll(&map, &image)
        };
        for bit in [4, 6, 10, 14, 15, 17, 23, 26, 29, 30, 31] {
            reason(alarm(3012, bit), Cause::MeterFault);
        }
        for bit in [0, 1, 7, 8, 23] {
            reason(alarm(3014, bit), Cause::MeterFault);
        }
        assert_eq!(sample(alarm(3012, 27)).mass_flow, None);
        assert_eq!(
            sample(alarm(3014, 5)).disturbance,
            Some(Disturbance::EmptyPipe)
        );
    }
}

#[test]
fn numbered_status_has_meanings_and_a_notice_is_only_noted() {
    let promass = |number| sample(with("promass", Function::Holding, 6858, &[number]));
    assert_eq!(promass(112).disturbance, Some(Disturbance::Gas));
    assert_eq!(promass(39), promass(1));
    sample(with("siemens-mass6000", Function::Holding, 3200, &[0, 2]));

    let (map, mut image) = transmitter("promass");
    image.write(Read::new(Function::Holding, 6858, 1), &[42]);
    let (setup, mut notes) = (map.setup(&fill(map.setup_plan(), &image)), Vec::new());
    map.decode(&fill(map.value_plan(), &image), &setup, |_, note| {
        notes.push(note)
    });
    assert!(
        notes.len() == 1 && notes[0].contains("4-20 mA"),
        "{notes:?}"
    );
}

#[test]
fn unit_stated_against_a_fixed_one_is_accepted_with_a_warning() {
    let warnings = |text| map(Some("alicat-coda"), text).unwrap().warnings;
    assert!(warnings("density.unit = 'g/L'\ntemperature.unit = 'degC'").is_empty());
    assert!(warnings("density = { address = 9, unit = 'g/cm3' }").is_empty());
    assert!(warnings("mass_flow.unit = 'kg/h'")[0].contains("always sends g/h"));
}

#[test]
fn simulated_32_bit_registers_read_back() {
    let text = "register_bits = 32\ndensity = { address = 7001, unit = 'kg/m3' }\n\
        temperature = { address = 7002, type = 'float64', unit = 'degC' }\nproduct.address = 3001";
    let map = map(None, text).unwrap();
    let image = image(&map, &spirit());
    assert_eq!(
        image.read(Read::new(Function::Holding, 7001, 1)).unwrap(),
        high_first(935.15)
    );
    let found = sample(poll(&map, &image));
    assert_eq!(
        (found.temperature.celsius(), found.product_code),
        (20.0, Some(0))
    );
}
