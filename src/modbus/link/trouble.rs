//! Decides which failures and recoveries are worth a line in the log. Time is an argument.

use std::time::Duration;

use tokio::time::Instant;

use super::{Link, Quirk};
use crate::modbus::registers::{Cause, Parity};

/// An episode of trouble is over after this long without a failure.
const STEADY: Duration = Duration::from_secs(300);

/// The state of one link or meter. An episode gets one line for each cause, one for the first
/// recovery, one if the trouble comes back, and one when it has settled either way.
#[derive(Debug, Default)]
pub(super) struct Trouble(Option<Episode>);

#[derive(Debug)]
struct Episode {
    causes: Vec<(Cause, Option<Quirk>)>,
    failures: u64,
    last_failure: Instant,
    last_success: Instant,
    stage: Stage,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    Failing,
    Recovered,
    Flapping,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum News {
    Failed,
    Recovered,
    Flapping,
    Steady { failures: u64 },
}

impl Trouble {
    pub(super) fn failed(&mut self, cause: (Cause, Option<Quirk>), now: Instant) -> Option<News> {
        let episode = self.0.get_or_insert_with(|| Episode {
            causes: Vec::new(),
            failures: 0,
            last_failure: now,
            last_success: now,
            stage: Stage::Failing,
        });
        episode.failures += 1;
        episode.last_failure = now;
        let is_new = !episode.causes.contains(&cause);
        if is_new {
            episode.causes.push(cause);
        }
        match episode.stage {
            Stage::Recovered if !is_new => {
                episode.stage = Stage::Flapping;
                Some(News::Flapping)
            }
            Stage::Recovered => {
                episode.stage = Stage::Failing;
                Some(News::Failed)
            }
            Stage::Flapping if now - episode.last_success >= STEADY => {
                episode.stage = Stage::Failing;
                Some(News::Failed)
            }
            Stage::Failing | Stage::Flapping => is_new.then_some(News::Failed),
        }
    }

    pub(super) fn worked(&mut self, now: Instant) -> Option<News> {
        let episode = self.0.as_mut()?;
        episode.last_success = now;
        if episode.stage == Stage::Failing {
            episode.stage = Stage::Recovered;
            return Some(News::Recovered);
        }
        let over = self
            .0
            .take_if(|episode| now - episode.last_failure >= STEADY)?;
        let failures = over.failures;
        (over.stage == Stage::Flapping).then_some(News::Steady { failures })
    }
}

/// What to check, where the reason itself does not say.
pub(crate) fn advice(cause: Cause, link: &Link) -> Option<&'static str> {
    Some(match (cause, link) {
        (Cause::Timeout, Link::Tcp(_)) => {
            "check `unit_id` and `timeout`, and whether the device wants `rtu_over_tcp`"
        }
        (Cause::Timeout | Cause::Crc, Link::Serial(line))
            if line.parity == Parity::None && line.stop_bits == 1 =>
        {
            "with no parity many meters need two stop bits, so try `stop_bits = 2`; also check \
             `unit_id`, baud, parity, the A and B wires and the meter's power"
        }
        (Cause::Timeout, _) => {
            "check `unit_id`, baud, parity, the A and B wires and the meter's power"
        }
        (Cause::Disconnected, Link::Serial(_)) => "check the adapter and its cable",
        (Cause::Disconnected, _) => {
            "check the network, and whether another client takes the device's only connection"
        }
        (Cause::Mismatch | Cause::Crc, Link::Tcp(_)) => {
            "check that the device speaks Modbus TCP, not `rtu_over_tcp`, and that `timeout` is \
             longer than a gateway's own"
        }
        (Cause::Crc, _) => {
            "check baud, parity, termination and shielding, and that no two meters share a unit id"
        }
        (Cause::Mismatch, _) => "raise `timeout`, and check that the line has no second master",
        (Cause::Gateway, _) => "check `unit_id`, and the gateway's serial settings and wiring",
        (Cause::Busy, _) => "raise `interval`, `request_gap` or `busy_retries`",
        _ => return None,
    })
}
