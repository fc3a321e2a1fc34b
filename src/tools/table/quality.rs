//! The marks with which a historian disowns a value.

/// OPC DA's code for a good value. Lower codes are uncertain or bad.
const OPC_GOOD: u32 = 192;
/// OPC UA's codes are uncertain or bad from here on.
const OPC_UA_UNCERTAIN: u32 = 0x4000_0000;
const BAD_WORDS: &str =
    "bad uncertain questionable doubtful suspect invalid stale error fail fault timeout offline";

pub(super) fn is_opc_good(cell: &str) -> bool {
    cell.parse() == Ok(OPC_GOOD)
}

/// `is_opc` says that the column is known to hold OPC DA's codes.
pub(super) fn is_bad(column: &str, mark: &str, is_opc: bool) -> bool {
    let mark = mark.to_lowercase();
    if column.eq_ignore_ascii_case("good") {
        return mark == "false" || mark == "0";
    }
    let code = match mark.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => mark.parse(),
    };
    if let Ok(code) = code {
        return code >= OPC_UA_UNCERTAIN || (is_opc && code < OPC_GOOD);
    }
    let is_bad_word = |word: &str| BAD_WORDS.split(' ').any(|bad| word.starts_with(bad));
    !mark.starts_with("no ") && mark.split([' ', '_']).any(is_bad_word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_codes_and_flags_disown_a_value() {
        for mark in [
            "Bad",
            "Comm Failure",
            "BadNoData",
            "2147483648",
            "0x40000000",
            "24",
        ] {
            assert!(is_bad("Quality", mark, true), "{mark}");
        }
        for mark in ["", "Good", "192", "No error", "Good_Default"] {
            assert!(!is_bad("Quality", mark, true), "{mark}");
        }
        assert!(is_bad("Good", "False", false) && !is_bad("Good", "True", false));
        assert!(!is_bad("Status", "0", false));
    }
}
