//! A chart as SVG.
//!
//! Labels are placed in percent and the data in a box that stretches, so that on a page one drawing
//! fits any width while its text keeps its size.

use std::fmt::Write;

use askama::Template;

use super::{Chart, Layer, Shape, axis::Scale, is_known};

/// The box that holds the data, in the pixels of a file.
const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 320.0;
/// The height of one chart in a file without its legend, and of each of the legend's rows.
const PANEL_HEIGHT: usize = 424;
const KEY_HEIGHT: usize = 20;
/// A line of text in the lowest chart on a page, in percent of its height.
const MIN_LABEL_GAP: f64 = 12.0;

#[derive(Template)]
#[template(path = "chart/plot.svg", config = "src/askama.toml")]
struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    x_ticks: Vec<Mark>,
    y_ticks: Vec<Mark>,
    /// Each line's distance from the top, and its label.
    rules: Vec<(f64, Mark)>,
    figures: Vec<Figure>,
}

/// A label, and its distance from the left or the top in percent.
struct Mark {
    at: f64,
    label: String,
}

struct Figure {
    name: String,
    shape: &'static str,
    style: &'static str,
    path: String,
    /// A line's points that have no neighbor to be joined to.
    loners: String,
}

#[derive(Template)]
#[template(path = "chart/inline.html", config = "src/askama.toml")]
struct Inline {
    plot: Plot,
}

#[derive(Template)]
#[template(path = "chart/sketch.html", config = "src/askama.toml")]
struct Sketch {
    plot: Plot,
}

#[derive(Template)]
#[template(path = "chart/file.svg", config = "src/askama.toml")]
struct File {
    /// Each with its distance from the top.
    plots: Vec<(usize, Plot)>,
    height: usize,
}

/// A whole SVG document with the charts one above the other.
pub(crate) fn svg_file(charts: &[Chart]) -> String {
    let mut file = File {
        plots: Vec::new(),
        height: 0,
    };
    for plot in charts.iter().map(Plot::new) {
        let height = PANEL_HEIGHT + KEY_HEIGHT * plot.keys().len().div_ceil(2);
        file.plots.push((file.height, plot));
        file.height += height;
    }
    file.to_string()
}

impl Chart {
    /// The plot and its legend, for a page whose style sheet gives them their looks.
    pub(crate) fn to_html(&self) -> String {
        Inline {
            plot: Plot::new(self),
        }
        .to_string()
    }

    /// The layers alone, without axes or words.
    pub(crate) fn to_sketch(&self) -> String {
        let plot = Plot::new(self);
        Sketch { plot }.to_string()
    }
}

impl Plot {
    fn new(chart: &Chart) -> Self {
        let layers = chart.layers.iter();
        let values = || {
            layers
                .clone()
                .flat_map(|layer| &layer.values)
                .copied()
                .filter(is_known)
        };
        let has_points = layers.clone().any(|layer| layer.shape == Shape::Points);
        let x = chart.x.scale(
            values().map(|value| value.0),
            if has_points { 0.02 } else { 0.0 },
        );
        let heights = values().flat_map(|(_, low, high)| [low, high]);
        let y = chart
            .y
            .scale(heights.chain(chart.rules.iter().map(|rule| rule.y)), 0.1);
        let mark = |share: f64, label: &str| Mark {
            at: (share * 1e4).round() / 100.0,
            label: printable(label),
        };
        let across = |(value, label): (f64, String)| mark(x.share(value), &label);
        let down = |(value, label): (f64, String)| mark(1.0 - y.share(value), &label);
        let rules = chart
            .rules
            .iter()
            .map(|rule| down((rule.y, rule.label.clone())));
        Self {
            title: printable(&chart.title),
            x_label: printable(&chart.x.label),
            y_label: printable(&chart.y.label),
            x_ticks: chart.x.ticks(x).into_iter().map(across).collect(),
            y_ticks: chart.y.ticks(y).into_iter().map(down).collect(),
            rules: spread(
                rules
                    .filter(|rule| (0.0..=100.0).contains(&rule.at))
                    .collect(),
            ),
            figures: layers
                .filter_map(|layer| Figure::new(layer, x, y))
                .collect(),
        }
    }

    fn keys(&self) -> Vec<&Figure> {
        self.figures
            .iter()
            .filter(|figure| !figure.name.is_empty())
            .collect()
    }
}

impl Figure {
    /// `None` if there is nothing to draw.
    fn new(layer: &Layer, x: Scale, y: Scale) -> Option<Self> {
        let place = |across: f64, up: f64| (x.share(across) * WIDTH, (1.0 - y.share(up)) * HEIGHT);
        let (mut path, mut loners) = (String::new(), String::new());
        for run in layer
            .values
            .split(|value| !is_known(value))
            .filter(|run| !run.is_empty())
        {
            let lows = run.iter().map(|&(across, low, _)| place(across, low));
            let highs = run
                .iter()
                .rev()
                .map(|&(across, _, high)| place(across, high));
            match layer.shape {
                Shape::Points => lows.for_each(|point| dot(&mut path, point)),
                Shape::Line if run.len() == 1 => lows.for_each(|point| dot(&mut loners, point)),
                Shape::Line => trace(&mut path, lows),
                Shape::Band => trace(&mut path, lows.chain(highs)),
            }
        }
        (!path.is_empty() || !loners.is_empty()).then(|| Self {
            name: printable(&layer.name),
            shape: match layer.shape {
                Shape::Line => "line",
                Shape::Points => "points",
                Shape::Band => "band",
            },
            style: layer.style,
            path,
            loners,
        })
    }

    /// A sample of the figure, in a box of 24 by 12.
    fn key_path(&self) -> &'static str {
        match self.shape {
            "line" => "M1 6H23",
            "points" => "M12 6h.01",
            _ => "M1 1H23V11H1Z",
        }
    }
}

/// Moves the labels of close rules apart, and gives each with the place of its rule.
fn spread(mut rules: Vec<Mark>) -> Vec<(f64, Mark)> {
    rules.sort_by(|one, other| one.at.total_cmp(&other.at));
    rules.dedup_by(|one, other| one.label == other.label);
    let gap = MIN_LABEL_GAP.min(100.0 / rules.len() as f64);
    let (mut below, mut highest) = (rules.len() as f64, 0.0);
    let placed = rules.into_iter().map(|Mark { at: line, label }| {
        below -= 1.0;
        let at = line.max(highest).min(100.0 - below * gap);
        highest = at + gap;
        let at = (at * 100.0).round() / 100.0;
        (line, Mark { at, label })
    });
    placed.collect()
}

fn trace(path: &mut String, points: impl Iterator<Item = (f64, f64)>) {
    for (index, (x, y)) in points.enumerate() {
        let _ = write!(path, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' });
    }
}

/// A stroke with round ends and no length stays a circle when the box stretches.
fn dot(path: &mut String, (x, y): (f64, f64)) {
    let _ = write!(path, "M{x:.1} {y:.1}h.01");
}

/// XML has no way to hold most control characters.
fn printable(text: &str) -> String {
    text.replace(
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}
