//! Register tables and profile files as users write them.

use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
};

use super::*;
use crate::testing::seeded;

const PROMASS: &str = include_str!("../../../../config/profiles/promass.toml");
const FC410: &str = include_str!("../../../../config/profiles/siemens-fc410.toml");

#[test]
fn mistakes_are_named_and_blamed_on_their_line() {
    #[rustfmt::skip]
    let mistakes = [
        (r#"pressure = { address = 400001, unit = "bar" }"#, "400001 is 0"),
        (r#"pressure = { address = 65535, unit = "bar" }"#, "0 to 65534"),
        (r#"pressure = { address = 3005, unit = "bar" }"#, "overlaps density"),
        (r#"pressure = { unit = "bar" }"#, "needs an `address`"),
        (r#"pressure = { address = 9 }"#, "needs a `unit`"),
        (r#"density = { unit = "SG" }"#, "relative density"),
        (r#"density = { unit = "degC" }"#, "kg/m3"),
        (r#"density = { adress = 3 }"#, "unknown key `adress`"),
        (r#"density = { scale = 0 }"#, "`scale` not 0"),
        (r#"density = { type = "float" }"#, "float32"),
        (r#"density = false"#, "needs a `profile`"),
        (r#"density = 3004"#, "a table such as"),
        (r#"density = { bit = 1 }"#, "only `cleaning`"),
        (r#"cleaning = { address = 9, bit = 16 }"#, "0 to 15"),
        (r#"product = { address = 9, unit = "kg" }"#, "no unit"),
        (r#"mass_total = { address = 9 }"#, "kg, g, t, lb"),
        (r#"mass_total = { address = 9, unit = "t", rollover = 0 }"#, "above 0"),
        (r#"register_bits = 8"#, "16 or 32"),
        (r#"status = [{ address = 1, good = [0], codes = [{ values = [0], text = "" }] }]"#, "two meanings"),
        (r#"status = [{ address = 1, good = [0], count = 17 }]"#, "16 status words"),
        (r#"order = "3412""#, "CDAB"),
        (r#"max_registers = 126"#, "1 to 125"),
        (r#"status = [{ address = 1 }]"#, "`good` values or `bits`"),
        (r#"status = [{ address = 1, bits = [{ bit = 16, text = "" }] }]"#, "0 to 15"),
        (r#"order_register = { address = 1, codes = { x = "ABCD" } }"#, "not a number"),
    ];
    for (line, why) in mistakes {
        let first = "max_gap = 2\n";
        let error = map(Some("siemens-mass6000"), &format!("{first}{line}")).unwrap_err();
        assert!(error.message.contains(why), "{line}: {error}");
        assert!(error.span.start >= first.len(), "{line}");
    }
}

#[test]
fn users_keys_override_a_profiles_and_leave_the_rest() {
    let text = r#"
        order = "ABCD"
        density = { unit = "kg/m3" }
        temperature = { address = 7, unit = "degC" }
        mass_flow = false
        gas_indicator = false
        status = false
    "#;
    let map = map(Some("promass"), text).unwrap();
    assert_eq!(map.setup_plan().read(0), None);
    let words = [(2012, &high_first(935.0)[..]), (7, &high_first(20.0))];
    let found = sample(poll(&map, &registers(Function::Holding, &words)));
    assert_eq!(found.density.kg_m3(), 935.0);
    assert!(!map.has_mass_flow() && map.status.is_empty());
}

#[test]
fn profile_is_refused_for_its_version_line_settings_or_accuracy() {
    for (old, new, why) in [
        ("version = 1", "version = 2\nnew = 1", "version 1"),
        ("baud = 19200", "baud = 19", "300 to 4000000"),
        ("stop_bits = 1", "stop_bits = 3", "1 or 2"),
        ("[line]", "accuracy.density = '0 kg/m3'\n[line]", "above 0"),
    ] {
        let error = Profile::from_toml("", &FC410.replace(old, new)).unwrap_err();
        assert!(error.message.contains(why), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn damaged_profile_is_refused_at_a_place_in_it_or_gives_a_usable_map(
        text in select(vec![PROMASS, FC410]),
        edits in vec((any::<Index>(), select(vec![
            "0", "-1", "15", "31", "32", "125", "65534", "65535", "65536", "4294967296", "1e400",
            "nan", "false", "\"\"", "\"é\"", "[]", "{}", "",
        ])), 1..3),
        noise in vec(any::<u16>(), 125),
    ) {
        let mut tokens: Vec<_> = text.split_inclusive([' ', '\n', ',']).map(String::from).collect();
        let values: Vec<_> = (1..tokens.len()).filter(|at| tokens[at - 1] == "= ").collect();
        for (place, value) in edits {
            let token = &mut tokens[*place.get(&values)];
            *token = format!("{value}{}", token.pop().unwrap());
        }
        let text = tokens.concat();
        match Profile::from_toml("", &text) {
            Err(error) => prop_assert!(text.get(error.span).is_some()),
            Ok(profile) => {
                let map = profile.assumed_map();
                let mut image = image(map, &spirit());
                image.report_fault(map);
                image.write(map.value_plan().read(0).unwrap(), &noise);
                if let Outcome::Sample(sample) = poll(map, &image) {
                    prop_assert!(sample.density.kg_m3().abs() <= 3000.0);
                }
            }
        }
    }
}
