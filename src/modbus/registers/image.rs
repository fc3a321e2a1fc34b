//! The registers that a meter would hold for a sample: decoding in reverse, for simulation.

use std::collections::BTreeMap;

use super::{
    Disturbance, Function, Read, RegisterMap, Sample, Variable, map::UnitSource, status::Meaning,
};

/// The registers of a simulated meter.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Image {
    registers: BTreeMap<(Function, u16), u16>,
    /// The second halves of 32-bit registers.
    low_words: BTreeMap<(Function, u16), u16>,
}

/// Values, status words, and unit and order registers. Where the meter tells its unit, that is
/// the base unit if it has a code.
pub(crate) fn image(map: &RegisterMap, sample: &Sample) -> Image {
    let mut image = Image::default();
    let meaning = sample.disturbance.map(|disturbance| match disturbance {
        Disturbance::Gas => Meaning::Gas,
        Disturbance::EmptyPipe => Meaning::EmptyPipe,
    });
    image.write_status(map, meaning);
    for value in map.values.iter() {
        let base = value.variable.base_measure();
        let unit = match &value.unit {
            UnitSource::Stated(unit) => *unit,
            UnitSource::Register(selector) => {
                let codes = selector.codes.iter();
                let chosen = codes.min_by_key(|(_, unit)| unit.symbol != base.symbol);
                let (code, unit) = chosen.unwrap_or((&0, &base));
                image.write(selector.read, &[*code]);
                *unit
            }
        };
        let absent = match value.variable {
            Variable::Pressure | Variable::SoundSpeed => f64::NAN,
            _ => 0.0,
        };
        let shown = unit.shown(value.variable.of(sample).unwrap_or(absent));
        let shown = value.rollover.map_or(shown, |rollover| shown % rollover);
        let mut number = (shown - value.offset) / value.scale;
        let order = value.order_in(map.order);
        if let Some(bit) = value.bit {
            // The other bits may belong to a status word.
            let others = order.join(&image.read(value.read).unwrap_or_default());
            image.write(
                value.read,
                &order.split(others | (number as u64) << bit, value.read.words()),
            );
            continue;
        }
        if value.variable == Variable::MassTotal
            && let Some(span) = value.encoding.span()
        {
            // A counter keeps only its low bits.
            number = number.round().rem_euclid(span);
            image.write(value.read, &order.split(number as u64, value.read.words()));
            continue;
        }
        image.write(value.read, &value.encoding.encode(number, order));
    }
    if let Some(selector) = &map.order_register
        && let Some((code, _)) = selector
            .codes
            .iter()
            .find(|(_, order)| **order == map.order)
    {
        image.write(selector.read, &[*code]);
    }
    image
}

impl Image {
    /// The reply to a read. Gaps read as zero; `None` when it touches no register at all.
    pub(crate) fn read(&self, read: Read) -> Option<Vec<u16>> {
        let last = u16::try_from(read.end().checked_sub(1)?).ok()?;
        let words = (read.address..=last).map(|address| self.word(read.function, address));
        let touches = words.clone().any(|word| word.is_some());
        if !touches {
            return None;
        }
        let words = words.map(Option::unwrap_or_default);
        let low =
            (read.address..=last).map(|address| self.low_words.get(&(read.function, address)));
        if low.clone().all(|word| word.is_none()) {
            return Some(words.collect());
        }
        let pairs = words.zip(low).map(|(high, low)| [high, *low.unwrap_or(&0)]);
        Some(pairs.flatten().collect())
    }

    pub(crate) fn word(&self, function: Function, address: u16) -> Option<u16> {
        self.registers.get(&(function, address)).copied()
    }

    /// Puts `words` at the start of `place`.
    pub(crate) fn write(&mut self, place: Read, words: &[u16]) {
        let keys = (place.address..=u16::MAX).map(|address| (place.function, address));
        if place.is_wide {
            for (key, [high, low]) in keys.zip(words.as_chunks().0) {
                self.registers.insert(key, *high);
                self.low_words.insert(key, *low);
            }
        } else {
            self.registers.extend(keys.zip(words.iter().copied()));
        }
    }

    /// Makes the meter report a fault: in its status words, or with NaN if it has none.
    pub(crate) fn report_fault(&mut self, map: &RegisterMap) {
        self.write_status(map, Some(Meaning::Fault));
        let mut words = map.status.iter();
        if words.all(|word| word.value_for(Meaning::Fault).is_none()) {
            for value in map.values.iter().filter(|it| !it.variable.is_code()) {
                let order = value.order.unwrap_or(map.order);
                self.write(value.read, &value.encoding.encode(f64::NAN, order));
            }
        }
    }

    fn write_status(&mut self, map: &RegisterMap, meaning: Option<Meaning>) {
        for word in &map.status {
            let value = meaning.and_then(|meaning| word.value_for(meaning));
            let value = value.or(word.good.first().copied()).unwrap_or(0);
            let order = word.order.unwrap_or(map.order);
            self.write(word.read, &order.split(value.into(), word.read.words()));
        }
    }
}
