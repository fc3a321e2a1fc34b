//! The status page. Each view turns a snapshot and the record into words for a template.

mod alarms;
mod batch;
mod batches;
mod card;
mod facts;
pub(super) mod figures;
mod form;
mod history;
mod journal;
mod measure;
mod meter;
mod overview;
mod past_limits;
mod range;
mod report;
mod run;
mod tail;
#[cfg(test)]
mod tests;
mod uncertainty;
mod visitor;

use askama::Template;
use jiff::Timestamp;

use self::figures::Clock;
pub(super) use self::{
    batches::{BatchesPage, BatchesRecord},
    form::{FormPage, FormState, Subject},
    meter::{MeterPage, MeterRecord},
    overview::{Overview, Selection},
    range::Range,
    report::{BatchRecord, Report},
    run::{RunRecord, RunReport},
    tail::Tails,
    visitor::{Operator, SignIn, Visitor},
};
use crate::api::{DisplayUnits, Health, Snapshot};

/// The content type and content of a file under `/assets/`.
pub(super) fn asset(name: &str) -> Option<(&'static str, &'static str)> {
    match name {
        "page.css" => Some((
            "text/css; charset=utf-8",
            concat!(
                include_str!("assets/page.css"),
                include_str!("assets/controls.css")
            ),
        )),
        "page.js" => Some((
            "text/javascript; charset=utf-8",
            include_str!("assets/page.js"),
        )),
        "icon.svg" => Some(("image/svg+xml", include_str!("assets/icon.svg"))),
        _ => None,
    }
}

/// What surrounds every page.
pub(super) struct Frame {
    /// The way up to the overview. Links are relative, so that a proxy may add a prefix.
    root: String,
    health: Health,
    clock: Clock,
    units: DisplayUnits,
    visitor: Visitor,
}

impl Frame {
    pub(super) fn new(
        path: &str,
        mut snapshot: Snapshot,
        visitor: Visitor,
        now: Timestamp,
    ) -> Self {
        if visitor == Visitor::Outsider {
            snapshot.health = Health::default();
        }
        let root = match path.matches('/').count() {
            ..=1 => "./".into(),
            slashes => "../".repeat(slashes - 1),
        };
        Self {
            root,
            health: snapshot.health,
            visitor,
            units: snapshot.display,
            clock: Clock::new(now),
        }
    }
}

/// Says why a page cannot be shown.
#[derive(Template)]
#[template(path = "notice.html", config = "src/askama.toml")]
pub(super) struct Notice {
    pub frame: Frame,
    pub title: &'static str,
    pub explanation: String,
}

/// How much attention something needs. Each has a shape as well as a color.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tone {
    Good,
    Idle,
    Caution,
    Bad,
}

impl std::fmt::Display for Tone {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(match self {
            Self::Good => "good",
            Self::Idle => "idle",
            Self::Caution => "caution",
            Self::Bad => "bad",
        })
    }
}

/// A state in a word or two, beside its icon.
#[derive(Template)]
#[template(path = "badge.html", config = "src/askama.toml")]
struct Badge {
    tone: Tone,
    text: String,
}

impl askama::filters::HtmlSafe for Badge {}

impl Tone {
    fn badge(self, text: impl Into<String>) -> Badge {
        Badge {
            tone: self,
            text: text.into(),
        }
    }
}
