//! The volatility of a trace of a fermentation by-product, by multicomponent UNIQUAC (Eq. 9-1).
//!
//! Tables 27A and 27B head their energies ΔU/R, but they reproduce the azeotropes with water only
//! when read as cal/mol and used with q′ = q. Pairs that miss theirs, or have none, are left out.

use super::{
    Error, Point,
    pure::antoine_pressures,
    solve::Span,
    uniquac::{self, SHAPES, Shape},
};
use crate::physics::numeric::{GAS_CONSTANT, polynomial};

/// The gas constant in cal/(mol K).
const GAS_CONSTANT_CAL: f64 = GAS_CONSTANT / 4.184;
/// The pairs come from boiling points at one atmosphere.
const FITTED: Span = Span::celsius(77.0, 101.0);
/// Beyond these the vapor pressures are far outside their own ranges.
const LIMITS: Span = Span::celsius(50.0, 110.0);

/// ΔU₁₂/R and ΔU₂₁/R of ethanol and water in K, as quadratics in T − 350 K. All pairs must share
/// one set of areas, so these are Eqs. 6-22 and 6-23 refitted with q′ = q over [`LIMITS`].
const SOLVENT_ENERGIES: [[f64; 3]; 2] = [[-8.515, -1.4217, 0.011_41], [161.64, 2.1212, -0.017_15]];

/// A by-product, with its parameters from Tables 27 and 29A.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Congener {
    pub name: &'static str,
    /// UNIQUAC's r and q.
    pub(super) size: [f64; 2],
    /// ΔU₁₂ and ΔU₂₁ in cal/mol, water being component 1.
    pub(super) with_water: [f64; 2],
    /// Likewise.
    pub(super) with_ethanol: [f64; 2],
    /// log₁₀(P/Pa) = A − B/(T/K + C).
    pub(super) antoine: [f64; 3],
}

impl Congener {
    /// The alcohols' vapor pressures are from Poling, Prausnitz and O'Connell, The Properties of
    /// Gases and Liquids, 5th ed. (2001); furfural's is from Landolt-Börnstein IV/20.
    pub const ALL: [Self; 7] = [
        Self {
            name: "1-propanol",
            size: [2.780, 2.512],
            with_water: [493.90, 69.95],
            with_ethanol: [-35.28, 71.76],
            antoine: [9.999_91, 1512.94, -67.343],
        },
        Self {
            name: "2-propanol",
            size: [2.779, 2.508],
            with_water: [-95.04, 630.61],
            with_ethanol: [-350.68, 480.80],
            antoine: [10.242_68, 1580.92, -53.54],
        },
        Self {
            name: "1-butanol",
            size: [3.454, 3.052],
            with_water: [477.23, 181.72],
            with_ethanol: [75.36, -38.71],
            antoine: [9.6493, 1395.14, -90.411],
        },
        Self {
            name: "isobutanol",
            // Blank in the table: 3-methylbutanol less the CH₂ between 1-pentanol and 1-butanol.
            size: [3.453, 3.048],
            with_water: [283.07, 299.94],
            with_ethanol: [-319.10, 451.17],
            antoine: [9.345_04, 1190.38, -106.48],
        },
        Self {
            name: "tert-butanol",
            size: [3.453, 3.128],
            with_water: [-10.85, 553.26],
            with_ethanol: [-436.36, 659.76],
            antoine: [9.444_84, 1154.48, -95.5],
        },
        Self {
            name: "1-pentanol",
            size: [4.129, 3.592],
            with_water: [502.09, 153.12],
            with_ethanol: [-280.94, 508.22],
            antoine: [9.396_46, 1336.01, -106.83],
        },
        Self {
            name: "furfural",
            size: [3.168, 2.484],
            with_water: [537.73, -36.22],
            with_ethanol: [125.45, 403.43],
            antoine: [9.253_32, 1528.254, -74.932],
        },
    ];

    /// Its volatility over ethanol's: above 1 it runs ahead into the heads, below 1 it lags.
    pub fn volatility(self, point: &Point) -> Result<f64, Error> {
        let kelvin = LIMITS.check(point.temperature)?;
        let liquid = point.liquid.0;
        let [ethanol, _, own] = self.volatilities([liquid, 1.0 - liquid, 0.0], kelvin);
        Ok(own / ethanol)
    }

    /// Why volatilities at this point deserve less trust, if they do.
    pub fn extrapolation(point: &Point) -> Option<String> {
        (!FITTED.contains(point.temperature))
            .then(|| "the congeners are extrapolated outside 77 to 101 °C".to_owned())
    }

    /// γ times the vapor pressure in kPa, for ethanol, water and itself.
    pub(super) fn volatilities(self, fractions: [f64; 3], kelvin: f64) -> [f64; 3] {
        let [a, b, c] = self.antoine;
        let [ethanol, water] = antoine_pressures(kelvin);
        let pure = [ethanol, water, 1e-3 * 10f64.powf(a - b / (kelvin + c))];
        let ln_activity = self.ln_activity(fractions, kelvin);
        [0, 1, 2].map(|i| ln_activity[i].exp() * pure[i])
    }

    pub(super) fn ln_activity(self, fractions: [f64; 3], kelvin: f64) -> [f64; 3] {
        let [ethanol, water] = SHAPES.map(|shape| [shape.volume, shape.area]);
        let shapes = [ethanol, water, self.size].map(|[volume, area]| Shape {
            volume,
            area,
            active_area: area,
        });
        let [u12, u21] = SOLVENT_ENERGIES.map(|series| polynomial(&series, kelvin - 350.0));
        let [[u13, u31], [u23, u32]] = [self.with_ethanol, self.with_water]
            .map(|pair| pair.map(|calories| calories / GAS_CONSTANT_CAL));
        let energies = [[0.0, u12, u13], [u21, 0.0, u23], [u31, u32, 0.0]];
        let tau = energies.map(|row| row.map(|energy| (-energy / kelvin).exp()));
        uniquac::ln_activity(&shapes, &tau, 1.0, fractions)
    }
}
