//! Finds the unit id and the line settings at which a meter answers.

use std::time::Duration;

use anyhow::bail;
use indicatif::ProgressBar;

use super::{Note, Options, holder};
use crate::{
    modbus::{
        link::{BusSettings, Client, Failure, Link, Quirk, SerialLine},
        registers::{Cause, Parity, Profile, Read},
    },
    units::format_duration,
};

const SEARCH_TIMEOUT: Duration = Duration::from_millis(200);
const BAUDS: [u32; 8] = [19_200, 9600, 38_400, 57_600, 115_200, 4800, 2400, 1200];
const FRAMINGS: [(Parity, u8); 4] = [
    (Parity::Even, 1),
    (Parity::None, 1),
    (Parity::Odd, 1),
    (Parity::None, 2),
];
/// Tried after the profiles' own. Devices on Modbus TCP often insist on the last two.
const LIKELY_UNIT_IDS: [u8; 3] = [1, 255, 0];
/// A search that takes longer than this is announced.
const QUICK_TRIES: usize = 4;

/// Any answer to `ping`, even a refusal, shows that a meter is there. The client is set up for it.
pub(super) async fn meter(
    options: &Options,
    settings: BusSettings,
    profiles: &[Profile],
    ping: Read,
    progress: &ProgressBar,
    note: Note<'_>,
) -> anyhow::Result<(Client, u8)> {
    let tries = tries(options, &settings.link, profiles);
    let is_search = tries.len() > 2 && options.timeout.is_none();
    let timeout = if is_search {
        SEARCH_TIMEOUT
    } else {
        settings.timeout
    };
    progress.set_length(tries.len() as u64);
    let mut client = None::<Client>;
    let mut best_failure: Option<Failure> = None;
    for (index, (link, unit_id)) in tries.iter().enumerate() {
        if index == QUICK_TRIES {
            let longest = format_duration(timeout.as_secs_f64() * 1.2 * tries.len() as f64);
            let flags = if link.is_serial() {
                "--unit-id, --baud or --parity"
            } else {
                "--unit-id"
            };
            note(format!(
                "Searching, for up to {longest}. {flags} shortens this."
            ));
        }
        progress.set_position(index as u64);
        progress.set_message(format!("unit {unit_id} on {link}"));
        if client
            .as_ref()
            .is_some_and(|client| client.settings().link != *link)
        {
            client = None;
        }
        let client = client.get_or_insert_with(|| {
            Client::new(BusSettings {
                link: link.clone(),
                timeout,
                guard_time: settings.guard_time.min(timeout / 10),
                ..settings.clone()
            })
        });
        client.adapts = true;
        let found = |searcher: &Client| {
            let mut client = Client::new(BusSettings {
                timeout: settings.timeout,
                guard_time: settings.guard_time,
                ..searcher.settings().clone()
            });
            (client.adapts, client.adapted) = (true, searcher.adapted.clone());
            client
        };
        match client.read(*unit_id, ping).await {
            Err(failure) if failure.cause == Cause::Connect => {
                let holder =
                    holder::of_port(link).map(|holder| format!(". It is held by {holder}"));
                bail!("{failure}{}", holder.unwrap_or_default());
            }
            Err(failure) if failure.quirk == Some(Quirk::WideRegisters) => {
                return Ok((found(client), *unit_id));
            }
            // Some servers answer for absent units with "device failure".
            Err(failure) if !failure.is_refusal && failure.cause != Cause::Busy => {
                if failure.is_answer() && options.unit_id.is_some() {
                    return Ok((found(client), *unit_id));
                }
                if best_failure
                    .as_ref()
                    .is_none_or(|known| known.cause == Cause::Timeout)
                {
                    best_failure = Some(failure);
                }
            }
            _ => return Ok((found(client), *unit_id)),
        }
    }
    let (place, advice) = match &settings.link {
        Link::Tcp(endpoint) => (
            endpoint.to_string(),
            "Try --rtu-over-tcp if the device is a plain serial converter",
        ),
        Link::RtuOverTcp(endpoint) => (
            endpoint.to_string(),
            "Check the converter's baud, parity and wiring, or try --tcp",
        ),
        Link::Serial(line)
            if (options.parity, options.stop_bits) == (Some(Parity::None), Some(1)) =>
        {
            (
                line.path.display().to_string(),
                "With no parity many meters need two stop bits: try --stop-bits 2. Also check the meter's power and the A and B wires",
            )
        }
        Link::Serial(line) => (
            line.path.display().to_string(),
            "Check the meter's power and try swapping the A and B wires",
        ),
    };
    if let Some(failure) = best_failure
        .as_ref()
        .filter(|failure| failure.quirk.is_some())
    {
        bail!("no meter answered on {place}: {failure}");
    }
    let heard = best_failure.map_or(String::new(), |failure| format!(": {failure}"));
    let more = match options.unit_id {
        Some(_) => ". Without --unit-id every id is tried",
        None if settings.link.is_serial() && !options.exhaustive => {
            ". --exhaustive tries the less likely settings too"
        }
        None => "",
    };
    bail!("no meter answered on {place}{heard}. {advice}{more}")
}

/// Pairs of link and unit id, the likeliest first.
fn tries(options: &Options, link: &Link, profiles: &[Profile]) -> Vec<(Link, u8)> {
    let mut unit_ids = match options.unit_id {
        Some(unit_id) => vec![unit_id],
        None => link.unit_ids().collect(),
    };
    let mut likely: Vec<_> = profiles.iter().flat_map(|it| it.line.unit_id).collect();
    likely.sort();
    likely.extend(LIKELY_UNIT_IDS);
    let likelihood = |id: &u8| likely.iter().position(|likely| likely == id);
    unit_ids.sort_by_key(|id| likelihood(id).unwrap_or(usize::MAX));
    let links = match link {
        Link::Serial(line) => lines(options, line).into_iter().map(Link::Serial).collect(),
        _ => vec![link.clone()],
    };
    let mut ranked = Vec::new();
    for (link_rank, link) in (1..).zip(&links) {
        let pairs = (1..).zip(&unit_ids);
        ranked.extend(pairs.map(|(id_rank, id)| (link_rank * id_rank, link.clone(), *id)));
    }
    ranked.retain(|(rank, ..): &(usize, _, _)| options.exhaustive || *rank <= 256);
    ranked.sort_by_key(|(rank, ..)| *rank);
    let mut tries: Vec<_> = ranked.into_iter().map(|(_, link, id)| (link, id)).collect();
    // Some devices lose the first request.
    tries.splice(..0, tries.first().cloned());
    tries
}

fn lines(options: &Options, line: &SerialLine) -> Vec<SerialLine> {
    let mut lines = Vec::new();
    for baud in BAUDS {
        for (parity, stop_bits) in FRAMINGS {
            let line = SerialLine {
                baud: options.baud.unwrap_or(baud),
                parity: options.parity.unwrap_or(parity),
                stop_bits: options.stop_bits.unwrap_or(stop_bits),
                ..line.clone()
            };
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
    }
    lines
}
