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
        "alicat-coda" => (Input, &[1202, 1204, 1208], stated, &[]),
        "bronkhorst" => (Holding, &[62584, 41272, 41216], stated, &[]),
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
    for profile in ["micro-motion", "alicat-coda", "bronkhorst"] {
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
    let unknown_layout = with("krohne-mfc400", Function::Holding, 50006, &[0]);
    assert!(reason(unknown_layout, Cause::Implausible).contains("state it as `order`"));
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
        ("promass", Holding, 6858, &[112][..], "diagnostic 112"),
        ("krohne-mfc400", Input, 30504, &[0x80], "failure (density"),
        ("krohne-mfc400", Input, 30503, &[0x10], "function check"),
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
