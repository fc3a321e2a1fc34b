//! What `probe` found. As text it is comments around a configuration, so all of it can be pasted.

use std::fmt::{self, Write};

use anyhow::bail;
use serde::{Serialize, Serializer};

use super::{
    Options,
    expect::Expectation,
    survey::Survey,
    table::{self, Row},
};
use crate::{
    modbus::{
        link::{BusSettings, Link},
        registers::Sample,
    },
    tools::text::columns,
};

/// The band is only as honest as these two figures, and no register tells them.
const ACCURACY_REMINDER: &str = "
# The uncertainty band rests on the meter's accuracy. Enter its data sheet's limits:
# [meter.accuracy]
# density = \"… kg/m3\"
# temperature = \"… K\"
";

#[derive(Serialize)]
pub(crate) struct Report {
    #[serde(rename = "link", serialize_with = "link_text")]
    pub(super) settings: BusSettings,
    pub(super) unit_id: u8,
    pub(super) profiles: Vec<Trial>,
    registers: Vec<Row>,
    pub(super) notes: Vec<String>,
    /// More than one means that the user has to choose.
    pub(super) candidates: Vec<Candidate>,
}

#[derive(Serialize)]
pub(super) struct Trial {
    pub profile: String,
    pub verdict: Verdict,
    pub detail: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Verdict {
    Fits,
    /// It seems to be this kind of meter, but in a state or a setting that gives no reading.
    Unusable,
    /// Its requests got no answer.
    Unknown,
    No,
}

#[derive(Serialize)]
pub(super) struct Candidate {
    profile: Option<String>,
    density_kg_m3: f64,
    temperature_c: f64,
    pub remarks: Vec<String>,
    config: String,
}

impl Report {
    pub(super) fn new(settings: BusSettings, unit_id: u8) -> Self {
        Self {
            settings,
            unit_id,
            profiles: Vec::new(),
            registers: Vec::new(),
            notes: Vec::new(),
            candidates: Vec::new(),
        }
    }

    /// Whether some profile knows the meter, so that guessing would only get around its refusal.
    pub(super) fn is_recognized(&self) -> bool {
        !self.candidates.is_empty() || self.unusable().is_some()
    }

    /// A profile that knows the meter and refuses it, when none gives a reading.
    pub(super) fn unusable(&self) -> Option<&Trial> {
        let mut trials = self.profiles.iter();
        trials.find(|trial| trial.verdict == Verdict::Unusable && self.candidates.is_empty())
    }

    /// Fails, with the next step to take, if no configuration was found.
    pub(crate) fn verdict(&self, options: &Options) -> anyhow::Result<()> {
        if let Some(trial) = self.unusable() {
            bail!("this seems to be a {}, but {}", trial.profile, trial.detail);
        }
        if self.candidates.is_empty() {
            let has_display = options.density.is_some() && options.temperature.is_some();
            let next = match (&options.profile, options.addresses.is_empty(), has_display) {
                (Some(_), ..) => "run again without --profile",
                (None, true, true) => "give their addresses from the meter's manual with --address",
                (None, true, false) => {
                    "give their addresses from the meter's manual with --address. For scaled integers, also give the display's --density and --temperature"
                }
                (None, false, false) => {
                    "give the display's --density and --temperature: scaled integers are found only by those"
                }
                (None, false, true) => {
                    "look up their type in the meter's manual, and write [meter.registers] yourself"
                }
            };
            bail!(
                "found no density and temperature. Check that the tube is full and that the display \
             shows no fault, then {next}"
            );
        }
        Ok(())
    }

    /// Adds the bus to each configuration, now that its settings are known, and the surveyed
    /// registers: all of them, or only those next to a plausible value.
    pub(super) fn finish(&mut self, surveys: &[Survey], expectation: &Expectation, all: bool) {
        let rows = surveys
            .iter()
            .flat_map(|it| table::rows(it, expectation, all));
        self.registers.extend(rows);
        let bus = self.bus_block();
        for candidate in &mut self.candidates {
            candidate.config.insert_str(0, &bus);
        }
        let refusing = (self.profiles.iter()).filter(|trial| trial.verdict == Verdict::Unusable);
        for trial in refusing.filter(|_| !self.candidates.is_empty()) {
            self.notes.push(format!(
                "This may instead be a {} that gives no reading now: {}. Compare the density and \
                 the temperature with the meter's display before you use this configuration.",
                trial.profile, trial.detail
            ));
        }
        if self.candidates.len() > 1 {
            let names: Vec<_> = self
                .candidates
                .iter()
                .flat_map(|it| it.profile.clone())
                .collect();
            self.notes.push(format!(
                "More than one profile fits: {}. Keep the block whose values are on the meter's \
                 display, or run again with --profile or --temperature.",
                names.join(" and ")
            ));
        }
    }

    fn bus_block(&self) -> String {
        let settings = &self.settings;
        let mut lines = vec![
            "[[bus]]".into(),
            format!("name = {}", quoted(&settings.name)),
        ];
        match &settings.link {
            Link::Tcp(endpoint) => lines.push(format!("tcp = \"{endpoint}\"")),
            Link::RtuOverTcp(endpoint) => lines.push(format!("rtu_over_tcp = \"{endpoint}\"")),
            Link::Serial(line) => {
                lines.extend([
                    format!("serial = {}", quoted(&line.path.to_string_lossy())),
                    format!("baud = {}", line.baud),
                    format!("parity = \"{:?}\"", line.parity).to_lowercase(),
                    format!("stop_bits = {}", line.stop_bits),
                ]);
                lines.extend(line.rs485.map(|_| "rs485 = true".into()));
            }
        }
        for (key, is_set) in [
            ("ignore_transaction_id", settings.ignore_transaction_id),
            ("ignore_length", settings.ignore_length),
        ] {
            if is_set {
                lines.push(format!("{key} = true"));
            }
        }
        let defaults = BusSettings::new("", settings.link.clone());
        for (key, value, default) in [
            ("timeout", settings.timeout, defaults.timeout),
            (
                "pause_after_connect",
                settings.pause_after_connect,
                defaults.pause_after_connect,
            ),
        ] {
            // A short timeout is for a quick search, not for years of polling.
            if value > default {
                lines.push(format!("{key} = \"{}ms\"", value.as_millis()));
            }
        }
        lines.join("\n")
    }

    fn findings(&self) -> String {
        let mut parts = vec![format!(
            "Unit {} answers on {}.",
            self.unit_id, self.settings.link
        )];
        let trials = self.profiles.iter().map(|trial| {
            let verdict = format!("{:?}", trial.verdict).to_lowercase();
            [trial.profile.clone(), verdict, trial.detail.clone()]
        });
        parts.push(columns(&trials.collect::<Vec<_>>()));
        if !self.registers.is_empty() {
            parts.push(table::text(&self.registers));
        }
        parts.extend(self.notes.iter().cloned());
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = comment(&self.findings());
        for candidate in &self.candidates {
            let origin = match &candidate.profile {
                Some(_) => "This reads",
                None => "This is a guess from the size of the numbers. It reads",
            };
            let mut heading = format!("{origin} {}: compare with the display.", candidate.values());
            for remark in &candidate.remarks {
                write!(heading, "\nNote: {remark}.")?;
            }
            write!(text, "\n\n{}\n{}", comment(&heading), candidate.config)?;
        }
        formatter.write_str(text.trim_end())
    }
}

impl Candidate {
    pub(super) fn new(
        report: &Report,
        profile: Option<&str>,
        registers: &[String],
        sample: &Sample,
    ) -> Self {
        let mut config = format!(
            "\n\n[[meter]]\nname = \"meter-1\"\nbus = {}\nunit_id = {}\n",
            quoted(&report.settings.name),
            report.unit_id
        );
        if let Some(profile) = profile {
            config += &format!("profile = {}\n", quoted(profile));
        }
        if !registers.is_empty() {
            config += &format!("\n[meter.registers]\n{}\n", registers.join("\n"));
        }
        config += ACCURACY_REMINDER;
        Self {
            profile: profile.map(Into::into),
            density_kg_m3: sample.density.kg_m3(),
            temperature_c: sample.temperature.celsius(),
            remarks: Vec::new(),
            config,
        }
    }

    pub(super) fn values(&self) -> String {
        format!(
            "{:.2} kg/m³ at {:.2} °C",
            self.density_kg_m3, self.temperature_c
        )
    }
}

fn comment(text: &str) -> String {
    let lines = text.lines().map(|line| {
        let line = line.replace(char::is_control, " ");
        format!("# {line}").trim_end().to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn link_text<S: Serializer>(settings: &BusSettings, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&settings.link)
}
