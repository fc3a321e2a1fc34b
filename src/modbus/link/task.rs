//! The loop that owns a bus.

use std::{mem, pin::pin};

use tokio::{sync::watch, task::coop, time::Instant};
use tracing::{info, warn};

use super::{
    BusSettings, Client, Reader, Target, advice,
    schedule::{Others, Schedule},
    trouble::{News, Trouble},
};
use crate::modbus::registers::{Cause, Outcome};

pub(super) struct Task {
    client: Client,
    meters: Vec<Meter>,
    link_trouble: Trouble,
    has_logged_greeting: bool,
}

struct Meter {
    target: Target,
    reader: Reader,
    schedule: Schedule,
    trouble: Trouble,
    polled_this_cycle: bool,
}

impl Task {
    pub(super) fn new(client: Client) -> Self {
        Self {
            client,
            meters: Vec::new(),
            link_trouble: Trouble::default(),
            has_logged_greeting: false,
        }
    }

    pub(super) async fn run(mut self, mut targets: watch::Receiver<Vec<Target>>) {
        loop {
            self.retarget(&targets.borrow_and_update());
            if self.poll_until(targets.changed()).await.is_err() {
                return;
            }
        }
    }

    /// Polls the meters in turn. `change` is only looked at between two polls.
    async fn poll_until<F: Future>(&mut self, change: F) -> F::Output {
        let mut change = pin!(change);
        loop {
            // A bus that is behind must not keep the thread from the others.
            coop::consume_budget().await;
            let schedules = self.meters.iter().map(|meter| &meter.schedule).enumerate();
            let next = schedules.min_by_key(|(_, schedule)| (schedule.due, schedule.is_silent()));
            let next = next.map(|(index, schedule)| (index, schedule.due));
            let now = Instant::now();
            let due = next.map_or(now + self.client.settings().timeout, |(_, due)| due);
            if due > now || next.is_some_and(|(index, _)| self.meters[index].polled_this_cycle) {
                self.end_cycle();
            }
            match (self.client.wire.timer.before(due, &mut change).await, next) {
                (Some(output), _) => return output,
                (None, Some((index, _))) => self.take_turn(index).await,
                (None, None) => self.client.wire.close(),
            }
        }
    }

    #[cold]
    fn retarget(&mut self, targets: &[Target]) {
        let (mut old, now) = (mem::take(&mut self.meters), Instant::now());
        self.meters.reserve_exact(targets.len());
        for target in targets.iter().cloned() {
            let is_same = |meter: &Meter| {
                let known = &meter.target;
                (&known.name, known.unit_id, known.interval, &known.map)
                    == (&target.name, target.unit_id, target.interval, &target.map)
            };
            self.meters.push(match old.iter().position(is_same) {
                Some(index) => Meter {
                    target,
                    ..old.swap_remove(index)
                },
                None => Meter {
                    reader: Reader::new(target.unit_id, target.map.clone()),
                    schedule: Schedule::new(target.interval, now),
                    trouble: Trouble::default(),
                    polled_this_cycle: false,
                    target,
                },
            });
        }
    }

    fn end_cycle(&mut self) {
        if self.client.settings().reconnect_each_cycle {
            self.client.wire.close();
        }
        for meter in &mut self.meters {
            meter.polled_this_cycle = false;
        }
    }

    async fn take_turn(&mut self, index: usize) {
        let start = Instant::now();
        let is_silent = self.meters[index].schedule.is_silent();
        let others = is_silent.then(|| Others::of(self.meters.iter().map(|meter| &meter.schedule)));
        let meter = &mut self.meters[index];
        meter.schedule.advance(start);
        if others.is_some_and(|others| meter.schedule.is_resting(start, others)) {
            return;
        }
        meter.polled_this_cycle = true;
        self.client.wire.timer.expect_poll(meter.schedule.due);
        let outcome = meter.reader.poll(&mut self.client).await;

        let now = Instant::now();
        match (&outcome, others) {
            // The link has a back-off of its own, and no meter is to blame.
            (
                Outcome::Unreachable {
                    cause: Cause::Connect,
                    ..
                },
                _,
            ) => meter.schedule.forgive(),
            (Outcome::Unreachable { .. }, _) => {
                meter
                    .schedule
                    .failed(now, now - start + self.client.recovery_time());
            }
            (_, None) => {}
            (_, Some(others)) => {
                meter.schedule.answered();
                meter.reader.plan_afresh();
                // When the whole bus was silent, the rest are probably back too.
                if others.next_due.is_none() {
                    self.meters
                        .iter_mut()
                        .for_each(|meter| meter.schedule.forgive());
                }
            }
        }
        self.log(index, &outcome, now);
        self.meters[index].target.sink.report(outcome);
    }

    fn log(&mut self, index: usize, outcome: &Outcome, now: Instant) {
        let (settings, meter) = (self.client.settings(), &mut self.meters[index]);
        let (bus, name) = (&*settings.name, &*meter.target.name);
        for note in meter.reader.take_notes() {
            warn!(bus, meter = name, "{note}");
        }
        if !self.has_logged_greeting
            && let (Outcome::Sample(_), Some(greeting)) = (outcome, self.client.greeting())
        {
            self.has_logged_greeting = true;
            info!(
                bus,
                "the device sends {greeting}; it is discarded. If polls fail just after a connect, set `pause_after_connect`"
            );
        }
        let quirk = self.client.last_quirk;
        let failure = match outcome {
            Outcome::Sample(_) => None,
            Outcome::Invalid { cause, reason } | Outcome::Unreachable { cause, reason } => {
                Some((*cause, reason))
            }
        };
        let (link_news, meter_news) = match failure {
            Some((cause @ (Cause::Connect | Cause::Disconnected), _)) => {
                (self.link_trouble.failed((cause, quirk), now), None)
            }
            Some((cause, _)) => (
                self.link_trouble.worked(now),
                meter.trouble.failed((cause, quirk), now),
            ),
            None => (self.link_trouble.worked(now), meter.trouble.worked(now)),
        };
        for (news, meter) in [(link_news, None), (meter_news, Some(name))] {
            if let Some(news) = news {
                tell(news, settings, meter, failure, quirk.is_some());
            }
        }
    }
}

/// Logs news of a meter, or without one, of the link.
#[cold]
fn tell(
    news: News,
    bus: &BusSettings,
    meter: Option<&str>,
    failure: Option<(Cause, &String)>,
    has_advice: bool,
) {
    let (link, bus) = (&bus.link, &*bus.name);
    let subject = meter.map_or("the link", |_| "the meter");
    match (news, failure) {
        (News::Recovered, _) => info!(bus, meter, "{subject} works again"),
        (News::Steady { failures }, _) => info!(bus, meter, failures, "{subject} is steady again"),
        (_, Some((cause, reason))) => {
            let more = match news {
                News::Flapping => Some("this comes and goes, so from now it is only counted"),
                _ if has_advice => None,
                _ => advice(cause, link),
            };
            let more = more.map_or(String::new(), |more| format!("; {more}"));
            warn!(bus, meter, cause = cause.as_str(), "{reason}{more}");
        }
        (_, None) => {}
    }
}
