//! Second virial coefficients: Hayden and O'Connell, Ind. Eng. Chem. Process Des. Dev. 14, 209
//! (1975), as Eqs. 3-12 to 3-44 give them for polar, associating molecules.

use std::sync::LazyLock;

use super::pure::{ETHANOL, Pure, WATER};
use crate::physics::numeric::polynomial;

/// What the correlation knows of two molecules that meet.
#[derive(Debug)]
pub(super) struct Pair {
    /// The nonpolar acentric factor ω.
    acentric: f64,
    /// ε/k in K.
    energy: f64,
    /// σ³ in Å³.
    size: f64,
    /// The product of the dipole moments in debye².
    dipoles: f64,
    /// The association or solvation parameter η.
    association: f64,
}

/// Ethanol with ethanol, ethanol with water, and water with water (Table 3).
pub(super) static PAIRS: LazyLock<[Pair; 3]> = LazyLock::new(|| {
    let ethanol = Pair::like(&ETHANOL, 2.250, 1.69, 1.40);
    let water = Pair::like(&WATER, 0.615, 1.83, 1.70);
    let cross = Pair::unlike(&ethanol, &water, 1.55);
    [ethanol, cross, water]
});

impl Pair {
    fn like(pure: &Pure, gyration_radius: f64, dipole: f64, association: f64) -> Self {
        let critical = pure.critical_kelvin;
        let acentric = polynomial(&[0.0, 0.006_026, 0.020_96, -0.001_366], gyration_radius);
        let energy =
            critical * (0.748 + 0.91 * acentric - 0.4 * association / (2.0 + 20.0 * acentric));
        let size = (2.4507 - acentric).powi(3) * critical / pure.critical_bar;

        // Averaging over the dipole's angles takes the polar part out of both.
        let shape = 2.882 - 1.882 * acentric / (0.03 + acentric);
        let xi = 1.7941e7 * dipole.powi(4) / (shape * critical * size * size * energy);
        let c1 = (16.0 + 400.0 * acentric) / (10.0 + 400.0 * acentric);
        let c2 = 3.0 / (10.0 + 400.0 * acentric);
        Self {
            acentric,
            energy: energy * (1.0 - xi * c1 * (1.0 - xi * (1.0 + c1) / 2.0)),
            size: size * (1.0 + xi * c2),
            dipoles: dipole * dipole,
            association,
        }
    }

    fn unlike(one: &Self, other: &Self, solvation: f64) -> Self {
        Self {
            acentric: (one.acentric + other.acentric) / 2.0,
            energy: 0.7 * (one.energy * other.energy).sqrt()
                + 0.6 / (1.0 / one.energy + 1.0 / other.energy),
            size: (one.size * other.size).sqrt(),
            dipoles: (one.dipoles * other.dipoles).sqrt(),
            association: solvation,
        }
    }

    /// The free, bound and associative parts of B, in cm³/mol.
    pub fn contributions(&self, kelvin: f64) -> [f64; 3] {
        let covolume = 1.2618 * self.size;
        let dipole = 7243.8 * self.dipoles / (self.energy * self.size);
        let coldness = self.energy / kelvin - 1.6 * self.acentric;

        let nonpolar = polynomial(&[0.94, -1.47, -0.85, 1.015], coldness);
        // All three pairs have a reduced dipole above 0.25, so Eq. 3-38 applies.
        let polar = (dipole - 0.25) * polynomial(&[0.75, -3.0, 2.1, 2.1], coldness);
        let bound =
            (-0.3 - 0.05 * dipole) * ((1.99 + 0.2 * dipole * dipole) * self.energy / kelvin).exp();
        let associative = (self.association * (650.0 / (self.energy + 300.0) - 4.27)).exp()
            * (1.0 - (1500.0 * self.association / kelvin).exp());
        [nonpolar - polar, bound, associative].map(|part| covolume * part)
    }
}

/// The three coefficients at one temperature.
#[derive(Debug, Clone, Copy)]
pub(super) struct Virial([f64; 3]);

impl Virial {
    pub fn at(kelvin: f64) -> Self {
        let pairs = PAIRS.each_ref();
        Self(pairs.map(|pair| pair.contributions(kelvin).iter().sum()))
    }

    /// B of a vapor with this mole fraction of ethanol, in cm³/mol (Eq. 3-9).
    pub fn mixture(self, vapor: f64) -> f64 {
        let [ethanol, cross, water] = self.0;
        let rest = 1.0 - vapor;
        vapor * vapor * ethanol + 2.0 * vapor * rest * cross + rest * rest * water
    }

    /// Each component's ln φ over P/RT, in cm³/mol (Eq. 3-10).
    pub fn partial(self, vapor: f64) -> [f64; 2] {
        let [ethanol, cross, water] = self.0;
        let mixture = self.mixture(vapor);
        [[ethanol, cross], [cross, water]].map(|[with_ethanol, with_water]| {
            2.0 * (vapor * with_ethanol + (1.0 - vapor) * with_water) - mixture
        })
    }
}
