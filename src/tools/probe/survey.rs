//! A stretch of registers, read as floats from every address and in every byte order.

use std::collections::{BTreeMap, BTreeSet};

use crate::modbus::{
    link::{Client, Quirk},
    registers::{Encoding, Function, Order, Read},
};

/// The most that every known transmitter gives in one reply.
const CHUNK: u16 = 16;
/// A meter that ignores bad addresses would otherwise cost a timeout for each.
const MAX_SILENCES: u32 = 3;

pub(super) struct Survey {
    window: Read,
    /// The two words from each address at which the meter lets a read start.
    pairs: BTreeMap<u16, [u16; 2]>,
    /// Every 16-bit register that could be read.
    pub words: BTreeMap<u16, u16>,
    /// Each register holds a whole pair.
    pub is_wide: bool,
}

impl Survey {
    /// Windows that overlap are joined, and those that hold nothing are left out. With
    /// `singly`, registers that the meter gives only one at a time are found too.
    pub(super) async fn of_all(
        client: &mut Client,
        unit_id: u8,
        mut windows: Vec<Read>,
        singly: bool,
    ) -> Vec<Self> {
        windows.sort();
        windows.dedup_by(|next, window| {
            let touches =
                next.function == window.function && u32::from(next.address) <= window.end();
            if touches {
                let count = next.end().max(window.end()) - u32::from(window.address);
                window.count = count.try_into().unwrap_or(u16::MAX);
            }
            touches
        });
        let mut surveys: Vec<Self> = Vec::new();
        for window in windows {
            let survey = Self::of(client, unit_id, window, singly).await;
            // Many meters give the same registers by both functions.
            let is_new = !surveys
                .iter()
                .any(|known| (&known.pairs, &known.words) == (&survey.pairs, &survey.words));
            if is_new && !(survey.pairs.is_empty() && survey.words.is_empty()) {
                surveys.push(survey);
            }
        }
        surveys
    }

    async fn of(client: &mut Client, unit_id: u8, window: Read, singly: bool) -> Self {
        let mut survey = Self {
            window,
            pairs: BTreeMap::new(),
            words: BTreeMap::new(),
            is_wide: false,
        };
        let (mut silences, mut tried) = (0, BTreeSet::new());
        let mut reads: Vec<_> = (u32::from(window.address)..window.end() - 1)
            .step_by(usize::from(CHUNK) - 2)
            .map(|start| {
                let count = (window.end() - start).min(CHUNK.into());
                Read::new(window.function, start as u16, count as u16)
            })
            .collect();
        while silences < MAX_SILENCES
            && let Some(read) = reads.pop()
        {
            let read = Read {
                is_wide: survey.is_wide,
                ..read
            };
            if !tried.insert(read) {
                continue;
            }
            let addresses = (read.address..=u16::MAX).take(read.count.into());
            match client.read(unit_id, read).await {
                Ok(words) if read.is_wide => survey
                    .pairs
                    .extend(addresses.zip(words.as_chunks().0.iter().copied())),
                Ok(words) => {
                    let found = words.windows(2).map(|pair| [pair[0], pair[1]]);
                    survey.pairs.extend(addresses.clone().zip(found));
                    survey.words.extend(addresses.zip(words));
                }
                Err(failure) if failure.quirk == Some(Quirk::WideRegisters) => {
                    survey.is_wide = true;
                    reads.push(read);
                }
                Err(failure) => {
                    silences += u32::from(!failure.is_answer());
                    if read.count > 2 {
                        let starts = addresses.take(usize::from(read.count) - 1);
                        reads.extend(starts.map(|start| Read::new(read.function, start, 2)));
                    } else if failure.is_answer() && (singly || read.is_wide) {
                        reads.extend(addresses.map(|start| Read::new(read.function, start, 1)));
                    }
                }
            }
        }
        survey
    }

    pub(super) fn function(&self) -> Function {
        self.window.function
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (u16, [u16; 2])> {
        self.pairs.iter().map(|(address, pair)| (*address, *pair))
    }

    pub(super) fn float(&self, address: u16, order: Order) -> Option<f64> {
        Some(Encoding::Float32.decode(self.pairs.get(&address)?, order))
    }

    /// How many words stay unexplained if floats lie in this order and in step with `address`.
    ///
    /// A float read one address off and with its words swapped keeps its high word, so it still
    /// looks right, to 0.8 %. The words left over at the ends of a row of floats give it away.
    pub(super) fn misfit(&self, address: u16, order: Order) -> usize {
        if self.is_wide {
            return 0;
        }
        let is_value = |start: u16| {
            let float = self.float(start, order);
            float.is_some_and(|float| (1e-6..1e9).contains(&float.abs()))
        };
        let mut words = BTreeMap::new();
        for (start, [first, second]) in self.pairs() {
            words.extend([(start, first), (start + 1, second)]);
        }
        let is_unexplained = |(at, word): &(u16, u16)| {
            // The window's own edges may cut a float in two.
            let is_edge =
                (*at == self.window.address && *at > 0) || u32::from(*at) + 1 == self.window.end();
            let start = at.checked_sub((at ^ address) & 1);
            *word != 0 && !is_edge && !start.is_some_and(is_value)
        };
        words.into_iter().filter(is_unexplained).count()
    }

    /// The smallest misfit of any way to read this stretch.
    pub(super) fn least_misfit(&self) -> usize {
        let misfits = Order::ALL.map(|order| self.misfit(0, order).min(self.misfit(1, order)));
        misfits.into_iter().min().unwrap_or(0)
    }
}
