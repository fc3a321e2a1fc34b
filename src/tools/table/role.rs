//! What a column can hold, how people name it, and what its values can mean.

use std::{ops::RangeInclusive, str::FromStr};

use super::heading::Heading;
use crate::units::{
    Concentration, ConcentrationUnit, Convention, Density, DensityUnit, Gravity, GravityUnit,
    MassFlow, MassFlowUnit, ParseError, Pressure, PressureUnit, Speed, SpeedUnit, Temperature,
    TemperatureUnit, Unit, split_quantity,
};

/// How people name one role. The lists are separated by spaces.
#[derive(Clone, Copy)]
pub(super) struct Vocabulary {
    /// As `--column` and `--unit` spell it.
    pub role: &'static str,
    pub words: &'static str,
    /// Letters that stand for it, but only at the start of a name.
    pub symbols: &'static str,
}

const fn named(role: &'static str, words: &'static str, symbols: &'static str) -> Vocabulary {
    Vocabulary {
        role,
        words,
        symbols,
    }
}

pub(super) const TIME: Vocabulary = named(
    "time",
    "time timestamp timepoint datetime date elapsed epoch day days hour hours minutes seconds \
     zeit uhrzeit zeitstempel datum fecha hora heure",
    "ts",
);

pub(super) const VOCABULARIES: [&Vocabulary; 9] = [
    &DENSITY.vocabulary,
    &TEMPERATURE.vocabulary,
    &TIME,
    &CONCENTRATION.vocabulary,
    &PRESSURE.vocabulary,
    &SOUND_SPEED.vocabulary,
    &MASS_FLOW.vocabulary,
    &LIQUID_X.vocabulary,
    &VAPOR_Y.vocabulary,
];

/// A unit, as the way from a cell's number to a `T`.
pub(super) struct Scale<T> {
    pub symbol: &'static str,
    pub convert: Box<dyn Fn(f64) -> T>,
}

/// A kind of column, whose cells are each a `T`.
pub(crate) struct Role<T> {
    pub(super) vocabulary: Vocabulary,
    /// Finds a unit from [`Heading::spelling`].
    pub(super) scale: fn(&str) -> Option<Scale<T>>,
    pub(super) units: fn() -> String,
    /// Gives a value as one number, in the unit of `plausible` and `tolerance`.
    pub(super) size: fn(&T) -> f64,
    pub(super) plausible: RangeInclusive<f64>,
    /// Two columns that differ by less say the same thing.
    pub(super) tolerance: f64,
    /// The only unit that makes sense of a name and its sorted values, if there is one.
    pub(super) infer: fn(&Heading, &[f64]) -> Option<&'static str>,
}

/// A density as measured, or a gravity, which is already referred to a fixed temperature.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Heaviness {
    Density(Density),
    Gravity(Gravity),
}

impl FromStr for Heaviness {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (_, unit) = split_quantity(text)?;
        if GravityUnit::from_spelling(unit).is_some() || Gravity::convention_text(unit).is_some() {
            return text.parse().map(Self::Gravity);
        }
        text.parse().map(Self::Density).map_err(|error| {
            ParseError::new(format!(
                "{error}; or a gravity in {}",
                GravityUnit::allowed()
            ))
        })
    }
}

pub(crate) const DENSITY: Role<Heaviness> = Role {
    vocabulary: named(
        "density",
        "density dens rho ρ gravity sg plato brix dichte densité densite densidad densità densidade",
        "d",
    ),
    scale: |text| {
        scale(text, |unit: DensityUnit, n| Heaviness::Density(unit.of(n)))
            .or_else(|| scale(text, |unit: GravityUnit, n| Heaviness::Gravity(unit.of(n))))
            .or_else(|| {
                let convention = Convention::parse(Gravity::convention_text(text)?)?;
                let convert = Box::new(move |ratio| Heaviness::Gravity(convention.gravity(ratio)));
                Some(Scale {
                    symbol: "SG",
                    convert,
                })
            })
    },
    units: || format!("{}, {}", DensityUnit::allowed(), GravityUnit::allowed()),
    size: |value| match *value {
        Heaviness::Density(density) => density.kg_m3(),
        Heaviness::Gravity(gravity) => crate::liquid::density_at_20c(gravity).kg_m3(),
    },
    plausible: 600.0..=2000.0,
    tolerance: 0.3,
    infer: |heading, values| {
        // Relative to water, but at temperatures that the name leaves open.
        if heading.has_any("relative rel sgu") {
            return None;
        }
        if !heading.has_any("gravity") {
            return (mostly(values, 600.0..=2000.0).then_some("kg/m3")).or(mostly(
                values,
                0.6..=2.0,
            )
            .then_some("g/cm3"));
        }
        // Brackets may hold a scale that is not known here, such as API or Oechsle.
        let is_plato = mostly(values, -10.0..=40.0) && !heading.has_brackets();
        (mostly(values, 0.75..=1.3).then_some("SG")).or(is_plato.then_some("°P"))
    },
};

pub(crate) const TEMPERATURE: Role<Temperature> = Role {
    vocabulary: named(
        "temperature",
        "temperature temp temperatur température temperatura celsius fahrenheit kelvin",
        "t θ",
    ),
    scale: |text| scale(text, TemperatureUnit::of),
    units: TemperatureUnit::allowed,
    size: |value| value.celsius(),
    plausible: -80.0..=400.0,
    tolerance: 0.1,
    // In °F the first would be below freezing, and in anything but kelvin the second would boil.
    infer: |_, values| {
        (mostly(values, -40.0..=31.9).then_some("degC"))
            .or(mostly(values, 250.0..=400.0).then_some("K"))
    },
};

pub(crate) const PRESSURE: Role<Pressure> = Role {
    vocabulary: named("pressure", "pressure press druck pression presión", "p"),
    scale: |text| scale(text, PressureUnit::of),
    units: PressureUnit::allowed,
    size: |value| value.kpa(),
    plausible: 0.0..=1e5,
    tolerance: 0.05,
    infer: |_, _| None,
};

pub(crate) const SOUND_SPEED: Role<Speed> = Role {
    vocabulary: named(
        "sound-speed",
        "sound sonic ultrasonic sos vos schallgeschwindigkeit",
        "",
    ),
    scale: |text| scale(text, SpeedUnit::of),
    units: SpeedUnit::allowed,
    size: |value| value.m_s(),
    plausible: 800.0..=2500.0,
    tolerance: 0.5,
    infer: |_, values| mostly(values, 800.0..=2500.0).then_some("m/s"),
};

pub(crate) const MASS_FLOW: Role<MassFlow> = Role {
    vocabulary: named("mass-flow", "flow massflow flowrate massenstrom", ""),
    scale: |text| scale(text, MassFlowUnit::of),
    units: MassFlowUnit::allowed,
    size: |value| value.kg_s(),
    plausible: -1e6..=1e6,
    tolerance: 1e-6,
    infer: |_, _| None,
};

pub(crate) const CONCENTRATION: Role<Concentration> = composition(named(
    "concentration",
    "concentration conc content strength fraction wt abv abw proof konzentration",
    "w x ethanol alcohol",
));
/// The liquid's composition in a table of vapor-liquid equilibria.
pub(crate) const LIQUID_X: Role<Concentration> = composition(named("x", "liquid", "x"));
/// The vapor's.
pub(crate) const VAPOR_Y: Role<Concentration> = composition(named("y", "vapor vapour", "y"));

const fn composition(vocabulary: Vocabulary) -> Role<Concentration> {
    Role {
        vocabulary,
        scale: |text| {
            let (symbol, unit) = match text {
                "massfraction" | "wtfraction" | "gg" | "kgkg" => {
                    ("mass-fraction", ConcentrationUnit::MassPercent)
                }
                "molfraction" | "molmol" => ("mole-fraction", ConcentrationUnit::MolePercent),
                _ => return scale(text, ConcentrationUnit::of),
            };
            let convert = Box::new(move |fraction| unit.of(100.0 * fraction));
            Some(Scale { symbol, convert })
        },
        units: || {
            let percentages = ConcentrationUnit::allowed();
            format!("{percentages}, mass-fraction, mole-fraction")
        },
        size: |value| match *value {
            Concentration::Proof(proof) => proof / 2.0,
            Concentration::MassPercent(percent)
            | Concentration::VolumePercent(percent)
            | Concentration::MolePercent(percent) => percent,
        },
        plausible: 0.0..=100.0,
        tolerance: 0.001,
        // IUPAC's symbols: w is a mass fraction; x and y are mole fractions.
        infer: |heading, values| {
            let is_fraction = *values.last()? <= 1.0 && !heading.has_any("%");
            match (heading.words().next()?, is_fraction) {
                ("w", true) => Some("mass-fraction"),
                // One stray value above 1 does not make percentages of the rest.
                ("w", false) if heading.has_any("%") || !mostly(values, 0.0..=1.0) => Some("%wt"),
                ("x" | "y", true) => Some("mole-fraction"),
                _ => None,
            }
        },
    }
}

/// Whether a cell is nothing but a unit.
pub(super) fn is_unit(cell: &str) -> bool {
    // This quick test rules out most cells.
    if cell.len() > 24 || !cell.contains(|c: char| c.is_alphabetic() || !c.is_ascii()) {
        return false;
    }
    let text = Heading::new(cell).spelling();
    (DENSITY.scale)(&text).is_some()
        || (TEMPERATURE.scale)(&text).is_some()
        || (PRESSURE.scale)(&text).is_some()
        || (CONCENTRATION.scale)(&text).is_some()
}

fn scale<U: Unit, T: 'static>(text: &str, convert: fn(U, f64) -> T) -> Option<Scale<T>> {
    let is_spelled = |name: &&str| Heading::new(name).spelling() == text;
    let mut units = U::SPELLINGS.iter();
    let &(unit, _) = units.find(|(_, names)| names.iter().any(is_spelled))?;
    Some(Scale {
        symbol: unit.symbol(),
        convert: Box::new(move |number| convert(unit, number)),
    })
}

/// A few wild readings do not change what a column's unit is.
fn mostly(values: &[f64], range: RangeInclusive<f64>) -> bool {
    2 * values.iter().filter(|value| range.contains(value)).count() > values.len()
}
