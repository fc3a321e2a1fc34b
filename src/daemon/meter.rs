//! One meter's live state, shared by its bus, the outputs and the commands.

use std::{
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tokio::sync::broadcast;

pub(super) use super::clock::now;
use super::{events::EventStream, identity::Identity, locked};
use crate::{
    api::{
        AlarmDetails, Event, HistoryPoint, LimitChange, LimitSetting, LinkStats, Memory,
        MeterSnapshot, Quality, Reading,
    },
    config::MeterConfig,
    modbus::{
        link::{Link, Sink, Target},
        registers::{Outcome, RegisterMap},
    },
    monitor::{AlarmChange, Moment, Monitor},
    store::Store,
};

/// Where the meters send what they find.
pub(super) struct Sinks {
    pub store: Store,
    pub events: Arc<EventStream>,
    pub readings: broadcast::Sender<Arc<Reading>>,
}

pub(super) struct Meter {
    pub name: Arc<str>,
    pub sinks: Arc<Sinks>,
    state: Mutex<State>,
}

pub(super) struct State {
    pub monitor: Monitor,
    /// Whether the monitor has what the record remembers of it.
    pub is_restored: bool,
    pub identity: Identity,
    bus: Arc<str>,
    link: LinkStats,
    /// Where samples come from, and how many times that has changed.
    origin: Option<(Link, u8, Arc<RegisterMap>)>,
    generation: u64,
    /// When the last history point was taken, or else when the meter was added.
    last_point_seconds: f64,
    has_point: bool,
    /// As the record was last told.
    limits: Option<Vec<LimitSetting>>,
}

impl Meter {
    pub(super) fn new(meter: &MeterConfig, sinks: Arc<Sinks>) -> Self {
        let state = State {
            monitor: Monitor::new(Some(meter.name.clone()), meter.monitor.clone()),
            is_restored: false,
            identity: Identity::new(meter),
            bus: meter.bus.clone(),
            link: LinkStats::default(),
            origin: None,
            generation: 0,
            last_point_seconds: now().seconds,
            has_point: false,
            limits: None,
        };
        Self {
            name: meter.name.clone(),
            sinks,
            state: Mutex::new(state),
        }
    }

    /// The state as it is, with no time passing.
    pub(super) fn hold(&self) -> MutexGuard<'_, State> {
        locked(&self.state)
    }

    /// Looks at the state, after withdrawing what has grown stale.
    pub(super) fn read<T>(&self, look: impl FnOnce(&mut State, Moment) -> T) -> T {
        self.with(|state, now| {
            let is_news = state.monitor.tick(now);
            (look(state, now), is_news)
        })
    }

    /// Changes the state, and tells the watchers.
    pub(super) fn change<T>(&self, change: impl FnOnce(&mut State, Moment) -> T) -> T {
        self.with(|state, now| {
            let value = change(state, now);
            self.report_doubt(state, now);
            self.record_limits(state, now);
            (value, true)
        })
    }

    /// Under the lock, time never runs backward and alarms reach the record in order.
    fn with<T>(&self, act: impl FnOnce(&mut State, Moment) -> (T, bool)) -> T {
        let (mut state, now) = (locked(&self.state), now());
        let (value, is_news) = act(&mut state, now);
        if is_news && self.sinks.readings.receiver_count() > 0 {
            // The last watcher may just have left.
            let _ = self.sinks.readings.send(state.monitor.reading().clone());
        }
        for change in state.monitor.take_changes() {
            self.publish(change, state.monitor.reading(), now, None);
        }
        value
    }

    #[cold]
    pub(super) fn publish(
        &self,
        change: AlarmChange,
        reading: &Reading,
        now: Moment,
        actor: Option<&str>,
    ) -> Event {
        let subject = &*change.memory.name;
        let event = Event {
            actor: actor.map(str::to_owned),
            severity: Some(change.severity),
            alarm: Some(AlarmDetails::after_change(&change.memory, reading).into()),
            ..Event::new(
                now.wall,
                self.name.clone(),
                change.kind,
                subject,
                change.message,
            )
        };
        self.sinks.events.publish(event, Some(change.memory))
    }

    pub(super) fn snapshot(&self) -> MeterSnapshot {
        self.read(|state, _| {
            let reading = state.monitor.reading().clone();
            let up = state.link.up && reading.quality != Quality::Stale;
            MeterSnapshot {
                name: self.name.clone(),
                bus: state.bus.clone(),
                link: LinkStats { up, ..state.link },
                reading,
            }
        })
    }

    /// This does not go through `read`, since judging an alarm would overwrite its stored state.
    pub(super) fn is_restored(&self) -> bool {
        locked(&self.state).is_restored
    }

    /// A fermenter's `time_scale`. Like `is_restored`, this judges no alarm.
    pub(super) fn tank_time_scale(&self) -> Option<f64> {
        let state = locked(&self.state);
        let settings = state.monitor.settings();
        settings
            .model
            .is_fermentation()
            .then_some(settings.time_scale)
    }

    pub(super) fn restore(&self, mut memory: Memory) {
        self.change(|state, now| {
            state.is_restored = true;
            self.check_liquid(state, now, &mut memory);
            state.monitor.restore(now, memory);
            self.adopt_calibrations(state);
        });
    }

    /// Takes the meter's settings, and gives what its bus needs to poll it.
    pub(super) fn configure(self: &Arc<Self>, meter: MeterConfig, link: &Link) -> Target {
        let origin = (link.clone(), meter.unit_id, meter.map.clone());
        let generation = self.change(|state, now| {
            if state.origin.as_ref().is_some_and(|known| *known != origin) {
                state.generation += 1;
                state.monitor.forget_samples(now);
            }
            self.identify(state, now, &meter, link);
            (state.origin, state.bus) = (Some(origin), meter.bus.clone());
            state.monitor.reconfigure(now, meter.monitor.clone());
            state.generation
        });

        Target {
            name: meter.name,
            unit_id: meter.unit_id,
            interval: meter.interval,
            map: meter.map,
            sink: Arc::new(Feed {
                meter: self.clone(),
                generation,
            }),
        }
    }

    /// Lets time pass, and records the reading if none has been for `period`. The first answer is
    /// recorded at once.
    pub(super) fn record_every(&self, period: Duration) {
        self.read(|state, now| {
            let is_first = !state.has_point && state.monitor.reading().quality != Quality::Stale;
            if is_first || now.seconds - state.last_point_seconds >= period.as_secs_f64() {
                self.record(state, now);
            }
        });
    }

    pub(super) fn record(&self, state: &mut State, now: Moment) {
        (state.has_point, state.last_point_seconds) = (true, now.seconds);
        let reading = state.monitor.reading();
        let point = HistoryPoint::of(reading, now.wall);
        self.sinks.store.record_point(&self.name, point);
        self.record_flow(state);
        if state.monitor.settings().time_scale >= 60.0 {
            self.sinks.store.write_soon();
        }
    }

    pub(super) fn record_flow(&self, state: &mut State) {
        if let Some(update) = state.monitor.take_flow() {
            self.sinks
                .store
                .record_flow(&self.name, &state.identity.liquid, update);
        }
    }

    /// Notes the limits in force if they have changed.
    fn record_limits(&self, state: &mut State, now: Moment) {
        let reading = state.monitor.reading();
        let is_same = |known: &Vec<_>| reading.limits().eq(known.iter().cloned());
        if !state.is_restored || state.limits.as_ref().is_some_and(is_same) {
            return;
        }
        let limits = state.limits.insert(reading.limits().collect()).clone();
        let time = now.wall;
        (self.sinks.store).record_limits(&self.name, LimitChange { time, limits });
    }
}

/// Passes a bus's polls to a meter.
struct Feed {
    meter: Arc<Meter>,
    generation: u64,
}

impl Sink for Feed {
    fn report(&self, outcome: Outcome) {
        self.meter.with(|state, now| {
            // A poll that began before a reload read the old registers.
            if state.generation != self.generation {
                return ((), false);
            }
            state.link.polls += 1;
            state.link.up = !matches!(outcome, Outcome::Unreachable { .. });
            if let Outcome::Invalid { cause, .. } | Outcome::Unreachable { cause, .. } = outcome {
                state.link.errors[cause as usize] += 1;
            }
            ((), state.monitor.observe(now, &outcome))
        });
    }
}
