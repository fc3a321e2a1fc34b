//! Finds the column that plays a role.

use super::{
    Column, MAX_LISTED, Table, TableError,
    heading::Heading,
    quoted,
    restart::Watched,
    role::{DENSITY, Role},
};

pub(super) const REFRACTOMETER: &str =
    "a refractometer's reading is no density once there is ethanol";

/// What `--column` says about a role.
pub(super) enum Choice {
    Unsaid,
    Unread,
    Index(usize),
}

/// How well a name fits a role, worst first.
#[derive(PartialEq, Eq, PartialOrd, Ord, Clone, Copy)]
enum Fit {
    BareSymbol,
    UnitAlone,
    Raw,
    Referred,
    Named,
    Corrected,
}

impl Table {
    /// The column for a role that the command cannot do without.
    pub(crate) fn require<T: 'static>(&mut self, role: &Role<T>) -> Result<Column<T>, TableError> {
        let column = self.find(role)?;
        column.ok_or_else(|| self.missing(role.vocabulary.role))
    }

    /// The column for a role, if there is one. It is an error if it is unclear.
    pub(crate) fn find<T: 'static>(
        &mut self,
        role: &Role<T>,
    ) -> Result<Option<Column<T>>, TableError> {
        let found = self.search(role).map_err(|problem| self.error(problem))?;
        Ok(found.map(|(column, note)| {
            self.notes.push(note);
            let watched = Watched::new(column.index, &column.name, column.scale.symbol, role);
            self.watched.push(watched);
            column
        }))
    }

    /// Like [`Table::find`], but an unclear column that no flag asked for is left with a note.
    pub(crate) fn find_if_clear<T: 'static>(
        &mut self,
        role: &Role<T>,
    ) -> Result<Option<Column<T>>, TableError> {
        let found = self.find(role);
        self.excuse(role.vocabulary.role, found)
    }

    /// Whether some column is named for a role, clear or not.
    pub(crate) fn has<T>(&self, role: &Role<T>) -> bool {
        !matches!(self.search(role), Ok(None))
    }

    /// Whether some column is named for a role and has numbers in it.
    pub(super) fn has_values<T>(&self, role: &Role<T>) -> bool {
        let candidates = match self.choice(role.vocabulary.role) {
            Ok(Choice::Index(index)) => vec![index],
            Ok(Choice::Unsaid) => self.candidates(role),
            _ => Vec::new(),
        };
        candidates
            .iter()
            .any(|&index| self.numbers(index).next().is_some())
    }

    pub(super) fn excuse<C>(
        &mut self,
        role: &str,
        found: Result<Option<C>, TableError>,
    ) -> Result<Option<C>, TableError> {
        let is_asked_for = self.options.column(role).or(self.options.unit(role));
        match found {
            Err(error) if is_asked_for.is_none() => {
                let note = format!("the {role} is not read: {}", error.problem);
                self.notes.push(note);
                Ok(None)
            }
            other => other,
        }
    }

    pub(super) fn missing(&self, role: &str) -> TableError {
        let optical = self
            .header
            .iter()
            .find(|name| Heading::new(name).is_refractometer());
        if role == DENSITY.vocabulary.role
            && let Some(name) = optical
        {
            return self.error(format!(
                "column {} seems to be a refractometer's, and {REFRACTOMETER}; if it is a \
                 hydrometer's or a density meter's, name it with --column density=NAME",
                quoted(name)
            ));
        }
        if !self.is_empty && !self.is_long && super::long::has_long_header(self) {
            return self.error(format!(
                "no {role} column was recognized; the table seems to have a row for each tag and \
                 time, but no column of times was found (--column time=NAME)"
            ));
        }
        let or_split = match self.header.len() {
            1 => ", or split the lines with --separator",
            _ => "",
        };
        self.error(format!(
            "no {role} column was recognized among {}; if there is one, name it with --column \
             {role}=NAME{or_split}",
            self.list(0..self.header.len())
        ))
    }

    pub(super) fn choice(&self, role: &str) -> Result<Choice, String> {
        let Some(wanted) = self.options.column(role) else {
            return Ok(Choice::Unsaid);
        };
        let all = 0..self.header.len();
        let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            all.clone().filter(|&i| is_match(&self.header[i])).collect()
        };
        let lower = wanted.to_lowercase();
        let mut found = matching(&|name| name.to_lowercase() == lower);
        if found.is_empty() {
            // The name without its unit.
            found = matching(&|name| {
                (name.split(['(', '[']).next()).is_some_and(|n| n.trim().to_lowercase() == lower)
            });
        }
        match (found.as_slice(), wanted.parse::<usize>()) {
            (&[index], _) => Ok(Choice::Index(index)),
            ([], Ok(number)) if (1..=all.end).contains(&number) => Ok(Choice::Index(number - 1)),
            ([], _) if lower == "none" => Ok(Choice::Unread),
            ([], _) => Err(format!(
                "--column {role}: there is no column {} among {}",
                quoted(wanted),
                self.list(all)
            )),
            _ => Err(self.rivals(role, &found)),
        }
    }

    pub(super) fn rivals(&self, role: &str, indices: &[usize]) -> String {
        format!(
            "the {role} could be any of {}; pick one by name or number, as in --column {role}={}",
            self.list(indices.iter().copied()),
            indices.first().map_or(1, |index| index + 1)
        )
    }

    fn list(&self, indices: impl ExactSizeIterator<Item = usize>) -> String {
        let more = if indices.len() > MAX_LISTED {
            ", …"
        } else {
            ""
        };
        let name = |index: usize| format!("{} ({})", quoted(&self.header[index]), index + 1);
        indices
            .take(MAX_LISTED)
            .map(name)
            .collect::<Vec<_>>()
            .join(", ")
            + more
    }

    fn search<T>(&self, role: &Role<T>) -> Result<Option<(Column<T>, String)>, String> {
        let name = role.vocabulary.role;
        let candidates = match self.choice(name)? {
            Choice::Unread => return Ok(None),
            Choice::Index(index) => vec![index],
            Choice::Unsaid => self.candidates(role),
        };
        let Some((&first, others)) = candidates.split_first() else {
            return Ok(None);
        };
        let described = self.describe(first, role);
        let agrees = |&other: &usize| match (&described, self.describe(other, role)) {
            (Ok((one, _)), Ok((other, _))) => self.agree(one, &other, role),
            _ => false,
        };
        if !others.iter().all(agrees) {
            return Err(self.rivals(name, &candidates));
        }
        let (column, mut note) = described?;
        if !others.is_empty() {
            note += &format!("; it agrees with {}", self.list(others.iter().copied()));
        }
        Ok(Some((column, note)))
    }

    /// The columns whose names fit best. Those with numbers in them come before any without.
    pub(super) fn candidates<T>(&self, role: &Role<T>) -> Vec<usize> {
        let rank = |index| {
            let fit = self.fit(index, role)?;
            Some((self.numbers(index).next().is_some(), fit))
        };
        let ranks: Vec<_> = (0..self.header.len()).map(rank).collect();
        let best = ranks.iter().flatten().max().copied();
        let indices = 0..ranks.len();
        (indices.filter(|&index| best.is_some() && ranks[index] == best)).collect()
    }

    fn fit<T>(&self, index: usize, role: &Role<T>) -> Option<Fit> {
        let (heading, vocabulary) = (Heading::new(&self.header[index]), &role.vocabulary);
        let is_density = vocabulary.role == DENSITY.vocabulary.role;
        if !heading.is_measured() || (is_density && heading.is_refractometer()) {
            return None;
        }
        let scale = heading.unit(vocabulary, role.scale);
        let is_plausible = scale.is_some_and(|scale| {
            let mark = self.dialect.decimal_mark;
            self.plausible_count(index, mark, &scale, role) > 0
        });
        let subject = heading.subject();
        let is_referred = is_density && heading.reference().is_some();
        let is_symbol = heading.starts_with_any(vocabulary.symbols);
        // "Density at 20 °C" has a unit of temperature, and "t (s)" has the symbol of one.
        if heading.has_any(vocabulary.words) && (subject == Some(vocabulary.role) || is_plausible) {
            Some(if is_density && heading.is_corrected_gravity() {
                Fit::Corrected
            } else if is_density && heading.has_any("raw uncorrected uncalibrated") {
                Fit::Raw
            } else if is_referred {
                Fit::Referred
            } else {
                Fit::Named
            })
        } else if is_symbol && is_density && heading.two_temperatures().is_some() {
            Some(Fit::Referred)
        } else if is_plausible && (is_symbol || subject.is_none() || heading.words().count() < 2) {
            Some(if is_symbol {
                Fit::Named
            } else {
                Fit::UnitAlone
            })
        } else {
            (is_symbol && (!heading.has_brackets() || role.plausible.end() == &100.0))
                .then_some(Fit::BareSymbol)
        }
    }

    /// Whether two columns are one measurement in two units, such as SG and °P.
    fn agree<T>(&self, one: &Column<T>, other: &Column<T>, role: &Role<T>) -> bool {
        let difference = |row| {
            let (one, other) = (one.read(row).ok()?, other.read(row).ok()?);
            Some(((role.size)(&one) - (role.size)(&other)).abs())
        };
        let mut differences = self.sample.iter().filter_map(difference).peekable();
        // Two sensors in one unit may agree for a while, and then not.
        let is_restated = one.scale.symbol != other.scale.symbol;
        if self.is_long && !is_restated {
            // Only one of them gives rows, so the values of the other would be lost.
            return false;
        }
        let tolerance = if is_restated { role.tolerance } else { 0.0 };
        differences.peek().is_some() && differences.all(|difference| difference <= tolerance)
    }
}
