//! A line that a few wild points cannot move.

/// Seconds and a value.
pub(super) type Point = (f64, f64);

pub(super) const POINTS: usize = 16;
/// The rise across the window must be this many times the median distance from the line.
const SCATTERS: f64 = 12.0;
/// Each half of the window must have this share of the whole slope, which a step does not.
pub(super) const MIN_SHARE: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    seconds: f64,
    value: f64,
    pub slope: f64,
    /// The size of the change across the window.
    pub rise: f64,
}

impl Fit {
    /// `None` unless the points rise or fall throughout, and by far more than they scatter.
    pub(super) fn through(points: &[Point; POINTS]) -> Option<Self> {
        let halves = [&points[..POINTS / 2], &points[POINTS / 2..]].map(median_slope);
        if halves[0] * halves[1] <= 0.0 {
            return None;
        }
        let (slope, seconds) = (median_slope(points), points[POINTS - 1].0);
        let mut values = points.map(|(then, value)| value + slope * (seconds - then));
        let value = quantile(&mut values, 0.5);
        let scatter = quantile(&mut values.map(|each| (each - value).abs()), 0.5);
        let rise = slope.abs() * (seconds - points[0].0);
        let is_ramp = halves.iter().all(|half| half / slope >= MIN_SHARE);
        (is_ramp && rise > SCATTERS * scatter).then_some(Self {
            seconds,
            value,
            slope,
            rise,
        })
    }

    pub(super) fn at(&self, seconds: f64) -> f64 {
        self.value + self.slope * (seconds - self.seconds)
    }
}

/// The Theil-Sen estimate: the median slope of all pairs.
fn median_slope(points: &[Point]) -> f64 {
    let mut slopes = [0.0; POINTS * (POINTS - 1) / 2];
    let mut count = 0;
    for (index, later) in points.iter().enumerate() {
        for earlier in &points[..index] {
            slopes[count] = (later.1 - earlier.1) / (later.0 - earlier.0);
            count += 1;
        }
    }
    quantile(&mut slopes[..count], 0.5)
}

/// `values` must not be empty, and `share` must be below 1.
pub(super) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (values.len() as f64 * share) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
