//! The batch that a fermenter is running.

use std::{borrow::Cow, collections::VecDeque};

use super::{
    Composer, Moment,
    batch::{Forecast, Tracker, dry_gravity},
    discovery::Discovery,
    vessel::Departure,
};
use crate::api::{
    Batch, BatchReading, EventKind, Field, ForecastReading, HistoryPoint, Interval, Purpose,
    Reading,
};
use crate::{
    liquid::{self, Measurement, Model, Wort},
    units::{Gravity, Temperature},
};

/// A gravity read through gas that never lets up is a little low, which would pass for a burst of
/// fermentation. So the course waits this long for a clear one.
const AWAIT_CLEAR_SECONDS: f64 = 3.0 * 3600.0;

#[derive(Clone)]
pub(super) struct RunningBatch {
    record: Batch,
    /// As the record has it, which lacks what is in `unrecorded`.
    pub(super) recorded: Batch,
    pub(super) unrecorded: VecDeque<(Discovery, Model)>,
    /// The events that tell of its discoveries, until each is recorded.
    pub(super) news: VecDeque<(EventKind, String)>,
    /// Set once its product has left the tank for good.
    pub(super) departure: Option<Departure>,
    /// The latest specific gravity.
    pub(super) gravity: Option<f64>,
    pub(super) tracker: Tracker,
    /// When its age was zero, on the monotonic clock.
    origin_seconds: f64,
    pub(super) time_scale: f64,
    last_clear_age: f64,
    /// The last forecast and the ethanol that follows from it, which takes three solves.
    final_ethanol: Option<(Forecast, Option<Interval>)>,
    /// The wort for which the tracker has its dry gravity.
    dry_wort: Option<Wort>,
}

impl RunningBatch {
    /// Starts from nothing, at the age that the wall clock gives.
    pub(super) fn new(now: Moment, record: Batch, time_scale: f64) -> Self {
        let mut batch = Self {
            record: record.clone(),
            recorded: record.clone(),
            tracker: Tracker::default(),
            unrecorded: VecDeque::new(),
            news: VecDeque::new(),
            departure: None,
            gravity: None,
            origin_seconds: now.seconds - now.seconds_since(record.started).max(0.0),
            time_scale,
            last_clear_age: f64::NEG_INFINITY,
            final_ethanol: None,
            dry_wort: None,
        };
        batch.set_record(record);
        batch
    }

    /// Follows a new course from a new beginning, such as one that a person has corrected.
    pub(super) fn restart(&mut self, now: Moment, history: &[HistoryPoint], offset_kg_m3: f64) {
        self.origin_seconds = now.seconds - now.seconds_since(self.record.started).max(0.0);
        self.tracker.forget_course();
        self.recall(now, history, offset_kg_m3);
    }

    /// Takes in what an earlier run recorded, as the meter would read it with today's offset.
    pub(super) fn recall(&mut self, now: Moment, history: &[HistoryPoint], offset_kg_m3: f64) {
        let mut steps = self.record.journal.additions.iter().peekable();
        let mut take_steps = |tracker: &mut Tracker, until, age| {
            while let Some(addition) = steps.next_if(|addition| addition.time <= until) {
                tracker.step(
                    age..age,
                    as_gravity(addition.step.map_or(0.0, |step| step.change_kg_m3)),
                );
            }
        };
        for point in history {
            let Some((age, gravity, celsius)) = measured(point) else {
                continue;
            };
            take_steps(&mut self.tracker, point.time, age);
            let change = offset_kg_m3 - point.calibration_offset_kg_m3.unwrap_or(0.0);
            self.tracker
                .push(age, gravity + as_gravity(change), celsius);
            // The wall clock is all that spans a restart, but the batch cannot have grown younger.
            self.origin_seconds = self.origin_seconds.min(now.seconds - age / self.time_scale);
        }
        let age = (now.seconds - self.origin_seconds) * self.time_scale;
        take_steps(&mut self.tracker, jiff::Timestamp::MAX, age);
    }

    /// Follows a change of the meter's offset.
    pub(super) fn recalibrate(&mut self, change_kg_m3: f64) {
        self.tracker.shift(as_gravity(change_kg_m3));
        self.set_record(self.record.clone().recalibrated(change_kg_m3));
    }

    pub(super) fn record(&self) -> &Batch {
        &self.record
    }

    pub(super) fn recorded(&self) -> &Batch {
        &self.recorded
    }

    /// Whether its original extract is still to be expected. Later the yeast has begun.
    pub(super) fn is_measuring_extract(&self, now: Moment) -> bool {
        self.record.original_extract_plato.is_none() && self.age(now) <= 12.0 * 3600.0
    }

    pub(super) fn tracker(&self) -> &Tracker {
        &self.tracker
    }

    pub(super) fn set_record(&mut self, record: Batch) {
        // The course moves with each step, and so must its beginning.
        let steps = as_gravity(record.journal.steps_since_lag());
        let original = (record.original_extract_plato)
            .map(|plato| liquid::specific_gravity(Gravity::Plato(plato)) + steps);
        self.tracker.set_product(record.product.as_ref());
        self.tracker
            .set_gravities(original, record.target_specific_gravity);
        self.record = record;
        self.forget_final_ethanol();
    }

    pub(super) fn set_reference(&mut self, reference: &[HistoryPoint]) {
        self.tracker
            .set_reference(reference.iter().filter_map(measured));
    }

    pub(super) fn tracker_mut(&mut self) -> &mut Tracker {
        &mut self.tracker
    }

    pub(super) fn set_time_scale(&mut self, now: Moment, time_scale: f64) {
        self.origin_seconds = now.seconds - self.age(now) / time_scale;
        self.time_scale = time_scale;
    }

    pub(super) fn forget_final_ethanol(&mut self) {
        (self.final_ethanol, self.dry_wort) = (None, None);
    }

    pub(super) fn age(&self, now: Moment) -> f64 {
        (now.seconds - self.origin_seconds) * self.time_scale
    }

    #[inline(never)]
    pub(super) fn follow(&mut self, now: Moment, reading: &Reading, model: &Model) {
        let gravity = reading.usable(Purpose::Batch, Field::SpecificGravity);
        let (Some(gravity), Some(celsius)) = (gravity, reading.temperature_c) else {
            return;
        };
        let age = self.age(now);
        if reading.gas_allowance_kg_m3.is_none() {
            self.last_clear_age = age;
        } else if (0.0..AWAIT_CLEAR_SECONDS).contains(&(age - self.last_clear_age)) {
            return;
        }
        self.tracker.push(age, gravity.value, celsius);
        self.pass_milestones(now, gravity.value, model);
    }

    /// Adds the batch to a reading. Phase, rate and forecast go when the gravity does.
    #[inline(never)]
    pub(super) fn describe(
        &mut self,
        now: Moment,
        reading: &mut Reading,
        composer: &Composer,
        wort: Option<Wort>,
    ) {
        let age = self.age(now);
        let is_followed = reading.specific_gravity.is_some() && reading.quality.is_data();
        let forecast = match wort {
            _ if !is_followed => Err("there is no usable gravity now"),
            None => Err("the original extract is not known yet"),
            Some(wort) => self.forecast(now, composer, wort),
        };
        // Additions change it, so the balance's figure comes first.
        let original = wort.map(|wort| wort.original_extract_plato);
        reading.original_extract_plato = original.or(self.record.original_extract_plato);
        let mut phase = None;
        if is_followed {
            reading.fermentation_rate_plato_per_day = self.tracker.rate_plato_per_day();
            phase = self.tracker.phase();
        }
        reading.batch = Some(Box::new(BatchReading {
            id: self.record.id,
            name: self.record.name.clone(),
            product: self.record.product.clone(),
            totals: None,
            cut: None,
            peak_kg_s: 0.0,
            started: self.record.started,
            age_seconds: age,
            phase,
            target_specific_gravity: self.tracker.target(),
            earlier_batches: self.tracker.earlier_batches(),
            forecast: forecast.ok(),
            question: None,
            forecast_reason: if composer.model().is_fermentation() {
                forecast.err().map(Cow::Borrowed)
            } else {
                None
            },
        }));
    }

    fn forecast(
        &mut self,
        now: Moment,
        composer: &Composer,
        wort: Wort,
    ) -> Result<ForecastReading, &'static str> {
        if self.dry_wort.replace(wort) != Some(wort) {
            self.tracker
                .set_dry_gravity(dry_gravity(composer.model(), wort));
        }
        let forecast = self.tracker.forecast()?;
        let ethanol = match self.final_ethanol {
            Some((known, ethanol)) if known == forecast => ethanol,
            _ => ethanol_at(forecast.final_specific_gravity, composer, wort),
        };
        self.final_ethanol = Some((forecast, ethanol));
        let left = |finish_age: f64| (finish_age - self.age(now)).max(0.0);
        let finish = forecast.finish_age_seconds;
        Ok(ForecastReading {
            final_specific_gravity: forecast.final_specific_gravity,
            final_volume_percent: ethanol
                .ok_or("the trend leads to a gravity that this wort cannot reach")?,
            seconds_to_finish: Interval {
                value: left(finish.value),
                low: left(finish.low),
                high: left(finish.high),
            },
            finish_time: now.wall_after((finish.value - self.age(now)) / self.time_scale),
        })
    }
}

impl Batch {
    /// After a change of the meter's offset. An extract that the meter measured was off by as much.
    pub(crate) fn recalibrated(mut self, change_kg_m3: f64) -> Self {
        if let (true, Some(plato)) = (
            self.original_extract_measured,
            &mut self.original_extract_plato,
        ) {
            let gravity =
                liquid::specific_gravity(Gravity::Plato(*plato)) + as_gravity(change_kg_m3);
            *plato = liquid::plato(Gravity::Specific(gravity));
        }
        for addition in &mut self.journal.additions {
            addition.density_kg_m3 += change_kg_m3;
            if let Some(plato) = &mut addition.revised_from_plato {
                let gravity = liquid::specific_gravity(Gravity::Plato(*plato));
                *plato = liquid::plato(Gravity::Specific(gravity + as_gravity(change_kg_m3)));
            }
        }
        self
    }

    /// `None` until the original extract is known.
    pub(super) fn wort(&self, measured_yield: Option<(f64, f64)>) -> Option<Wort> {
        let mut wort = Wort::new(Gravity::Plato(self.original_extract_plato?)).ok()?;
        wort.uncertainty_plato = self
            .original_extract_uncertainty_plato
            .unwrap_or(wort.uncertainty_plato);
        wort.measured_yield = measured_yield;
        Some(wort)
    }
}

/// A point's age, gravity and temperature, if they were measured.
pub(super) fn measured(point: &HistoryPoint) -> Option<(f64, f64, f64)> {
    if !point.is_of_course() {
        return None;
    }
    Some((
        point.batch_age_seconds?,
        point.specific_gravity?,
        point.temperature_c?,
    ))
}

/// A difference of density as one of specific gravity.
pub(super) fn as_gravity(kg_m3: f64) -> f64 {
    kg_m3 / liquid::density_at_20c(Gravity::Specific(1.0)).kg_m3()
}

/// The ethanol at a final gravity. The gravity's interval and the band add in quadrature.
fn ethanol_at(gravity: Interval, composer: &Composer, wort: Wort) -> Option<Interval> {
    let solve = |gravity: f64| {
        let density = liquid::density_at_20c(Gravity::Specific(gravity));
        let mut measurement = Measurement::new(density, Temperature::from_celsius(20.0));
        measurement.wort = Some(wort);
        measurement.referred_to_20c = true;
        composer.model().solve(&measurement).ok()?.volume_percent
    };
    const STEP: f64 = 0.001;
    let band = solve(gravity.value)?;
    let percent_per_gravity = (band.value - solve(gravity.value + STEP)?.value) / STEP;
    let below = ((gravity.high - gravity.value) * percent_per_gravity).hypot(band.value - band.low);
    let above = ((gravity.value - gravity.low) * percent_per_gravity).hypot(band.high - band.value);
    Some(Interval {
        value: band.value,
        low: (band.value - below).max(0.0),
        high: band.value + above,
    })
}
