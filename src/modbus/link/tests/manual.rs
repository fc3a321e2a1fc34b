//! The Modbus reference stays true to the code.

use crate::modbus::registers::Cause;

const MANUAL: &str = include_str!("../../../../docs/reference/modbus.md");

#[test]
fn reference_explains_every_cause() {
    for cause in Cause::ALL.map(Cause::as_str) {
        assert!(MANUAL.contains(&format!("\n| `{cause}` |")), "{cause}");
    }
}
