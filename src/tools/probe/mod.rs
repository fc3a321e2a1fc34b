//! Finds the meter on a link, and writes a configuration that reads it.

mod expect;
mod find;
mod guess;
mod holder;
mod integers;
mod options;
mod profiles;
mod report;
mod survey;
mod table;

use indicatif::ProgressBar;

use super::Note;
use crate::modbus::{
    link::{Quirk, advice},
    registers::{Function, Profile, Read, Variable},
};
use expect::Expectation;
pub(crate) use options::Options;
pub(crate) use report::Report;
use survey::Survey;

/// How far to look to each side of an address.
const NEIGHBORS: u16 = 6;
/// Where to look when no profile fits and no address is given.
const FIRST_REGISTERS: u16 = 40;
/// Where devices with 32-bit registers usually keep their floats.
const ENRON_FLOATS: u16 = 7000;
const FUNCTIONS: [Function; 2] = [Function::Holding, Function::Input];
/// One lost request must not rule a profile out.
const REPEATS: u8 = 3;

/// `progress` follows the search for the unit id and the line settings.
pub(crate) async fn run(
    options: &Options,
    progress: &ProgressBar,
    note: Note<'_>,
) -> anyhow::Result<Report> {
    let (settings, profiles) = (options.settings()?, options.profiles()?);
    if let Some(warning) = holder::other_connection(&settings.link) {
        note(warning);
    }
    let named = options.profile.as_ref().and(profiles.first());
    let likely = named.and_then(|profile| profile.assumed_map().place(Variable::Density));
    let first_address = options.addresses.first().copied().unwrap_or(0);
    let ping = likely.unwrap_or(Read::new(Function::Holding, first_address, 2));
    let found = find::meter(options, settings, &profiles, ping, progress, note).await;
    progress.finish_and_clear();
    let (mut client, unit_id) = found?;
    client.repeats = REPEATS;
    let expectation = Expectation::new(options.density, options.temperature);
    let mut report = Report::new(client.settings().clone(), unit_id);
    let mut places = Vec::new();
    for profile in &profiles {
        places.extend(profiles::attempt(&mut client, profile, &expectation, &mut report).await);
    }
    let fitted = !places.is_empty();
    let windows = if fitted {
        places.iter().map(|place| around(place.read)).collect()
    } else {
        windows(&options.addresses, &profiles)
    };
    // Some meters ignore a bad address, and a survey tries many.
    if client.cured.is_none() {
        client.repeats = 1;
    }
    let wants_integers = !fitted
        && expectation.is_given(Variable::Density)
        && expectation.is_given(Variable::Temperature);
    let surveys = Survey::of_all(&mut client, unit_id, windows, wants_integers).await;
    if fitted {
        guess::check_alignment(&surveys, &places, &mut report);
    } else if !report.is_recognized() {
        let guess = guess::best(&mut client, &surveys, &expectation, &mut report).await;
        report
            .notes
            .extend(guess::shifts(&guess, &options.addresses, &profiles));
    }
    report.settings = client.settings().clone();
    for failure in &client.adapted {
        let done = match (report.candidates.is_empty(), failure.quirk) {
            (false, Some(Quirk::WideRegisters)) if fitted => continue,
            (false, _) => " The configuration below does that.",
            (true, _) => "",
        };
        report
            .notes
            .push(format!("The device sent {failure}.{done}"));
    }
    if let Some(greeting) = client.greeting() {
        report.notes.push(format!("The device sends {greeting}. It is discarded; if polls fail just after a connect, set `pause_after_connect`."));
    }
    if let Some(failure) = &client.cured {
        let advice = advice(failure.cause, &client.settings().link).unwrap_or("check the link");
        let note = format!("Some requests had to be repeated ({failure}): {advice}.");
        report.notes.push(note);
    }
    report.finish(
        &surveys,
        &expectation,
        fitted || !options.addresses.is_empty(),
    );
    Ok(report)
}

/// Where to look when no profile fits.
fn windows(addresses: &[u16], profiles: &[Profile]) -> Vec<Read> {
    let mut windows = Vec::new();
    for function in FUNCTIONS {
        let given = addresses.iter();
        windows.extend(given.map(|address| around(Read::new(function, *address, 2))));
        if addresses.is_empty() {
            windows.push(Read::new(function, 0, FIRST_REGISTERS));
            windows.push(Read::new(function, ENRON_FLOATS, FIRST_REGISTERS));
        }
    }
    for map in profiles.iter().map(Profile::assumed_map) {
        let places = [Variable::Density, Variable::Temperature].map(|it| map.place(it));
        windows.extend(places.into_iter().flatten().map(around));
    }
    windows
}

fn around(place: Read) -> Read {
    let first = place.address.saturating_sub(NEIGHBORS);
    let last = place.address.saturating_add(NEIGHBORS + 1);
    Read::new(place.function, first, last - first + 1)
}

#[cfg(test)]
mod tests;
