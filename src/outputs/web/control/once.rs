//! Makes a form act once, however often it is sent.
//!
//! Each page gets a ticket: a serial number, signed for one session with a key that lasts as long as
//! the process. No other site can know it. What a ticket and a request led to is remembered, and a
//! ticket that is too old for that is refused.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::Duration,
};

use ring::hmac;
use tokio::{sync::OnceCell, time::Instant};

use super::{
    locked,
    secret::{hash, hex, random},
};

const MAX_REMEMBERED: usize = 256;
/// How long a page goes on saying what was done.
const SHOWN_FOR: Duration = Duration::from_secs(15);

/// What the daemon did, or its refusal. It is empty while the command runs.
pub(super) type Outcome = Arc<OnceCell<Result<Done, String>>>;

#[derive(Clone)]
pub(super) struct Done {
    pub message: String,
    pub batch_id: Option<i64>,
}

pub(super) struct Tickets {
    key: hmac::Key,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    last_serial: u64,
    /// A ticket up to this one may have been used and forgotten.
    forgotten_serial: u64,
    sent: VecDeque<Sent>,
}

struct Sent {
    serial: u64,
    /// Stands for the ticket and the request.
    id: String,
    outcome: Outcome,
    last_sent: Instant,
}

/// One form with its values, as it was sent.
pub(super) struct Submission {
    serial: u64,
    pub id: String,
}

impl Tickets {
    pub(super) fn new() -> anyhow::Result<Self> {
        Ok(Self {
            key: hmac::Key::new(hmac::HMAC_SHA256, random::<32>()?.as_bytes()),
            state: Mutex::default(),
        })
    }

    pub(super) fn issue(&self, session: &str) -> String {
        let mut state = locked(&self.state);
        state.last_serial += 1;
        self.ticket(session, state.last_serial)
    }

    fn ticket(&self, session: &str, serial: u64) -> String {
        let signature = hmac::sign(&self.key, format!("{serial} {session}").as_bytes());
        format!("{serial}.{}", hex(&signature.as_ref()[..16]))
    }

    /// `None` if the ticket is not this session's, or is too old.
    pub(super) fn check(&self, session: &str, ticket: &str, request: &str) -> Option<Submission> {
        let serial = ticket.split_once('.')?.0.parse().ok()?;
        let is_genuine = hash(ticket) == hash(&self.ticket(session, serial));
        if !is_genuine || serial <= locked(&self.state).forgotten_serial {
            return None;
        }
        let mut id = hash(&format!("{ticket} {request}"));
        id.truncate(32);
        Some(Submission { serial, id })
    }

    pub(super) fn was_sent(&self, submission: &Submission) -> bool {
        locked(&self.state)
            .sent
            .iter()
            .any(|sent| sent.id == submission.id)
    }

    /// The same for every copy of a submission.
    pub(super) fn outcome(&self, Submission { serial, id }: &Submission) -> Outcome {
        let mut state = locked(&self.state);
        if let Some(sent) = state.sent.iter_mut().find(|sent| sent.id == *id) {
            sent.last_sent = Instant::now();
            return sent.outcome.clone();
        }
        if state.sent.len() == MAX_REMEMBERED
            && let Some(oldest) = state.sent.pop_front()
        {
            state.forgotten_serial = state.forgotten_serial.max(oldest.serial);
        }
        let outcome = Outcome::default();
        state.sent.push_back(Sent {
            serial: *serial,
            id: id.clone(),
            outcome: outcome.clone(),
            last_sent: Instant::now(),
        });
        outcome
    }

    /// What a submission did, if that was just now.
    pub(super) fn news(&self, id: &str) -> Option<String> {
        let state = locked(&self.state);
        let mut recent = state
            .sent
            .iter()
            .filter(|sent| sent.last_sent.elapsed() < SHOWN_FOR);
        let outcome = recent.find(|sent| sent.id == id)?.outcome.get()?;
        Some(outcome.as_ref().ok()?.message.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ticket_whose_use_is_forgotten_cannot_act_again() {
        let tickets = Tickets::new().unwrap();
        let send = || {
            let ticket = tickets.issue("session");
            tickets.outcome(&tickets.check("session", &ticket, "request").unwrap());
            ticket
        };
        let first = send();
        assert!(tickets.was_sent(&tickets.check("session", &first, "request").unwrap()));
        assert!(
            tickets
                .check("another session", &first, "request")
                .is_none()
        );
        for _ in 0..MAX_REMEMBERED {
            send();
        }
        assert!(tickets.check("session", &first, "request").is_none());
    }
}
