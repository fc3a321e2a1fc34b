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

use super::{Context, Document, Output, Parts};
use crate::{
    api::{Field, MeterSnapshot, MetricLabel, OutputHealth, Reading, Snapshot},
    config::{Config, Problem, Sections},
};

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

    fn open((): ()) -> anyhow::Result<Self> {
        Ok(Self)
    }

    async fn run(self: Arc<Self>, _: Context) {}

    fn health(&self) -> Vec<OutputHealth> {
        Vec::new()
    }
}

/// A part for each family, so that a large plant's text is never whole in memory.
fn render(snapshot: Snapshot) -> Parts {
    let named = |meter: &MeterSnapshot| label_set(&[("meter", &meter.name)]);
    let labels: Vec<_> = snapshot.meters.iter().map(named).collect();
    let fields = Field::ALL
        .iter()
        .filter_map(|field| Some((*field, field.description().metric?)));
    let mut fields = fields.peekable();
    let mut families = FAMILIES.into_iter().flatten();
    let last = of_daemon(&snapshot);
    let of_meters = std::iter::from_fn(move || {
        let (mut text, none) = (String::new(), label_set(&[]));
        let meters = snapshot.meters.iter().zip(&labels);
        if let Some(family) = families.next() {
            let mut lines = Lines::new(&mut text, family.name, family.help, &none);
            for (meter, labels) in meters {
                (lines.meter, lines.labels) = (&meter.name, labels);
                match family.series {
                    Finder::Value(find) => lines.add(&[], find(&meter.reading)),
                    Finder::Several(find) => find(meter, &mut lines),
                }
            }
            return Some(text);
        }
        let (_, first) = *fields.peek()?;
        let next = || fields.next_if(|(_, metric)| metric.name == first.name);
        let family = Vec::from_iter(std::iter::from_fn(next));
        let mut lines = Lines::new(&mut text, first.name, first.help, &none);
        for (meter, labels) in meters {
            lines.labels = labels;
            for (field, metric) in &family {
                let value = field.value(&meter.reading).map(metric.convert);
                match metric.label {
                    MetricLabel::None => lines.add(&[], value),
                    MetricLabel::Component => {
                        lines.add(&[("component", &meter.reading.component)], value)
                    }
                    MetricLabel::Fixed(key, text) => lines.add(&[(key, text)], value),
                }
            }
        }
        Some(text)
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
