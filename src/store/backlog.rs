//! What waits in memory for the next write.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
    time::Duration,
};

use rusqlite::Connection;

use super::{curve, error::Result, history, ledger, limits, milliseconds, rollup, runs, state};
use crate::api::{
    AlarmMemory, Event, FlowUpdate, HistoryPoint, LimitChange, Redating, Slice, Summary, Totals,
    max_step,
};

pub(super) const MAX_WAITING_POINTS: usize = 10_000;
const MAX_WAITING_EVENTS: usize = 5_000;
/// For each meter.
const MAX_WAITING_SLICES: usize = 20_000;

/// When it is full the oldest points and events make way. The latest states are always kept.
#[derive(Default)]
pub(super) struct Backlog {
    points: VecDeque<(Arc<str>, HistoryPoint)>,
    events: VecDeque<Event>,
    alarms: BTreeMap<(Arc<str>, Arc<str>), AlarmMemory>,
    /// Each with its liquid.
    totals: BTreeMap<Arc<str>, (Arc<str>, Totals)>,
    flows: BTreeMap<Arc<str>, FlowUpdate>,
    limits: VecDeque<(Arc<str>, LimitChange)>,
    pub dropped: usize,
}

impl Backlog {
    pub(super) fn add_point(&mut self, meter: Arc<str>, point: HistoryPoint) {
        if self.points.len() >= MAX_WAITING_POINTS {
            self.points.pop_front();
            self.dropped += 1;
        }
        self.points.push_back((meter, point));
    }

    pub(super) fn add_event(&mut self, event: Event, alarm: Option<AlarmMemory>) {
        if self.events.len() >= MAX_WAITING_EVENTS {
            self.events.pop_front();
            self.dropped += 1;
        }
        if let Some(alarm) = alarm {
            self.alarms
                .insert((event.meter.clone(), alarm.name.clone()), alarm);
        }
        self.events.push_back(event);
    }

    pub(super) fn add_totals(&mut self, meter: Arc<str>, liquid: Arc<str>, totals: Totals) {
        self.totals.insert(meter, (liquid, totals));
    }

    /// Oldest first.
    pub(super) fn events(&self) -> impl Iterator<Item = &Event> {
        self.events.iter()
    }

    pub(super) fn add_flow(&mut self, meter: Arc<str>, liquid: Arc<str>, mut update: FlowUpdate) {
        self.add_totals(meter.clone(), liquid, update.totals);
        if let Some(earlier) = self.flows.remove(&meter) {
            let new = std::mem::replace(&mut update.slices, earlier.slices);
            update.slices.extend(new);
        }
        if update.slices.len() > MAX_WAITING_SLICES {
            // The oldest half becomes a gap, so that the totals say what they lack.
            let lost = MAX_WAITING_SLICES / 2;
            let gap = Slice::gap(update.slices[0].start, update.slices[lost].start);
            update.slices.splice(..lost, [gap]);
        }
        self.flows.insert(meter, update);
    }

    pub(super) fn add_limits(&mut self, meter: Arc<str>, change: LimitChange) {
        if self.limits.len() >= MAX_WAITING_EVENTS {
            self.limits.pop_front();
        }
        self.limits.push_back((meter, change));
    }

    /// Follows a step of the clock while the disk takes nothing.
    pub(super) fn redate(&mut self, times: &Redating) {
        for (_, point) in &mut self.points {
            times.shift(&mut point.time);
            // A wrong age would stay with its batch for good.
            point.batch_age_seconds = None;
        }
        for event in &mut self.events {
            times.shift(&mut event.time);
        }
        for alarm in self.alarms.values_mut() {
            times.shift_optional(&mut alarm.since);
            times.shift_optional(&mut alarm.shelved_until);
        }
        for (_, change) in &mut self.limits {
            times.shift(&mut change.time);
        }
        for update in self.flows.values_mut() {
            update.slices.iter_mut().for_each(|it| it.redate(times));
            if let Some(checkpoint) = &mut update.checkpoint {
                times.shift(&mut checkpoint.time);
            }
        }
        for (_, totals) in self.totals.values_mut() {
            times.shift_optional(&mut totals.counted_until);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.points.len() + self.events.len()
    }

    /// Whether a query about this meter, or about any, would miss something.
    pub(super) fn concerns(&self, meter: Option<&str>) -> bool {
        let matches = |name: &Arc<str>| meter.is_none_or(|meter| meter == &**name);
        self.totals.keys().any(matches)
            || self.events.iter().any(|event| matches(&event.meter))
            || self.alarms.keys().any(|(name, _)| matches(name))
            || self.limits.iter().any(|(name, _)| matches(name))
            || self.points.iter().any(|(name, _)| matches(name))
    }

    pub(super) fn write(&self, db: &Connection, uptime: i64, period: Duration) -> Result<()> {
        for event in &self.events {
            state::write_event(db, event, uptime)?;
        }
        for ((meter, _), alarm) in &self.alarms {
            state::write_alarm(db, meter, alarm)?;
        }
        for (meter, (liquid, totals)) in &self.totals {
            state::write_totals(db, meter, liquid, *totals)?;
        }
        for (meter, update) in &self.flows {
            runs::write(db, meter, update, uptime)?;
        }
        for (meter, change) in &self.limits {
            limits::write(db, meter, change)?;
        }
        let mut by_meter: BTreeMap<&str, Vec<&HistoryPoint>> = BTreeMap::new();
        for (meter, point) in &self.points {
            by_meter.entry(meter).or_default().push(point);
        }
        for (meter, points) in by_meter {
            write_points(db, meter, &points, uptime, milliseconds(max_step(period)))?;
        }
        Ok(())
    }
}

fn write_points(
    db: &Connection,
    meter: &str,
    points: &[&HistoryPoint],
    uptime: i64,
    max_step: i64,
) -> Result<()> {
    let meter_id = history::find_or_add_meter(db, meter)?;
    let mut summaries = Vec::new();
    let mut known_batch = None;
    for &point in points {
        let mut point = point.clone();
        // A batch that began in a file since moved away must not lend its points to a namesake.
        if let Some(id) = point.batch_id.filter(|id| known_batch != Some(*id)) {
            let batch = ledger::batch(db, id)?.filter(|batch| &*batch.meter == meter);
            known_batch = batch.map(|batch| batch.id);
            point.batch_id = known_batch;
        }
        let after_gap = history::append(db, meter_id, &point, uptime, max_step)?;
        curve::offer(db, &point)?;
        Summary::of(&point, after_gap).add_to(&mut summaries, rollup::FINEST);
    }
    rollup::add(db, meter_id, summaries, uptime)
}
