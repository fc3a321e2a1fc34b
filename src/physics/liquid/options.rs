//! The choices that make up a model, and their spellings.

use std::{fmt, str::FromStr, sync::Arc};

use super::{Yield, fitted::Fitted, mixture::Mixture};
use crate::units::{Concentration, ParseError, Pressure, SugarContent, deserialize_by_parsing};

/// What to build a [`Model`](super::Model) from. The default is ethanol and water.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ModelOptions {
    /// What is in the pipe.
    pub liquid: Liquid,
    /// The direct polynomial's coefficients, for ethanol.
    pub range: Option<Range>,
    /// The curve that gives the answer. Each liquid defaults to its best.
    pub refine: Option<Refine>,
    /// Where the process is, for a liquid whose density peaks.
    pub side: Option<Side>,
    /// A known amount of something else.
    pub with: Option<SecondSolute>,
    /// A fermentation's yield. The default is beer's.
    pub ethanol_yield: Option<Yield>,
    /// The absolute pressure of CO₂ above a fermentation. Without it, none is taken as dissolved.
    pub head_pressure: Option<Pressure>,
    /// The absolute pressure in the meter, unless a measurement gives its own. The default is one
    /// atmosphere.
    pub line_pressure: Option<Pressure>,
    /// A known amount of sugar, for ethanol. No measurements back this model, so its band is wide.
    pub sugar: Option<SugarContent>,
}

impl ModelOptions {
    /// A liquid's defaults.
    pub fn new(liquid: Liquid) -> Self {
        Self {
            liquid,
            ..Self::default()
        }
    }
}

/// Options that make no model.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct ModelError {
    /// The setting at fault, as `[meter.model]` spells it.
    pub key: &'static str,
    message: String,
}

impl ModelError {
    pub(super) fn new(key: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { key, message }
    }
}

fn choose<T: Clone>(what: &str, choices: &[(&str, T)], text: &str) -> Result<T, ParseError> {
    let wanted = text.trim().replace([' ', '_', '–'], "-");
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(&wanted));
    found.map(|(_, choice)| choice.clone()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let names = names.join(", ");
        ParseError::new(format!("{text:?} is not a {what}; use one of {names}"))
    })
}

/// Declares an enum that is spelled by name.
macro_rules! choices {
    ($(#[$doc:meta])* $name:ident, $what:literal: $($(#[$about:meta])* $variant:ident = $text:literal,)+) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$about])* $variant),+ }

        impl $name {
            /// Its spelling in flags and configuration.
            pub const fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $text),+ }
            }
        }

        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                choose($what, &[$(($text, Self::$variant)),+], text)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.as_str())
            }
        }
    };
}

choices!(
    /// Which coefficients the direct polynomial uses.
    Range, "range":
    /// Those of the quarter that the answer falls in, blended where two meet.
    Auto = "auto",
    /// Fitted to 0–100 % by mass.
    Whole = "0-100",
    /// Fitted to 0–25 % by mass.
    FirstQuarter = "0-25",
    /// Fitted to 25–50 % by mass.
    SecondQuarter = "25-50",
    /// Fitted to 50–75 % by mass.
    ThirdQuarter = "50-75",
    /// Fitted to 75–100 % by mass.
    FourthQuarter = "75-100",
);

choices!(
    /// The curve that gives the answer.
    Refine, "refinement":
    /// This crate's Redlich-Kister expansion.
    RedlichKister = "redlich-kister",
    /// The direct polynomial of Danahy, Minnick and Shiflett (2018) alone, for ethanol.
    None = "none",
    /// Their Redlich-Kister expansion, for ethanol.
    RedlichKister2018 = "redlich-kister-2018",
    /// The legal formula of OIML R 22, for ethanol.
    Oiml = "oiml",
    /// The volume-contraction model of Liu, Lee and Lim (2021).
    Sine = "sine",
    /// The ternary polynomial of Barros, Andrade and Iglesias (2018), for ethanol with 2-propanol.
    Barros = "barros",
);

choices!(
    /// Which side of a density peak the process is on.
    Side, "side":
    /// Weaker than the densest mixture.
    BelowPeak = "below-peak",
    /// Stronger than the densest mixture.
    AbovePeak = "above-peak",
);

/// What is mixed with water.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Liquid {
    /// Ethanol.
    #[default]
    Ethanol,
    /// Ethanol and the extract that it is made from.
    Fermentation,
    /// Methanol.
    Methanol,
    /// 1-Propanol.
    NormalPropanol,
    /// 2-Propanol.
    Isopropanol,
    /// Ethylene glycol.
    EthyleneGlycol,
    /// Propylene glycol (1,2-propanediol).
    PropyleneGlycol,
    /// 1,3-Propanediol.
    TrimethyleneGlycol,
    /// Glycerol.
    Glycerol,
    /// One that `coriolisd fit` described.
    Custom(CustomLiquid),
}

/// A liquid read by [`Liquid::from_toml`].
#[derive(Debug, Clone, PartialEq)]
pub struct CustomLiquid(pub(super) Arc<Fitted>);

impl Liquid {
    pub(crate) const BUILT_IN: &[(&str, Self)] = &[
        ("ethanol", Self::Ethanol),
        ("fermentation", Self::Fermentation),
        ("methanol", Self::Methanol),
        ("1-propanol", Self::NormalPropanol),
        ("2-propanol", Self::Isopropanol),
        ("ethylene-glycol", Self::EthyleneGlycol),
        ("propylene-glycol", Self::PropyleneGlycol),
        ("1,3-propanediol", Self::TrimethyleneGlycol),
        ("glycerol", Self::Glycerol),
    ];

    /// What the trades call them.
    const ALIASES: &[(&str, Self)] = &[
        ("n-propanol", Self::NormalPropanol),
        ("isopropanol", Self::Isopropanol),
        ("isopropyl-alcohol", Self::Isopropanol),
        ("1,2-propanediol", Self::PropyleneGlycol),
        ("glycerin", Self::Glycerol),
        ("glycerine", Self::Glycerol),
    ];

    /// Reads the text of a liquid file.
    pub fn from_toml(text: &str) -> Result<Self, ModelError> {
        let fitted = Fitted::from_toml(text)
            .map_err(|error| ModelError::new("liquid", error.to_string()))?;
        Ok(Self::Custom(CustomLiquid(Arc::new(fitted))))
    }

    /// Its spelling in flags and configuration, or the name in its file.
    pub fn name(&self) -> &str {
        if let Self::Custom(custom) = self {
            return custom.0.component();
        }
        let found = Self::BUILT_IN.iter().find(|(_, liquid)| liquid == self);
        found.map_or("", |(name, _)| name)
    }
}

impl FromStr for Liquid {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let among = |names| choose("built-in liquid", names, text);
        let drinks = [
            "beer", "wort", "ale", "lager", "wine", "must", "cider", "mead", "wash", "mash",
            "seltzer", "sake",
        ];
        if drinks
            .iter()
            .any(|drink| drink.eq_ignore_ascii_case(text.trim()))
        {
            return Err(ParseError::new(format!(
                "{text:?} is not a built-in liquid; for anything that is fermented, use \"fermentation\""
            )));
        }
        among(Self::ALIASES).or_else(|_| among(Self::BUILT_IN))
    }
}

impl fmt::Display for Liquid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// A known amount of a second component, spelled `methanol=2 %wt`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SecondSolute {
    /// The component.
    pub liquid: Liquid,
    /// Its share of the whole mixture.
    pub concentration: Concentration,
}

impl SecondSolute {
    /// The amount may be in % by mass, by volume or of the moles.
    pub const fn new(liquid: Liquid, concentration: Concentration) -> Self {
        Self {
            liquid,
            concentration,
        }
    }
}

impl FromStr for SecondSolute {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (name, amount) = text.split_once('=').ok_or_else(|| {
            ParseError::new(format!(
                "{text:?} needs a name and an amount, such as \"methanol=2 %wt\""
            ))
        })?;
        Ok(Self::new(name.parse()?, amount.parse()?))
    }
}

impl fmt::Display for SecondSolute {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}={}", self.liquid, self.concentration)
    }
}

deserialize_by_parsing!(Range, Refine, Side, Liquid, SecondSolute);
