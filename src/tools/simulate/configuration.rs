//! What `simulate` prints: a configuration that reads its meters, and what to do with it.

use std::{ops::RangeInclusive, path};

use serde::Serialize;

use crate::{
    liquid::{Liquid, Model, Wort},
    modbus::registers::{Profile, Variable},
    tools::simulate::{Ferment, Link, Product},
};

/// The registers of a meter with no profile.
pub(super) const PLAIN_MAP: &str = r#"density = { address = 0, unit = "kg/m3" }
temperature = { address = 2, unit = "degC" }
mass_flow = { address = 4, unit = "kg/s" }
gas_indicator = { address = 6 }
"#;

/// How far a blend may be off, in % by mass. The drift scenario goes twice as far.
const TOLERANCE_PERCENT: f64 = 0.5;

pub(crate) struct Setup<'a> {
    pub name: &'a str,
    pub link: Link,
    pub address: String,
    pub unit_ids: RangeInclusive<u8>,
    pub profile: Option<Profile>,
    pub model: &'a Model,
    pub liquid_argument: &'a str,
    pub product: Option<Product>,
    pub wort: Option<Wort>,
    pub speed: f64,
    /// The meter shows the fills, so no command is needed.
    pub batches_start_themselves: bool,
}

#[derive(Serialize)]
pub(crate) struct Report<'a> {
    /// The key that names this link in a `[[bus]]`.
    link: &'static str,
    address: &'a str,
    unit_ids: Vec<u8>,
    /// The `[[bus]]` and `[[meter]]` tables, to add to a configuration.
    plant: String,
    configuration: String,
}

impl Setup<'_> {
    pub(crate) fn report(&self) -> Report<'_> {
        Report {
            link: self.link_key(),
            address: &self.address,
            unit_ids: self.unit_ids.clone().collect(),
            plant: self.plant(),
            configuration: self.configuration(),
        }
    }

    /// With its state and socket beside the file, so that it needs no root.
    pub(crate) fn configuration(&self) -> String {
        let (name, plant) = (self.name, self.plant());
        // A point each minute of the batch's clock, or each poll.
        let period = self
            .time_scale()
            .map(|scale| quoted(format!("{:.0}ms", (60e3 / scale).max(250.0))));
        let history = table("[history]", &lines([("period", period)]));
        format!(
            "state_dir = \"{name}-state\"\n\n[socket]\npath = \"{name}.sock\"\n{history}\n{plant}"
        )
    }

    fn time_scale(&self) -> Option<f64> {
        (self.model.is_fermentation() && self.speed > 1.0).then_some(self.speed)
    }

    pub(crate) fn advice(&self) -> String {
        let (name, address) = (self.name, &self.address);
        let (first, last) = (self.unit_ids.start(), self.unit_ids.end());
        let units = if first == last {
            format!("unit {first}")
        } else {
            format!("units {first} to {last}")
        };
        let mut advice = format!(
            "Serving {units} on {address} until Ctrl-C. Time starts at the first request.\n\
             With the configuration saved as {name}.toml:\n  coriolisd run --config {name}.toml\n"
        );
        if self.model.is_fermentation() && !self.batches_start_themselves {
            advice += &format!("  coriolisd batch start {name}-{first} --socket {name}.sock");
            if let Some(wort) = self.wort {
                advice += &format!(
                    " --original-extract \"{:.2} P\"",
                    wort.original_extract_plato
                );
            }
            // Where a log ends is not known.
            if let Some(wort) = self.product.as_ref().and(self.wort) {
                advice += &format!(
                    " --target-gravity \"{:.1} P\"",
                    Ferment { wort }.final_plato()
                );
            }
            advice += "\n";
        }
        advice + &format!("  coriolisd watch --socket {name}.sock")
    }

    fn link_key(&self) -> &'static str {
        match self.link {
            Link::Tcp(_) => "tcp",
            Link::RtuOverTcp(_) => "rtu_over_tcp",
            Link::Pty => "serial",
        }
    }

    fn plant(&self) -> String {
        let (name, key) = (self.name, self.link_key());
        let address = (self.address.replace("0.0.0.0:", "127.0.0.1:")).replace("[::]", "[::1]");
        let mut text = format!("[[bus]]\nname = \"{name}\"\n{key} = \"{address}\"\n");
        let settings = [self.meter(), self.registers(), self.model(), self.alarm()].concat();
        for id in self.unit_ids.clone() {
            text += &format!(
                "\n[[meter]]\nname = \"{name}-{id}\"\nbus = \"{name}\"\nunit_id = {id}\n{settings}"
            );
        }
        text
    }

    fn meter(&self) -> String {
        let profile = self.profile.as_ref().map(|profile| {
            if Profile::NAMES.contains(&&*profile.name) {
                quoted(&profile.name)
            } else {
                full_path(&profile.name)
            }
        });
        lines([
            ("profile", profile),
            ("interval", Some(quoted("250ms"))),
            (
                "time_scale",
                self.time_scale().map(|scale| scale.to_string()),
            ),
        ])
    }

    fn registers(&self) -> String {
        let Some(profile) = &self.profile else {
            return table("[meter.registers]", PLAIN_MAP);
        };
        let unit = |variable: Variable| {
            let symbol = variable.base_measure().symbol;
            (variable.key(), Some(format!("{{ unit = \"{symbol}\" }}")))
        };
        table(
            "[meter.registers]",
            &lines(profile.units_to_state().map(unit)),
        )
    }

    fn model(&self) -> String {
        let options = self.model.options();
        let liquid = match &options.liquid {
            Liquid::Custom(_) => ("liquid_file", Some(full_path(self.liquid_argument))),
            built_in => ("liquid", Some(quoted(built_in))),
        };
        let with = options.with.as_ref().map(|solute| {
            let (liquid, amount) = (quoted(&solute.liquid), quoted(solute.concentration));
            format!("{{ {liquid} = {amount} }}")
        });
        let settings = [
            liquid,
            ("range", options.range.map(quoted)),
            ("refine", options.refine.map(quoted)),
            ("side", options.side.map(quoted)),
            ("with", with),
            ("yield", options.ethanol_yield.map(quoted)),
            ("head_pressure", options.head_pressure.map(quoted)),
        ];
        table("[meter.model]", &lines(settings))
    }

    /// A blend's specification. A batch has its own alarms, and a log's are not known.
    fn alarm(&self) -> String {
        let Some(blend) = self
            .product
            .as_ref()
            .filter(|product| product.wort.is_none())
        else {
            return String::new();
        };
        let limit = |offset: f64| {
            let percent = blend.concentration.percent() + offset;
            (0.0..=100.0)
                .contains(&percent)
                .then(|| format!("\"{percent:.2} %wt\""))
        };
        let settings = [
            ("name", Some(quoted("out-of-spec"))),
            ("low", limit(-TOLERANCE_PERCENT)),
            ("high", limit(TOLERANCE_PERCENT)),
            ("deadband", Some(quoted("0.05 %wt"))),
            ("delay", Some(quoted("2s"))),
            ("drift_horizon", Some(quoted("1min"))),
        ];
        table("[[meter.alarm]]", &lines(settings))
    }
}

fn table(heading: &str, lines: &str) -> String {
    if lines.is_empty() {
        String::new()
    } else {
        format!("\n{heading}\n{lines}")
    }
}

fn lines(settings: impl IntoIterator<Item = (&'static str, Option<String>)>) -> String {
    let settings = settings.into_iter();
    (settings.filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)))).collect()
}

fn quoted(text: impl ToString) -> String {
    toml::Value::from(text.to_string()).to_string()
}

/// The configuration may be saved in another folder.
fn full_path(path: &str) -> String {
    path::absolute(path).map_or_else(|_| quoted(path), |full| quoted(full.display()))
}
