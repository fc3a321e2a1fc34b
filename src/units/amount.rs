//! How much of something there is: a mass, a volume, or a share of a batch.

use std::{fmt, str::FromStr};

use super::{ParseError, Unit, deserialize_by_parsing, spelling::units};

const POUND_KG: f64 = 0.453_592_37;
const OUNCE_KG: f64 = POUND_KG / 16.0;
const US_GALLON_LITRES: f64 = 3.785_411_784;
/// The US beer barrel, 27 CFR 25.11.
const US_BARREL_LITRES: f64 = 31.0 * US_GALLON_LITRES;

units!(AmountUnit, "amount":
    GramPerKg = ["g/kg", "kg/t"],
    KgPerKg = ["kg/kg"],
    Percent = ["%", "%wt"],
    GramPerLitre = ["g/L", "kg/m3"],
    KgPerHectolitre = ["kg/hL"],
    GramPerHectolitre = ["g/hL"],
    OuncePerGallon = ["oz/gal"],
    PoundPerGallon = ["lb/gal"],
    OuncePerBarrel = ["oz/bbl"],
    PoundPerBarrel = ["lb/bbl"],
    GallonPerBarrel = ["gal/bbl"],
    MillilitrePerLitre = ["mL/L"],
    LitrePerHectolitre = ["L/hL"],
    Gram = ["g"],
    Kilogram = ["kg"],
    Tonne = ["t"],
    Ounce = ["oz"],
    Pound = ["lb", "lbs"],
    Millilitre = ["mL"],
    Litre = ["L", "litres", "liters", "litre", "liter"],
    Hectolitre = ["hL"],
    CubicMetre = ["m3"],
    UsGallon = ["gal", "USgal", "gallons", "gallon"],
    UsBarrel = ["bbl", "barrels", "barrel"],
);

/// It keeps the unit that it was given in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Amount {
    value: f64,
    unit: AmountUnit,
}

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Kg,
    Litres,
}

impl Amount {
    /// The value in kilograms or litres, and what of the batch it is for, if it is a share.
    fn parts(self) -> (f64, Measure, Option<Measure>) {
        use {AmountUnit::*, Measure::*};
        let (factor, of, per) = match self.unit {
            GramPerKg => (1e-3, Kg, Some(Kg)),
            KgPerKg => (1.0, Kg, Some(Kg)),
            Percent => (1e-2, Kg, Some(Kg)),
            GramPerLitre => (1e-3, Kg, Some(Litres)),
            KgPerHectolitre => (1e-2, Kg, Some(Litres)),
            GramPerHectolitre => (1e-5, Kg, Some(Litres)),
            OuncePerGallon => (OUNCE_KG / US_GALLON_LITRES, Kg, Some(Litres)),
            PoundPerGallon => (POUND_KG / US_GALLON_LITRES, Kg, Some(Litres)),
            OuncePerBarrel => (OUNCE_KG / US_BARREL_LITRES, Kg, Some(Litres)),
            PoundPerBarrel => (POUND_KG / US_BARREL_LITRES, Kg, Some(Litres)),
            GallonPerBarrel => (US_GALLON_LITRES / US_BARREL_LITRES, Litres, Some(Litres)),
            MillilitrePerLitre => (1e-3, Litres, Some(Litres)),
            LitrePerHectolitre => (1e-2, Litres, Some(Litres)),
            Gram => (1e-3, Kg, None),
            Kilogram => (1.0, Kg, None),
            Tonne => (1e3, Kg, None),
            Ounce => (OUNCE_KG, Kg, None),
            Pound => (POUND_KG, Kg, None),
            Millilitre => (1e-3, Litres, None),
            Litre => (1.0, Litres, None),
            Hectolitre => (1e2, Litres, None),
            CubicMetre => (1e3, Litres, None),
            UsGallon => (US_GALLON_LITRES, Litres, None),
            UsBarrel => (US_BARREL_LITRES, Litres, None),
        };
        (self.value * factor, of, per)
    }

    pub(crate) fn is_share(self) -> bool {
        self.parts().2.is_some()
    }

    pub(crate) fn is_volume(self) -> bool {
        self.parts().1 == Measure::Litres
    }

    /// In kilograms of a liquid of `kg_m3`. A share is for each kilogram of a batch of `batch_kg_m3`.
    pub(crate) fn kg(self, kg_m3: f64, batch_kg_m3: f64) -> f64 {
        let kg_in = |measure, kg_m3: f64| match measure {
            Measure::Kg => 1.0,
            Measure::Litres => kg_m3 / 1000.0,
        };
        let (value, of, per) = self.parts();
        value * kg_in(of, kg_m3) / per.map_or(1.0, |per| kg_in(per, batch_kg_m3))
    }
}

impl FromStr for Amount {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, unit) = AmountUnit::parse_quantity(text)?;
        if !(1e-6..=1e9).contains(&value) {
            let message = format!("the amount {text:?} must be more than 0, and under a billion");
            return Err(ParseError::new(message));
        }
        Ok(Self { value, unit })
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.value, self.unit.symbol())
    }
}

impl serde::Serialize for Amount {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

deserialize_by_parsing!(Amount);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_become_kilograms_by_their_own_density_and_the_batchs() {
        for (text, kg) in [
            ("25 g/kg", 0.025),
            ("21 g/L", 0.02),
            ("10 L/hL", 0.08 / 1.05),
            ("1 lb/bbl", 0.003_865_369 / 1.05),
            ("16 oz/gal", 0.119_826_43 / 1.05),
            ("3.1 gal/bbl", 0.08 / 1.05),
            ("40 l", 32.0),
            ("2 lb", 0.907_184_74),
            ("1 bbl", 93.878_212),
        ] {
            let amount: Amount = text.parse().unwrap();
            assert!((amount.kg(800.0, 1050.0) - kg).abs() < 1e-6, "{text}");
            assert_eq!(amount.to_string().parse(), Ok(amount));
        }
        for text in ["25", "-1 kg", "0 L", "1e300 t", "3 cups"] {
            assert!(text.parse::<Amount>().is_err(), "{text}");
        }
    }
}
