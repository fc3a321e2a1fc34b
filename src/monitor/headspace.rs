//! Adds the vapor side to a reading.

use crate::api::Reading;
use crate::{
    liquid::{mixture::Mixture, oiml::Oiml},
    units::{MassFraction, Pressure, Temperature},
    vapor::Live,
};

#[derive(Clone, Default)]
pub(super) struct Headspace {
    live: Live,
}

impl Headspace {
    #[inline(never)]
    pub(super) fn describe(&mut self, reading: &mut Reading, pressure: Option<Pressure>) {
        reading.pressure_kpa = pressure.map(Pressure::kpa);
        let (Some(percent), Some(celsius)) = (reading.mass_percent, reading.temperature_c) else {
            return;
        };
        let Some(pressure) = pressure else {
            reading.vapor_reason = Some("the meter gave no pressure".to_owned());
            return;
        };
        let extract = reading
            .real_extract_plato
            .map(|plato| MassFraction::from_percent(plato.max(0.0)));
        let values = self.live.update(
            MassFraction::from_percent(percent),
            extract.or(reading.sugar),
            Temperature::from_celsius(celsius),
            pressure,
        );
        reading.boiling_point_c = values.boiling_point_c;
        reading.boiling_margin_k = values.boiling_margin_k;
        reading.vapor_mass_percent = values.vapor_mass_percent;
        reading.vapor_volume_percent = values.vapor_mass_percent.map(by_volume);
        reading.headspace_lfl_percent = values.headspace_lfl_percent;
        reading.flash_point_c = values.flash_point_c;
        reading.ethanol_loss_g_per_kg_co2 = extract.and(values.ethanol_loss_g_per_kg_co2);
        reading.vapor_reason = values.reason;
    }
}

/// Condensed vapor is ethanol and water alone, whatever else the liquid holds.
fn by_volume(mass_percent: f64) -> f64 {
    let isotherm = Oiml.isotherm(20.0);
    mass_percent * Oiml.density_on(&isotherm, mass_percent / 100.0)
        / Oiml.density_on(&isotherm, 1.0)
}
