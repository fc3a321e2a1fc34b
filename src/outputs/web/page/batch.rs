//! A batch's course as charts, and the running batch with its forecast.

use super::{
    Frame,
    facts::Facts,
    figures::{capitalized, limit, quantity, roughly},
    journal::Journal,
    measure::Measure,
};
use crate::{
    api::{BatchReading, DisplayUnits, Field, ForecastReading, HistoryPoint, Phase, Reading},
    chart::{Axis, Chart},
    units::format_duration,
};

pub(super) const DAY: f64 = 86_400.0;
/// Points across a batch's chart.
pub(super) const RESOLUTION: usize = 300;

/// A batch's points by age in days, with `None` where recording had stopped.
pub(super) struct Course<'a>(Vec<(f64, Option<&'a HistoryPoint>)>);

impl<'a> Course<'a> {
    pub(super) fn new(points: &'a [HistoryPoint]) -> Self {
        let aged: Vec<_> = points
            .iter()
            // A held value would draw a pause that the yeast never made.
            .filter(|point| point.is_of_course() || point.specific_gravity.is_none())
            .filter_map(|point| Some((point.batch_age_seconds? / DAY, point)))
            .collect();
        let mut steps: Vec<_> = aged.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        steps.sort_by(f64::total_cmp);
        let max_step = 4.0 * steps.get(steps.len() / 2).unwrap_or(&0.0);
        let runs = aged.chunk_by(|one, next| next.0 - one.0 <= max_step);
        let broken = runs.flat_map(|run| {
            run.iter()
                .map(|&(age, point)| (age, Some(point)))
                .chain([(f64::NAN, None)])
        });
        Self(broken.collect())
    }

    pub(super) fn of(
        &self,
        value: fn(&HistoryPoint) -> Option<f64>,
    ) -> impl Iterator<Item = (f64, f64)> {
        self.0
            .iter()
            .map(move |&(age, point)| (age, point.and_then(value).unwrap_or(f64::NAN)))
    }

    pub(super) fn chart(measure: Measure) -> Chart {
        measure.chart(
            "ethanol",
            Axis::new("Days since the start")
                .including(0.0)
                .least_span(0.01),
        )
    }

    pub(super) fn gravity_chart(
        &self,
        reference: &[HistoryPoint],
        target: Option<f64>,
        units: DisplayUnits,
    ) -> Chart {
        let readout = units.readout(Field::SpecificGravity);
        let chart = Self::chart(Measure::GRAVITY.in_units(units))
            .line(
                "Reference batch",
                Course::new(reference).of(|point| point.specific_gravity),
            )
            .styled("reference")
            .line("This batch", self.of(|point| point.specific_gravity))
            .styled("first");
        match target {
            Some(target) => chart.rule(
                format!("target {} {}", limit(readout, target), readout.unit),
                target,
            ),
            None => chart,
        }
    }
}

pub(super) struct RunningBatch {
    pub id: i64,
    pub name: String,
    /// Each phase, and whether the batch is in it.
    pub phases: [(String, bool); Phase::ALL.len()],
    pub progress: Facts,
    pub forecast: Facts,
    pub forecast_reason: Option<String>,
    pub chart: Option<String>,
    pub journal: Facts,
}

impl RunningBatch {
    pub(super) fn new(
        reading: &Reading,
        course: &[HistoryPoint],
        reference: &[HistoryPoint],
        journal: &Journal,
        frame: &Frame,
    ) -> Option<Self> {
        let (clock, units) = (&frame.clock, frame.units);
        let batch = reading.batch.as_ref()?;
        let chart = course
            .iter()
            .any(|point| point.specific_gravity.is_some())
            .then(|| {
                let chart = Course::new(course).gravity_chart(
                    reference,
                    batch.target_specific_gravity,
                    units,
                );
                journal.mark(with_forecast(chart, batch)).to_html()
            });
        let show = |field: Field| {
            Some(quantity(
                units.readout_for(field, reading),
                field.value(reading)?,
            ))
        };
        Some(Self {
            id: batch.id,
            name: batch.name.to_string(),
            phases: Phase::ALL
                .map(|phase| (capitalized(phase.as_str()), batch.phase == Some(phase))),
            progress: Facts::default()
                .detailed(
                    "Age",
                    Some((
                        format_duration(batch.age_seconds),
                        format!("from {}", clock.short(batch.started)),
                    )),
                )
                .text(
                    "Contents",
                    reading.contents.map(|it| capitalized(it.as_str())),
                )
                .text("Original extract", show(Field::OriginalExtract))
                .number(
                    "Apparent attenuation",
                    reading.apparent_attenuation_percent,
                    0,
                    "%",
                )
                .text("Falling by", show(Field::FermentationRate)),
            forecast: batch
                .forecast
                .map(|forecast| forecast_facts(&forecast, frame))
                .unwrap_or_default(),
            forecast_reason: batch.forecast_reason.as_deref().map(Into::into),
            chart,
            journal: journal.facts(frame),
        })
    }
}

fn forecast_facts(forecast: &ForecastReading, frame: &Frame) -> Facts {
    let (clock, gravity) = (&frame.clock, frame.units.readout(Field::SpecificGravity));
    let left = forecast.seconds_to_finish;
    let finish = (left.high > 0.0).then(|| {
        let range = match left.low {
            ..3600.0 => format!("up to {}", roughly(left.high)),
            low => format!("{} to {}", roughly(low), roughly(left.high)),
        };
        (roughly(left.value), range)
    });
    Facts::default()
        .banded(
            "Final gravity",
            Some(gravity.interval(forecast.final_specific_gravity)),
            gravity.unit,
        )
        .banded("Final ethanol", Some(forecast.final_volume_percent), "%vol")
        .detailed("Time to finish", finish)
        .text(
            "Finishes about",
            (left.value > 0.0).then(|| clock.weekday(forecast.finish_time)),
        )
}

/// A box of when and where it should end. The way there is not forecast, so none is drawn.
fn with_forecast(chart: Chart, batch: &BatchReading) -> Chart {
    let Some(ForecastReading {
        final_specific_gravity: gravity,
        seconds_to_finish: left,
        ..
    }) = batch.forecast
    else {
        return chart;
    };
    let day = |left: f64| (batch.age_seconds + left) / DAY;
    chart
        .band(
            "Forecast range",
            [left.low, left.high].map(|left| (day(left), gravity.low, gravity.high)),
        )
        .styled("forecast")
        .points("Forecast finish", [(day(left.value), gravity.value)])
        .styled("forecast")
}
