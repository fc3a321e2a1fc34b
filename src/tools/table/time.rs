//! Finds and reads the column that says when each row was measured.

use jiff::{SignedDuration, Timestamp, tz::TimeZone};

use super::{
    CellError, DecimalMark, Row, Table, TableError,
    date::{self, DateOrder},
    heading::Heading,
    number, quoted,
    role::TIME,
    search::Choice,
};

/// Spreadsheets count days from 1899-12-30, which is this many before 1970.
const SPREADSHEET_EPOCH_DAYS: f64 = 25_569.0;
const DAY_SECONDS: f64 = 86_400.0;

/// When a row was measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum When {
    At(Timestamp),
    /// Seconds from a start that the file does not give.
    Elapsed(f64),
}

impl When {
    pub(crate) fn timestamp(self) -> Option<Timestamp> {
        match self {
            Self::At(time) => Some(time),
            Self::Elapsed(_) => None,
        }
    }

    /// Seconds from 1970 or from the start. Only differences between rows have a meaning.
    pub(crate) fn seconds(self) -> f64 {
        match self {
            Self::At(time) => time.as_duration().as_secs_f64(),
            Self::Elapsed(seconds) => seconds,
        }
    }
}

#[derive(Debug, Clone, Copy)]
enum Format {
    /// With the time of day in the same cell, or in the column given.
    Date(DateOrder, Option<usize>),
    /// Counts of this many nanoseconds since 1970.
    Unix(i128),
    SpreadsheetDays,
    /// Counts of this many seconds.
    Elapsed(f64),
}

pub(crate) struct TimeColumn {
    index: usize,
    format: Format,
    zone: TimeZone,
    decimal_mark: Option<DecimalMark>,
}

impl TimeColumn {
    pub(super) fn index(&self) -> usize {
        self.index
    }

    pub(super) fn move_to(&mut self, index: usize) {
        self.index = index;
    }

    /// The time as the row writes it, in one cell.
    pub(super) fn text(&self, row: &Row) -> String {
        match self.format {
            Format::Date(_, Some(clock)) => format!("{} {}", row.cell(self.index), row.cell(clock)),
            _ => row.cell(self.index).to_owned(),
        }
    }

    pub(crate) fn read(&self, row: &Row) -> Result<When, CellError> {
        row.check_alignment()?;
        self.parse(row).ok_or_else(|| {
            let cell = quoted(row.cell(self.index));
            CellError(format!("the time {cell} is not written like the others"))
        })
    }

    fn parse(&self, row: &Row) -> Option<When> {
        let cell = row.cell(self.index);
        let count = || number::parse(cell, self.decimal_mark).ok();
        let time = match self.format {
            Format::Elapsed(seconds) => {
                let elapsed = Some(count()? * seconds).filter(|seconds| seconds.is_finite());
                return elapsed.map(When::Elapsed);
            }
            Format::Date(order, clock) => {
                let mut written = date::parse(cell, order)?;
                if let Some(clock) = clock {
                    let (time, offset) = date::parse_clock(row.cell(clock))?;
                    (written.civil, written.offset) =
                        (written.civil.date().to_datetime(time), offset);
                }
                written.in_zone(&self.zone)?
            }
            Format::Unix(nanoseconds) => from_seconds(count()? * nanoseconds as f64 / 1e9)?,
            Format::SpreadsheetDays => {
                let as_utc = from_seconds((count()? - SPREADSHEET_EPOCH_DAYS) * DAY_SECONDS)?;
                let civil = TimeZone::UTC.to_datetime(as_utc);
                self.zone.to_timestamp(civil).ok()?
            }
        };
        Some(When::At(time))
    }
}

/// To the millisecond, which hides the rounding of a count of days.
fn from_seconds(seconds: f64) -> Option<Timestamp> {
    let since_1970 = SignedDuration::from_millis((seconds * 1e3).round() as i64);
    Timestamp::from_duration(since_1970).ok()
}

impl Table {
    /// The time column, for a command that cannot do without it.
    pub(crate) fn require_time(&mut self) -> Result<TimeColumn, TableError> {
        self.find_time()?.ok_or_else(|| self.missing(TIME.role))
    }

    /// The time column, if there is one. It is an error if it is unclear.
    fn find_time(&mut self) -> Result<Option<TimeColumn>, TableError> {
        self.search_time().map_err(|problem| self.error(problem))
    }

    /// Like [`Table::find_time`], but an unclear column that no flag asked for is left with a note.
    pub(crate) fn find_time_if_clear(&mut self) -> Result<Option<TimeColumn>, TableError> {
        let found = self.find_time();
        self.excuse(TIME.role, found)
    }

    /// Makes later searches take a column of elapsed time, if it is filled where many dates are not.
    pub(crate) fn prefer_fullest_time(&mut self) {
        let notes = self.notes.len();
        let found = self.search_time();
        self.notes.truncate(notes);
        let (Ok(Some(dates)), None) = (found, self.options.column(TIME.role)) else {
            return;
        };
        let is_fuller = |&index: &usize| {
            let heading = Heading::new(&self.header[index]);
            heading.subject() == Some(TIME.role)
                && elapsed_unit(&heading).is_some()
                && 9 * self.numbers(index).count() > 10 * self.sampled(dates.index).count()
        };
        if let Some(index) = (0..self.header.len()).find(is_fuller) {
            self.options
                .columns
                .push((TIME.role.into(), (index + 1).to_string()));
        }
    }

    pub(super) fn search_time(&mut self) -> Result<Option<TimeColumn>, String> {
        let all = 0..self.header.len();
        let named = all.clone().filter(|&index| {
            let heading = Heading::new(&self.header[index]);
            let is_bare_t = heading.starts_with_any("t") && elapsed_unit(&heading).is_some();
            (heading.subject() == Some(TIME.role) || is_bare_t) && heading.is_measured()
        });
        let named: Vec<_> = named.collect();
        let among = |indices: &[usize], is_match: fn(&str) -> bool| -> Vec<usize> {
            let indices = indices.iter().copied();
            indices.filter(|&i| self.is_mostly(i, is_match)).collect()
        };
        let candidates = match self.choice(TIME.role)? {
            Choice::Unread => return Ok(None),
            Choice::Index(index) => vec![index],
            Choice::Unsaid => [
                among(&named, date::is_date),
                among(&Vec::from_iter(all), date::is_date),
                among(&named, number::is_number),
            ]
            .into_iter()
            .find(|candidates| !candidates.is_empty())
            .unwrap_or_default(),
        };
        let index = match candidates[..] {
            [] => return Ok(None),
            [index] => index,
            _ => return Err(self.rivals(TIME.role, &candidates)),
        };
        let clocks = among(&named, |cell| date::parse_clock(cell).is_some());
        let (format, mut how) = if self.is_mostly(index, date::is_date) {
            self.date_format(index, clocks.first().copied())?
        } else {
            self.count_format(index)?
        };
        let has_offset =
            |cell| date::parse(cell, DateOrder::DayFirst).is_some_and(|w| w.offset.is_some());
        let is_local = matches!(format, Format::Date(..) | Format::SpreadsheetDays);
        let mut zone = self.options.time_zone.clone();
        if Heading::new(&self.header[index]).has_any("utc gmt") {
            zone.get_or_insert(TimeZone::UTC);
        }
        if zone.is_none() && is_local && !self.sampled(index).any(has_offset) {
            how += ", in this computer's time zone (--time-zone names another)";
        }
        let title = quoted(&self.header[index]);
        self.notes.push(format!("the time is column {title}{how}"));
        Ok(Some(TimeColumn {
            index,
            format,
            zone: zone.unwrap_or_else(TimeZone::system),
            decimal_mark: self.dialect.decimal_mark,
        }))
    }

    fn is_mostly(&self, index: usize, is_match: fn(&str) -> bool) -> bool {
        let cells = self.sampled(index);
        2 * cells.clone().filter(|cell| is_match(cell)).count() > cells.count()
    }

    fn date_format(&self, index: usize, clock: Option<usize>) -> Result<(Format, String), String> {
        let has_own_clock = self.sampled(index).any(|cell| cell.contains(':'));
        let clock = if has_own_clock { None } else { clock };
        let readings = self.sampled(index).map(|cell| {
            let read = |order| date::parse(cell, order);
            (cell, read(DateOrder::DayFirst), read(DateOrder::MonthFirst))
        });
        let mut differing = readings.filter(|(_, one, other)| one != other);
        let day_first = differing.clone().any(|(_, _, other)| other.is_none());
        let month_first = differing.clone().any(|(_, one, _)| one.is_none());
        // 01/01/2024 reads the same both ways, but tomorrow's date will not.
        let is_open = |cell: &&str| {
            cell.split(['/', '-'])
                .take(2)
                .all(|n| n.parse::<u8>().is_ok())
        };
        let example =
            (differing.next().map(|(cell, ..)| cell)).or(self.sampled(index).find(is_open));
        let (order, how) = match (self.options.date_order, day_first, month_first, example) {
            (Some(order), ..) => (order, ""),
            (None, true, false, _) => (DateOrder::DayFirst, ", day first"),
            (None, false, true, _) => (DateOrder::MonthFirst, ", month first"),
            (None, _, _, None) => (DateOrder::DayFirst, ""),
            (None, _, _, Some(cell)) => {
                return Err(format!(
                    "the date {} may start with the day or the month; say which with --dates \
                     day-first or --dates month-first",
                    quoted(cell)
                ));
            }
        };
        Ok((Format::Date(order, clock), how.to_owned()))
    }

    fn count_format(&self, index: usize) -> Result<(Format, String), String> {
        let heading = Heading::new(&self.header[index]);
        let flagged = self.options.unit(TIME.role).map(Heading::new);
        let unit = elapsed_unit(flagged.as_ref().unwrap_or(&heading));
        let mut counts = self.sampled(index);
        let first = counts.find_map(|cell| number::parse(cell, self.dialect.decimal_mark).ok());
        let first = first.unwrap_or(0.0);
        // From 2001 to 2096, in each of the units that loggers use.
        let mut steps = [1_000_000_000, 1_000_000, 1_000, 1].into_iter();
        let unix = steps.find(|&step| (1e18..4e18).contains(&(first * step as f64)));
        match (unix, unit) {
            (Some(step), _) => Ok((Format::Unix(step), ", counted from 1970".to_owned())),
            (None, Some((seconds, name))) => Ok((Format::Elapsed(seconds), format!(", in {name}"))),
            // From 1995 to 2064.
            (None, None) if (35_000.0..60_000.0).contains(&first) => Ok((
                Format::SpreadsheetDays,
                ", as a spreadsheet's count of days".to_owned(),
            )),
            (None, None) => Err(format!(
                "the time column {} holds neither dates nor numbers with a unit; if they are \
                 numbers, give it with --unit time=UNIT, one of ms, s, min, h, d",
                quoted(&self.header[index])
            )),
        }
    }
}

fn elapsed_unit(heading: &Heading) -> Option<(f64, &'static str)> {
    heading.words().rev().find_map(|word| match word {
        "ms" | "millis" | "milliseconds" => Some((1e-3, "milliseconds")),
        "s" | "sec" | "secs" | "seconds" => Some((1.0, "seconds")),
        "min" | "mins" | "minutes" => Some((60.0, "minutes")),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some((3600.0, "hours")),
        "d" | "day" | "days" => Some((DAY_SECONDS, "days")),
        _ => None,
    })
}
