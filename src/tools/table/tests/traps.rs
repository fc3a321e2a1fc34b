//! Files whose numbers would pass for good ones if they were read as they first appear.

use super::{assert_clean, assert_refused, open, role};

#[test]
fn a_corrected_density_is_not_taken_as_measured_at_the_rows_temperature() {
    for name in ["Reference density", "Ref. density", "Standard density"] {
        let text = format!("{name} (kg/m3),Temp (C)\n935,30\n");
        assert_refused(&text, "no density column");
        let mut table = open(&text, "--column density=1").unwrap();
        table.require(&role::DENSITY).unwrap();
        assert!(table.take_notes()[0].contains("--temperature"));
    }
    let both = "Reference density (kg/m3),Density (kg/m3),Reference temp (C),Temp (C)\n\
                935.1,935.1,20,20\n1040,1048,20,-5\n";
    assert_clean(both, "");
}

#[test]
fn a_corrected_density_that_names_its_temperature_is_read() {
    for name in ["Reference density at 15 °C", "Corrected density 15C"] {
        let mut table = open(format!("{name} (kg/m3),Temp (C)\n935,30\n"), "").unwrap();
        let reference = table.require(&role::DENSITY).unwrap().reference();
        assert_eq!(reference.unwrap().liquid.celsius(), 15.0);
    }
}

/// How many rows there are in a log that another is joined onto.
fn joined(second_header: &str, flags: &str) -> Result<usize, String> {
    let text =
        format!("Density (kg/m3),Temp (C),Room (C)\n935,20,18\n{second_header}\n935,68,18\n");
    let mut table = open(text, flags).unwrap();
    table.require(&role::DENSITY).unwrap();
    table.require(&role::TEMPERATURE).unwrap();
    let mut rows = 0;
    while table.next_row().map_err(|e| e.to_string())?.is_some() {
        rows += 1;
    }
    Ok(rows)
}

#[test]
fn a_later_header_with_other_units_or_columns_stops_the_reading() {
    for header in [
        "Density (kg/m3),Temp (F),Room (F)",
        "Density (kg/m3),Room (C),Temp (C)",
        "kg/m3,°F,°F",
        "SG,Temp (C),Room (C)",
    ] {
        let error = joined(header, "").unwrap_err();
        assert!(error.contains("line 3 is another header"), "{error}");
    }
}

#[test]
fn a_repeated_header_or_a_row_of_remarks_keeps_its_place() {
    let same = "Density (kg/m3),Temp (C),Room (C)";
    assert_eq!(joined(same, "--unit temperature=degF"), Ok(3));
    for row in [
        same,
        "kg/m3,°C,°C",
        "density too low,temp error,",
        "NaN,NaN,NaN",
    ] {
        assert_eq!(joined(row, ""), Ok(3), "{row}");
    }
}
