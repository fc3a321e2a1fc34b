//! Things that go wrong with a meter or its line.

use std::{
    str::FromStr,
    sync::{Mutex, PoisonError},
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// Faults that last take up the end of each such period.
const PERIOD_SECONDS: f64 = 240.0;
const KINDS: [(&str, FaultKind); 8] = [
    ("silence", FaultKind::Silence),
    ("late", FaultKind::Late),
    ("busy", FaultKind::Busy),
    ("corrupt", FaultKind::Corrupt),
    ("echo", FaultKind::Echo),
    ("disconnect", FaultKind::Disconnect),
    ("outage", FaultKind::Outage),
    ("meter-fault", FaultKind::MeterFault),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FaultKind {
    Silence,
    Late,
    Busy,
    Corrupt,
    Echo,
    Disconnect,
    Outage,
    MeterFault,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    /// Of the requests, or of the time for a fault that lasts.
    share: f64,
}

impl FaultKind {
    fn lasts(self) -> bool {
        matches!(self, Self::Outage | Self::MeterFault)
    }

    fn usual_share(self) -> f64 {
        match self {
            Self::Echo => 1.0,
            _ if self.lasts() => 0.25,
            _ => 0.05,
        }
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, share) = match text.split_once('=') {
            Some((name, share)) => (name, Some(share)),
            None => (text, None),
        };
        let known = KINDS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
        let &(_, kind) = known
            .ok_or_else(|| format!("use one of {}", KINDS.map(|(name, _)| name).join(", ")))?;
        let share = share.map_or(Some(kind.usual_share()), parse_percentage);
        let share = share.ok_or(format!("give a share from 0% to 100%, as in {name}=10%"))?;
        Ok(Self { kind, share })
    }
}

fn parse_percentage(text: &str) -> Option<f64> {
    let percent: f64 = text.trim().strip_suffix('%')?.trim().parse().ok()?;
    (0.0..=100.0).contains(&percent).then_some(percent / 100.0)
}

/// Decides when each fault strikes.
#[derive(Debug)]
pub(super) struct Faults {
    chosen: Vec<Fault>,
    random: Mutex<Xoshiro256PlusPlus>,
}

impl Faults {
    pub(super) fn new(chosen: Vec<Fault>, seed: u64) -> Self {
        let random = Mutex::new(Xoshiro256PlusPlus::seed_from_u64(seed));
        Self { chosen, random }
    }

    pub(super) fn strikes(&self, kind: FaultKind, seconds: f64) -> bool {
        let Some(fault) = self.chosen.iter().rfind(|fault| fault.kind == kind) else {
            return false;
        };
        if kind.lasts() {
            return (seconds / PERIOD_SECONDS).fract() >= 1.0 - fault.share;
        }
        let mut random = self.random.lock().unwrap_or_else(PoisonError::into_inner);
        random.random_bool(fault.share)
    }
}
