//! What historians and apps export: long tables and JSON.

use crate::{
    convert::{assert_near, convert},
    misreads::{assert_says, ferment, replay, run},
};

const HOME_ASSISTANT: &str = "entity_id,state,last_changed
sensor.blend_temperature,unavailable,2025-01-05T07:00:00.000Z
sensor.blend_temperature,20.0,2025-01-05T08:00:02.000Z
sensor.blend_temperature,30.0,2025-01-05T08:04:00.000Z
sensor.blend_temperature,unknown,2025-01-05T08:10:00.000Z
sensor.blend_density,unavailable,2025-01-05T07:00:00.000Z
sensor.blend_density,913.77,2025-01-05T08:00:00.000Z
sensor.blend_density,905.81,2025-01-05T08:03:00.000Z
sensor.blend_density,905.81,2025-01-05T08:09:00.000Z
sensor.blend_density,905.81,2025-01-05T09:00:00.000Z
sensor.room_temperature,15,2025-01-05T08:00:00.000Z
";

#[test]
fn each_density_is_paired_with_the_nearest_temperature_within_the_gap() {
    let outcome = convert(&["-"], HOME_ASSISTANT);
    assert_eq!(
        outcome.column("quality"),
        ["invalid", "good", "good", "invalid", "invalid"]
    );
    assert_eq!(
        outcome.column("sensor.blend_temperature"),
        ["unavailable", "20.0", "30.0", "unknown", ""]
    );
    // OIML R 22: 50 % by mass at 20 and at 30 °C.
    for percent in &outcome.column("mass_percent")[1..3] {
        assert_near(&percent.parse().unwrap(), 50.0, 0.04);
    }
    assert_says(&outcome, "within 5 min");
    let narrow = convert(&["-", "--max-gap=10s"], HOME_ASSISTANT);
    assert_eq!(narrow.column("quality")[1..3], ["good", "invalid"]);
}

const INFLUX: &str = "#group,false,false,true,true,false,false,true,true,true\r
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\r
#default,_result,,,,,,,,\r
,result,table,_start,_stop,_time,_value,_field,_measurement,tank\r
,,0,2025-01-01T00:00:00Z,2025-02-01T00:00:00Z,2025-01-05T08:00:00Z,1.060,gravity,cellar,A\r
,,0,2025-01-01T00:00:00Z,2025-02-01T00:00:00Z,2025-01-12T08:00:00Z,1.012,gravity,cellar,A\r
,,1,2025-01-01T00:00:00Z,2025-02-01T00:00:00Z,2025-01-05T08:00:00Z,1.040,gravity,cellar,B\r
,,1,2025-01-01T00:00:00Z,2025-02-01T00:00:00Z,2025-01-12T08:00:00Z,1.008,gravity,cellar,B\r
\r
#group,false,false,true,true,true,false,false\r
#datatype,string,long,string,string,string,dateTime:RFC3339,long\r
#default,_result,,,,,,\r
,result,table,tank,_field,_measurement,_time,_value\r
,,2,A,temp_c,cellar,2025-01-05T08:00:01Z,18\r
,,3,B,temp_c,cellar,2025-01-05T08:00:01Z,11\r
";

#[test]
fn influx_tables_with_other_columns_are_joined_tank_by_tank() {
    let readings = ferment(&[], INFLUX).readings();
    assert_eq!(readings.len(), 4);
    for (row, celsius, plato) in [(0, 18.0, 14.74), (2, 11.0, 9.99)] {
        assert_near(&readings[row]["temperature_c"], celsius, 0.0);
        assert_near(&readings[row + 1]["original_extract_plato"], plato, 0.02);
    }
    replay(&[], INFLUX).assert_refused("--only \"tank=A\"");
    let one = replay(&["--only=tank=B"], INFLUX).readings();
    assert_near(&one[0]["specific_gravity"], 1.040, 1e-4);
}

#[test]
fn annotations_of_a_wide_influx_export_are_no_rows() {
    let table = "#datatype,string,long,dateTime:RFC3339,double,double\n,result,table,_time,density,temp_c\n,,0,2025-01-05T08:00:00Z,913.77,20\n\n";
    assert_eq!(
        convert(&["-"], &table.repeat(2)).column("quality"),
        ["good", "good"]
    );
}

#[test]
fn a_historians_units_and_bad_marks_are_heeded() {
    for (good, bad) in [("Good", "Bad - comm failure"), ("192", "0")] {
        let log = format!(
            "Date;Time;TagName;Value;Unit;Quality\n\
             05.01.2025;08:00:00;FT1.PV2;0,91377;g/cm3;{good}\n05.01.2025;08:00:00;FT1.PV3;68;°F;{good}\n\
             05.01.2025;08:01:00;FT1.PV2;0,91377;g/cm3;{bad}\n05.01.2025;08:01:00;FT1.PV3;68;°F;{good}\n\
             05.01.2025;08:02:00;FT1.PV2;913,77;kg/m3;{good}\n"
        );
        let readings = convert(&["-", "--json", "--time-zone=UTC"], &log).readings();
        assert_near(&readings[0]["mass_percent"], 50.0, 0.03);
        assert_eq!(readings[1]["quality"], "invalid");
        assert_near(&readings[2]["mass_percent"], 50.0, 0.03);
        assert_eq!(readings[2]["time"], "2025-01-05T08:02:00.000Z");
    }
}

#[test]
fn tags_that_name_nothing_are_picked_with_the_column_flag() {
    let log = "Time,Metric,Value\n1736064000000,TT7,20\n1736064000000,AT7,913.77\n1736064060000,AT7,913.77\n";
    convert(&["-"], log).assert_refused("\"TT7\" (2), \"AT7\" (3)");
    for density in ["--column=density=AT7", "--column=density=3"] {
        let outcome = convert(&["-", density, "--column=temperature=TT7"], log);
        assert_eq!(outcome.column("quality"), ["good", "good"]);
    }
}

#[test]
fn two_series_under_one_tag_are_refused() {
    let rows =
        (0..4).map(|minute| format!("{minute},east,density,913\n{minute},west,density,950\n"));
    let log = format!("minutes,wing,tag,value\n{}", String::from_iter(rows));
    convert(&["-", "--temperature=20 degC"], &log).assert_refused("--column batch=NAME");
    let told = convert(&["-", "--temperature=20 degC", "--column=batch=wing"], &log);
    assert_eq!(told.column("wing"), ["east", "west"].repeat(4));
}

#[test]
fn json_lines_and_arrays_give_the_same_rows() {
    let objects = [
        r#"{"time": 1736064000123456789, "density": 913.77, "temp_c": 20}"#,
        r#"{"temp_c": "20", "density": NaN, "ok": null, "note": "a \"{[\\"}"#,
        r#"{"density": "913.77", "temp_c": 2e1, "ok": true}"#,
    ];
    for text in [
        objects.join("\n"),
        format!("\u{feff}{}\r\n\r\n", objects.join("\r\n")),
        format!("// logger 2\n{}", objects.join("\n")),
        format!("[{}]", objects.join(",")),
        format!("[\n{}\n]\n", objects.join(",\n").replace(", ", ",\n  ")),
    ] {
        let outcome = convert(&["-"], &text);
        assert!(outcome.output.starts_with("time,density,temp_c,ok,note,"));
        assert_eq!(outcome.column("time")[0], "1736064000123456789");
        assert_eq!(outcome.column("note")[1], "a \"{[\\");
        assert_eq!(outcome.column("quality"), ["good", "invalid", "good"]);
    }
}

#[test]
fn log_that_is_still_being_written_gives_its_whole_lines() {
    let line = "{\"density\": 913.77, \"temp_c\": 20}\n";
    let outcome = convert(&["-"], &format!("{line}{line}{{\"density\": 91"));
    assert_eq!(outcome.column("quality"), ["good", "good"]);
    assert_says(&outcome, "line 3 is cut short");
    convert(&["-"], "#datatype,string,double\n#default,_result,\n").assert_refused("no rows");
}

#[test]
fn json_that_is_not_flat_or_whole_is_refused_with_its_line() {
    let first = "{\"sg\": 1.05}\n";
    for (text, why) in [
        (
            format!("{first}{{\"data\": {{\"sg\": 1}}}}"),
            "line 2: the value of \"data\" is a nested",
        ),
        (
            format!("{{\"rows\": {}", "[".repeat(100_000)),
            "\"rows\" is a nested",
        ),
        ("[[1, 2]]".to_owned(), "not an object"),
        (
            format!("{first}{{\"sg\": 1.0\n{first}"),
            "line 2 is never closed",
        ),
        (format!("[{first}"), "cut short"),
        ("{\"sg\": 1.0".to_owned(), "line 1 is cut short"),
        (format!("{first}{{\"sg\": 1.}}"), "line 2 is not valid JSON"),
        ("{\"sg\": 1.05, \"sg\": 1.01}".to_owned(), "twice"),
        (
            format!("{{\"sg\": \"{}", "1".repeat(2 << 20)),
            "limit of 1 MiB",
        ),
        (
            (0..1001).map(|key| format!("{{\"k{key}\": 1}}")).collect(),
            "1000 different keys",
        ),
    ] {
        convert(&["-"], &text).assert_refused(why);
    }
}

#[test]
fn replay_and_fit_read_json_too() {
    let log = r#"[{"day":0,"sg":1.05},{"day":3,"sg":1.03},{"day":9,"sg":1.01}]"#;
    // The brewer's rule of thumb: 131.25 × (1.050 − 1.010).
    for outcome in [replay(&[], log), ferment(&[], log)] {
        assert_near(
            &outcome.readings().last().unwrap()["volume_percent"],
            5.25,
            0.15,
        );
    }
    let rows = (0..=10).map(|step| {
        format!(
            "{{\"wt_pct\":{},\"temp_c\":20,\"density\":{}}}\n",
            5 * step,
            998 + 12 * step
        )
    });
    let fitted = run(&["fit", "-", "--order=1"], &String::from_iter(rows));
    assert!(fitted.output.starts_with("11 rows"), "{}", fitted.messages);
}
