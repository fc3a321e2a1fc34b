//! The model that everything else calls.

use std::sync::Arc;

use super::{
    Acoustics, Apparent, Estimate, Liquid, Measurement, ModelError, ModelOptions, Properties,
    Range, Refine, Refusal, Wort, Yield,
    fermentation::Fermenter,
    oiml,
    pressure::{Compressibility, LinePressure},
    solution::Solution,
};
use crate::units::{Concentration, Density, MassFraction, Pressure, Speed, Temperature};

/// Above this pressure, Henry's law is too inaccurate.
const MAX_HEAD_PRESSURE_KPA: f64 = 1000.0;

/// Turns density into composition, and back, for one liquid. Clones share their tables.
#[derive(Debug, Clone)]
pub struct Model(Arc<(ModelOptions, Kind)>);

#[derive(Debug)]
enum Kind {
    Solution(Box<Solution>),
    Fermentation(Box<Fermenter>),
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.options() == other.options()
    }
}

impl Model {
    /// Checks that the options belong together.
    pub fn new(options: &ModelOptions) -> Result<Self, ModelError> {
        check(options)?;
        let kind = if options.liquid == Liquid::Fermentation {
            let ethanol_yield = options.ethanol_yield.unwrap_or(Yield::BEER);
            let fermenter = Fermenter::new(ethanol_yield, options.head_pressure);
            Kind::Fermentation(Box::new(fermenter))
        } else {
            Kind::Solution(Box::new(Solution::new(options)?))
        };
        Ok(Self(Arc::new((options.clone(), kind))))
    }

    /// What it was built from.
    pub fn options(&self) -> &ModelOptions {
        &self.0.0
    }

    fn kind(&self) -> &Kind {
        &self.0.1
    }

    fn solution(&self) -> Option<&Solution> {
        match self.kind() {
            Kind::Solution(solution) => Some(solution),
            Kind::Fermentation(_) => None,
        }
    }

    fn fermenter(&self) -> Option<&Fermenter> {
        match self.kind() {
            Kind::Solution(_) => None,
            Kind::Fermentation(fermenter) => Some(fermenter),
        }
    }

    /// The composition that a measurement stands for, with its 95 % band.
    ///
    /// An answer may still be [`extrapolated`](Estimate::extrapolated). Any number is safe to
    /// pass: one that fits no composition, or more than one, gives a [`Refusal`].
    pub fn solve(&self, measurement: &Measurement) -> Result<Estimate, Refusal> {
        if !measurement.density.kg_m3().is_finite() {
            let reason = "the density is not a finite number";
            return Err(Refusal::OutOfRange(reason.to_owned()));
        }
        let solve = |measurement: &Measurement| match self.kind() {
            Kind::Solution(solution) => solution.solve(measurement),
            Kind::Fermentation(fermenter) => fermenter.solve(measurement),
        };
        let Some(line) = self.line_pressure(measurement)? else {
            return solve(measurement);
        };
        let mut estimate = solve(&self.reduce(measurement, line))?;
        if line.is_lost {
            let reason = "the line pressure is missing, so the band allows for 16 bar";
            estimate
                .extrapolated
                .get_or_insert_with(|| reason.to_owned());
        }
        Ok(estimate)
    }

    fn line_pressure(&self, measurement: &Measurement) -> Result<Option<LinePressure>, Refusal> {
        // A gravity is already referred to one atmosphere.
        if measurement.referred_to_20c {
            return Ok(None);
        }
        let last = measurement.pressure.and(measurement.last_pressure);
        LinePressure::new(measurement.pressure, last.or(self.options().line_pressure))
    }

    #[inline(never)]
    fn reduce(&self, measurement: &Measurement, line: LinePressure) -> Measurement {
        let (kg_m3, celsius) = (measurement.density.kg_m3(), measurement.celsius());
        let compressibility = match self.kind() {
            Kind::Solution(solution) => solution.compressibility_at(kg_m3, celsius, line),
            Kind::Fermentation(_) => Compressibility::fermentation(celsius),
        };
        Measurement {
            density: Density::from_kg_m3(kg_m3 / compressibility.density_ratio(line)),
            pressure: Some(Pressure::ATMOSPHERE),
            pressure_error: kg_m3 * compressibility.ratio_error(line),
            ..*measurement
        }
    }

    /// The measurement as it would be at one atmosphere.
    pub(crate) fn at_one_atmosphere(&self, measurement: &Measurement) -> Measurement {
        match self.line_pressure(measurement) {
            Ok(Some(line)) => self.reduce(measurement, line),
            _ => *measurement,
        }
    }

    /// The density of a composition, under the line pressure of the options. A fermentation needs
    /// its wort.
    pub fn density(
        &self,
        fraction: MassFraction,
        temperature: Temperature,
        wort: Option<&Wort>,
    ) -> Result<Density, Refusal> {
        let density = self.density_at_one_atmosphere(fraction, temperature, wort)?;
        let ratio = self.compression(fraction, temperature);
        Ok(Density::from_kg_m3(density.kg_m3() * ratio))
    }

    /// What the line pressure of the options multiplies a composition's density by.
    fn compression(&self, fraction: MassFraction, temperature: Temperature) -> f64 {
        let Ok(Some(line)) = LinePressure::new(None, self.options().line_pressure) else {
            return 1.0;
        };
        let celsius = temperature.celsius();
        let compressibility = match self.kind() {
            Kind::Solution(solution) => solution.compressibility(fraction.ratio(), celsius),
            Kind::Fermentation(_) => Compressibility::fermentation(celsius),
        };
        compressibility.density_ratio(line)
    }

    pub(crate) fn density_at_one_atmosphere(
        &self,
        fraction: MassFraction,
        temperature: Temperature,
        wort: Option<&Wort>,
    ) -> Result<Density, Refusal> {
        let (fraction, celsius) = (fraction.ratio(), temperature.celsius());
        let kg_m3 = match self.kind() {
            Kind::Solution(solution) => solution.density(fraction, celsius),
            Kind::Fermentation(fermenter) => {
                fermenter.density(fraction, celsius, wort.ok_or(Refusal::NoBatch)?)
            }
        };
        kg_m3.map(Density::from_kg_m3)
    }

    /// A concentration in any unit as a share by mass. A fermentation needs its wort.
    pub fn mass_fraction(
        &self,
        concentration: Concentration,
        wort: Option<&Wort>,
    ) -> Result<MassFraction, Refusal> {
        let ratio = match self.kind() {
            Kind::Solution(solution) => solution.mass_fraction(concentration),
            Kind::Fermentation(fermenter) => {
                fermenter.mass_fraction(concentration, wort.ok_or(Refusal::NoBatch)?)
            }
        };
        ratio.map(MassFraction::from_ratio)
    }

    /// What the composition is a share of, such as `ethanol`.
    pub fn component(&self) -> &str {
        self.solution().map_or("ethanol", Solution::component)
    }

    /// The curve that gives the answer, such as `redlich-kister`.
    pub fn name(&self) -> &'static str {
        self.solution().map_or("fermentation", Solution::name)
    }

    /// Whether it needs a [`Wort`].
    pub fn is_fermentation(&self) -> bool {
        self.fermenter().is_some()
    }

    /// The component's own density at 20 °C, which defines its % vol.
    pub(crate) fn pure_density_20c(&self) -> Option<Density> {
        let kg_m3 = (self.solution()).map_or(Some(oiml::PURE_AT_20C), Solution::pure_density_20c);
        kg_m3.map(Density::from_kg_m3)
    }

    /// The share of sugar beside this much ethanol, if the options give any.
    pub(crate) fn sugar_fraction(&self, fraction: MassFraction) -> Option<MassFraction> {
        let sugar = self.solution()?.sugar_fraction(fraction.ratio());
        (sugar > 0.0).then_some(MassFraction::from_ratio(sugar))
    }

    /// What a user should be told once about these options, if anything.
    pub fn caveat(&self) -> Option<String> {
        self.solution()?.caveat()
    }

    /// What a measured speed of sound adds. `None` if no liquid has such a speed.
    pub fn acoustics(
        &self,
        fraction: MassFraction,
        density: Density,
        temperature: Temperature,
        speed: Speed,
    ) -> Option<Acoustics> {
        let molar_mass = (self.solution()).and_then(|liquid| liquid.molar_mass(fraction.ratio()));
        Acoustics::new(density, temperature, speed, molar_mass)
    }

    /// What `props` prints. `None` for a fermentation.
    pub(crate) fn properties(
        &self,
        fraction: MassFraction,
        temperature: Temperature,
    ) -> Option<Result<Properties, Refusal>> {
        let solution = self.solution()?;
        let ratio = self.compression(fraction, temperature);
        let properties = solution.properties(fraction.ratio(), temperature.celsius());
        Some(properties.map(|properties| Properties {
            density_kg_m3: properties.density_kg_m3.map(|density| density * ratio),
            ..properties
        }))
    }

    /// Gravity for a fermentation with no batch. Any CO₂ is taken as saturated.
    pub(crate) fn apparent(&self, density: Density, temperature: Temperature) -> Option<Apparent> {
        (self.fermenter()?).apparent(density.kg_m3(), temperature.celsius())
    }

    /// For the balance of additions to this wort at this temperature.
    pub(crate) fn mixer(&self, wort: &Wort, celsius: f64) -> Option<super::Mixer> {
        self.fermenter()?.mixer(wort, celsius)
    }

    /// The yield that makes a laboratory's ethanol result true, and its standard uncertainty.
    pub(crate) fn yield_from(
        &self,
        result: Concentration,
        measurement: &Measurement,
    ) -> Option<(f64, f64)> {
        self.fermenter()?
            .yield_from(result, &self.at_one_atmosphere(measurement))
    }
}

/// A setting that would have no effect is an error, unless it only spells out a default.
fn check(options: &ModelOptions) -> Result<(), ModelError> {
    let liquid = &options.liquid;
    let is_fermentation = *liquid == Liquid::Fermentation;
    let is_pinned = options.range.is_some_and(|range| range != Range::Auto);
    let is_refined = !matches!(
        options.refine,
        None | Some(Refine::RedlichKister | Refine::Oiml)
    );
    let misplaced = [
        ("range", is_pinned && *liquid != Liquid::Ethanol),
        ("refine", is_refined && is_fermentation),
        ("side", options.side.is_some() && is_fermentation),
        ("with", options.with.is_some() && is_fermentation),
        (
            "sugar",
            options.sugar.is_some() && *liquid != Liquid::Ethanol,
        ),
        ("yield", options.ethanol_yield.is_some() && !is_fermentation),
        (
            "head_pressure",
            options.head_pressure.is_some() && !is_fermentation,
        ),
    ];
    if let Some((key, _)) = misplaced.into_iter().find(|(_, is_wrong)| *is_wrong) {
        let message = format!("{key} does not apply to liquid \"{liquid}\"; leave it out");
        return Err(ModelError::new(key, message));
    }
    if (options.line_pressure).is_some_and(|pressure| !LinePressure::accepts(pressure)) {
        let message = "the line pressure must be from 0 bar absolute to 400 barg";
        return Err(ModelError::new("line_pressure", message));
    }
    match options.head_pressure {
        Some(pressure) if !(0.0..=MAX_HEAD_PRESSURE_KPA).contains(&pressure.kpa()) => {
            let message = "the head pressure must be from 0 to 10 bar absolute";
            Err(ModelError::new("head_pressure", message))
        }
        _ => Ok(()),
    }
}
