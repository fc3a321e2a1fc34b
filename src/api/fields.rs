//! The field table: each number in a reading, as CSV, the metrics, `status` and the page give it.

use super::{
    Description, Group,
    MetricLabel::{self, Component, Fixed},
    Reading,
    Rounding::{Digits, Places},
};

/// A row is `Variant: member of Reading, decimals in CSV`, then calls on its [`Description`].
/// The member's name is the name in JSON and CSV.
macro_rules! fields {
    ($($group:ident {
        $($variant:ident: $([$part:ident])? $name:ident, $csv:literal $(.$call:ident $with:tt)*;)+
    })+) => {
        /// A number in a reading.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Field { $($($variant,)+)+ }

        static TABLE: &[Description] = &[$($(
            Description::new(
                stringify!($name),
                Group::$group,
                |reading: &Reading| Option::from(reading$(.$part.as_ref()?)?.$name),
                $csv,
            )$(.$call $with)*,
        )+)+];

        impl Field {
            pub(crate) const ALL: &[Self] = &[$($(Self::$variant,)+)+];

            pub(crate) fn description(self) -> &'static Description {
                &TABLE[self as usize]
            }
        }
    };
}

const SAME: fn(f64) -> f64 = |value| value;
const RATIO: fn(f64) -> f64 = |percent| percent / 100.0;
const PLAIN: MetricLabel = MetricLabel::None;
const ESTIMATE: &str = "an estimate, and no safety instrument";

fields! {
    Composition {
        MassPercent: mass_percent, 4 .shown("{} by mass", "%wt", 2, Places(2))
            .metric("coriolis_concentration_mass_ratio", RATIO, Component, "Share by mass.");
        MassPercentLow: mass_percent_low, 4
            .metric("coriolis_concentration_mass_low_ratio", RATIO, Component, "The low end of the 95 % band by mass.");
        MassPercentHigh: mass_percent_high, 4
            .metric("coriolis_concentration_mass_high_ratio", RATIO, Component, "The high end of the 95 % band by mass.");
        VolumePercent: volume_percent, 4 .shown("{} by volume", "%vol", 2, Places(2))
            .metric("coriolis_concentration_volume_ratio", RATIO, Component, "Share by volume at 20 degrees Celsius.");
        VolumePercentLow: volume_percent_low, 4
            .metric("coriolis_concentration_volume_low_ratio", RATIO, Component, "The low end of the 95 % band by volume.");
        VolumePercentHigh: volume_percent_high, 4
            .metric("coriolis_concentration_volume_high_ratio", RATIO, Component, "The high end of the 95 % band by volume.");
        DensityAt20C: density_20c_kg_m3, 3 .shown("density at 20 °C", "kg/m³", 2, Places(1));
    }
    Solution {
        MoleFraction: mole_fraction, 6;
    }
    Ethanol {
        Proof: proof, 3 .shown("US proof", "proof", 2, Places(1))
            .metric("coriolis_concentration_proof", SAME, PLAIN, "US proof: twice the percent by volume at 60 degrees Fahrenheit.");
        PolynomialMassPercent: polynomial_mass_percent, 4;
    }
    Fermentation {
        SpecificGravity: specific_gravity, 5 .shown("gravity", "SG", 4, Places(4))
            .metric("coriolis_specific_gravity_ratio", SAME, PLAIN, "Specific gravity, 20/20 degrees Celsius.");
        ApparentExtract: apparent_extract_plato, 3 .shown("apparent extract", "°P", 2, Places(1))
            .metric("coriolis_extract_plato", SAME, Fixed("extract", "apparent"), "Extract in degrees Plato.");
        RealExtract: real_extract_plato, 3 .shown("real extract", "°P", 2, Places(1))
            .metric("coriolis_extract_plato", SAME, Fixed("extract", "real"), "");
        OriginalExtract: original_extract_plato, 3 .shown("original extract", "°P", 2, Places(1))
            .metric("coriolis_extract_plato", SAME, Fixed("extract", "original"), "");
        ApparentAttenuation: apparent_attenuation_percent, 2 .shown("apparent attenuation", "%", 1, Places(0))
            .metric("coriolis_attenuation_ratio", RATIO, Fixed("extract", "apparent"), "The share of the extract that has gone.");
        RealAttenuation: real_attenuation_percent, 2
            .metric("coriolis_attenuation_ratio", RATIO, Fixed("extract", "real"), "");
    }
    Progress {
        FermentationRate: fermentation_rate_plato_per_day, 3 .shown("rate", "°P a day", 2, Places(1))
            .metric("coriolis_fermentation_rate_plato_per_second", |rate| rate / 86_400.0, PLAIN, "The fall of apparent extract.");
    }
    State {
        Density: density_kg_m3, 3 .shown("density", "kg/m³", 2, Places(1))
            .metric("coriolis_density_kilograms_per_cubic_meter", SAME, PLAIN, "Density, after calibration.");
        Temperature: temperature_c, 3 .shown("temperature", "°C", 2, Places(1))
            .metric("coriolis_temperature_celsius", SAME, PLAIN, "Temperature.");
    }
    Sound {
        SoundSpeed: sound_speed_m_s, 2 .shown("speed of sound", "m/s", 1, Places(0))
            .metric("coriolis_sound_speed_meters_per_second", SAME, PLAIN, "Speed of sound.");
        Compressibility: [acoustics] isentropic_compressibility_per_tpa, 2 .shown("compressibility", "/TPa", 1, Digits(3))
            .metric("coriolis_isentropic_compressibility_per_pascal", |per_tpa| per_tpa / 1e12, PLAIN, "From density and the speed of sound.");
        Impedance: [acoustics] impedance_mrayl, 5;
        FreeLength: [acoustics] free_length_angstrom, 5;
        RelativeAssociation: [acoustics] relative_association, 5;
        VanDerWaalsB: [acoustics] van_der_waals_b_cm3_mol, 3;
        MolecularRadius: [acoustics] molecular_radius_angstrom, 4;
        GeometricalVolume: [acoustics] geometrical_volume_cm3_mol, 4;
        MolarSurface: [acoustics] molar_surface_m2_mol, 0;
        AvailableVolume: [acoustics] available_volume_cm3_mol, 4;
        ZeroPointVolume: [acoustics] zero_point_volume_cm3_mol, 3;
        MolarSoundVelocity: [acoustics] molar_sound_velocity, 2;
        CollisionFactor: [acoustics] collision_factor, 4;
    }
    Instrument {
        CalibrationOffset: calibration_offset_kg_m3, 3 .shown("calibration", "kg/m³", 2, Places(2)) .note("included in the density")
            .metric("coriolis_calibration_offset_kilograms_per_cubic_meter", SAME, PLAIN, "The density offset in force.");
        LinePressure: line_pressure_kpa, 2 .shown("line pressure", "kPa", 1, Places(0)) .note("corrected for")
            .metric("coriolis_line_pressure_pascals", |kpa| kpa * 1000.0, PLAIN, "The absolute pressure that the composition is corrected for.");
        GasIndicator: gas_indicator, 3 .shown("gas indicator", "", 1, Places(1))
            .metric("coriolis_gas_indicator", SAME, PLAIN, "Drive gain or damping, in the meter's own unit.");
        GasTime: gas_time_percent, 1 .shown("time with gas", "%", 0, Places(0)) .usually_zero()
            .metric("coriolis_gas_time_ratio", RATIO, PLAIN, "How much of the last ten minutes there was gas in the liquid.");
        GasAllowance: gas_allowance_kg_m3, 2 .shown("hidden by gas", "kg/m³", 1, Places(1)) .note("at most")
            .metric("coriolis_gas_allowance_kilograms_per_cubic_meter", SAME, PLAIN, "How much heavier the liquid may be while gas never lets up.");
    }
    Flow {
        MassFlow: mass_flow_kg_s, 6 .shown("mass flow", "kg/h", 2, Digits(3)) .scaled(3600.0)
            .metric("coriolis_mass_flow_kilograms_per_second", SAME, PLAIN, "Mass flow.");
        ComponentMassFlow: component_mass_flow_kg_s, 6 .shown("{} flow", "kg/h", 2, Digits(3)) .scaled(3600.0)
            .metric("coriolis_component_mass_flow_kilograms_per_second", SAME, Component, "The component's share of the mass flow.");
        TotalMass: [totals] mass_kg, 3 .shown("total mass", "kg", 1, Places(1))
            .metric("coriolis_mass_kilograms_total", SAME, PLAIN, "Mass that flowed forward.");
        TotalComponent: [totals] component_kg, 3 .shown("{} in it", "kg", 1, Places(1))
            .metric("coriolis_component_mass_kilograms_total", SAME, Component, "The component's mass.");
        TotalComponentVolume: [totals] component_litres, 3 .shown("as pure {} at 20 °C", "L", 1, Places(1)) .usually_zero()
            .metric("coriolis_component_volume_litres_total", SAME, Component, "The component's volume when pure at 20 degrees Celsius.");
        TotalProofGallons: [totals] proof_gallons, 3 .shown("US proof gallons", "", 1, Places(1)) .usually_zero()
            .metric("coriolis_proof_gallons_total", SAME, PLAIN, "The ethanol in US proof gallons.");
        UnmeasuredMass: [totals] unmeasured_mass_kg, 3 .shown("of unknown strength", "kg", 1, Places(1)) .usually_zero()
            .metric("coriolis_unmeasured_mass_kilograms_total", SAME, PLAIN, "Forward mass whose composition was not known.");
        UnmeasuredTime: [totals] unmeasured_seconds, 1 .shown("time not measured", "s", 0, Places(0)) .usually_zero()
            .metric("coriolis_unmeasured_seconds_total", SAME, PLAIN, "Time without a usable composition.");
        ReverseMass: [totals] reverse_mass_kg, 3 .shown("flowed backward", "kg", 1, Places(1)) .usually_zero()
            .metric("coriolis_reverse_mass_kilograms_total", SAME, PLAIN, "Mass that flowed backward.");
    }
    Vapor {
        Pressure: pressure_kpa, 2 .shown("pressure", "kPa", 1, Places(1))
            .metric("coriolis_pressure_pascals", |kpa| kpa * 1000.0, PLAIN, "Absolute pressure.");
        BoilingPoint: boiling_point_c, 2 .shown("boiling point", "°C", 1, Places(1))
            .metric("coriolis_boiling_point_celsius", SAME, PLAIN, "Boiling point at that pressure.");
        BoilingMargin: boiling_margin_k, 2 .shown("margin to boiling", "K", 1, Places(0))
            .metric("coriolis_boiling_margin_kelvin", SAME, PLAIN, "How far the liquid is below its boiling point.");
        VaporMassPercent: vapor_mass_percent, 2 .shown("vapor strength by mass", "%wt", 1, Places(0))
            .metric("coriolis_vapor_mass_ratio", RATIO, PLAIN, "Strength by mass of the vapor at the boil.");
        VaporVolumePercent: vapor_volume_percent, 2 .shown("vapor strength", "%vol", 1, Places(0))
            .metric("coriolis_vapor_volume_ratio", RATIO, PLAIN, "Strength by volume of that vapor, once condensed.");
        Headspace: headspace_lfl_percent, 1 .shown("estimated headspace", "%LFL", 1, Digits(2)) .note(ESTIMATE)
            .metric("coriolis_headspace_lower_flammable_limit_ratio", RATIO, PLAIN, "Headspace ethanol over its lower flammable limit. An estimate, and no safety instrument.");
        FlashPoint: flash_point_c, 1 .shown("estimated flash point", "°C", 1, Places(0)) .note(ESTIMATE)
            .metric("coriolis_flash_point_celsius", SAME, PLAIN, "Flash point. An estimate, and no safety instrument.");
        EthanolLoss: ethanol_loss_g_per_kg_co2, 2 .shown("ethanol loss", "g/kg", 2, Digits(2)) .note("for each kg of CO₂")
            .metric("coriolis_ethanol_loss_ratio", |g_kg| g_kg / 1000.0, PLAIN, "Mass of ethanol that leaves with each mass of carbon dioxide.");
    }
}
