//! The truth about a fermenter: kilograms of water, extract and ethanol.
//!
//! This shares no code with the daemon's own balance or density model, so that it can judge them.
//! Only the density of water is common to both.

use crate::liquid::water;

/// One molecule of each is made. What else the extract loses settles as yeast.
const CO2_PER_ETHANOL: f64 = 44.01 / 46.07;
const ETHANOL_KG_M3: f64 = 789.24;

/// What is poured in, in kilograms.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Load {
    pub water: f64,
    pub fermentable: f64,
    pub unfermentable: f64,
    pub ethanol: f64,
}

impl Load {
    pub(crate) fn wort(kg: f64, plato: f64, fermentable_share: f64) -> Self {
        let extract = kg * plato / 100.0;
        Self {
            water: kg - extract,
            fermentable: extract * fermentable_share,
            unfermentable: extract * (1.0 - fermentable_share),
            ethanol: 0.0,
        }
    }

    pub(crate) fn spirit(kg: f64, ethanol_share: f64) -> Self {
        Self {
            water: kg * (1.0 - ethanol_share),
            ethanol: kg * ethanol_share,
            ..Self::default()
        }
    }

    pub(crate) fn kg(self) -> f64 {
        self.water + self.fermentable + self.unfermentable + self.ethanol
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Vat {
    pub load: Load,
    pub celsius: f64,
    /// Dissolved, in g/L.
    carbon_dioxide: f64,
}

impl Vat {
    pub(crate) fn new(load: Load, celsius: f64) -> Self {
        Self {
            load,
            celsius,
            carbon_dioxide: 0.0,
        }
    }

    pub(crate) fn pour(&mut self, load: Load, share: f64) {
        let before = self.load.kg();
        self.load.water += share * load.water;
        self.load.fermentable += share * load.fermentable;
        self.load.unfermentable += share * load.unfermentable;
        self.load.ethanol += share * load.ethanol;
        self.carbon_dioxide *= before / self.load.kg();
    }

    /// Turns this share of the vat's mass from extract into ethanol, gas and yeast, in a minute.
    pub(crate) fn ferment(&mut self, share: f64, ethanol_yield: f64) {
        let used = (share * self.load.kg()).min(self.load.fermentable);
        self.load.fermentable -= used;
        self.load.ethanol += used * ethanol_yield;
        let made = 1000.0 * used * ethanol_yield * CO2_PER_ETHANOL / self.load.kg();
        // In a vented tank, beer holds about 3.1 g/L at 0 °C and half as much at 20 °C.
        let saturated = 3.1 * (-0.034 * self.celsius).exp();
        // Once the headspace is CO₂, cooling beer takes more of it up, over a day or two.
        let is_blanketed = self.load.ethanol > 0.005 * self.load.kg();
        let absorbed = if is_blanketed {
            (saturated - self.carbon_dioxide) / 2000.0
        } else {
            0.0
        };
        self.carbon_dioxide = (self.carbon_dioxide + made + absorbed).min(saturated);
    }

    /// Tabarié's relation: extract and ethanol each change water's density by their own grams in a
    /// litre. The two curves are fits to the sucrose and the alcohol tables.
    pub(crate) fn flat_density(&self, celsius: f64) -> f64 {
        let (load, warmer) = (self.load, celsius - 20.0);
        let water = water::density(celsius);
        (0..3).fold(water, |kg_m3, _| {
            let extract = kg_m3 * (load.fermentable + load.unfermentable) / load.kg();
            let ethanol = kg_m3 * load.ethanol / load.kg();
            water + extract * (0.386 - 1.45e-5 * extract) * (1.0 - 0.001 * warmer)
                - ethanol * (0.1915 - 2.85e-4 * ethanol + 3.6e-7 * ethanol * ethanol)
                - 6.6e-6 * ethanol * ethanol * warmer
        })
    }

    pub(crate) fn density(&self) -> f64 {
        self.flat_density(self.celsius) + 0.24 * self.carbon_dioxide
    }

    pub(crate) fn volume_percent(&self) -> f64 {
        100.0 * self.load.ethanol / self.load.kg() * self.flat_density(20.0) / ETHANOL_KG_M3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vat_agrees_with_the_published_tables() {
        // 12 °P is 1046.5 kg/m³. OIML R 22 gives the others.
        for (load, celsius, kg_m3) in [
            (Load::wort(1.0, 12.0, 0.7), 20.0, 1046.5),
            (Load::spirit(1.0, 0.05), 20.0, 989.378),
            (Load::spirit(1.0, 0.05), 0.0, 991.274),
            (Load::spirit(1.0, 0.12), 30.0, 975.730),
        ] {
            assert!(
                (Vat::new(load, celsius).density() - kg_m3).abs() < 0.15,
                "{kg_m3}"
            );
        }
        assert!((Vat::new(Load::spirit(1.0, 0.05), 0.0).volume_percent() - 6.268).abs() < 0.005);
    }
}
