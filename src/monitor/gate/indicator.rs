//! Judges drive gain, tube damping or the like. No level means gas on every meter, so unless a
//! limit is set the normal one is learned.

/// Up to this share above normal the indicator vouches for the liquid.
const CALM_RISE: f64 = 0.25;
/// From this share above normal it shows gas.
const RAISED_RISE: f64 = 0.75;
/// Neither limit is nearer to normal than this many mean steps from sample to sample.
const JITTERS: f64 = 8.0;
const MEMORY_SAMPLES: f64 = 32.0;
/// The normal level rises this slowly, so that gas that builds for hours does not become normal.
const RISE_SECONDS: f64 = 86_400.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Indication {
    Calm,
    /// There is no indicator, or it is neither calm nor raised.
    Unsure,
    /// Above its learned level, which another liquid can cause too.
    Raised,
    /// The meter's status or the user's limit says so, for this reason.
    Gas(&'static str),
}

impl Indication {
    pub(super) fn shows_gas(self) -> bool {
        matches!(self, Self::Raised | Self::Gas(_))
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Indicator {
    normal: f64,
    jitter: f64,
    samples: f64,
    last: Option<(f64, f64)>,
}

impl Indicator {
    pub(super) fn judge(&self, value: f64) -> Indication {
        if self.last.is_none() {
            return Indication::Unsure;
        }
        // Some meters give exactly zero for a clear liquid.
        let scale = if self.normal > 0.0 { self.normal } else { 1.0 };
        let is_above =
            |share: f64| value - self.normal > (share * scale).max(JITTERS * self.jitter);
        if is_above(RAISED_RISE) {
            Indication::Raised
        } else if is_above(CALM_RISE) {
            Indication::Unsure
        } else {
            Indication::Calm
        }
    }

    /// How far a value is above the normal level, once that is known.
    pub(super) fn rise(&self, value: f64) -> Option<f64> {
        self.last.map(|_| value - self.normal)
    }

    /// Takes in the value of an undisturbed sample.
    pub(super) fn learn(&mut self, seconds: f64, value: f64) {
        let (then, last) = (self.last.replace((seconds, value))).unwrap_or((seconds, value));
        self.samples = (self.samples + 1.0).min(MEMORY_SAMPLES);
        let quick = 1.0 / self.samples;
        self.jitter += ((value - last).abs() - self.jitter) * quick;
        let weight = if value > self.normal && self.samples == MEMORY_SAMPLES {
            ((seconds - then) / RISE_SECONDS).clamp(0.0, quick)
        } else {
            quick
        };
        self.normal += (value - self.normal) * weight;
    }
}
