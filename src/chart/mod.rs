//! Small SVG charts of lines, points, bands and rules, as files or for a page.

mod axis;
mod draw;
#[cfg(test)]
mod tests;
mod ticks;

pub(crate) use axis::Axis;
pub(crate) use draw::svg_file;

/// Layers are drawn in the order given. A value that is not finite leaves a gap.
#[derive(Debug, Clone)]
pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    layers: Vec<Layer>,
    rules: Vec<Rule>,
}

#[derive(Debug, Clone)]
struct Layer {
    /// In the legend, unless empty.
    name: String,
    shape: Shape,
    /// The CSS class that gives its color, and a line's dashes.
    style: &'static str,
    /// Each x with its low and high y, which differ only in a band.
    values: Vec<(f64, f64, f64)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Line,
    Points,
    Band,
}

/// A labelled horizontal line, such as a limit.
#[derive(Debug, Clone)]
struct Rule {
    label: String,
    y: f64,
}

const STYLES: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];

impl Chart {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            layers: Vec::new(),
            rules: Vec::new(),
        }
    }

    pub(crate) fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.layer(
            name,
            Shape::Line,
            points.into_iter().map(|(x, y)| (x, y, y)).collect(),
        )
    }

    pub(crate) fn points(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.layer(
            name,
            Shape::Points,
            points.into_iter().map(|(x, y)| (x, y, y)).collect(),
        )
    }

    /// Shades from low to high at each `(x, low, high)`.
    pub(crate) fn band(self, name: &str, spans: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.layer(name, Shape::Band, spans.into_iter().collect())
    }

    pub(crate) fn rule(mut self, label: impl Into<String>, y: f64) -> Self {
        let y = self.height(y);
        if y.is_finite() {
            self.rules.push(Rule {
                label: label.into(),
                y,
            });
        }
        self
    }

    /// Gives the last layer a class from the page's style sheet, or one of `"first"` to `"sixth"`.
    pub(crate) fn styled(mut self, style: &'static str) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.style = style;
        }
        self
    }

    fn height(&self, value: f64) -> f64 {
        match self.y.readout {
            Some(readout) if value.is_finite() => readout.value(value),
            _ => value,
        }
    }

    /// The first line, the first points and the first band share a color, and so on.
    fn layer(mut self, name: &str, shape: Shape, mut values: Vec<(f64, f64, f64)>) -> Self {
        for (_, low, high) in &mut values {
            (*low, *high) = (self.height(*low), self.height(*high));
        }
        let earlier = self
            .layers
            .iter()
            .filter(|layer| layer.shape == shape)
            .count();
        let style = STYLES[earlier % STYLES.len()];
        self.layers.push(Layer {
            name: name.into(),
            shape,
            style,
            values,
        });
        self
    }
}

fn is_known(&(x, low, high): &(f64, f64, f64)) -> bool {
    x.is_finite() && low.is_finite() && high.is_finite()
}
