//! One poll of one meter.

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use super::{Client, Failure};
use crate::modbus::registers::{Cause, Fallback, Outcome, Plan, RegisterMap, Sample, Setup};

/// Units and byte order are reread at least this often.
const RECHECK_SETUP: Duration = Duration::from_secs(10);
/// Registers that the meter refused are tried again this often.
const RETRY_REFUSED: Duration = Duration::from_secs(600);
/// A meter whose status is garbage must not fill the log.
const MAX_NOTES: usize = 100;

/// Polls one meter, and remembers what it has learned of it.
pub(crate) struct Reader {
    unit_id: u8,
    map: Arc<RegisterMap>,
    values: Plan,
    selectors: Plan,
    setup: Option<Setup>,
    /// The last sample known to have been read under `setup`.
    confirmed: Option<Confirmed>,
    planned_at: Instant,
    notes: Notes,
}

struct Confirmed {
    sample: Sample,
    at: Instant,
    connection: u64,
}

/// Things to tell the user, each once.
#[derive(Default)]
struct Notes {
    told: Vec<(&'static str, u32)>,
    fresh: Vec<String>,
}

impl Reader {
    pub(crate) fn new(unit_id: u8, map: impl Into<Arc<RegisterMap>>) -> Self {
        let map = map.into();
        let selectors = map.setup_plan();
        Self {
            unit_id,
            values: map.value_plan(),
            setup: selectors.read(0).is_none().then(|| map.setup(&selectors)),
            selectors,
            map,
            confirmed: None,
            planned_at: Instant::now(),
            notes: Notes::default(),
        }
    }

    /// The units and the byte order of the last poll.
    pub(crate) fn setup(&self) -> Option<&Setup> {
        self.setup.as_ref()
    }

    /// What has been learned since the last call.
    pub(crate) fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes.fresh)
    }

    /// The first request that fails ends the poll: a sample is whole or absent.
    pub(crate) async fn poll(&mut self, client: &mut Client) -> Outcome {
        if self.planned_at.elapsed() >= RETRY_REFUSED {
            self.plan_afresh();
        }
        let outcome = self.try_poll(client).await.unwrap_or_else(Outcome::from);
        if !matches!(outcome, Outcome::Sample(_)) {
            self.confirmed = None;
        }
        outcome
    }

    /// Forgets what the meter refused: it may have been starting, or been replaced since.
    #[cold]
    pub(super) fn plan_afresh(&mut self) {
        (self.values, self.selectors) = (self.map.value_plan(), self.map.setup_plan());
        (self.confirmed, self.planned_at) = (None, Instant::now());
    }

    /// Values count only if the setup was the same before and after they were read.
    async fn try_poll(&mut self, client: &mut Client) -> Result<Outcome, Failure> {
        for _ in 0..2 {
            fill(&mut self.values, self.unit_id, client, &mut self.notes).await?;
            let outcome = self.setup.as_ref().map(|setup| {
                self.map.decode(&self.values, setup, |key, note| {
                    self.notes.once(key, || note)
                })
            });
            let outcome = match outcome {
                Some(outcome) if self.is_confirmed(&outcome, client) => return Ok(outcome),
                doubtful => doubtful,
            };
            if !matches!(outcome, Some(Outcome::Sample(_))) {
                // A unit register that was refused may be why.
                self.selectors = self.map.setup_plan();
            }
            fill(&mut self.selectors, self.unit_id, client, &mut self.notes).await?;
            let setup = self.map.setup(&self.selectors);
            match (outcome, &self.setup) {
                (Some(outcome), Some(known)) if *known == setup => {
                    self.confirm(&outcome, client);
                    return Ok(outcome);
                }
                (_, Some(_)) => self
                    .notes
                    .fresh
                    .push(format!("the meter is now set to {setup}")),
                (_, None) => {}
            }
            (self.setup, self.confirmed) = (Some(setup), None);
        }
        Ok(Outcome::Invalid {
            cause: Cause::Implausible,
            reason: "the meter's units or byte order are being changed".into(),
        })
    }

    fn is_confirmed(&self, outcome: &Outcome, client: &Client) -> bool {
        let (Outcome::Sample(sample), Some(confirmed)) = (outcome, &self.confirmed) else {
            return false;
        };
        self.selectors.read(0).is_none()
            || confirmed.connection == client.wire.connections
                && confirmed.at.elapsed() < RECHECK_SETUP
                && !self.map.has_jumped(&confirmed.sample, sample)
    }

    fn confirm(&mut self, outcome: &Outcome, client: &Client) {
        if let Outcome::Sample(sample) = outcome {
            self.confirmed = Some(Confirmed {
                sample: sample.clone(),
                at: Instant::now(),
                connection: client.wire.connections,
            });
        }
    }
}

/// Makes every read of `plan`, and changes the plan where the meter refuses one.
async fn fill(
    plan: &mut Plan,
    unit_id: u8,
    client: &mut Client,
    notes: &mut Notes,
) -> Result<(), Failure> {
    let mut index = 0;
    while let Some(read) = plan.read(index) {
        match client.read(unit_id, read).await {
            Ok(words) => {
                plan.store(index, words);
                index += 1;
            }
            Err(failure) if failure.is_refusal => match plan.refuse(index) {
                Fallback::Split => {}
                Fallback::Dropped(name) => notes.once((name, read.address.into()), || {
                    format!("going on without {name}, which the meter refuses: {failure}")
                }),
                Fallback::Required(name) => {
                    let reason = format!(
                        "the meter refuses to give its {name}: {failure}; check the address and \
                         the function with `coriolisd probe`"
                    );
                    return Err(Failure { reason, ..failure });
                }
            },
            Err(failure) => return Err(failure),
        }
    }
    Ok(())
}

impl Notes {
    fn once(&mut self, key: (&'static str, u32), note: impl FnOnce() -> String) {
        if self.told.len() < MAX_NOTES && !self.told.contains(&key) {
            self.told.push(key);
            self.fresh.push(note());
        }
    }
}
