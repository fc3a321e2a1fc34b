//! UNIQUAC activity coefficients: Abrams and Prausnitz, AIChE J. 21, 116 (1975).

use std::array::from_fn;

use crate::physics::numeric::{GAS_CONSTANT, polynomial};

/// Half the lattice's coordination number.
const HALF_COORDINATION: f64 = 5.0;

/// A molecule's volume r, its area q, and the area q′ over which it interacts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub volume: f64,
    pub area: f64,
    pub active_area: f64,
}

/// Section 6.4. Its text gives ethanol r = 2.11, but its results were computed with 2.1.
pub(super) const SHAPES: [Shape; 2] = [
    Shape {
        volume: 2.1,
        area: 1.97,
        active_area: 0.92,
    },
    Shape {
        volume: 0.92,
        area: 1.40,
        active_area: 1.00,
    },
];

/// ΔU₁₂/R and ΔU₂₁/R in K, as quartics in T (Eqs. 6-22 and 6-23).
const ENERGIES: [[f64; 5]; 2] = [
    [
        -10_845.010_853,
        144.454_638_358,
        -0.692_588_910_446,
        0.001_434_596_252_12,
        -1.096_233_611e-6,
    ],
    [
        38_765.541_772,
        -475.052_110_708,
        2.141_085_409_23,
        -0.004_203_165_936_74,
        3.054_583_612e-6,
    ],
];

/// ΔU₁₂/R, ΔU₂₁/R and C of the three-parameter form, in powers of β (Eqs. 6-25 to 6-27).
#[rustfmt::skip]
const THREE_PARAMETERS: [[f64; 7]; 3] = [
    [-89.328_445, 24.275_419, 68.698_82, 14.593_71, -10.421_989, -4.522_048_3, 0.0],
    [327.381_64, 198.600_22, 152.993_77, -8.512_191_1, -58.207_37, 0.754_785_2, 7.061_925_1],
    [1.332_530_1, -0.762_707_5, -0.321_007_18, 0.226_727_59, 0.138_472_13, -0.031_366_68, -0.017_084_929],
];

/// ln γ of each of `N` components (Eq. 9-1, with q′ and θ′ in its residual part).
///
/// `tau[i][j]` is τᵢⱼ, and `weight` is the third parameter C. A fraction may be zero.
pub(super) fn ln_activity<const N: usize>(
    shapes: &[Shape; N],
    tau: &[[f64; N]; N],
    weight: f64,
    fractions: [f64; N],
) -> [f64; N] {
    let sum = |term: &dyn Fn(usize) -> f64| (0..N).map(term).sum::<f64>();
    let bulk = |shape: Shape| HALF_COORDINATION * (shape.volume - shape.area) - shape.volume + 1.0;
    let mean_volume = sum(&|j| fractions[j] * shapes[j].volume);
    let mean_area = sum(&|j| fractions[j] * shapes[j].area);
    let mean_active_area = sum(&|j| fractions[j] * shapes[j].active_area);
    let mean_bulk = sum(&|j| fractions[j] * bulk(shapes[j]));
    let theta: [f64; N] = from_fn(|j| fractions[j] * shapes[j].active_area / mean_active_area);
    let around: [f64; N] = from_fn(|i| sum(&|j| theta[j] * tau[j][i]));

    from_fn(|i| {
        let shape = shapes[i];
        let volume_ratio = shape.volume / mean_volume;
        let combinatorial = volume_ratio.ln()
            + HALF_COORDINATION * shape.area * (shape.area / mean_area / volume_ratio).ln()
            + bulk(shape)
            - volume_ratio * mean_bulk;
        let residual = 1.0 - around[i].ln() - sum(&|j| theta[j] * tau[i][j] / around[j]);
        combinatorial + weight * shape.active_area * residual
    })
}

/// τ₁₂ and τ₂₁ of ethanol and water.
pub(super) fn interactions(kelvin: f64) -> [f64; 2] {
    ENERGIES.map(|energy| (-polynomial(&energy, kelvin) / kelvin).exp())
}

/// ln γ of ethanol and water by the two-parameter form.
pub(super) fn two_parameter(liquid: f64, kelvin: f64) -> [f64; 2] {
    binary(liquid, interactions(kelvin), 1.0)
}

/// ln γ of ethanol and water by the three-parameter form.
pub(super) fn three_parameter(liquid: f64, kelvin: f64) -> [f64; 2] {
    let beta = -16.030_588 + 0.047_058_824 * kelvin;
    let [first, second, weight] = THREE_PARAMETERS.map(|series| polynomial(&series, beta));
    // Eq. 6-16 divides the energies by C, but the fitted ones are already divided.
    let tau = [first, second].map(|energy| (-energy / kelvin).exp());
    binary(liquid, tau, weight)
}

fn binary(liquid: f64, [tau12, tau21]: [f64; 2], weight: f64) -> [f64; 2] {
    let tau = [[1.0, tau12], [tau21, 1.0]];
    ln_activity(&SHAPES, &tau, weight, [liquid, 1.0 - liquid])
}

/// The heat of mixing in J/mol that the two-parameter form implies (Eqs. 7-10 to 7-18).
pub(super) fn heat_of_mixing(liquid: f64, kelvin: f64) -> f64 {
    let [tau12, tau21] = interactions(kelvin);
    // T² d(ln τ)/dT
    let [slope12, slope21] =
        ENERGIES.map(|[l, _, n, o, p]| polynomial(&[l, 0.0, -n, -2.0 * o, -3.0 * p], kelvin));
    let ethanol = liquid * SHAPES[0].active_area;
    let water = (1.0 - liquid) * SHAPES[1].active_area;
    GAS_CONSTANT
        * ethanol
        * water
        * (tau21 * slope21 / (ethanol + water * tau21)
            + tau12 * slope12 / (water + ethanol * tau12))
}
