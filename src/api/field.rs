//! How a value of a reading is named and shown. The values themselves are in `fields`.

use super::{Field, Interval, Reading, Readout};

/// Values that are shown together, and that a meter has or lacks together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Group {
    Composition,
    /// Of a liquid that does not ferment.
    Solution,
    /// Of ethanol and water alone.
    Ethanol,
    Fermentation,
    /// Needs a batch's past, so one sample cannot give it.
    Progress,
    State,
    Sound,
    Instrument,
    Flow,
    Vapor,
}

/// How a value is rounded for the page.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rounding {
    Places(usize),
    Digits(i32),
}

/// One row of the field table.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Description {
    /// In JSON and CSV. It ends in the unit of the value there.
    pub name: &'static str,
    pub group: Group,
    pub get: fn(&Reading) -> Option<f64>,
    pub csv_decimals: u8,
    /// Empty for a value that people are not shown. `{}` stands for the component.
    pub label: &'static str,
    /// The unit that people see, and how many of it make one unit of the value in JSON.
    pub unit: &'static str,
    pub scale: f64,
    /// In `status` and in messages.
    pub decimals: usize,
    pub on_page: Rounding,
    pub note: Option<&'static str>,
    /// People are shown it only once it has grown to a half or more.
    pub is_usually_zero: bool,
    pub metric: Option<Metric>,
}

/// A field as a Prometheus series. A name that ends in `_total` is a counter's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Metric {
    pub name: &'static str,
    pub help: &'static str,
    /// Converts to the unit in the name.
    pub convert: fn(f64) -> f64,
    pub label: MetricLabel,
}

/// The label that a series has beside `meter`.
#[derive(Debug, Clone, Copy)]
pub(crate) enum MetricLabel {
    None,
    Component,
    /// Tells apart fields that share a metric. They must be neighbors in the table.
    Fixed(&'static str, &'static str),
}

impl Description {
    pub(super) const fn new(
        name: &'static str,
        group: Group,
        get: fn(&Reading) -> Option<f64>,
        csv_decimals: u8,
    ) -> Self {
        Self {
            name,
            group,
            get,
            csv_decimals,
            label: "",
            unit: "",
            scale: 1.0,
            decimals: 0,
            on_page: Rounding::Places(0),
            note: None,
            is_usually_zero: false,
            metric: None,
        }
    }

    pub(super) const fn shown(
        mut self,
        label: &'static str,
        unit: &'static str,
        decimals: usize,
        on_page: Rounding,
    ) -> Self {
        (self.label, self.unit, self.decimals, self.on_page) = (label, unit, decimals, on_page);
        self
    }

    pub(super) const fn scaled(mut self, scale: f64) -> Self {
        self.scale = scale;
        self
    }

    pub(super) const fn note(mut self, note: &'static str) -> Self {
        self.note = Some(note);
        self
    }

    pub(super) const fn usually_zero(mut self) -> Self {
        self.is_usually_zero = true;
        self
    }

    pub(super) const fn metric(
        mut self,
        name: &'static str,
        convert: fn(f64) -> f64,
        label: MetricLabel,
        help: &'static str,
    ) -> Self {
        self.metric = Some(Metric {
            name,
            help,
            convert,
            label,
        });
        self
    }
}

impl Field {
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|field| field.name() == name)
    }

    pub(crate) fn of_group(group: Group) -> impl Iterator<Item = Self> {
        let all = Self::ALL.iter().copied();
        all.filter(move |field| field.description().group == group)
    }

    pub(crate) fn name(self) -> &'static str {
        self.description().name
    }

    pub(crate) fn unit(self) -> &'static str {
        self.description().unit
    }

    pub(crate) fn label(self, component: &str) -> String {
        self.description().label.replace("{}", component)
    }

    /// What an alarm's message calls it. The unit that follows tells the concentrations apart.
    pub(crate) fn words(self) -> &'static str {
        if self.has_band() {
            "concentration"
        } else {
            self.description().label
        }
    }

    pub(crate) fn value(self, reading: &Reading) -> Option<f64> {
        (self.description().get)(reading)
    }

    /// The value, unless it is one that people are spared.
    pub(crate) fn value_to_show(self, reading: &Reading) -> Option<f64> {
        let (description, value) = (self.description(), self.value(reading)?);
        // A fermenter's loop carries the same beer round and round, so its totals mean nothing.
        let is_recirculated =
            description.group == Group::Flow && self != Self::MassFlow && reading.is_of_fermenter();
        let is_negligible = description.is_usually_zero && value < 0.5;
        if description.label.is_empty() || is_recirculated || is_negligible {
            return None;
        }
        Some(value)
    }

    /// A value with its unit, whatever `[display]` says.
    pub(crate) fn show(self, value: f64) -> String {
        Readout::of(self).show(value)
    }

    pub(crate) fn has_band(self) -> bool {
        matches!(self, Self::MassPercent | Self::VolumePercent | Self::Proof)
    }

    pub(crate) fn is_of_vapor(self) -> bool {
        self.description().group == Group::Vapor && self != Self::Pressure
    }

    /// The value with its 95 % band. A field without a band gives an interval of no width.
    pub(crate) fn interval(self, reading: &Reading) -> Option<Interval> {
        let value = self.value(reading)?;
        let (low, high) = match self {
            Self::MassPercent => (reading.mass_percent_low?, reading.mass_percent_high?),
            Self::VolumePercent => (reading.volume_percent_low?, reading.volume_percent_high?),
            Self::Proof => {
                let volume = Self::VolumePercent.interval(reading)?;
                let edge = |percent: f64| value + 2.0 * (percent - volume.value);
                (edge(volume.low), edge(volume.high))
            }
            _ => (value, value),
        };
        Some(Interval { value, low, high })
    }
}
