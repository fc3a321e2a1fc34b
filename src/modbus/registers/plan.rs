//! Joins the registers we want into as few reads as the meter allows.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The two Modbus functions we use. Neither changes anything in a meter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Function {
    Holding = 3,
    Input = 4,
}

/// A run of registers: one value, or one request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Read {
    pub function: Function,
    pub address: u16,
    pub count: u16,
    /// Each register holds 32 bits, as in "Enron" Modbus.
    pub is_wide: bool,
}

/// What a meter allows in one request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Limits {
    pub max_registers: u16,
    /// The most unwanted registers to read between two wanted ones.
    pub max_gap: u16,
}

/// Registers that are read whole or not at all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Item {
    pub read: Read,
    pub name: &'static str,
    pub required: bool,
}

/// The reads of one poll, and the words each of them last gave.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    blocks: Vec<Block>,
}

#[derive(Debug, Clone)]
struct Block {
    read: Read,
    items: Vec<Item>,
    words: Vec<u16>,
}

/// What became of a read that the meter refused.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fallback {
    /// Smaller reads have taken its place.
    Split,
    /// It held only this optional item, and is gone.
    Dropped(&'static str),
    /// It held only this item, which we cannot do without.
    Required(&'static str),
}

impl Plan {
    pub(super) fn new(items: Vec<Item>, limits: Limits) -> Self {
        Self {
            blocks: join(items, limits),
        }
    }

    /// The read at `index`. Those with required items come first.
    pub(crate) fn read(&self, index: usize) -> Option<Read> {
        self.blocks.get(index).map(|block| block.read)
    }

    pub(crate) fn store(&mut self, index: usize, words: Vec<u16>) {
        if let Some(block) = self.blocks.get_mut(index) {
            block.words = words;
        }
    }

    /// Replaces the read at `index`: first by reads with no gaps, then by one for each item.
    #[cold]
    pub(crate) fn refuse(&mut self, index: usize) -> Fallback {
        let Some(block) = self.blocks.get(index) else {
            return Fallback::Split;
        };
        let finer = [block.read.words(), 0]
            .into_iter()
            .map(|max_registers| Limits {
                max_registers,
                max_gap: 0,
            })
            .map(|limits| join(block.items.clone(), limits))
            .find(|blocks| blocks.len() > 1);
        match (finer, block.items[0]) {
            (Some(blocks), _) => {
                self.blocks.splice(index..=index, blocks);
                Fallback::Split
            }
            (None, item) if item.required => Fallback::Required(item.name),
            (None, item) => {
                self.blocks.remove(index);
                Fallback::Dropped(item.name)
            }
        }
    }

    /// The stored words of one item, unless it was dropped.
    pub(super) fn words(&self, wanted: Read) -> Option<&[u16]> {
        let holds = |block: &&Block| block.items.iter().any(|item| item.read == wanted);
        let block = self.blocks.iter().find(holds)?;
        let start =
            usize::from((wanted.address - block.read.address) * wanted.words_per_register());
        block.words.get(start..start + usize::from(wanted.words()))
    }
}

fn join(mut items: Vec<Item>, limits: Limits) -> Vec<Block> {
    items.sort_by_key(|item| item.read);
    let mut blocks: Vec<Block> = Vec::new();
    for item in items {
        if let Some(block) = blocks.last_mut()
            && let Some(read) = block.read.extended_to(item.read, limits)
        {
            block.read = read;
            block.items.push(item);
        } else {
            blocks.push(Block {
                read: item.read,
                items: vec![item],
                words: Vec::new(),
            });
        }
    }
    // A meter that refuses everything, as some do while starting, then loses no optional item.
    blocks.sort_by_key(|block| !block.items.iter().any(|item| item.required));
    blocks.shrink_to_fit();
    blocks
}

impl Read {
    pub(crate) const fn new(function: Function, address: u16, count: u16) -> Self {
        Self {
            function,
            address,
            count,
            is_wide: false,
        }
    }

    /// How many 16-bit words the reply holds.
    pub(crate) fn words(self) -> u16 {
        self.count * self.words_per_register()
    }

    fn words_per_register(self) -> u16 {
        if self.is_wide { 2 } else { 1 }
    }

    /// One past the last address.
    pub(crate) fn end(self) -> u32 {
        u32::from(self.address) + u32::from(self.count)
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        self.function == other.function
            && u32::from(self.address) < other.end()
            && u32::from(other.address) < self.end()
    }

    fn extended_to(self, next: Self, limits: Limits) -> Option<Self> {
        let gap = u32::from(next.address).saturating_sub(self.end());
        let count = u16::try_from(self.end().max(next.end()) - u32::from(self.address)).ok()?;
        let fits = gap <= limits.max_gap.into()
            && count <= limits.max_registers / self.words_per_register();
        ((self.function, self.is_wide) == (next.function, next.is_wide) && fits)
            .then_some(Self { count, ..self })
    }
}

impl fmt::Display for Function {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Holding => "holding",
            Self::Input => "input",
        })
    }
}

impl fmt::Display for Read {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (function, address) = (self.function, self.address);
        match self.count {
            0 | 1 => write!(formatter, "{function} register {address}"),
            _ => write!(
                formatter,
                "{function} registers {address}-{}",
                self.end() - 1
            ),
        }
    }
}
