//! A snapshot as Prometheus text.
//!
//! Each scrape goes straight from the snapshot to the exporter's writers. Its long-lived recorder
//! cannot withdraw a series, can mix two samples, and has no counters with fractions.

mod alarms;
mod fermentation;
mod link;
mod run;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use metrics::{Key, Label};
use metrics_exporter_prometheus::{LabelSet, formatting};

use super::{Context, Document, Outlet, Output, Parts};
use crate::{
    api::{Field, MeterSnapshot, Metric, MetricLabel, OutputHealth, Reading, Snapshot},
    config::{Config, Problem, Sections},
};

const METERS_IN_A_PART: usize = 100;

type Labels<'a> = [(&'static str, &'a str)];

/// A metric that is not in the field table, and how to find its series in a meter.
/// A name that ends in `_total` is a counter's.
struct Family {
    name: &'static str,
    help: &'static str,
    series: Finder,
}

enum Finder {
    Value(fn(&Reading) -> Option<f64>),
    Several(fn(&MeterSnapshot, &mut Lines<'_>)),
}

const fn family(name: &'static str, help: &'static str, series: Finder) -> Family {
    Family { name, help, series }
}

const FAMILIES: [&[Family]; 4] = [
    link::FAMILIES,
    alarms::FAMILIES,
    fermentation::FAMILIES,
    run::FAMILIES,
];

/// It has no settings and no task. The HTTP server serves its document.
pub(crate) struct Prometheus;

impl Output for Prometheus {
    const KEYS: &[&str] = &[];
    const DOCUMENTS: &[Document] = &[Document {
        path: "/metrics",
        content_type: "text/plain; version=0.0.4; charset=utf-8",
        render,
    }];
    type Settings = ();

    fn settings(_: &Sections<'_>, _: &Config) -> Result<(), Problem> {
        Ok(())
    }

    fn outlets((): &()) -> Vec<Outlet> {
        Vec::new()
    }

    fn open((): ()) -> anyhow::Result<Self> {
        Ok(Self)
    }

    async fn run(self: Arc<Self>, _: Context) {}

    fn health(&self) -> Vec<OutputHealth> {
        Vec::new()
    }
}

/// Where a metric's series come from: a family, or the fields of the table that share a name.
enum Source {
    Family(&'static Finder),
    Fields(Vec<(Field, Metric)>),
}

/// Every metric of a meter, with its name and help.
fn metrics() -> Vec<(&'static str, &'static str, Source)> {
    let families = FAMILIES.into_iter().flatten();
    let mut metrics =
        Vec::from_iter(families.map(|it| (it.name, it.help, Source::Family(&it.series))));
    for &field in Field::ALL {
        let Some(metric) = field.description().metric else {
            continue;
        };
        match metrics.last_mut() {
            Some((name, _, Source::Fields(fields))) if *name == metric.name => {
                fields.push((field, metric))
            }
            _ => metrics.push((
                metric.name,
                metric.help,
                Source::Fields(vec![(field, metric)]),
            )),
        }
    }
    metrics
}

impl Source {
    fn write(&self, meter: &MeterSnapshot, lines: &mut Lines<'_>) {
        let reading = &*meter.reading;
        match self {
            Self::Family(Finder::Value(find)) => lines.add(&[], find(reading)),
            Self::Family(Finder::Several(find)) => find(meter, lines),
            Self::Fields(fields) => {
                for (field, metric) in fields {
                    let value = field.value(reading).map(metric.convert);
                    match metric.label {
                        MetricLabel::None => lines.add(&[], value),
                        MetricLabel::Component => {
                            lines.add(&[("component", &reading.component)], value)
                        }
                        MetricLabel::Fixed(key, text) => lines.add(&[(key, text)], value),
                    }
                }
            }
        }
    }
}

/// A part is one metric of some of the meters, so that a large plant's text is never whole in memory.
fn render(snapshot: Snapshot) -> Parts {
    let last = of_daemon(&snapshot);
    let labelled = |meter: MeterSnapshot| (label_set(&[("meter", &meter.name)]), meter);
    let meters: Arc<[_]> = snapshot.meters.into_iter().map(labelled).collect();
    let of_meters = metrics().into_iter().flat_map(move |(name, help, source)| {
        let (meters, mut unwritten_help) = (meters.clone(), Some(help));
        (0..meters.len())
            .step_by(METERS_IN_A_PART)
            .map(move |first| {
                let mut text = String::new();
                for (labels, meter) in meters[first..].iter().take(METERS_IN_A_PART) {
                    let mut lines = Lines {
                        text: &mut text,
                        name,
                        unwritten_help,
                        meter: &meter.name,
                        labels,
                    };
                    source.write(meter, &mut lines);
                    unwritten_help = lines.unwritten_help;
                }
                text
            })
    });
    Box::new(of_meters.chain([last]))
}

fn of_daemon(snapshot: &Snapshot) -> String {
    let (mut text, none) = (String::new(), label_set(&[]));
    let mut lines = Lines::new(
        &mut text,
        "coriolis_output_ok",
        "0 while an output cannot do its job.",
        &none,
    );
    for output in &snapshot.health.outputs {
        lines.flag(&[("output", &output.name)], output.problem.is_none());
    }
    let mut daemon = |name, help, labels: &Labels<'_>, value| {
        Lines::new(&mut text, name, help, &none).flag(labels, value);
    };
    let version = [("version", env!("CARGO_PKG_VERSION"))];
    daemon("coriolis_build_info", "Always 1.", &version, true);
    daemon(
        "coriolis_config_last_reload_successful",
        "0 after a reload was refused, until one succeeds.",
        &[],
        snapshot.health.reload_problem.is_none(),
    );
    daemon(
        "coriolis_storage_ok",
        "0 while the record cannot be written.",
        &[],
        snapshot.health.storage_problem.is_none(),
    );
    text
}

/// Writes one family's series, and its heading if it has any.
struct Lines<'a> {
    text: &'a mut String,
    name: &'static str,
    unwritten_help: Option<&'static str>,
    meter: &'a str,
    labels: &'a LabelSet,
}

impl<'a> Lines<'a> {
    fn new(
        text: &'a mut String,
        name: &'static str,
        help: &'static str,
        labels: &'a LabelSet,
    ) -> Self {
        Self {
            text,
            name,
            unwritten_help: Some(help),
            meter: "",
            labels,
        }
    }

    /// A value that is not known has no series.
    fn add(&mut self, more: &Labels<'_>, value: Option<f64>) {
        let Some(value) = value.filter(|value| value.is_finite()) else {
            return;
        };
        let name = self.name;
        if let Some(help) = self.unwritten_help.take() {
            let is_counter = name.ends_with("_total");
            let kind = if is_counter { "counter" } else { "gauge" };
            formatting::write_help_line(self.text, name, None, None, help);
            formatting::write_type_line(self.text, name, None, None, kind);
        }
        // A label set is slow to build, and most series need only the meter's and one more label.
        let built;
        let (labels, last) = match more {
            [] => (self.labels, None),
            [(key, text)] => (
                self.labels,
                Some((*key, formatting::sanitize_label_value(text))),
            ),
            _ => {
                built = label_set(&[&[("meter", self.meter)], more].concat());
                (&built, None)
            }
        };
        formatting::write_metric_line(self.text, name, None, labels, last, value, None);
    }

    fn flag(&mut self, more: &Labels<'_>, is_set: bool) {
        self.add(more, Some(f64::from(is_set)));
    }
}

fn label_set(labels: &Labels<'_>) -> LabelSet {
    let labels = labels
        .iter()
        .map(|&(key, text)| Label::new(key, text.to_owned()));
    let key = Key::from_parts("", labels.collect::<Vec<_>>());
    LabelSet::from_key_and_global(&key, &Default::default())
}
