//! Splits text such as `"0,935 g/cm³"` into a number and a unit.

use std::{fmt, marker::PhantomData, str::FromStr};

/// Text that is not the quantity that was asked for. The message lists what is allowed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(String);

impl ParseError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

/// The units of one kind of quantity.
pub(crate) trait Unit: Copy + PartialEq + 'static {
    /// The quantity's name in messages.
    const QUANTITY: &'static str;
    /// Each unit with its spellings, the preferred one first.
    const SPELLINGS: &'static [(Self, &'static [&'static str])];

    /// Finds a unit whatever its letter case, spaces, degree sign or superscripts.
    fn from_spelling(text: &str) -> Option<Self> {
        let wanted = normalize(text);
        let (unit, _) = Self::SPELLINGS
            .iter()
            .find(|(_, names)| names.iter().any(|name| normalize(name) == wanted))?;
        Some(*unit)
    }

    /// Like [`Unit::from_spelling`], with an error that lists the units.
    fn parse_unit(text: &str) -> Result<Self, ParseError> {
        Self::from_spelling(text).ok_or_else(|| {
            let (quantity, allowed) = (Self::QUANTITY, Self::allowed());
            ParseError(format!(
                "{text:?} is not a unit of {quantity}; use {allowed}"
            ))
        })
    }

    /// The preferred spelling.
    fn symbol(self) -> &'static str {
        let entry = Self::SPELLINGS.iter().find(|(unit, _)| *unit == self);
        entry.map_or("", |(_, names)| names[0])
    }

    /// The preferred spellings, as a list for a message.
    fn allowed() -> String {
        let names: Vec<_> = Self::SPELLINGS.iter().map(|(_, names)| names[0]).collect();
        names.join(", ")
    }

    /// Reads a number followed by one of these units.
    fn parse_quantity(text: &str) -> Result<(f64, Self), ParseError> {
        let (value, unit) = split_quantity(text)?;
        if unit.is_empty() {
            let (quantity, allowed) = (Self::QUANTITY, Self::allowed());
            return Err(ParseError(format!(
                "the {quantity} {text:?} needs a unit: {allowed}"
            )));
        }
        Ok((value, Self::parse_unit(unit)?))
    }
}

fn normalize(unit: &str) -> String {
    unit.chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '^' | '.' | '_'))
        .map(|c| match c {
            '³' => '3',
            'º' | '˚' => '°',
            other => other.to_ascii_lowercase(),
        })
        .collect::<String>()
        .replace('℃', "c")
        .replace('℉', "f")
        .replace("degrees", "")
        .replace("deg", "")
        .replace('°', "")
}

/// Splits off the leading number. The rest, trimmed, is the unit.
///
/// A comma is a decimal mark, unless it could as well separate thousands.
pub(crate) fn split_quantity(text: &str) -> Result<(f64, &str), ParseError> {
    let text = text.trim();
    let is_numeric = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',' | '+' | '-' | '−');
    let starts_exponent = |at: usize| {
        let mut rest = text[at..].chars();
        matches!(rest.next(), Some('e' | 'E')) && rest.next().is_some_and(is_numeric)
    };
    let end = text
        .char_indices()
        .find(|&(at, c)| !is_numeric(c) && !starts_exponent(at))
        .map_or(text.len(), |(at, _)| at);
    let (number, unit) = (&text[..end], text[end..].trim());
    let is_ratio = unit
        .get(..2)
        .is_some_and(|start| start.eq_ignore_ascii_case("sg"));
    if could_group_thousands(number) && !is_ratio {
        let (decimal, grouped) = (number.replace(',', "."), number.replace(',', ""));
        return Err(ParseError(format!(
            "{number:?} could mean {decimal} or {grouped}; write one of those"
        )));
    }
    match number.replace(',', ".").replace('−', "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((value, unit)),
        _ => Err(ParseError(format!(
            "{text:?} is not a number followed by its unit"
        ))),
    }
}

fn could_group_thousands(number: &str) -> bool {
    let digits = number.trim_start_matches(['+', '-', '−']);
    digits.split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

/// Deserializes through `FromStr`. A bare number is passed on as text, so that the error is the
/// parser's own and lists the units.
pub(crate) fn deserialize_from_str<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: serde::Deserializer<'de>,
    T: FromStr<Err: fmt::Display>,
{
    struct Visitor<T>(PhantomData<T>);

    impl<T: FromStr<Err: fmt::Display>> serde::de::Visitor<'_> for Visitor<T> {
        type Value = T;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("text in quotes")
        }

        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
            text.parse().map_err(E::custom)
        }

        fn visit_i64<E: serde::de::Error>(self, number: i64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_u64<E: serde::de::Error>(self, number: u64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }

        fn visit_f64<E: serde::de::Error>(self, number: f64) -> Result<T, E> {
            self.visit_str(&number.to_string())
        }
    }

    deserializer.deserialize_any(Visitor(PhantomData))
}

/// Implements `Deserialize` through `FromStr` for each type named.
macro_rules! deserialize_by_parsing {
    ($($name:ty),+) => {$(
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::units::deserialize_from_str(deserializer)
            }
        }
    )+};
}
pub(crate) use deserialize_by_parsing;

/// Implements `Serialize` through `Display` for each type named.
macro_rules! serialize_as_text {
    ($($name:ty),+) => {$(
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }
    )+};
}
pub(crate) use serialize_as_text;

/// Declares an enum of units with their spellings.
macro_rules! units {
    ($name:ident, $quantity:literal: $($variant:ident = [$($spelling:literal),+]),+ $(,)?) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum $name { $($variant),+ }

        impl $crate::units::Unit for $name {
            const QUANTITY: &'static str = $quantity;
            const SPELLINGS: &'static [(Self, &'static [&'static str])] =
                &[$((Self::$variant, &[$($spelling),+])),+];
        }

        impl std::str::FromStr for $name {
            type Err = $crate::units::ParseError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                <Self as $crate::units::Unit>::parse_unit(text)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.serialize_str($crate::units::Unit::symbol(*self))
            }
        }

        $crate::units::deserialize_by_parsing!($name);
    };
}
pub(super) use units;
