//! Who is looking at a page, and the controls that they are offered.

use askama::Template;

use super::Frame;
use crate::api::{Batch, Reading, with_times};

const USUAL_CUTS: [&str; 3] = ["heads", "hearts", "tails"];
/// How a command begins, and what the page has in its place.
const BUTTONS: [(&str, &str); 7] = [
    ("batch add", "“What went in?”"),
    ("batch correct", "“Edit batch”"),
    ("batch end", "“End batch”"),
    ("batch list", "the list of batches"),
    ("batch start", "“Start a batch”"),
    ("--at", "the time"),
    ("--undo", "undo"),
];

#[derive(Clone, PartialEq)]
pub(crate) enum Visitor {
    /// Nobody can operate from the page.
    Reader,
    /// May read, and could operate after signing in.
    SignedOut,
    /// May be told nothing of the plant.
    Outsider,
    Operator(Operator),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Operator {
    pub name: String,
    /// Goes with each form of the page.
    pub ticket: String,
    /// False where signing in is only for reading.
    pub has_control: bool,
    /// What their last command did.
    pub news: Option<String>,
}

impl Frame {
    pub(super) fn signed_in(&self) -> Option<&Operator> {
        match &self.visitor {
            Visitor::Operator(operator) => Some(operator),
            _ => None,
        }
    }

    pub(super) fn operator(&self) -> Option<&Operator> {
        self.signed_in().filter(|operator| operator.has_control)
    }

    /// A message of the daemon's, with local times. One who has buttons is not sent to a command.
    pub(super) fn retell(&self, message: &str) -> String {
        let message = with_times(message, |time| self.clock.short(time));
        match self.operator() {
            Some(_) => with_buttons(&message),
            None => message,
        }
    }

    pub(super) fn is_signed_out(&self) -> bool {
        self.visitor == Visitor::SignedOut
    }
}

/// Puts the name of a button in the place of each command that stands in backquotes.
fn with_buttons(message: &str) -> String {
    // The button that stands under the question says this.
    let mut text = message.replace(" Say so with `batch add`", "");
    for quoted in message.split('`').skip(1).step_by(2) {
        let command = quoted.trim_start_matches("coriolisd ");
        if let Some((_, button)) = BUTTONS.iter().find(|(start, _)| command.starts_with(start)) {
            text = text.replace(&format!("`{quoted}`"), button);
        }
    }
    text
}

#[derive(Template)]
#[template(path = "sign_in.html", config = "src/askama.toml")]
pub(crate) struct SignIn {
    pub frame: Frame,
    pub name: String,
    pub code: String,
}

/// What can be done to a meter now. Each link is a form's name with its query, and its words.
#[derive(Default)]
pub(super) struct Controls {
    /// The cut that the large button makes.
    pub next_cut: Option<String>,
    pub can_start: bool,
    /// The daemon wants to be told what went in.
    pub has_question: bool,
    pub others: Vec<(String, &'static str)>,
}

impl Controls {
    /// `batches` are the meter's, newest first.
    pub(super) fn new(reading: &Reading, batches: &[Batch]) -> Self {
        let link = |form: &str, words| (form.to_owned(), words);
        let mut controls = Self::default();
        match &reading.batch {
            None => controls.can_start = true,
            Some(batch) => {
                if !reading.is_of_fermenter() {
                    if reading.totals.is_some() {
                        controls.next_cut = next_cut(batch.id, batches);
                        controls.others.push(link("other-cut", "Other cut"));
                    }
                } else if batch.question.is_some() {
                    controls.has_question = true;
                    controls.others.push(link("sample", "Sample"));
                } else {
                    controls
                        .others
                        .extend([link("add-sugar", "Addition"), link("sample", "Sample")]);
                }
                let edit = format!("correct?batch={}", batch.id);
                controls.others.extend([
                    link("note", "Note"),
                    link(&edit, "Edit batch"),
                    link("end", "End batch"),
                ]);
            }
        }
        controls.others.push(link("calibrate", "Calibrate"));
        controls
    }
}

/// The cut that followed the present one in the last run that had it, or else the usual one.
fn next_cut(running: i64, batches: &[Batch]) -> Option<String> {
    let made = cuts(batches.iter().find(|batch| batch.id == running)?);
    let earlier = batches.iter().filter(|batch| batch.id != running).map(cuts);
    earlier.chain([USUAL_CUTS.into()]).find_map(|order| {
        let next = match made.last() {
            Some(present) => order.iter().position(|name| name == present)? + 1,
            None => 0,
        };
        Some(order.get(next)?.to_string())
    })
}

fn cuts(batch: &Batch) -> Vec<&str> {
    batch.cuts.iter().flatten().map(|cut| &*cut.name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_become_buttons_and_other_quoted_text_stays() {
        assert_eq!(
            with_buttons("end `a` with `coriolisd batch end fv`, or use `batch correct fv --size`"),
            "end `a` with “End batch”, or use “Edit batch”"
        );
    }
}
