//! What is in a pipe, over time.

/// The truth at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct State {
    pub density_kg_m3: f64,
    pub celsius: f64,
    pub flow_kg_s: f64,
    pub pipe: Pipe,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pipe {
    Full,
    /// Bursts of gas come through.
    Gassy,
    Empty,
}

/// States at rising times from 0, joined by straight lines.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    first: State,
    later: Vec<(f64, State)>,
    end: End,
}

/// What follows the last state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Repeat,
    Stay,
}

impl Timeline {
    pub(super) fn new(first: State, later: Vec<(f64, State)>, end: End) -> Self {
        Self { first, later, end }
    }

    /// Works every state out now, so that a model's refusal shows before anything is served.
    pub(super) fn tabulate<E>(
        seconds: f64,
        end: End,
        state_at: impl Fn(f64) -> Result<State, E>,
    ) -> Result<Self, E> {
        const STEPS: u32 = 1200;
        let times = (1..=STEPS).map(|step| seconds * f64::from(step) / f64::from(STEPS));
        let later = times.map(|time| Ok((time, state_at(time)?)));
        Ok(Self::new(
            state_at(0.0)?,
            later.collect::<Result<_, _>>()?,
            end,
        ))
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.later.last().map_or(0.0, |(seconds, _)| *seconds)
    }

    pub(super) fn at(&self, mut seconds: f64) -> State {
        if self.end == End::Repeat && self.seconds() > 0.0 {
            seconds %= self.seconds();
        }
        let (past, coming) =
            (self.later).split_at(self.later.partition_point(|(time, _)| *time <= seconds));
        let (start, from) = past.last().copied().unwrap_or((0.0, self.first));
        let Some(&(stop, to)) = coming.first() else {
            return from;
        };
        let between = |from: f64, to: f64| from + (to - from) * ramp(seconds, start, stop);
        State {
            density_kg_m3: between(from.density_kg_m3, to.density_kg_m3),
            celsius: between(from.celsius, to.celsius),
            flow_kg_s: between(from.flow_kg_s, to.flow_kg_s),
            pipe: from.pipe,
        }
    }
}

/// Rises in a straight line from 0 at `start` to 1 at `stop`.
pub(super) fn ramp(time: f64, start: f64, stop: f64) -> f64 {
    ((time - start) / (stop - start)).clamp(0.0, 1.0)
}
