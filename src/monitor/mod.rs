//! Turns samples into readings: quality, band, batch, totals, trend and alarms.
//!
//! Nothing here does I/O or reads a clock. A [`Monitor`] is handed each poll's outcome with the
//! time, and hands back its reading and the changes to log and store.

mod alarm;
mod backlog;
mod balance;
mod batch;
mod calibration;
mod clock;
mod commands;
mod compose;
mod contents;
mod conversion;
mod discovery;
mod gate;
mod headspace;
mod instrument;
mod judge;
mod latest;
mod learning;
mod line;
mod log;
mod notebook;
mod observe;
mod plan;
mod product;
mod recipe;
mod run;
mod running;
#[cfg(test)]
mod scenarios;
mod sensors;
mod settings;
mod tank;
#[cfg(test)]
mod tests;
mod totals;
mod trend;
mod vessel;

pub(crate) use alarm::{AlarmChange, AlarmSettings, Limits, LineRule, MAX_SHELF, Rule, Trigger};
pub(crate) use balance::Stage;
use batch::BatchRule;
pub(crate) use batch::EarlierBatch;
use calibration::{MeterValue, Reference};
pub(crate) use clock::Moment;
pub(crate) use commands::AlarmAction;
pub(crate) use compose::Composer;
use conversion::Conversion;
pub(crate) use gate::GateSettings;
pub(crate) use learning::batches_to_learn_from;
pub(crate) use log::LogBalance;
pub(crate) use notebook::Notebook;
pub(crate) use observe::Monitor;
pub(crate) use plan::{
    BatchTerms, Comparison, Past, Plan, ReferenceBatch, TARGET_GRAVITIES, Times, check_milestones,
    find_batch,
};
pub(crate) use product::Product;
pub(crate) use settings::{Accuracy, BatchLimits, FlowAccuracy, MonitorSettings, PressureSource};
pub(crate) use tank::Origin;
