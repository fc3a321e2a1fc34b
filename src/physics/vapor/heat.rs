//! Heat capacity, enthalpy, and the heats of vaporization and of mixing.
//!
//! Enthalpies count from the two pure liquids at 0 °C, as steam tables do.

use serde::Serialize;

use super::{
    Error, Model, MoleFraction,
    model::{Saturation, UNIQUAC_FITTED},
    pure::{ETHANOL, WATER},
    solve::Span,
    uniquac,
    virial::Virial,
};
use crate::{
    physics::numeric::polynomial,
    units::{MassFraction, Temperature, TemperatureDifference},
};

const JOULES_PER_CALORIE: f64 = 4.184;
const ICE_POINT_K: f64 = Temperature::from_celsius(0.0).kelvin();
/// Where the liquids' heat capacities hold.
const LIQUID: Span = Span::celsius(0.0, 100.0);

/// Larkin, J. Chem. Thermodyn. 7, 137 (1975): each power of x, and its coefficient in J/mol as
/// a quadratic in T. Fitted for 25 to 110 °C.
const LARKIN: [(f64, [f64; 3]); 5] = [
    (0.0, [-3.638_68e5, 1.838_29e3, -2.327_63]),
    (0.5, [9.259_82e5, -4.835_86e3, 6.372_28]),
    (1.5, [-14.048_94e5, 7.516_61e3, -10.112_80]),
    (2.5, [10.913_18e5, -5.894_98e3, 7.988_68]),
    (4.5, [-2.799_86e5, 1.505_57e3, -2.031_27]),
];

/// D₁ to D₄ of the ideal gases' heat capacities in cal/(mol K) (Table 10).
const IDEAL_GAS: [[f64; 4]; 2] = [
    [-177.97, 5047.2, -0.011_213, 31.568],
    [6.1122, 214.60, 0.003_275_6, 0.037_823],
];

/// A liquid mixture of ethanol and water, and the vapor in equilibrium with it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ThermalProperties {
    /// The pressure at which the liquid boils at this temperature.
    pub vapor_pressure_kpa: f64,
    /// Ethanol in that vapor.
    pub vapor_mass_percent: f64,
    /// Of the liquid, including the part that comes from mixing.
    pub heat_capacity_kj_kg_k: f64,
    /// For each kilogram of that vapor (Eq. 7-24).
    pub heat_of_vaporization_kj_kg: f64,
    /// From the pure liquids at 0 °C.
    pub liquid_enthalpy_kj_kg: f64,
    /// Of that vapor, from the pure liquids at 0 °C.
    pub vapor_enthalpy_kj_kg: f64,
    /// From Larkin's calorimetry, which is the one to use. Negative when mixing gives off heat.
    pub heat_of_mixing_larkin_j_mol: f64,
    /// As UNIQUAC predicts it from equilibrium data alone.
    pub heat_of_mixing_uniquac_j_mol: f64,
    /// Why these values deserve less trust, if they do.
    #[serde(rename = "thermal_reason", skip_serializing_if = "Option::is_none")]
    pub extrapolated: Option<String>,
}

/// The thermal properties of ethanol in water, from 0 to 100 °C.
pub fn thermal_properties(
    ethanol: MassFraction,
    temperature: Temperature,
) -> Result<ThermalProperties, Error> {
    let liquid = MoleFraction::from_mass(ethanol)?;
    let kelvin = LIQUID.check(temperature)?;
    let saturation = Model::default().saturation(liquid.0, kelvin)?;
    let vapor = MoleFraction(saturation.vapor);
    let extrapolated = (!UNIQUAC_FITTED.contains(temperature))
        .then(|| "the vapor and the heats of mixing are extrapolated below 25 °C".to_owned());
    // Adding zero drops the sign that a pure liquid's heat of mixing would carry.
    Ok(ThermalProperties {
        vapor_pressure_kpa: saturation.kpa,
        vapor_mass_percent: vapor.to_mass().percent(),
        heat_capacity_kj_kg_k: heat_capacity(liquid, kelvin),
        heat_of_vaporization_kj_kg: heat_of_vaporization(vapor, kelvin),
        liquid_enthalpy_kj_kg: liquid_enthalpy(liquid, kelvin),
        vapor_enthalpy_kj_kg: vapor_enthalpy(saturation, kelvin),
        heat_of_mixing_larkin_j_mol: larkin(liquid.0, kelvin) + 0.0,
        heat_of_mixing_uniquac_j_mol: uniquac::heat_of_mixing(liquid.0, kelvin) + 0.0,
        extrapolated,
    })
}

/// How much a spirit warms when water at its own temperature dilutes it, with no heat lost.
///
/// Below 25 °C the heat of mixing is extrapolated.
pub fn dilution_temperature_rise(
    from: MassFraction,
    to: MassFraction,
    temperature: Temperature,
) -> Result<TemperatureDifference, Error> {
    let (spirit, blend) = (MoleFraction::from_mass(from)?, MoleFraction::from_mass(to)?);
    let start = LIQUID.check(temperature)?;
    if to > from || to.ratio() == 0.0 {
        return Err(Error::Input(format!(
            "water dilutes this liquid to a strength above 0 and up to {:.2} %wt, not to {:.2} %wt",
            from.percent(),
            to.percent()
        )));
    }
    let spirit_share = to.ratio() / from.ratio();
    let enthalpy = spirit_share * liquid_enthalpy(spirit, start)
        + (1.0 - spirit_share) * liquid_enthalpy(MoleFraction(0.0), start);

    // Newton's method; enthalpy is so nearly linear in temperature that four steps are exact.
    let end = (0..4).fold(start, |kelvin, _| {
        kelvin + (enthalpy - liquid_enthalpy(blend, kelvin)) / heat_capacity(blend, kelvin)
    });
    Ok(TemperatureDifference::from_kelvin(end - start))
}

/// The heat of mixing in J/mol (Eqs. 7-19 and 7-20).
fn larkin(liquid: f64, kelvin: f64) -> f64 {
    let terms = LARKIN.map(|(power, series)| polynomial(&series, kelvin) * liquid.powf(power));
    liquid * (1.0 - liquid) * terms.iter().sum::<f64>()
}

/// In kJ/kg: the integrals of Eqs. 7-22 and 7-23, and the heat of mixing.
fn liquid_enthalpy(liquid: MoleFraction, kelvin: f64) -> f64 {
    let celsius = kelvin - ICE_POINT_K;
    let ethanol = polynomial(&[0.0, 25.008, 6.330e-2 / 2.0, 1.032e-3 / 3.0], celsius);
    // Osborne, Stimson and Ginnings, J. Res. Natl. Bur. Stand. 23, 197 (1939), in cal/g.
    let decay = 0.036 * std::f64::consts::LN_10;
    let water = 0.996_185 * celsius
        + 0.000_287_4 * 100.0 / 6.26 * ((1.0 + celsius / 100.0).powf(6.26) - 1.0)
        + 0.011_160 / decay * (1.0 - (-decay * celsius).exp());
    // Theirs is the steam-table calorie.
    let pure = [
        ethanol * JOULES_PER_CALORIE,
        water * 4.1868 * WATER.molar_mass,
    ];
    (liquid.average(pure) + larkin(liquid.0, kelvin)) / liquid.molar_mass()
}

/// In kJ/(kg K).
fn heat_capacity(liquid: MoleFraction, kelvin: f64) -> f64 {
    slope(|kelvin| liquid_enthalpy(liquid, kelvin), kelvin)
}

/// In kJ/kg (Eqs. 7-24, 7-27 and 7-28).
fn heat_of_vaporization(vapor: MoleFraction, kelvin: f64) -> f64 {
    let calories = [
        polynomial(&[10_424.3, -10.7861, -0.055_277], kelvin - ICE_POINT_K),
        polynomial(&[14_568.1, -22.0570, 0.044_272_5, -5.365_06e-5], kelvin),
    ];
    JOULES_PER_CALORIE * vapor.average(calories) / vapor.molar_mass()
}

/// In kJ/kg: evaporate at 0 °C (Eq. 7-8), warm the ideal gas (Eq. 7-1), compress it (Eq. 7-4).
fn vapor_enthalpy(saturation: Saturation, kelvin: f64) -> f64 {
    let vapor = MoleFraction(saturation.vapor);
    let evaporating = [ETHANOL, WATER].map(|pure| pure.ideal_heat_of_vaporization(ICE_POINT_K));
    let warming = IDEAL_GAS.map(|[d1, d2, d3, d4]| {
        let integral = |t: f64| d1 * t + d2 * t.ln() + d3 * t * t / 2.0 + d4 * t * (t.ln() - 1.0);
        JOULES_PER_CALORIE * (integral(kelvin) - integral(ICE_POINT_K))
    });
    let virial = |kelvin| Virial::at(kelvin).mixture(vapor.0);
    // A kPa cm³ is a millijoule.
    let compressing = 1e-3 * saturation.kpa * (virial(kelvin) - kelvin * slope(virial, kelvin));
    (vapor.average(evaporating) + vapor.average(warming) + compressing) / vapor.molar_mass()
}

fn slope(function: impl Fn(f64) -> f64, kelvin: f64) -> f64 {
    const STEP_K: f64 = 0.01;
    (function(kelvin + STEP_K) - function(kelvin - STEP_K)) / (2.0 * STEP_K)
}
