//! Reads a column's name: what it is about, its unit, and a temperature it is referred to.

use super::role::{DENSITY, VOCABULARIES, Vocabulary};
use crate::units::{Convention, TemperatureUnit, Unit};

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

impl Heading {
    pub(super) fn new(name: &str) -> Self {
        let name = (name.replace('℃', "°C").replace('℉', "°F"))
            .replace('@', " at ")
            .replace('³', "3")
            .replace('％', "%")
            .replace("S.G.", "SG ")
            .replace("s.g.", "sg ");
        let mut words: Vec<Word> = Vec::new();
        let (mut previous, mut marked) = (' ', false);
        for (at, mut c) in name.char_indices() {
            if c == ','
                && previous.is_ascii_digit()
                && name[at + 1..].starts_with(|c: char| c.is_ascii_digit())
            {
                c = '.';
            }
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

    /// Whether each of its words is in one of these lists.
    pub(super) fn has_only(&self, lists: &[&str]) -> bool {
        self.words()
            .all(|word| lists.iter().any(|list| is_among(word, list)))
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
        self.has_any(CORRECTED) && !self.is_corrected_gravity() && self.reference().is_none()
    }

    /// Every gravity is taken as corrected, so these need not say to what.
    pub(super) fn is_corrected_gravity(&self) -> bool {
        self.has_any("corrected compensated")
            && self.has_any("gravity sg plato")
            && !self.has_any("temp temperature")
    }

    /// Whether it is a refractometer's reading, which ethanol raises and a density does not show.
    pub(super) fn is_refractometer(&self) -> bool {
        let is_named = self
            .words()
            .any(|word| word.starts_with("refra") || word.starts_with("réfra") || word == "wri");
        let is_raw_brix =
            self.has_any("brix bx") && self.has_any("raw uncorrected unadjusted optical ri");
        (is_named && !self.is_corrected_gravity() && !self.has_any("temp temperature"))
            || is_raw_brix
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

    /// The temperatures that a name such as `Density at 20 °C` or `SG 20/4` states.
    pub(super) fn reference(&self) -> Option<Convention> {
        self.two_temperatures().or_else(|| self.one_temperature())
    }

    /// Two temperatures make a ratio of densities, whatever the name calls it.
    pub(super) fn two_temperatures(&self) -> Option<Convention> {
        let words: Vec<_> = self.words().filter(|word| *word != "deg").collect();
        let name = words.iter().position(|word| names_density(word))?;
        let mut runs = (1..=4)
            .rev()
            .flat_map(|length| words.windows(length).enumerate());
        runs.find_map(|(start, run)| {
            let numbers = Vec::from_iter(
                run.iter()
                    .flat_map(|word| word.split('/'))
                    .flat_map(str::parse::<f64>),
            );
            let &[liquid, _] = numbers.as_slice() else {
                return None;
            };
            // The numbers of "FT-20-4 density" and "Density FT 15 (20 °C)" are no pair.
            let is_meant = if run[0].contains('/') {
                start > name || self.has_any("sg gravity")
            } else {
                start > name && liquid >= 10.0 && (run.len() == 4 || is_attached(words[start - 1]))
            };
            if !is_meant {
                return None;
            }
            let parts = run.iter().map(|word| {
                if word.starts_with(|c: char| c.is_ascii_digit()) {
                    format!("/{word}")
                } else {
                    (*word).to_owned()
                }
            });
            Convention::parse(String::from_iter(parts).trim_start_matches('/'))
        })
    }

    fn one_temperature(&self) -> Option<Convention> {
        let words: Vec<_> = self.words().filter(|word| *word != "deg").collect();
        // The 20 of "Tank 20 density" or "Density tank 20" is no temperature.
        let name = words.iter().position(|word| names_density(word))?;
        let mut after_name = words.iter().enumerate().skip(name + 1);
        after_name.find_map(|(at, &word)| {
            let degrees = word
                .parse::<f64>()
                .ok()
                .filter(|degrees| degrees.is_finite())?;
            let stated = words
                .get(at + 1)
                .copied()
                .and_then(TemperatureUnit::from_spelling);
            let unit = match (stated, word) {
                // The 3 of kg/m3.
                (_, "3") => return None,
                (Some(unit), _) => unit,
                (None, "15" | "15.6" | "15.56" | "20") if is_attached(words[at - 1]) => {
                    TemperatureUnit::Celsius
                }
                (None, "60") if is_attached(words[at - 1]) => TemperatureUnit::Fahrenheit,
                (None, _) => return None,
            };
            Some(Convention::both_at(unit.of(degrees)))
        })
    }
}

fn names_density(word: &str) -> bool {
    is_among(word, DENSITY.vocabulary.words) || is_among(word, DENSITY.vocabulary.symbols)
}

/// Whether a number after this word can be a reference temperature.
fn is_attached(word: &str) -> bool {
    names_density(word) || is_among(word, "at bei ref")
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
