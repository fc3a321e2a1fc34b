//! The warnings of a line that runs batches.

use crate::api::{Field, Purpose, Reading};

/// Weaker liquid than this, in % by mass, is taken for a flush.
const MAX_FLUSH_PERCENT: f64 = 1.0;
/// A raised warning stands until the share of unknown mass is this far below its limit.
const RELEASE: f64 = 0.8;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum LineRule {
    /// Product flows, and no product's limits are judged.
    NoBatch,
    /// The running batch's product is not in the configuration. It exists only while that is so.
    UnknownProduct,
    /// More than this share of the batch's mass is of unknown strength. What passes in
    /// `grace_seconds` at its highest flow is always allowed, since a batch starts from nothing.
    UnknownStrength { max_share: f64, grace_seconds: f64 },
}

impl LineRule {
    /// `None` if the reading cannot tell.
    pub(super) fn holds(
        &self,
        reading: &Reading,
        is_stopped: bool,
        is_active: bool,
    ) -> Option<bool> {
        let batch = reading.batch.as_ref();
        match self {
            Self::UnknownProduct => Some(true),
            Self::NoBatch => {
                if is_stopped || batch.is_some() {
                    return Some(false);
                }
                // A liqueur is too dense to have a strength until its batch is started.
                reading.mass_flow_kg_s?;
                reading.usable(Purpose::RaiseAlarm, Field::Density)?;
                let strength = reading.usable(Purpose::RaiseAlarm, Field::MassPercent);
                Some(strength.is_none_or(|strength| strength.low > MAX_FLUSH_PERCENT))
            }
            Self::UnknownStrength {
                max_share,
                grace_seconds,
            } => {
                let Some(batch) = batch else {
                    return Some(false);
                };
                let totals = batch.totals.as_ref()?;
                let allowed_kg = (max_share * (totals.mass_kg + totals.gap_mass_kg))
                    .max(grace_seconds * batch.peak_kg_s);
                let release = if is_active { RELEASE } else { 1.0 };
                Some(totals.unmeasured_mass_kg + totals.gap_mass_kg > release * allowed_kg)
            }
        }
    }

    pub(super) fn explain(&self, reading: &Reading, is_raised: bool) -> String {
        let batch = reading.batch.as_ref();
        match (self, batch) {
            (Self::NoBatch, _) if !is_raised => match batch {
                Some(_) => "a batch is running".to_owned(),
                None => "the flow has stopped, or is only water".to_owned(),
            },
            (Self::UnknownProduct, _) => format!(
                "the batch's product, {}, is not in the configuration, so no limits are judged; \
                 name another with `batch correct --product`",
                batch
                    .and_then(|it| it.product.as_deref())
                    .unwrap_or_default()
            ),
            (Self::NoBatch, _) => {
                let remedy = match reading.product_code {
                    Some(code @ 1..) => format!("check the PLC's product code, which is {code}"),
                    _ => "start one with `batch start`, and give `--at` if it began earlier"
                        .to_owned(),
                };
                format!("product flows with no batch running, so no limits are judged; {remedy}")
            }
            (Self::UnknownStrength { .. }, _) => {
                let Some(totals) = batch.and_then(|batch| batch.totals.as_ref()) else {
                    return "the batch ended".to_owned();
                };
                let hidden = match totals.hidden_component_litres {
                    Some(litres) => format!("{litres:.1} L"),
                    None => format!("{:.1} kg", totals.hidden_component_kg),
                };
                let mut words = format!(
                    "{:.1} of the batch's {:.1} kg passed at an unknown strength",
                    totals.unmeasured_mass_kg, totals.mass_kg
                );
                if totals.gap_mass_kg >= 0.05 {
                    words += &format!("; {}", totals.describe_gaps());
                }
                format!(
                    "{words}; that could hide up to {hidden} of pure {}",
                    reading.component
                )
            }
        }
    }
}
