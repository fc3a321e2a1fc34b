//! Rounding, the breaks in a line, and the live tail.

use std::time::Duration;

use jiff::Timestamp;

use super::minute;
use crate::{
    api::{Health, HistoryPoint, Interval, Reading, Series, Snapshot, Summary},
    outputs::web::{
        page::{
            Tails,
            figures::{Banded, number, setting, significant},
            history::{join, trace},
        },
        tests::{good_reading, meter},
    },
};

const MINUTE: Duration = Duration::from_secs(60);

fn summary(at: i64, reading: &Reading, after_gap: bool) -> Summary {
    Summary::of(&HistoryPoint::of(reading, minute(at)), after_gap)
}

/// The minutes from and to which each piece of the line runs.
fn pieces(history: &[Summary]) -> Vec<(f64, f64)> {
    let trace = trace(history, Series::MassPercent);
    let pieces = trace.split(|(_, spread)| spread.is_none());
    pieces
        .filter_map(|piece| Some((piece.first()?.0 / 60.0, piece.last()?.0 / 60.0)))
        .collect()
}

#[test]
fn digits_end_where_the_band_begins_and_the_band_is_never_narrowed() {
    for (value, low, high, shown, range) in [
        (40.01234, 39.53, 40.49, "40.0", "39.5 to 40.5"),
        (5.2345, 5.0845, 5.3845, "5.23", "5.08 to 5.39"),
        (12.345, 8.1, 16.6, "12", "8 to 17"),
        (1.01123, 1.0085, 1.0139, "1.011", "1.008 to 1.014"),
        (-0.004, -0.31, 0.3, "0.0", "−0.4 to 0.3"),
    ] {
        let expected = Banded {
            value: shown.into(),
            range: range.into(),
        };
        assert_eq!(Banded::new(Interval { value, low, high }), expected);
    }
}

#[test]
fn long_numbers_are_grouped_and_settings_keep_their_zeros() {
    assert_eq!(number(-1_234_567.0, 1), "−1\u{202f}234\u{202f}567.0");
    assert_eq!(significant(123_456.0, 3), "123\u{202f}000");
    assert_eq!(
        [significant(0.01234, 2), significant(0.0, 2)],
        ["0.012", "0"]
    );
    assert_eq!([100.0, 0.0, 39.55].map(setting), ["100", "0", "39.55"]);
}

#[test]
fn line_breaks_at_an_outage_and_wherever_a_value_was_missing() {
    let (good, stale) = (good_reading(), Reading::default());
    let mut partly_stale = summary(23, &good, false);
    partly_stale.merge(&summary(24, &stale, false));
    let history = [
        summary(0, &good, true),
        summary(1, &good, false),
        summary(2, &stale, false),
        summary(3, &good, false),
        summary(21, &good, true),
        summary(22, &good, false),
        partly_stale,
        summary(25, &good, false),
    ];
    assert_eq!(
        pieces(&history),
        [
            (0.0, 1.0),
            (3.0, 3.0),
            (21.0, 22.0),
            (23.0, 24.0),
            (25.0, 25.0)
        ]
    );
}

#[test]
fn live_tail_continues_the_history_unless_the_daemon_was_down_between() {
    let run = |minutes: std::ops::Range<i64>| {
        minutes
            .map(|at| summary(at, &good_reading(), false))
            .collect()
    };
    let joined = |tail| pieces(&join(run(0..10), run(tail), MINUTE, minute(0), minute(40)));
    assert_eq!(joined(8..14), [(0.0, 13.0)]);
    assert_eq!(joined(30..34), [(0.0, 9.0), (30.0, 33.0)]);
}

#[test]
fn live_tail_does_not_bridge_a_step_of_the_clock() {
    let (tails, reading) = (Tails::default(), good_reading());
    let snapshot = Snapshot {
        meters: vec![meter("m0", good_reading())],
        health: Health::default(),
        display: Default::default(),
    };
    let sample = |from: i64, to: i64| {
        for second in (60 * from..to * 60).step_by(2) {
            tails.sample(&snapshot, Timestamp::from_second(second).unwrap());
        }
    };
    sample(0, 1);
    sample(9, 10);
    let stored = [0, 9].map(|at| summary(at, &reading, true)).into();
    let tail = tails.of("m0", &reading, minute(10));
    let joined = join(stored, tail, MINUTE, minute(0), minute(10));
    assert_eq!(pieces(&joined), [(0.0, 58.0 / 60.0), (9.0, 10.0)]);

    sample(5, 6);
    let tail = tails.of("m0", &reading, minute(6));
    assert_eq!(pieces(&tail), [(0.0, 58.0 / 60.0), (5.0, 6.0)]);
}

#[test]
fn tails_are_bounded_and_forget_removed_meters() {
    let plant = |count| Snapshot {
        meters: (0..count)
            .map(|index| meter(&format!("m{index}"), good_reading()))
            .collect(),
        health: Health::default(),
        display: Default::default(),
    };
    let tails = Tails::default();
    for (meters, samples, kept, last_kept) in [(1, 200, 150, 0), (1000, 10, 6, 6), (1, 1, 7, 0)] {
        let snapshot = plant(meters);
        for _ in 0..samples {
            tails.sample(&snapshot, minute(0));
        }
        let length = |name| tails.of(name, &good_reading(), minute(0)).len() - 1;
        assert_eq!((length("m0"), length("m999")), (kept, last_kept));
    }
}
