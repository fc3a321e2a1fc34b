//! One sample of a solution: its density curve, what may be wrong with it, and which stretch of
//! the curve the sample is on.

use super::{Solution, blend::Isotherms};
use crate::{
    liquid::{
        Measurement, Refusal, Side,
        band::{self, Curve, Errors, Found},
        solver::Point,
    },
    physics::numeric::brief,
};

pub(super) struct SampleCurve<'a> {
    solution: &'a Solution,
    measurement: &'a Measurement,
    at: Isotherms,
}

impl Curve for SampleCurve<'_> {
    fn density(&self, fraction: f64) -> f64 {
        self.solution.blend.density(&self.at, fraction)
    }

    fn errors(&self, point: Point) -> Errors {
        let (blend, celsius) = (&self.solution.blend, self.measurement.celsius());
        let per_kelvin = (blend.density(&blend.at(celsius + 0.1), point.x) - point.y) / 0.1;
        Errors {
            model: self.solution.standard_error(&self.at, point, celsius),
            ..self.measurement.errors(per_kelvin)
        }
    }
}

impl<'a> SampleCurve<'a> {
    pub(super) fn new(solution: &'a Solution, measurement: &'a Measurement) -> Self {
        Self {
            solution,
            measurement,
            at: solution.blend.at(measurement.celsius()),
        }
    }

    /// The stretches that only rise or only fall, on the side that the process is on.
    fn stretches(&self) -> impl Iterator<Item = [Point; 2]> {
        let Solution {
            blend, turns, side, ..
        } = self.solution;
        let searched = &self.solution.searched;
        // A fitted curve may have no value beyond its data.
        let end = |searched: f64, fitted: f64| {
            let point = self.point(searched);
            if point.y.is_finite() {
                point
            } else {
                self.point(fitted)
            }
        };
        let first = end(*searched.start(), *blend.main.fractions().start());
        let last = end(*searched.end(), *blend.main.fractions().end());
        let turns = turns.near(blend, self.measurement.celsius()).iter();
        turns
            .filter(move |turn| first.x < **turn && **turn < last.x)
            .map(|turn| self.point(*turn))
            .chain([last])
            .scan(first, |from, to| Some([std::mem::replace(from, to), to]))
            .filter(move |[from, to]| {
                side.is_none_or(|side| (to.y > from.y) == (side == Side::BelowPeak))
            })
    }

    /// The one composition that fits.
    pub(super) fn find(&self, start: Option<f64>) -> Result<Found, Refusal> {
        let density = self.measurement.density.kg_m3();
        let mut best: Option<Found> = None;
        for ends in self.stretches() {
            let Some(found) = band::invert(self, density, ends, start)? else {
                continue;
            };
            match best {
                Some(other) if other.is_likely && !found.is_likely => {}
                Some(other) if other.is_likely || !found.is_likely => {
                    return Err(self.ambiguous(&other, &found));
                }
                _ => best = Some(found),
            }
        }
        let found = best.ok_or_else(|| self.impossible())?;
        // The band must not stop where the data end, since real mixtures go on beyond them.
        let (searched, band) = (&self.solution.searched, found.fraction);
        let is_cut_below = band.low > 0.0 && band.low <= *searched.start();
        let is_cut_above =
            band.high < self.solution.blend.max_fraction() && band.high >= *searched.end();
        if is_cut_below || is_cut_above {
            let middle = searched.start().midpoint(*searched.end());
            return Err(if (band.low..=band.high).contains(&middle) {
                self.beyond_data("is too uncertain: its band runs far beyond")
            } else {
                self.beyond_data("is beyond")
            });
        }
        Ok(found)
    }

    fn sample(&self) -> String {
        let density = brief(self.measurement.density.kg_m3(), 1);
        format!("{density} kg/m³ at {:.1} °C", self.measurement.celsius())
    }

    fn ambiguous(&self, weaker: &Found, stronger: &Found) -> Refusal {
        let (weaker, stronger) = (weaker.fraction, stronger.fraction);
        let candidates = if weaker.high >= stronger.low {
            let (low, high) = (100.0 * weaker.low, 100.0 * stronger.high);
            format!("anything from {low:.0} to {high:.0}")
        } else {
            let (weaker, stronger) = (100.0 * weaker.value, 100.0 * stronger.value);
            format!("both {weaker:.1} and {stronger:.1}")
        };
        let remedy = if self.solution.side.is_some() || self.solution.is_ethanol() {
            "density cannot tell them apart"
        } else {
            "set side to \"below-peak\" or \"above-peak\""
        };
        let (sample, component) = (self.sample(), self.solution.component());
        Refusal::Ambiguous(format!(
            "{sample} fits {candidates} %wt {component}; {remedy}"
        ))
    }

    fn beyond_data(&self, how: &str) -> Refusal {
        let fractions = self.solution.blend.main.fractions();
        Refusal::OutOfRange(format!(
            "{} {how} the {:.1} to {:.1} %wt that {} was fitted to",
            self.sample(),
            100.0 * fractions.start(),
            100.0 * fractions.end(),
            self.solution.component()
        ))
    }

    fn impossible(&self) -> Refusal {
        let solution = self.solution;
        if solution.searched != (0.0..=solution.blend.max_fraction()) {
            return self.beyond_data("is beyond");
        }
        let (lightest, densest) = (self.stretches().flatten())
            .fold((f64::INFINITY, 0.0_f64), |(least, most), end| {
                (least.min(end.y), most.max(end.y))
            });
        let (sample, component) = (self.sample(), solution.component());
        let mut mixture = format!("{component} and water");
        if let Some(second) = solution.blend.second() {
            mixture += &format!(" with that much {}", second.component());
        }
        if solution.blend.has_sugar() {
            mixture += " with that much sugar";
        }
        if let Some(side) = solution.side {
            mixture += &format!(" on side \"{side}\"");
        }
        Refusal::OutOfRange(if lightest > densest {
            format!("at this temperature there is no mixture of {mixture}")
        } else if self.measurement.density.kg_m3() > 2.0 * densest {
            format!("{sample} is denser than any mixture of {mixture}; check its unit")
        } else if self.measurement.density.kg_m3() < lightest {
            format!(
                "{sample} is lighter than any mixture of {mixture} ({lightest:.1} kg/m³); \
                 check for gas or an empty pipe"
            )
        } else if solution.is_ethanol() && solution.blend.is_binary() {
            format!(
                "{sample} is denser than any mixture of {mixture} ({densest:.1} kg/m³); \
                 for a liqueur, give its sugar content; for wort, must or beer, set the liquid to \
                 \"fermentation\""
            )
        } else {
            format!("{sample} is denser than any mixture of {mixture} ({densest:.1} kg/m³)")
        })
    }
}
