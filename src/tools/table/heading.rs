//! Reads a column's name: what it is about, its unit, and a temperature it is referred to.

use super::role::{DENSITY, VOCABULARIES, Vocabulary};
use crate::units::{Temperature, TemperatureUnit, Unit};

/// Words that make a column something other than the liquid's measured state.
const OTHER_THAN_MEASURED: &str = "setpoint set sp target original og fg final unit units uom \
    uncertainty error err std stdev sd u offset delta diff limit alarm status low high ambient \
    room air board cpu case fridge jacket electronics velocity rate zone \
    boiling flash polynomial";
/// Words that mark a value as corrected to a fixed temperature, or as that temperature.
const CORRECTED: &str = "corrected compensated reference ref referred standard base normalized \
    normalised";
/// No unit is spelled in more words than "kilograms per cubic meter".
const MAX_UNIT_WORDS: usize = 4;

/// A name as lower-case words. `TempC`, `temp_c` and `Temp (°C)` all give `temp` and `c`.
pub(super) struct Heading {
    words: Vec<Word>,
}

struct Word {
    text: String,
    /// It follows a bracket or a degree sign, so even one letter is meant as a unit.
    marked: bool,
}

/// The conditions that a name such as `Density at 20 °C` or `SG 20/4` states.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Reference {
    pub liquid: Temperature,
    /// Of the water that a specific gravity is relative to.
    pub water: Temperature,
}

impl Heading {
    pub(super) fn new(name: &str) -> Self {
        let name = (name.replace('℃', "°C").replace('℉', "°F"))
            .replace('@', " at ")
            .replace('³', "3")
            .replace('％', "%");
        let mut words: Vec<Word> = Vec::new();
        let (mut previous, mut marked) = (' ', false);
        for c in name.chars() {
            let is_degree = matches!(c, '°' | 'º' | '˚');
            let in_number = previous.is_ascii_digit() && matches!(c, '.' | '/');
            if (c.is_alphanumeric() && !is_degree) || c == '%' || in_number {
                let continues = (previous.is_alphabetic() && c.is_alphabetic())
                    && !(previous.is_lowercase() && c.is_uppercase())
                    || in_number
                    || (c.is_ascii_digit() && matches!(previous, '0'..='9' | '.' | '/'));
                match words.last_mut() {
                    Some(word) if continues => word.text.extend(c.to_lowercase()),
                    _ => words.push(Word {
                        text: c.to_lowercase().collect(),
                        marked,
                    }),
                }
                (previous, marked) = (c, false);
            } else {
                marked |= is_degree || matches!(c, '(' | '[' | '（' | '［');
                previous = ' ';
            }
        }
        Self { words }
    }

    pub(super) fn words(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.words.iter().map(|word| word.text.as_str())
    }

    /// Whether it has one of these words, which are separated by spaces.
    pub(super) fn has_any(&self, list: &str) -> bool {
        self.words().any(|word| is_among(word, list))
    }

    pub(super) fn starts_with_any(&self, list: &str) -> bool {
        self.words().next().is_some_and(|word| is_among(word, list))
    }

    pub(super) fn has_brackets(&self) -> bool {
        self.words.iter().any(|word| word.marked)
    }

    pub(super) fn is_measured(&self) -> bool {
        !self.has_any(OTHER_THAN_MEASURED) && !self.hides_its_reference()
            || self.has_any("sound flow") && !self.has_any("setpoint set sp target unit units")
    }

    /// Whether it is corrected, and does not say to what temperature.
    pub(super) fn hides_its_reference(&self) -> bool {
        self.has_any(CORRECTED) && self.reference().is_none()
    }

    /// The role it names. In `Density meter temperature` that is the last one.
    pub(super) fn subject(&self) -> Option<&'static str> {
        let named = |word| VOCABULARIES.iter().find(|v| is_among(word, v.words));
        let lettered = || (VOCABULARIES.iter()).find(|v| self.starts_with_any(v.symbols));
        let vocabulary = self.words().rev().find_map(named).or_else(lettered)?;
        Some(vocabulary.role)
    }

    /// The longest run of words that `spelled` takes for a unit.
    pub(super) fn unit<U>(
        &self,
        vocabulary: &Vocabulary,
        spelled: impl Fn(&str) -> Option<U>,
    ) -> Option<U> {
        let runs = (1..=MAX_UNIT_WORDS).rev().flat_map(|length| {
            let runs = self.words.windows(length).enumerate();
            runs.rev()
        });
        runs.into_iter().find_map(|(start, run)| {
            let spelling = squash(run.iter().map(|word| word.text.as_str()));
            // The F of "Temp tank F" is no unit.
            let before = start.checked_sub(1).map(|at| self.words[at].text.as_str());
            let is_meant = spelling.chars().count() > 1
                || run.len() > 1
                || run[0].marked
                || before.is_some_and(|word| {
                    is_among(word, vocabulary.words) || is_among(word, vocabulary.symbols)
                });
            if is_meant { spelled(&spelling) } else { None }
        })
    }

    /// The words run together, for a name that is all unit.
    pub(super) fn spelling(&self) -> String {
        squash(self.words())
    }

    pub(super) fn reference(&self) -> Option<Reference> {
        let words: Vec<_> = self.words().filter(|word| *word != "deg").collect();
        let (names, symbols) = (DENSITY.vocabulary.words, DENSITY.vocabulary.symbols);
        let is_name = |word: &str| is_among(word, names) || is_among(word, symbols);
        // The 20 of "Tank 20 density" or "Density tank 20" is no temperature.
        let name = words.iter().position(|word| is_name(word))?;
        let mut after_name = words.iter().enumerate().skip(name + 1);
        after_name.find_map(|(at, word)| {
            let is_attached = is_name(words[at - 1]) || is_among(words[at - 1], "at bei ref");
            let (liquid, water) = word.split_once('/').unwrap_or((word, word));
            let (liquid, water) = (liquid.parse::<f64>().ok()?, water.parse::<f64>().ok()?);
            let stated = words.get(at + 1).copied();
            let stated = stated.and_then(TemperatureUnit::from_spelling);
            let is_customary = matches!(*word, "15" | "20" | "20/20" | "20/4" | "15/15" | "15/4");
            let unit = match (stated, *word) {
                (Some(unit), _) => unit,
                (None, "60/60") => TemperatureUnit::Fahrenheit,
                (None, _) if is_customary && (is_attached || word.contains('/')) => {
                    TemperatureUnit::Celsius
                }
                (None, _) => return None,
            };
            (liquid.is_finite() && water.is_finite() && *word != "3").then(|| Reference {
                liquid: unit.of(liquid),
                water: unit.of(water),
            })
        })
    }
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// Spells a unit without punctuation, so that `kg_per_m3`, `kg·m⁻³` and `kg/m3` are alike.
fn squash<'a>(words: impl Iterator<Item = &'a str>) -> String {
    let pieces = words.map(|word| match word {
        "per" | "deg" | "degree" | "degrees" | "by" => "",
        "pct" | "percent" => "%",
        "weight" => "wt",
        "volume" => "vol",
        "mole" => "mol",
        "frac" => "fraction",
        "degc" | "oc" => "c",
        "degf" => "f",
        other => other,
    });
    pieces.collect()
}
