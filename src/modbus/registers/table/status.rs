//! Checks the status words of a table of registers.

use super::{
    MapError, RegistersTable, StatusTable,
    check::{check_bit, place},
};
use crate::modbus::registers::{Encoding, Function, status::StatusWord};

const MAX_STATUS_WORDS: usize = 16;

impl RegistersTable {
    pub(super) fn status_words(
        &self,
        base: &Self,
        function: Function,
        is_wide: bool,
    ) -> Result<Vec<StatusWord>, MapError> {
        let key = self.status.as_ref().or(base.status.as_ref());
        let tables = key.and_then(|key| key.get_ref().0.as_deref());
        let mut words = Vec::new();
        for table in tables.unwrap_or_default() {
            let blame = |why| MapError::new(table.span(), why);
            words.extend(table.get_ref().check(function, is_wide).map_err(blame)?);
            if words.len() > MAX_STATUS_WORDS {
                return Err(blame(format!(
                    "a meter can have {MAX_STATUS_WORDS} status words at most"
                )));
            }
        }
        Ok(words)
    }
}

impl StatusTable {
    fn check(&self, function: Function, is_wide: bool) -> Result<Vec<StatusWord>, String> {
        let encoding = self.encoding.unwrap_or(Encoding::Uint16);
        if !matches!(encoding, Encoding::Uint16 | Encoding::Uint32) {
            return Err("the `type` of a status word is uint16 or uint32".into());
        }
        for bit in &self.bits {
            check_bit(bit.bit, encoding)?;
        }
        if self.bits.is_empty() == self.good.is_empty() {
            return Err("a status word takes either `good` values or `bits`".into());
        }
        if self.good.is_empty() && (!self.codes.is_empty() || self.otherwise.is_some()) {
            return Err("`codes` and `otherwise` go with `good`, not with `bits`".into());
        }
        let mut listed = self.good.clone();
        for value in self.codes.iter().flat_map(|code| &code.values) {
            if listed.contains(value) {
                return Err(format!("the value {value} has two meanings"));
            }
            if encoding == Encoding::Uint16 && *value > u16::MAX.into() {
                return Err(format!("the value {value} does not fit a uint16"));
            }
            listed.push(*value);
        }
        let name = self.name.clone().unwrap_or_else(|| "status".into());
        let bits = self.bits.iter().map(|bit| &bit.text);
        let mut texts = bits
            .chain(self.codes.iter().map(|code| &code.text))
            .chain([&name]);
        if texts.any(|text| text.len() > 100 || text.contains(char::is_control)) {
            return Err("`name` and `text` must be one line of at most 100 bytes".into());
        }
        if self.count == Some(0) {
            return Err("`count` must be at least 1".into());
        }
        let (mut words, mut address) = (Vec::new(), self.address);
        for _ in 0..self.count.unwrap_or(1) {
            let read = place(
                self.function.unwrap_or(function),
                address,
                encoding,
                is_wide,
            )?;
            address = read.end().into();
            words.push(StatusWord {
                read,
                name: name.clone(),
                order: self.order,
                good: self.good.clone(),
                codes: self.codes.clone(),
                otherwise: self.otherwise.unwrap_or_default(),
                bits: self.bits.clone(),
            });
        }
        Ok(words)
    }
}
