//! What a mass of some strength adds to a run's sums.

use std::sync::Arc;

use crate::{
    api::{
        Calibration, CountedAs, Field, Grading, Interval, Purpose, Regrade, RunTerms, Slice, Tally,
    },
    liquid::{Liquid, Model},
    monitor::{
        AlarmSettings, Composer, Conversion, FlowAccuracy, Limits, MonitorSettings, Product, Rule,
    },
    units::{Concentration, Density, MassFraction, Pressure, Temperature},
};

/// Makes the grader of any product that a meter has.
#[derive(Clone)]
pub(super) struct Graders {
    settings: MonitorSettings,
    calibrations: Vec<Calibration>,
}

/// Grades the flow of one product, or of none.
#[derive(Clone)]
pub(super) struct Grader {
    pub counted_as: CountedAs,
    conversion: Conversion,
    flow_accuracy: FlowAccuracy,
    /// The limits on its strength, and the range in % by mass that is inside them all.
    limits: Vec<Limits>,
    in_spec: (f64, f64),
    is_plain_spirit: bool,
}

impl Graders {
    pub(super) fn new(settings: MonitorSettings, calibrations: Vec<Calibration>) -> Self {
        Self {
            settings,
            calibrations,
        }
    }

    pub(super) fn grader(&self, counted_as: &CountedAs) -> Grader {
        let settings = &self.settings;
        let product = (counted_as.product.as_ref()).and_then(|name| settings.product(name));
        let limits = specification(settings, product);
        let model = product.map_or(&settings.model, |product| &product.model);
        let composer = Composer::new(model.clone());
        let mut conversion = Conversion::new(composer, settings.accuracy, &self.calibrations, None);
        let is_meant = |each: &&Calibration| Some(each.id) == counted_as.correction;
        if let Some(correction) = self.calibrations.iter().find(is_meant) {
            conversion.correct_product(correction.correction);
        }
        conversion.set_sweet_spec(settings, product);
        let model = conversion.composer.model();
        let options = model.options();
        Grader {
            counted_as: counted_as.clone(),
            flow_accuracy: settings.flow_accuracy,
            in_spec: inside(&limits, model),
            limits,
            is_plain_spirit: options.liquid == Liquid::Ethanol
                && options.with.is_none()
                && options.sugar.is_none_or(|sugar| sugar.is_zero()),
            conversion,
        }
    }
}

impl Grading for Graders {
    fn prepare(&self, counted_as: &CountedAs) -> (RunTerms, Regrade) {
        let grader = self.grader(counted_as);
        (grader.terms(), Box::new(move |slice| grader.regrade(slice)))
    }
}

impl Grader {
    fn model(&self) -> &Model {
        self.conversion.composer.model()
    }

    pub(super) fn tally(&self, mass_kg: f64, seconds: f64, percent: Option<Interval>) -> Tally {
        let mut tally = Tally::default();
        if mass_kg <= 0.0 {
            tally.reverse_kg = mass_kg.abs();
            return tally;
        }
        let FlowAccuracy { share, zero } = self.flow_accuracy;
        tally.mass_kg = mass_kg;
        tally.mass_error_kg = share * mass_kg + zero.kg_s() * seconds;
        let Some(percent) = percent else {
            (tally.unknown_kg, tally.unknown_seconds) = (mass_kg, seconds);
            return tally;
        };
        tally.component_kg = mass_kg * percent.value / 100.0;
        tally.component_low_kg = mass_kg * percent.low / 100.0;
        tally.component_high_kg = mass_kg * percent.high / 100.0;
        if percent.value < self.in_spec.0 || percent.value > self.in_spec.1 {
            tally.out_of_spec_kg = mass_kg;
        }
        if !self.is_plain_spirit {
            self.add_volume(&mut tally, percent);
        }
        tally
    }

    #[inline(never)]
    fn add_volume(&self, tally: &mut Tally, percent: Interval) {
        let litres = |percent: f64| {
            let (share, at) = (
                MassFraction::from_percent(percent),
                Temperature::from_celsius(20.0),
            );
            let density = self.model().density_at_one_atmosphere(share, at, None);
            Some(1000.0 * tally.mass_kg / density.ok()?.kg_m3())
        };
        // A user's liquid may not be known at 20 °C.
        let [Some(value), low, high] = [percent.value, percent.low, percent.high].map(litres)
        else {
            return;
        };
        let errors = [low, high].into_iter().flatten();
        tally.litres = value;
        tally.litres_error = errors.map(|end| (end - value).abs()).fold(0.0, f64::max);
    }

    /// Works out again a slice that was counted as another product.
    fn regrade(&self, slice: &mut Slice) {
        let (Some(conditions), old) = (slice.conditions, slice.tally) else {
            return;
        };
        let conversion = &self.conversion;
        let density = conditions.density_kg_m3 + conversion.product_offset_kg_m3.unwrap_or(0.0);
        let mut measurement = conversion.past_measurement(
            density,
            conditions.temperature_c,
            conditions.is_calibrated,
        );
        measurement.pressure = conditions.pressure_kpa.map(Pressure::from_kpa);
        let reading = conversion.compose_measured(&measurement);
        let percent = reading.usable(Purpose::Totals, Field::MassPercent);
        slice.tally = Tally {
            mass_error_kg: old.mass_error_kg,
            timing_variance: old.timing_variance,
            reverse_kg: old.reverse_kg,
            ..self.tally(old.mass_kg, slice.seconds(), percent)
        };
    }

    fn terms(&self) -> RunTerms {
        let (model, options) = (self.model(), self.model().options());
        let limits: Vec<_> = self.limits.iter().map(describe_limits).collect();
        let sugar = options.sugar.filter(|sugar| !sugar.is_zero());
        let sugar = sugar.map(|sugar| {
            format!("sugar, {sugar:.1}. No measurements back that model, so the bands are wide")
        });
        RunTerms {
            component: model.component().to_owned(),
            pure_kg_m3: model.pure_density_20c().map(Density::kg_m3),
            is_plain_spirit: self.is_plain_spirit,
            specification: (!limits.is_empty()).then(|| limits.join("; ")),
            composition: sugar.or(options.with.as_ref().map(ToString::to_string)),
            flow_accuracy: self.flow_accuracy.to_string(),
        }
    }
}

impl Conversion {
    /// Call it once the model has its final sugar content.
    pub(in crate::monitor) fn set_sweet_spec(
        &mut self,
        settings: &MonitorSettings,
        product: Option<&Arc<Product>>,
    ) {
        let model = self.composer.model();
        let is_sweet = model.options().sugar.is_some_and(|sugar| !sugar.is_zero());
        self.sweet_spec = is_sweet.then(|| inside(&specification(settings, product), model));
    }
}

/// A product's limits on the strength are its specification. Without any, the meter's are.
fn specification(settings: &MonitorSettings, product: Option<&Arc<Product>>) -> Vec<Limits> {
    let limits = product.map_or(Vec::new(), |product| strength_limits(&product.alarms));
    if limits.is_empty() {
        return strength_limits(&settings.alarms);
    }
    limits
}

fn strength_limits(alarms: &[AlarmSettings]) -> Vec<Limits> {
    let limits = alarms.iter().filter_map(|alarm| match alarm.rule {
        Rule::Limit(limits) if limits.quantity.has_band() => Some(limits),
        _ => None,
    });
    limits.collect()
}

/// The range in % by mass that is inside all of these limits.
fn inside(limits: &[Limits], model: &Model) -> (f64, f64) {
    let mut range = (f64::NEG_INFINITY, f64::INFINITY);
    for limits in limits {
        // A limit that the liquid cannot reach lies above all of its strengths.
        let by_mass = |limit: f64| {
            let limit = match limits.quantity {
                Field::VolumePercent => Concentration::VolumePercent(limit),
                Field::Proof => Concentration::Proof(limit),
                _ => return limit,
            };
            let share = model.mass_fraction(limit, None);
            share.map_or(f64::INFINITY, MassFraction::percent)
        };
        range.0 = range.0.max(limits.low.map_or(range.0, by_mass));
        range.1 = range.1.min(limits.high.map_or(range.1, by_mass));
    }
    range
}

fn describe_limits(limits: &Limits) -> String {
    let unit = limits.quantity.unit();
    match (limits.low, limits.high) {
        (Some(low), Some(high)) => format!("{low} to {high} {unit}"),
        (Some(low), None) => format!("at least {low} {unit}"),
        (None, high) => format!("at most {} {unit}", high.unwrap_or_default()),
    }
}
