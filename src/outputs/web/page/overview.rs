//! All the meters, a page at a time.

use std::cmp::Reverse;

use askama::Template;

use super::{
    Badge, Frame, Tails, Tone,
    alarms::is_sounding,
    card::{self, Card},
    history,
};
use crate::api::{Health, MeterSnapshot, Quality};

const CARDS_ON_A_PAGE: usize = 48;
/// Up to this many fit on a screen, and stay in the configuration's order.
const FEW: usize = 12;

/// Which meters to show.
#[derive(Debug, Default)]
pub(crate) struct Selection {
    /// Part of a meter's, bus's or batch's name.
    pub search: String,
    /// From 1.
    pub page: usize,
}

#[derive(Template)]
#[template(path = "overview.html", config = "src/askama.toml")]
pub(crate) struct Overview {
    frame: Frame,
    verdict: String,
    counts: Vec<Badge>,
    /// Each with a sketch of its last minutes, where there is room.
    cards: Vec<(Card, Option<(String, String)>)>,
    has_many: bool,
    search: String,
    page: usize,
    pages: usize,
}

impl Overview {
    pub(crate) fn new(
        frame: Frame,
        mut meters: Vec<MeterSnapshot>,
        tails: &Tails,
        selection: Selection,
    ) -> Self {
        let (verdict, counts, has_many) = (
            verdict(&meters, &frame.health),
            counts(&meters),
            meters.len() > FEW,
        );
        let wanted = selection.search.trim().to_lowercase();
        meters.retain(|meter| {
            let batch = meter.reading.batch.as_ref().map(|batch| &batch.name);
            let mut names = [&meter.name, &meter.bus].into_iter().chain(batch);
            names.any(|name| name.to_lowercase().contains(&wanted))
        });
        if has_many {
            meters.sort_by_key(|meter| Reverse(card::tone(&meter.reading).max(Tone::Idle)));
        }
        let pages = meters.len().div_ceil(CARDS_ON_A_PAGE).max(1);
        let page = selection.page.clamp(1, pages);
        let shown = meters
            .iter()
            .skip((page - 1) * CARDS_ON_A_PAGE)
            .take(CARDS_ON_A_PAGE);
        let sketch = |meter: &MeterSnapshot| {
            let tail = tails.of(&meter.name, &meter.reading, frame.clock.now);
            history::sketch(&meter.reading, &tail, frame.units)
        };
        let cards = shown.map(|meter| {
            let sketch = (!has_many).then(|| sketch(meter)).flatten();
            (Card::new(meter, &frame), sketch)
        });
        let cards = cards.collect();
        Self {
            frame,
            verdict,
            counts,
            cards,
            has_many,
            search: selection.search,
            page,
            pages,
        }
    }
}

fn verdict(meters: &[MeterSnapshot], health: &Health) -> String {
    let alarms = meters.iter().flat_map(|meter| &meter.reading.alarms);
    let is_shelved = alarms.clone().any(|alarm| alarm.active);
    match alarms.filter(|alarm| is_sounding(alarm)).count() {
        0 if !health.is_well() => "The daemon needs attention".into(),
        0 if is_shelved => "Only shelved alarms".into(),
        0 => "No active alarms".into(),
        1 => "1 active alarm".into(),
        count => format!("{count} active alarms"),
    }
}

fn counts(meters: &[MeterSnapshot]) -> Vec<Badge> {
    use Quality::*;
    let groups: [(_, _, &[Quality]); 4] = [
        (Tone::Good, "reading well", &[Good]),
        (Tone::Idle, "without a batch", &[NoBatch]),
        (Tone::Caution, "held or extrapolated", &[Held, Extrapolated]),
        (
            Tone::Bad,
            "without a value",
            &[OutOfRange, Ambiguous, Invalid, Stale],
        ),
    ];
    let badges = groups.into_iter().filter_map(|(tone, words, qualities)| {
        match meters
            .iter()
            .filter(|meter| qualities.contains(&meter.reading.quality))
            .count()
        {
            0 => None,
            1 => Some(tone.badge(format!("1 meter {words}"))),
            count => Some(tone.badge(format!("{count} meters {words}"))),
        }
    });
    badges.collect()
}
