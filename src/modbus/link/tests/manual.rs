//! The Modbus reference stays true to the code.

use crate::modbus::registers::Cause;

const MANUAL: &str = include_str!("../../../../docs/reference/modbus.md");

#[test]
fn reference_explains_every_cause() {
    for cause in Cause::ALL.map(Cause::as_str) {
        assert!(MANUAL.contains(&format!("\n| `{cause}` |")), "{cause}");
    }
}

#[test]
fn each_of_the_twenty_field_faults_names_tests_that_exist() {
    let mut code = String::new();
    for folder in ["src/modbus/link/tests", "tests/daemon"] {
        let folder = format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"));
        for file in std::fs::read_dir(folder).unwrap() {
            code += &std::fs::read_to_string(file.unwrap().path()).unwrap();
        }
    }
    for number in 1..=20 {
        let start = format!("| {number} |");
        let row = MANUAL.lines().find(|row| row.starts_with(&start)).unwrap();
        let names: Vec<_> = row.split('`').skip(1).step_by(2).collect();
        assert!(!names.is_empty(), "{row}");
        for name in names {
            assert!(code.contains(&format!("fn {name}()")), "{name}");
        }
    }
}
