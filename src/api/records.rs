//! What the record keeps, and the changes that can be made to it.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{
    Contents, Cut, CutChange, FlowCheckpoint, Journal, PointFlow, Quality, Reading, Run, RunTotals,
    time::{serialize_optional_time, serialize_time},
};

/// The part of an alarm's state that outlives the process.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct AlarmMemory {
    pub name: Arc<str>,
    pub active: bool,
    pub unacknowledged: bool,
    pub since: Option<Timestamp>,
    pub message: Option<Arc<str>>,
    pub shelved_until: Option<Timestamp>,
}

#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub id: i64,
    pub meter: Arc<str>,
    pub name: Arc<str>,
    #[serde(serialize_with = "serialize_time")]
    pub started: Timestamp,
    #[serde(default, serialize_with = "serialize_optional_time")]
    pub ended: Option<Timestamp>,
    /// `None` until it has been given or measured.
    pub original_extract_plato: Option<f64>,
    /// The standard uncertainty of the original extract.
    pub original_extract_uncertainty_plato: Option<f64>,
    pub original_extract_measured: bool,
    pub target_specific_gravity: Option<f64>,
    /// The earlier batch whose course this one should follow.
    pub reference_id: Option<i64>,
    /// The yield in use when it ended, as the configuration spells it. Format 1 did not keep it.
    pub ethanol_yield: Option<String>,
    /// The absolute head pressure in use then, if there was one.
    pub head_pressure_kpa: Option<f64>,
    /// The name of its `[[product]]`.
    pub product: Option<Arc<str>>,
    #[serde(flatten)]
    pub journal: Journal,
    /// Of a line whose flow is mapped. The record works these three out, and never takes them in.
    pub totals: Option<Arc<RunTotals>>,
    pub cuts: Option<Vec<Cut>>,
    #[serde(skip)]
    pub run: Option<Arc<Run>>,
}

impl Batch {
    /// A running batch of which nothing else is known yet.
    pub(crate) fn new(meter: Arc<str>, name: Arc<str>, started: Timestamp) -> Self {
        Self {
            id: 0,
            meter,
            name,
            started,
            ended: None,
            original_extract_plato: None,
            original_extract_uncertainty_plato: None,
            original_extract_measured: false,
            target_specific_gravity: None,
            reference_id: None,
            ethanol_yield: None,
            head_pressure_kpa: None,
            product: None,
            journal: Journal::default(),
            totals: None,
            cuts: None,
            run: None,
        }
    }

    /// Whether a time is within the batch, to the millisecond as the record keeps times.
    pub(crate) fn covers(&self, time: Timestamp) -> bool {
        let [start, end] =
            [self.started, self.ended.unwrap_or(Timestamp::MAX)].map(Timestamp::as_millisecond);
        !self.journal.discarded && (start..=end).contains(&time.as_millisecond())
    }
}

/// A correction from a reference. A meter's newest one that is not undone is in force.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibration {
    pub id: i64,
    pub meter: Arc<str>,
    #[serde(serialize_with = "serialize_time")]
    pub time: Timestamp,
    pub actor: String,
    /// What the meter was compared with, in words.
    pub reference: String,
    #[serde(flatten)]
    pub correction: Correction,
    /// The only product that it is for, if it is not for the meter or for one batch.
    pub product: Option<Arc<str>>,
    pub undone: bool,
    /// Where the density came from: link, unit id and registers. Format 1 did not keep it.
    pub instrument: Option<Arc<str>>,
}

impl Calibration {
    /// Whether it corrects this batch's product. That holds from the sampled batch on.
    pub(crate) fn corrects_product_of(&self, batch: &Batch) -> bool {
        let is_since =
            matches!(self.correction, Correction::Product { batch_id, .. } if batch_id <= batch.id);
        is_since && !self.undone && self.product == batch.product
    }
}

/// Each `uncertainty` is a standard uncertainty.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Correction {
    /// Added to every density the meter gives.
    Offset {
        offset_kg_m3: f64,
        uncertainty_kg_m3: f64,
        /// The meter's temperature at the comparison.
        temperature_c: f64,
    },
    /// Ethanol made from each gram of extract in one batch.
    Yield {
        batch_id: i64,
        ethanol_yield: f64,
        uncertainty: f64,
    },
    /// For one product, from the batch that was sampled. The meter's own offset applies as well.
    Product {
        batch_id: i64,
        /// Takes the place of the product's `sugar`.
        #[serde(skip_serializing_if = "Option::is_none")]
        sugar_g_l: Option<f64>,
        offset_kg_m3: f64,
    },
}

impl Correction {
    /// The batch that it is for, if not for the meter.
    pub(crate) fn batch_id(self) -> Option<i64> {
        match self {
            Self::Offset { .. } => None,
            Self::Yield { batch_id, .. } | Self::Product { batch_id, .. } => Some(batch_id),
        }
    }
}

/// What has passed through a meter. Flow backwards is counted apart, so that each only grows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub mass_kg: f64,
    pub component_kg: f64,
    /// The component's volume when pure at 20 °C: for ethanol, litres of absolute alcohol.
    pub component_litres: f64,
    /// For ethanol. It follows from `component_kg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof_gallons: Option<f64>,
    pub reverse_mass_kg: f64,
    /// The part of `mass_kg` whose composition is not known.
    pub unmeasured_mass_kg: f64,
    /// Time in which something may have flowed whose composition is not known.
    pub unmeasured_seconds: f64,
    /// Up to when the totals count, so that time spent down is counted after a restart.
    #[serde(skip)]
    pub counted_until: Option<Timestamp>,
}

/// One reading as the history keeps it.
#[skip_serializing_none]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct HistoryPoint {
    #[serde(serialize_with = "serialize_time")]
    pub time: Timestamp,
    pub quality: Quality,
    /// Format 1 of the record did not keep it.
    pub contents: Option<Contents>,
    pub line_pressure_kpa: Option<f64>,
    pub proof: Option<f64>,
    /// As in [`Reading`].
    pub gas_allowance_kg_m3: Option<f64>,
    /// The record takes it in with a new point, and gives it back only in an export.
    #[serde(skip)]
    pub flow: Option<Box<PointFlow>>,
    pub batch_id: Option<i64>,
    pub batch_age_seconds: Option<f64>,
    pub density_kg_m3: Option<f64>,
    /// Already part of `density_kg_m3`.
    pub calibration_offset_kg_m3: Option<f64>,
    pub temperature_c: Option<f64>,
    pub specific_gravity: Option<f64>,
    pub mass_percent: Option<f64>,
    pub mass_percent_low: Option<f64>,
    pub mass_percent_high: Option<f64>,
    pub volume_percent: Option<f64>,
    pub volume_percent_low: Option<f64>,
    pub volume_percent_high: Option<f64>,
}

impl HistoryPoint {
    pub(crate) fn of(reading: &Reading, time: Timestamp) -> Self {
        Self {
            time,
            quality: reading.quality,
            contents: reading.contents,
            line_pressure_kpa: reading.line_pressure_kpa,
            proof: reading.proof,
            gas_allowance_kg_m3: reading.gas_allowance_kg_m3,
            flow: PointFlow::of(reading),
            batch_id: reading.batch.as_ref().map(|batch| batch.id),
            batch_age_seconds: reading.batch.as_ref().map(|batch| batch.age_seconds),
            density_kg_m3: reading.density_kg_m3,
            calibration_offset_kg_m3: reading.calibration_offset_kg_m3,
            temperature_c: reading.temperature_c,
            specific_gravity: reading.specific_gravity,
            mass_percent: reading.mass_percent,
            mass_percent_low: reading.mass_percent_low,
            mass_percent_high: reading.mass_percent_high,
            volume_percent: reading.volume_percent,
            volume_percent_low: reading.volume_percent_low,
            volume_percent_high: reading.volume_percent_high,
        }
    }
}

/// Everything to restore into one monitor.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Memory {
    pub alarms: Vec<AlarmMemory>,
    /// Those not undone, oldest first.
    pub calibrations: Vec<Calibration>,
    pub totals: Option<Totals>,
    /// What the totals are of. Format 1 did not keep it.
    pub totals_liquid: Option<String>,
    pub flow: Option<FlowCheckpoint>,
    /// How far the clock is behind the end of the boot before this one, which proves it wrong.
    pub clock_behind_seconds: f64,
    pub batch: Option<Batch>,
    /// The running batch's history and its reference batch's, thinned, oldest first.
    pub batch_history: Vec<HistoryPoint>,
    pub reference_history: Vec<HistoryPoint>,
    /// A fermenter's latest history since its last batch ended, thinned, oldest first.
    pub recent_history: Vec<HistoryPoint>,
    pub last_batch_end: Option<Timestamp>,
}

/// One step of a command. A command's steps are recorded together, and then applied.
#[derive(Clone)]
pub(crate) enum Change {
    /// The record fills in the `id`.
    StartBatch(Batch),
    UpdateBatch(Batch),
    /// Works each point of a batch's history out again.
    Recompute {
        batch_id: i64,
        point: Arc<dyn Fn(&mut HistoryPoint) + Send + Sync>,
    },
    /// Offers the points of a stretch that have no other batch to this one. `point` takes it off
    /// those that are not its own. An id of 0 stands for the batch that was just started.
    Relabel {
        meter: Arc<str>,
        batch_id: i64,
        from: Timestamp,
        to: Timestamp,
        point: Arc<dyn Fn(&mut HistoryPoint) + Send + Sync>,
    },
    /// The record fills in the `id`.
    Calibrate(Calibration),
    UndoCalibration(Calibration),
    UpdateCalibration(Calibration),
    Cut(CutChange),
}
