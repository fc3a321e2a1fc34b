//! Checks that keys of several tables share.

use std::{
    fmt::Display,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use toml::Spanned;

use super::Problem;
use crate::units::{Period, deserialize_by_parsing, format_duration};

const MAX_NAME_CHARS: usize = 64;
pub(crate) const DAY: Duration = Duration::from_secs(86_400);

/// A value whose meaning depends on other keys, and so is parsed later.
#[derive(Debug, Clone)]
pub(crate) struct Text(pub String);

impl FromStr for Text {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(Self(text.to_owned()))
    }
}

deserialize_by_parsing!(Text);

pub(crate) fn parsed<T: FromStr<Err: Display>>(
    text: &Option<Spanned<Text>>,
) -> Result<Option<T>, Problem> {
    let parse = |text: &Spanned<Text>| {
        text.get_ref()
            .0
            .parse()
            .map_err(|error| Problem::at(text, error))
    };
    text.as_ref().map(parse).transpose()
}

/// Names become metric labels, URLs and command arguments, so they hold nothing to escape.
pub(crate) fn name(text: &Spanned<String>) -> Result<Arc<str>, Problem> {
    let name = text.get_ref();
    let is_allowed = name.starts_with(char::is_alphanumeric)
        && name.chars().count() <= MAX_NAME_CHARS
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || matches!(c, '.' | '_' | '-'));
    if is_allowed {
        return Ok(name.as_str().into());
    }
    Err(Problem::at(
        text,
        format_args!(
            "a name is 1 to {MAX_NAME_CHARS} letters, digits and . _ -, and starts with a letter or digit"
        ),
    ))
}

pub(crate) fn period(
    given: &Option<Spanned<Period>>,
    default: Duration,
    allowed: RangeInclusive<Duration>,
) -> Result<Duration, Problem> {
    let Some(given) = given else {
        return Ok(default);
    };
    let Period(duration) = *given.get_ref();
    if allowed.contains(&duration) {
        return Ok(duration);
    }
    let [low, high] =
        [allowed.start(), allowed.end()].map(|end| format_duration(end.as_secs_f64()));
    Err(Problem::at(
        given,
        format_args!("must be from {low} to {high}"),
    ))
}

pub(crate) fn bounded<T: Copy + PartialOrd + Display>(
    given: &Option<Spanned<T>>,
    default: T,
    allowed: RangeInclusive<T>,
) -> Result<T, Problem> {
    given.as_ref().map_or(Ok(default), |given| {
        super::within(given, *given.get_ref(), allowed)
    })
}

/// A relative path starts at `folder`.
pub(crate) fn path(
    given: &Option<Spanned<PathBuf>>,
    default: PathBuf,
    folder: &Path,
) -> Result<PathBuf, Problem> {
    match given {
        None => Ok(default),
        Some(path) if path.get_ref().as_os_str().is_empty() => {
            Err(Problem::at(path, "must be a path"))
        }
        Some(path) => Ok(folder.join(path.get_ref())),
    }
}
