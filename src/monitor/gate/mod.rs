//! Keeps bubbles and empty pipes out of the reading.
//!
//! Gas makes the density drop and scatter, and the drive work harder. The meter's status, its gas
//! indicator or a jump in density starts an upset. A signal that is steady or smooth ends it, and
//! shows that the samples since then were liquid. While gas lasts, the liquid's density is the upper
//! edge of the samples. Density alone cannot tell a lighter liquid from gas that is perfectly steady.

mod edge;
mod follower;
mod indicator;
mod settings;
mod smooth;
mod trial;
mod upset;
mod verdict;
mod window;

pub(crate) use self::settings::GateSettings;
use self::{
    edge::Point,
    follower::{FIRST_NOISE, Follower},
    indicator::{Indication, Indicator},
    smooth::Smoothness,
    trial::{Evidence, Trial},
    upset::{MIN_SAMPLES, Situation, Upset},
    verdict::{AFTER_GAS, DROPPED, FILLING, INDICATED, REPORTED, ROSE, UNSTEADY},
    window::{Edge, Window},
};
pub(super) use self::{settings::Context, verdict::Verdict};
use crate::{
    liquid::water_density,
    modbus::registers::{Disturbance, Sample},
    units::{Density, Temperature},
};

/// The share of gassy samples is a mean over this long, and over this many samples at least.
const GAS_SHARE_SECONDS: f64 = 600.0;
const GAS_SHARE_SAMPLES: f64 = 64.0;
/// A sample this near pure water's density, in kg/m³, may be water. It covers the tank's own range.
const WATER_KG_M3: f64 = 1.1;

#[derive(Debug, Clone, Copy)]
struct Trusted {
    seconds: f64,
    density: Density,
    temperature: Temperature,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Gate {
    follower: Option<Follower>,
    indicator: Indicator,
    smoothness: Smoothness,
    upset: Option<Upset>,
    trial: Trial,
    /// The latest samples, from an upset until the liquid has been clear for a while. A
    /// fermenter always has them.
    window: Option<Box<Window>>,
    /// Two trusted samples some way apart. The older is held: the newer may carry the first gas.
    trusted: Option<[Trusted; 2]>,
    last_trusted_seconds: Option<f64>,
    empty_since: Option<f64>,
    released_since: Option<f64>,
    /// The share of samples with gas, how many it rests on, and when the last one came.
    gas_share: (f64, f64, f64),
}

impl Gate {
    pub(super) fn check(&mut self, seconds: f64, sample: &Sample, context: Context<'_>) -> Verdict {
        self.released_since = None;
        if sample.density < context.settings.empty_below
            || sample.disturbance == Some(Disturbance::EmptyPipe)
        {
            let since = *self.empty_since.get_or_insert(seconds);
            (self.trusted, self.window) = (None, None);
            (self.upset, self.smoothness) = (Some(Upset::new(FILLING)), Smoothness::default());
            let has_lasted =
                !context.settings.enabled || seconds - since >= context.settle_seconds();
            return Verdict::Empty { has_lasted };
        }
        self.empty_since = None;
        if !context.settings.enabled {
            *self = Self::default();
            return Verdict::Pass;
        }
        let point = self.point(seconds, sample, context);
        let trusted = self.trusted;
        let trouble = self.trouble(point, context);
        let mut verdict = if trouble.is_none() && self.window.is_none() && !context.is_fermenter {
            Verdict::Pass
        } else if self.is_starting(seconds, context) && !context.is_fermenter {
            Verdict::Starting
        } else {
            self.look_through_gas(point, sample.temperature, trouble, context)
        };
        if !context.is_fermenter && !self.survives_trial(point, verdict, context) {
            self.trusted = trusted;
            verdict = self.stand_by(seconds, AFTER_GAS, context);
        }
        self.remember(point, sample, verdict, context);
        verdict
    }

    /// False for a sample that has passed, at a level that is still on trial.
    fn survives_trial(&mut self, point: Point, verdict: Verdict, context: Context<'_>) -> bool {
        if verdict != Verdict::Pass {
            // A pipe that fills comes up from far below, as it does after gas.
            let is_filling =
                |upset: Upset| upset.reason == FILLING && upset.samples() < 4 * MIN_SAMPLES;
            let is_like_gas = (self.upset).is_some_and(|it| !it.is_one_way() && !is_filling(it));
            self.trial.fail(point.kg_m3, is_like_gas);
            return true;
        }
        let has_limit = context.settings.indicator_above.is_some();
        let evidence = Evidence {
            is_proven: (has_limit && point.indication == Indication::Calm)
                || (self.window.as_deref()).is_some_and(Window::has_long_shown_liquid),
            is_surging: self.smoothness.is_surging(),
            is_copy: context.is_copy,
            is_recent: self.is_within_hold(point.seconds, context),
        };
        let since = [self.released_since.take(), self.trial.since];
        self.trial.since = since.into_iter().flatten().reduce(f64::min);
        let is_trusted = self.trial.pass(point, &evidence);
        if is_trusted {
            self.released_since = self.trial.since.take();
        }
        is_trusted
    }

    /// The latest check has shown that all the samples from this time on were liquid.
    pub(super) fn released_since(&self) -> Option<f64> {
        self.released_since
    }

    /// Samples from this time on may yet turn out to have been liquid.
    pub(super) fn undecided_since(&self) -> f64 {
        let upset = self.upset.as_ref().map(Upset::candidate_since);
        let candidates = [upset, self.smoothness.candidate_since(), self.trial.since];
        candidates
            .into_iter()
            .flatten()
            .fold(f64::INFINITY, f64::min)
    }

    /// How much of the recent time gas was present, in percent.
    pub(super) fn gas_percent(&self) -> Option<f64> {
        let (share, samples, _) = self.gas_share;
        (samples > 0.0).then_some((1000.0 * share).round() / 10.0)
    }

    fn point(&self, seconds: f64, sample: &Sample, context: Context<'_>) -> Point {
        let indication = match (sample.gas_indicator, context.settings.indicator_above) {
            _ if sample.disturbance.is_some() => Indication::Gas(REPORTED),
            (Some(value), Some(limit)) if value <= limit => Indication::Calm,
            (Some(_), Some(_)) => Indication::Gas(INDICATED),
            (Some(value), None) => self.indicator.judge(value),
            (None, _) => Indication::Unsure,
        };
        Point {
            seconds,
            kg_m3: sample.density.kg_m3(),
            indication,
            rise: sample
                .gas_indicator
                .and_then(|value| self.indicator.rise(value)),
        }
    }

    fn is_within_hold(&self, seconds: f64, context: Context<'_>) -> bool {
        let hold = context.settings.hold.as_secs_f64();
        self.last_trusted_seconds
            .is_some_and(|last| seconds - last <= hold)
    }

    fn is_starting(&self, seconds: f64, context: Context<'_>) -> bool {
        self.upset.as_ref().is_some_and(|upset| {
            upset.reason == UNSTEADY
                && (upset.samples() < MIN_SAMPLES || upset.age(seconds) < context.settle_seconds())
        })
    }

    fn noise(&self) -> f64 {
        self.follower.as_ref().map_or(FIRST_NOISE, Follower::noise)
    }

    /// Why this sample cannot be trusted by itself, if it cannot.
    fn trouble(&mut self, point: Point, context: Context<'_>) -> Option<&'static str> {
        let Point {
            seconds,
            kg_m3,
            indication,
            ..
        } = point;
        if let Indication::Gas(reason) = indication {
            (self.upset, self.smoothness) = (Some(Upset::new(reason)), Smoothness::default());
            return Some(reason);
        }
        // Gas that slips through must not teach the follower that the meter is noisy.
        let is_quiet = self.window.as_ref().is_none_or(|window| window.is_clear());
        if self.upset.is_none() {
            let is_calm = indication == Indication::Calm;
            self.upset = match &mut self.follower {
                _ if indication == Indication::Raised => Some(Upset::new(INDICATED)),
                Some(follower) => {
                    let learns = is_quiet && !self.smoothness.is_surging();
                    let reason = if kg_m3 < follower.level() {
                        DROPPED
                    } else {
                        ROSE
                    };
                    (!follower.follow(seconds, kg_m3, is_calm, learns, context.bend_per_second()))
                        .then(|| Upset::new(reason))
                }
                // Only a limit that the user has set can vouch for the very first sample.
                None if is_calm => {
                    self.follower = Some(Follower::new(context.memory_seconds(), seconds, kg_m3));
                    None
                }
                None => Some(Upset::new(UNSTEADY)),
            };
        }
        let smooth_since = self.smoothness.push(
            point,
            self.upset.is_some(),
            self.follower.as_ref(),
            context.settle_seconds(),
        );
        let mut upset = self.upset?;
        // A fermenter does not surge, but damped gas can look as if it did.
        if smooth_since.is_some() && !context.is_fermenter {
            self.released_since = smooth_since;
            self.resume(seconds, kg_m3, context);
            return None;
        }
        let situation = Situation {
            before: self.follower.as_ref(),
            indication,
            settle_seconds: context.settle_seconds(),
            is_recent: self.is_within_hold(seconds, context),
            was_empty: self.trusted.is_none(),
            is_copy: context.is_copy,
            is_bubbling: self.window.as_deref().is_some_and(Window::is_bubbling),
            is_lopsided: self.window.as_deref().is_some_and(Window::is_lopsided),
        };
        let Some(steady) = upset.settle(seconds, kg_m3, &situation) else {
            self.upset = Some(upset);
            return Some(if indication == Indication::Raised {
                INDICATED
            } else {
                upset.reason
            });
        };
        if indication == Indication::Raised {
            self.indicator = Indicator::default();
        }
        let learns_noise = !situation.is_lopsided && !context.is_fermenter;
        if let Some(window) = &mut self.window {
            window.note_level(upset.steady_since(), steady.at(seconds));
        }
        let new = || Follower::new(context.memory_seconds(), seconds, kg_m3);
        self.follower
            .get_or_insert_with(new)
            .resume(seconds, &steady, learns_noise);
        (self.upset, self.trusted, self.released_since) =
            (None, None, Some(upset.candidate_since()));
        None
    }

    /// Ends an upset at a density that is known to be the liquid's.
    fn resume(&mut self, seconds: f64, kg_m3: f64, context: Context<'_>) {
        let new = || Follower::new(context.memory_seconds(), seconds, kg_m3);
        self.follower
            .get_or_insert_with(new)
            .move_to(seconds, kg_m3);
        self.upset = None;
    }

    /// The verdict on a sample during an upset, or soon after one.
    #[cold]
    fn look_through_gas(
        &mut self,
        point: Point,
        temperature: Temperature,
        trouble: Option<&'static str>,
        context: Context<'_>,
    ) -> Verdict {
        let (seconds, noise) = (point.seconds, self.noise());
        let level = self.follower.as_ref().map(Follower::level);
        let is_within_hold = self.is_within_hold(seconds, context);
        let window = self
            .window
            .get_or_insert_with(|| Box::new(Window::new(level)));
        let edge = window.push(point, trouble.is_none(), noise, context);
        // A sample with water's density may be a rinse, for which the edge must not stand in.
        let is_like_water = (point.kg_m3 - water_density(temperature).kg_m3()).abs() < WATER_KG_M3;
        let may_stand_in = |kg_m3: f64| !is_like_water || kg_m3 - point.kg_m3 < 3.0 * FIRST_NOISE;
        let estimate = |kg_m3, allowance_kg_m3| Verdict::Estimate {
            density: Density::from_kg_m3(kg_m3),
            allowance_kg_m3,
        };
        if window.has_long_been_clear() && !context.is_fermenter {
            self.window = None;
        }
        match (edge, trouble) {
            (Some(Edge::Noise { kg_m3, deviation }), _) => {
                self.resume(seconds, kg_m3, context);
                self.follower
                    .iter_mut()
                    .for_each(|follower| follower.set_noise(deviation));
                return Verdict::Pass;
            }
            (
                Some(Edge::Clear {
                    kg_m3,
                    holds_sample: true,
                    ..
                }),
                Some(_),
            ) => {
                self.released_since = self.upset.and_then(|upset| upset.back_since());
                self.resume(seconds, kg_m3, context);
                return Verdict::Pass;
            }
            (
                Some(Edge::Clear {
                    kg_m3,
                    explains_sample: true,
                    ..
                }),
                Some(_),
            ) if context.is_fermenter && may_stand_in(kg_m3) => {
                return estimate(kg_m3, None);
            }
            // A line prefers its last clear value for as long as that may be held.
            (Some(Edge::Hidden { kg_m3, allowance }), _)
                if may_stand_in(kg_m3)
                    && (context.is_fermenter || (!is_within_hold && trouble.is_some())) =>
            {
                return estimate(kg_m3, Some(allowance));
            }
            _ => {}
        }
        trouble.map_or(Verdict::Pass, |reason| {
            self.stand_by(seconds, reason, context)
        })
    }

    /// The verdict on a sample that cannot be used.
    fn stand_by(&self, seconds: f64, reason: &'static str, context: Context<'_>) -> Verdict {
        let is_within_hold = self.is_within_hold(seconds, context);
        match self.trusted {
            Some(
                [
                    Trusted {
                        density,
                        temperature,
                        ..
                    },
                    _,
                ],
            ) if is_within_hold => Verdict::Hold {
                density,
                temperature,
                reason,
            },
            _ if self.is_starting(seconds, context) => Verdict::Starting,
            _ => Verdict::Withdraw { reason },
        }
    }

    fn remember(&mut self, point: Point, sample: &Sample, verdict: Verdict, context: Context<'_>) {
        let seconds = point.seconds;
        let is_lighter = self
            .follower
            .as_ref()
            .is_some_and(|it| point.kg_m3 < it.level());
        let has_gas = match verdict {
            Verdict::Pass | Verdict::Starting => false,
            Verdict::Estimate { .. } => true,
            _ => is_lighter || point.indication.shows_gas(),
        };
        let (share, samples, last) = &mut self.gas_share;
        *samples += 1.0;
        let elapsed = (seconds - std::mem::replace(last, seconds)) * context.time_scale;
        let weight = (elapsed / GAS_SHARE_SECONDS)
            .min(1.0 / GAS_SHARE_SAMPLES)
            .max(1.0 / *samples);
        *share += weight * (f64::from(has_gas) - *share);

        let density = match verdict {
            Verdict::Pass => sample.density,
            Verdict::Estimate {
                density,
                allowance_kg_m3: None,
            } => density,
            _ => return,
        };
        if verdict == Verdict::Pass
            && let Some(value) = sample.gas_indicator
        {
            self.indicator.learn(seconds, value);
        }
        self.last_trusted_seconds = Some(seconds);
        let now = Trusted {
            seconds,
            density,
            temperature: sample.temperature,
        };
        let [older, newer] = self.trusted.get_or_insert([now; 2]);
        if seconds - newer.seconds >= context.memory_seconds() / 4.0 {
            (*older, *newer) = (*newer, now);
        }
    }
}
