//! Files whose numbers would pass for good ones if they were read as they first appear.

use std::process::Command;

use serde_json::Value;

use crate::convert::{Outcome, assert_near, convert, feed};

pub(crate) fn ferment(flags: &[&str], log: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    convert(
        &[&["-", "--liquid=fermentation", "--json"], flags].concat(),
        log,
    )
}

pub(crate) fn run(words: &[&str], input: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_coriolisd"));
    command.args(words);
    feed(command, input.as_ref())
}

pub(crate) fn replay(flags: &[&str], log: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    run(&[&["batch", "replay", "-", "--json"], flags].concat(), log)
}

#[track_caller]
pub(crate) fn assert_says(outcome: &Outcome, text: &str) {
    assert!(outcome.messages.contains(text), "{}", outcome.messages);
}

/// Each row's original extract, to a tenth of a degree.
fn extracts(outcome: &Outcome) -> Vec<Option<f64>> {
    let extract =
        |reading: &Value| Some((reading["original_extract_plato"].as_f64()? * 10.0).round() / 10.0);
    outcome.readings().iter().map(extract).collect()
}

#[test]
fn two_temperatures_in_a_heading_make_a_ratio_of_that_convention() {
    // OIML R 22 gives 50 % by mass 913.77 kg/m³ at 20 °C and 917.28 at 60 °F. Water has 998.20,
    // 999.01 at 60 °F and 999.97 at 4 °C.
    let cases: [(&[&str], &str); 3] = [
        (
            &[
                "d20/20",
                "Dichte 20/20",
                "Density 20°C/20°C",
                "d (20/20)",
                "Relative density 20/20",
                "density_20_20",
            ],
            "0.91542",
        ),
        (
            &[
                "SG 20/4",
                "SG 20°C/4°C",
                "SG (20C/4C)",
                "sg_20_4",
                "d 20 / 4",
                "S.G. 20°/4°",
                "20/4 SG",
            ],
            "0.91380",
        ),
        (
            &[
                "SG 60/60",
                "SG 60/60 F",
                "SG 60°F/60°F",
                "SG @ 60",
                "Specific gravity 15,56/15,56 °C",
                "SG 15.6/15.6",
            ],
            "0.91818",
        ),
    ];
    for (names, ratio) in cases {
        for name in names {
            let reading =
                &convert(&["-", "--json"], &format!("sample;{name}\na;{ratio}\n")).readings()[0];
            let percent = reading["mass_percent"].as_f64().unwrap();
            assert!((percent - 50.0).abs() < 0.04, "{name}: {percent}");
        }
    }
}

#[test]
fn a_us_gravity_is_taken_in_flags_units_and_cells() {
    // The US gauging tables give 190 proof as 0.81582. They differ from OIML R 22 by about 0.1 proof.
    for outcome in [
        convert(&["--density=0.81582 SG 60/60", "--json"], ""),
        convert(
            &["-", "--json", "--unit=density=SG 60/60"],
            "id,density\na,0.81582\n",
        ),
        convert(&["-", "--json"], "id,gravity\na,0.81582 SG 60/60 F\n"),
    ] {
        assert_near(&outcome.readings()[0]["proof"], 190.0, 0.12);
    }
    convert(&["--density=0.9 SG 60/4"], "").assert_refused("SG 60/60 F");
}

#[test]
fn a_refractometer_is_passed_over_or_refused_with_the_reason() {
    let both = "day,Brix (raw),SG (corrected)\n0,20,1.083\n9,7,0.998\n";
    assert_near(
        &ferment(&[], both).readings()[1]["specific_gravity"],
        0.998,
        1e-6,
    );
    for name in [
        "Brix (raw)",
        "Refractometer Brix",
        "Refractometer",
        "refrac SG",
        "Brix WRI",
    ] {
        let alone = format!("day,{name}\n0,20\n9,7\n");
        ferment(&[], &alone).assert_refused("no density once there is ethanol");
        replay(&[], &alone).assert_refused("no density once there is ethanol");
    }
}

fn two_tanks(column: &str) -> String {
    let rows = [
        (16.0, 11.0),
        (15.8, 10.5),
        (12.0, 7.0),
        (7.0, 4.0),
        (4.0, 2.0),
    ]
    .into_iter()
    .enumerate();
    let rows = rows.map(|(day, (a, b))| format!("{day},A,{a}\n{day},B,{b}\n"));
    format!("day,{column},plato\n{}", String::from_iter(rows))
}

#[test]
fn each_tank_has_its_own_original_extract() {
    for column in ["Tank", "batch_id", "Fermenter No.", "Color", "deviceName"] {
        let outcome = ferment(&[], &two_tanks(column));
        assert_eq!(
            extracts(&outcome),
            [Some(16.0), Some(11.0)].repeat(5),
            "{column}"
        );
    }
    let named = ferment(&["--column=batch=Kessel"], &two_tanks("Kessel"));
    assert_eq!(extracts(&named)[9], Some(11.0));
}

#[test]
fn several_tanks_are_refused_where_only_one_can_be_taken() {
    let log = two_tanks("tank");
    replay(&[], &log).assert_refused("--only \"tank=A\"");
    ferment(&["--og=16 P"], &log).assert_refused("--only \"tank=A\"");
    assert_eq!(extracts(&replay(&["--only=tank=b"], &log))[0], Some(11.0));
    replay(&["--only=tank=C"], &log).assert_refused("holds \"A\", \"B\"");
    let line = "minutes,tank,density,temp_c\n0,A,950,20\n0,B,930,20\n1,A,950,20\n1,B,930,20\n";
    run(&["simulate", "--replay=-", "--listen=127.0.0.1:0"], line).assert_refused("--only");
}

#[test]
fn tanks_with_no_known_column_get_no_ethanol() {
    let log = two_tanks("Kessel");
    let outcome = ferment(&[], &log);
    assert_eq!(extracts(&outcome), [None; 10]);
    assert_says(&outcome, "--column batch=NAME");
    replay(&["--og=16 P"], &log).assert_refused("several tanks");
    let one_after_another = "day,plato\n0,12\n3,6\n8,2.5\n10,16\n13,9\n18,3.4\n";
    assert_eq!(extracts(&ferment(&[], one_after_another)), [None; 6]);
}

#[test]
fn a_label_holds_for_the_rows_below_it_and_a_renamed_batch_stays_one() {
    let merged = "batch,day,plato\nA,0,12\n,3,6\n,8,3\nB,0,15\n,3,9\n,8,4\n";
    assert_eq!(
        extracts(&ferment(&[], merged)),
        [[Some(12.0); 3], [Some(15.0); 3]].concat()
    );
    let renamed = "hours,Beer,plato\n0,Untitled,13\n24,Untitled,11\n48,Untitled,9\n49,IPA,8.9\n96,IPA,5\n200,IPA,3\n";
    assert_eq!(extracts(&ferment(&[], renamed)), [Some(13.0); 6]);
    assert_eq!(extracts(&replay(&[], renamed))[0], Some(13.0));
    let moved = renamed.replace("49,IPA,8.9", "72,IPA,7");
    assert_eq!(extracts(&ferment(&[], &moved))[5], None);
}

#[test]
fn undated_rows_do_not_borrow_another_batchs_extract() {
    let log = "batch,day,plato,date\n1,0,11,\n1,4,5,\n1,9,2,\n2,0,15,2024-02-01\n2,4,8,2024-02-05\n2,9,3,2024-02-10\n";
    assert_eq!(
        extracts(&ferment(&[], log)),
        [[Some(11.0); 3], [Some(15.0); 3]].concat()
    );
    let unlabeled = "plato,date\n11,\n5,\n2,\n15,2024-02-01\n8,\n3,2024-02-10\n2.9,\n";
    assert_eq!(
        extracts(&ferment(&[], unlabeled)),
        [&[None; 3][..], &[Some(15.0); 4]].concat()
    );
}

#[test]
fn rows_from_before_the_hydrometer_floats_are_not_the_original_extract() {
    let wort = [
        (60, 12.0),
        (75, 12.0),
        (90, 12.0),
        (1500, 11.0),
        (3000, 7.0),
        (9000, 3.0),
    ];
    for bench in [22.0, 0.0, 7.0] {
        let early = [0, 15, 30, 45].map(|minute| (minute, bench));
        let mut rows = Vec::from_iter(
            early
                .iter()
                .chain(&wort)
                .map(|(minute, plato)| format!("{minute},{plato}\n")),
        );
        for (first, last) in [(0, 9), (9, 0)] {
            let log = format!("minutes,plato\n{}", rows.concat());
            let outcome = ferment(&[], &log);
            assert_eq!(extracts(&outcome)[last], Some(12.0), "{log}");
            assert_eq!(outcome.readings()[first]["quality"], "invalid");
            assert_near(
                &replay(&[], &log).readings()[0]["apparent_extract_plato"],
                12.0,
                0.01,
            );
            rows.reverse();
        }
    }
}

#[test]
fn a_passing_spike_is_no_new_start_and_a_late_drop_is_doubted() {
    let spike = "minutes,plato\n0,12\n15,12\n30,12\n300,11.8\n315,17\n330,11.8\n3000,6\n9000,3\n";
    let mut expected = [Some(12.0); 8];
    expected[4] = None;
    assert_eq!(extracts(&ferment(&[], spike)), expected);
    let stuck = "hours,plato\n0,14\n20,14\n40,14\n40.25,9\n41,9\n90,3\n";
    assert_eq!(extracts(&ferment(&[], stuck)), [None; 6]);
}

#[test]
fn a_row_with_an_absurd_date_is_named_and_starts_nothing() {
    for date in ["1970-01-01", "2023-03-04", "2024-01-04", "2099-03-04"] {
        let log = format!(
            "date,plato\n2024-03-01,14\n2024-03-02,13\n{date},8\n2024-03-06,5\n2024-03-09,3\n"
        );
        let (converted, replayed) = (ferment(&[], &log), replay(&[], &log));
        assert_eq!(extracts(&converted), [Some(14.0); 5], "{date}");
        assert_says(&converted, "line 4");
        assert_says(&replayed, "line 4");
        assert_near(
            &replayed.readings().last().unwrap()["batch"]["age_seconds"],
            8.0 * 86_400.0,
            3600.0,
        );
    }
    let aged = "date,plato\n2024-03-01,22\n2024-04-20,1\n2024-04-21,1\n2025-06-01,-1\n";
    assert_eq!(extracts(&ferment(&[], aged)), [Some(22.0); 4]);
}

#[test]
fn a_failed_first_sample_keeps_its_row() {
    for log in [
        "Density,Temp\n--- g/cm3,--- °C\n0.91377 g/cm3,20 °C\n",
        "Density,Temp,Temp unit\nn/a,n/a,°C\n913.77,20,°C\n",
        "Sample,Density (kg/m3),Temp (C)\nC,,\nD,913.77,20\n",
        "Density (kg/m3),Temp (C)\nDensity error,Temp error\n913.77,20\n",
    ] {
        assert_eq!(
            convert(&["-"], log).column("quality"),
            ["invalid", "good"],
            "{log}"
        );
    }
}

#[test]
fn a_space_before_a_quote_is_ordinary_and_spaces_inside_quotes_stay() {
    let row = " \"a, \"\"b\"\", \",  \"913,77\" , \"20\"\n";
    // Long enough for the spaces to meet the end of a buffer.
    let outcome = convert(
        &["-"],
        &format!(
            "\"note\", \"density (kg/m3)\", \"temp (C)\"\n{}",
            row.repeat(9000)
        ),
    );
    assert_eq!(outcome.column("note"), ["a, \"b\","; 9000]);
    assert_says(&outcome, "9000 good");
}

#[test]
fn a_file_with_only_a_header_says_that_it_has_no_rows() {
    for header in [
        "time,density,temperature\n",
        "time,SG\n",
        "entity_id,state,last_changed\n",
        "[]",
    ] {
        for command in [
            &["convert", "-"][..],
            &["batch", "replay", "-"],
            &["fit", "-"],
            &["simulate", "--replay=-", "--listen=127.0.0.1:0"],
        ] {
            assert_says(&run(command, header), "no rows");
        }
    }
}

#[test]
fn a_pinned_range_that_misses_the_sample_is_said_beside_the_polynomial() {
    let line = |range: &str| {
        let output = convert(
            &["--density=913.77 kg/m3", "--temperature=20 degC", range],
            "",
        )
        .output;
        output
            .lines()
            .find(|line| line.starts_with("polynomial alone"))
            .unwrap()
            .to_owned()
    };
    assert!(line("--range=0-25").contains("outside --range 0-25"));
    assert!(line("--range=50-75").ends_with("%wt"));
    let file = convert(&["-", "--range=0-25"], "density,temp_c\n913.77,20\n");
    assert!(file.column("reason")[0].contains("outside --range 0-25"));
}

#[test]
fn beer_as_a_liquid_points_to_fermentation() {
    convert(&["--density=1.01 SG", "--liquid=Beer"], "").assert_refused("use \"fermentation\"");
}
