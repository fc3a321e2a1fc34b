//! Keeps bubbles and empty pipes out of the reading.
//!
//! Gas makes the density drop and scatter, and the drive work harder. Any of the meter's status,
//! its gas indicator and a jump in density starts an upset, and only a steady signal ends it.
//! Density alone cannot tell a lighter liquid from gas that is perfectly steady or builds slowly.

mod follower;
mod indicator;
mod upset;

use std::{mem, time::Duration};

use self::{
    follower::Follower,
    indicator::{Indication, Indicator},
    upset::{Situation, Upset},
};
use crate::{
    modbus::registers::{Disturbance, Sample},
    units::{Density, Temperature},
};

const EMPTY: &str = "the pipe is empty";
const FILLING: &str = "the pipe has filled, and the density is not steady yet";
const REPORTED: &str = "the meter reports gas in the liquid";
const INDICATED: &str = "gas in the liquid raised the meter's gas indicator";
const DROPPED: &str = "the density dropped, as gas makes it do, and is not steady yet";
const ROSE: &str = "the density jumped and is not steady yet";

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct GateSettings {
    /// Whether to look for gas. An empty pipe is always withdrawn.
    pub enabled: bool,
    /// How long the value from before a disturbance stands in for the meter's.
    pub hold: Duration,
    /// How long the signal must be calm before it is trusted again.
    pub settle: Duration,
    /// The gas indicator's limit; without one, its normal level is learned.
    pub indicator_above: Option<f64>,
    pub empty_below: Density,
}

impl Default for GateSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            hold: Duration::from_secs(60),
            settle: Duration::from_secs(3),
            indicator_above: None,
            empty_below: Density::from_kg_m3(500.0),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Pass,
    Hold {
        density: Density,
        temperature: Temperature,
        reason: &'static str,
    },
    Withdraw {
        reason: &'static str,
    },
}

#[derive(Debug, Clone, Copy)]
struct Passed {
    seconds: f64,
    density: Density,
    temperature: Temperature,
}

#[derive(Debug, Clone)]
pub(super) struct Gate {
    settings: GateSettings,
    follower: Option<Follower>,
    indicator: Indicator,
    /// Two passed samples some way apart. The older is held: the newer may carry the first gas.
    passed: Option<[Passed; 2]>,
    last_pass_seconds: f64,
    upset: Option<Upset>,
}

impl Gate {
    pub(super) fn new(settings: GateSettings) -> Self {
        Self {
            settings,
            follower: None,
            indicator: Indicator::default(),
            passed: None,
            last_pass_seconds: f64::NEG_INFINITY,
            upset: None,
        }
    }

    pub(super) fn check(&mut self, seconds: f64, sample: &Sample) -> Verdict {
        if sample.density < self.settings.empty_below
            || sample.disturbance == Some(Disturbance::EmptyPipe)
        {
            (self.passed, self.upset) = (None, Some(Upset::new(FILLING)));
            return Verdict::Withdraw { reason: EMPTY };
        }
        if !self.settings.enabled {
            return Verdict::Pass;
        }
        match (self.trouble(seconds, sample), self.passed) {
            (None, _) => {
                self.remember(seconds, sample);
                Verdict::Pass
            }
            (Some(reason), Some([before, _])) if self.is_within_hold(seconds) => Verdict::Hold {
                density: before.density,
                temperature: before.temperature,
                reason,
            },
            (Some(reason), _) => Verdict::Withdraw { reason },
        }
    }

    fn is_within_hold(&self, seconds: f64) -> bool {
        seconds - self.last_pass_seconds <= self.settings.hold.as_secs_f64()
    }

    fn memory_seconds(&self) -> f64 {
        self.settings.settle.as_secs_f64().clamp(1.0, 10.0)
    }

    /// Why this sample cannot be trusted, if it cannot.
    fn trouble(&mut self, seconds: f64, sample: &Sample) -> Option<&'static str> {
        let indication = match (sample.gas_indicator, self.settings.indicator_above) {
            (Some(value), Some(limit)) if value <= limit => Indication::Calm,
            (Some(_), Some(_)) => return self.start_over(INDICATED),
            (Some(value), None) => self.indicator.judge(value),
            (None, _) => Indication::Unsure,
        };
        if sample.disturbance.is_some() {
            return self.start_over(REPORTED);
        }
        let (kg_m3, memory) = (sample.density.kg_m3(), self.memory_seconds());
        let mut upset = match self.upset {
            Some(upset) => upset,
            None if indication == Indication::Raised => Upset::new(INDICATED),
            None => {
                let follower =
                    (self.follower).get_or_insert_with(|| Follower::new(memory, seconds, kg_m3));
                if follower.follow(seconds, kg_m3, indication == Indication::Calm) {
                    return None;
                }
                Upset::new(if kg_m3 < follower.level() {
                    DROPPED
                } else {
                    ROSE
                })
            }
        };
        let situation = Situation {
            before: self.follower.as_ref(),
            indication,
            settle: self.settings.settle,
            is_recent: self.is_within_hold(seconds),
            was_empty: self.passed.is_none(),
        };
        let Some(steady) = upset.settle(seconds, kg_m3, &situation) else {
            self.upset = Some(upset);
            return Some(match indication {
                Indication::Raised => INDICATED,
                _ => upset.reason,
            });
        };
        if indication == Indication::Raised {
            self.indicator = Indicator::default();
        }
        (self.follower)
            .get_or_insert_with(|| Follower::new(memory, seconds, kg_m3))
            .resume(seconds, &steady);
        (self.upset, self.passed) = (None, None);
        None
    }

    fn start_over(&mut self, reason: &'static str) -> Option<&'static str> {
        self.upset = Some(Upset::new(reason));
        Some(reason)
    }

    fn remember(&mut self, seconds: f64, sample: &Sample) {
        if let Some(value) = sample.gas_indicator {
            self.indicator.learn(seconds, value);
        }
        // The very first sample passed with nothing to compare, so it may be all gas.
        if mem::replace(&mut self.last_pass_seconds, seconds).is_infinite() {
            return;
        }
        let now = Passed {
            seconds,
            density: sample.density,
            temperature: sample.temperature,
        };
        let apart = self.memory_seconds() / 4.0;
        let [older, newer] = self.passed.get_or_insert([now; 2]);
        if seconds - newer.seconds >= apart {
            (*older, *newer) = (*newer, now);
        }
    }
}
