//! Draws each limit over the time in which it was in force.

use super::{figures::limit, measure::Measure};
use crate::{
    api::{DisplayUnits, Field, LimitChange, Readout},
    chart::Chart,
};

/// More limits than this share one entry in the legend.
const MAX_NAMED: usize = 6;

/// One limit, and the stretches of time in which it held, in seconds.
struct Span {
    label: String,
    value: f64,
    stretches: Vec<(f64, f64)>,
}

/// The limits that a meter had between two times, in seconds since 1970.
#[derive(Clone, Copy)]
pub(super) struct PastLimits<'a> {
    pub changes: &'a [LimitChange],
    pub from: f64,
    pub to: f64,
    pub units: DisplayUnits,
}

impl PastLimits<'_> {
    /// Whether the limits changed in this time. If not, the present ones say it all.
    pub(super) fn have_changed(self) -> bool {
        let change = |change: &LimitChange| change.time.as_millisecond() as f64 / 1000.0;
        self.changes.iter().skip(1).any(|it| change(it) > self.from)
    }

    pub(super) fn concern(self, measure: Measure) -> bool {
        !self.spans(measure).is_empty()
    }

    pub(super) fn draw(self, chart: Chart, measure: Measure) -> Chart {
        let spans = self.spans(measure);
        let is_named = spans.len() <= MAX_NAMED;
        spans
            .iter()
            .enumerate()
            .fold(chart, |chart, (index, span)| {
                let name = match index {
                    _ if is_named => &span.label,
                    0 => "Limits",
                    _ => "",
                };
                let gap = (f64::NAN, f64::NAN);
                let stretches = span.stretches.iter();
                let points =
                    stretches.flat_map(|&(from, to)| [(from, span.value), (to, span.value), gap]);
                chart.line(name, points).styled("limit")
            })
    }

    fn spans(self, measure: Measure) -> Vec<Span> {
        let seconds = |change: &LimitChange| change.time.as_millisecond() as f64 / 1000.0;
        let mut spans: Vec<Span> = Vec::new();
        for (index, change) in self.changes.iter().enumerate() {
            let from = seconds(change).max(self.from);
            let to =
                (self.changes.get(index + 1)).map_or(self.to, |next| seconds(next).min(self.to));
            if from >= to {
                continue;
            }
            for (label, value) in self.limits_on(measure, change) {
                match spans.iter_mut().find(|span| span.label == label) {
                    Some(span) => span.stretches.push((from, to)),
                    None => spans.push(Span {
                        label,
                        value,
                        stretches: vec![(from, to)],
                    }),
                }
            }
        }
        spans
    }

    /// The labels of those that this chart can show, and their values in the unit of its field.
    fn limits_on(self, measure: Measure, change: &LimitChange) -> Vec<(String, f64)> {
        let mut found = Vec::new();
        for setting in &change.limits {
            let Some(field) = Field::named(&setting.quantity) else {
                continue;
            };
            // Mass and volume convert differently for each product, so each has its own chart.
            let conversion = match (field, measure.field) {
                (Field::Proof, Field::VolumePercent)
                | (Field::ApparentExtract, Field::SpecificGravity) => {
                    Readout::between(field, measure.field)
                }
                _ => (field == measure.field).then(|| Readout::of(field)),
            };
            let Some(conversion) = conversion else {
                continue;
            };
            let readout = match field {
                Field::VolumePercent => measure.readout(),
                _ => self.units.readout(field),
            };
            for (side, value) in [("low", setting.low), ("high", setting.high)] {
                found.extend(value.map(|value| {
                    let label = format!("{side} limit {} {}", limit(readout, value), readout.unit);
                    (label, conversion.value(value))
                }));
            }
        }
        found
    }
}
