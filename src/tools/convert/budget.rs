//! Where the uncertainty comes from, and what would lessen it most.

use crate::{api::Reading, tools::text::columns};

/// Each source, and what to do when it is the largest.
const SOURCES: [(&str, &str); 5] = [
    (
        "density",
        "A better density calibration would help most (--density-accuracy).",
    ),
    (
        "temperature",
        "A better thermometer would help most (--temperature-accuracy).",
    ),
    (
        "model",
        "The model's own error is the largest, so better instruments would help little.",
    ),
    (
        "original extract",
        "A better measurement of the original extract would help most.",
    ),
    (
        "yield",
        "The yeast's yield is the least certain; a laboratory result would help most.",
    ),
];

/// The variances of any number of readings, summed by source.
#[derive(Default)]
pub(crate) struct Budget {
    variances: [f64; SOURCES.len()],
    readings: u64,
}

impl Budget {
    pub(crate) fn add(&mut self, reading: &Reading) {
        if let Some(budget) = &reading.budget {
            let parts = [
                budget.density,
                budget.temperature,
                budget.model,
                budget.original_extract.unwrap_or(0.0),
                budget.ethanol_yield.unwrap_or(0.0),
            ];
            self.merge(&Self {
                variances: parts.map(|part| part * part),
                readings: 1,
            });
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (sum, variance) in self.variances.iter_mut().zip(other.variances) {
            *sum += variance;
        }
        self.readings += other.readings;
    }

    /// `None` if no reading had a composition.
    pub(crate) fn describe(&self) -> Option<String> {
        let total: f64 = self.variances.iter().sum();
        let parts = SOURCES.into_iter().zip(self.variances);
        let parts = parts.filter(|(_, variance)| *variance > 0.0);
        let ((_, advice), _) = parts
            .clone()
            .max_by(|(_, one), (_, other)| one.total_cmp(other))?;
        let rows: Vec<_> = parts
            .map(|((source, _), variance)| {
                [
                    format!("  {source}"),
                    format!("{:.3} %wt", (variance / self.readings as f64).sqrt()),
                    format!("{:3.0} % of the variance", 100.0 * variance / total),
                ]
            })
            .collect();
        let scope = if self.readings > 1 {
            ", rms over the rows"
        } else {
            ""
        };
        let rows = columns(&rows);
        Some(format!(
            "Uncertainty budget (standard uncertainties{scope}):\n{rows}\n{advice}"
        ))
    }
}
