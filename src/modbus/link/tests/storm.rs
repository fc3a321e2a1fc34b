//! Every fault at random, with every value checked against the request that it was given to.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tokio::{io::AsyncReadExt, time::timeout};
use tokio_modbus::{Slave, client::Reader as _};

use super::*;
use crate::units::{Density, Temperature};

/// Two reads of different shapes.
const FAR_APART: &str = r#"
    density = { address = 0, unit = "kg/m3" }
    temperature = { address = 2, unit = "degC" }
    gas_indicator = { address = 40 }
"#;
const MAPS: [&str; 3] = [ONE_READ, TWO_READS, FAR_APART];

/// Spoils one transaction in `one_in`. Late replies come up to four timeouts after the request.
fn weather(seed: u64, one_in: u32, timeout: Duration) -> Rule {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    Box::new(move |asked| match random.random_range(0..12 * one_in) {
        0 | 1 => Fault::Late(timeout.mul_f64(random.random_range(0.8..4.0))),
        2 => Fault::Duplicate(ms(random.random_range(0..9))),
        3 => Fault::Split(random.random_range(0..99), ms(random.random_range(0..20))),
        4 => Fault::Truncate(random.random_range(0..99)),
        5 => Fault::Corrupt(random.random_range(0..999)),
        6 => Fault::WrongUnit(1 + asked.unit % 3),
        7 => Fault::Echo,
        8 => Fault::Noise(
            (0..random.random_range(1..40))
                .map(|_| random.random())
                .collect(),
        ),
        9 => Fault::Disconnect,
        10 => Fault::Silent,
        11 => Fault::Exception([4, 6, 11][random.random_range(0..3)]),
        _ => Fault::None,
    })
}

async fn storm(rig: Rig, seed: u64, units: u8, one_in: u32, transactions: usize) {
    rig.plant().rule = Some(weather(seed, one_in, rig.settings.timeout));
    let targets = (1..=units).zip(MAPS.into_iter().cycle().skip(seed as usize));
    let bits = if rig.plant().is_wide { 32 } else { 16 };
    let bus = rig.start(
        targets
            .map(|(id, map)| rig.target(id, ms(15), &format!("register_bits = {bits}\n{map}")))
            .collect(),
    );
    let requests = || rig.mock.seen.lock().unwrap().requests.len();
    while requests() < transactions {
        let before = requests();
        rig.until("progress", |_| requests() >= before + 50).await;
    }
    rig.plant().rule = None;
    let during: Vec<_> = (1..=units)
        .map(|id| rig.plant().samples(id).len())
        .collect();
    let polls = rig.plant().outcomes.len();
    let has_sampled = |plant: &Plant, id| {
        let mut since = plant.outcomes[polls..].iter();
        since.any(|(unit, _, outcome)| *unit == id && cause(outcome).is_none())
    };
    rig.until("recovery", |plant| {
        (1..=units).all(|id| has_sampled(plant, id))
    })
    .await;
    bus.stop().await;

    let (samples, lines) = (during.iter().sum::<usize>(), rig.log().len());
    println!(
        "{}: {} requests, {polls} polls, {samples} samples, {lines} lines",
        rig.mock.link,
        requests()
    );
    assert!(samples > polls / 2 && samples < polls);
    assert!(lines <= 25 * usize::from(units), "{:#?}", rig.log());
}

/// 36,000 transactions: three units together, and each kind of plan alone.
async fn storm_in_memory(framing: Framing) {
    for (seed, units, transactions) in [(0, 3, 18_000), (1, 1, 6000), (2, 1, 6000), (3, 1, 6000)] {
        let mut rig = Rig::new(framing, Medium::Memory).await;
        rig.settings.timeout = ms(40);
        storm(rig, seed, units, 6, transactions).await;
    }
}

#[tokio::test(start_paused = true)]
async fn storm_on_tcp_publishes_no_wrong_value() {
    storm_in_memory(Framing::Tcp).await;
}

#[tokio::test(start_paused = true)]
async fn storm_on_rtu_publishes_no_wrong_value() {
    storm_in_memory(Framing::Serial).await;
}

#[tokio::test(start_paused = true)]
async fn storm_on_rtu_over_tcp_publishes_no_wrong_value() {
    storm_in_memory(Framing::RtuOverTcp).await;
}

/// 9000 transactions for each tolerance, and for all of them together.
#[tokio::test(start_paused = true)]
async fn storm_through_odd_gateways_publishes_no_wrong_value() {
    let (id, length, wide, greeting) = (1, 2, 4, 8);
    for (framing, quirks) in [
        (Framing::Tcp, id),
        (Framing::Tcp, length),
        (Framing::Tcp, wide),
        (Framing::Tcp, greeting),
        (Framing::Tcp, id | length | wide | greeting),
        (Framing::RtuOverTcp, wide | greeting),
    ] {
        for (seed, units, transactions) in [(0, 3, 6000), (1, 1, 3000)] {
            let mut rig = Rig::new(framing, Medium::Memory).await;
            let has = |quirk: u8| quirks & quirk != 0;
            rig.settings.timeout = ms(40);
            (
                rig.settings.ignore_transaction_id,
                rig.settings.ignore_length,
            ) = (has(id), has(length));
            rig.plant().is_wide = has(wide);
            rig.set_habits(Habits {
                transaction_id: has(id).then_some(|_| 0),
                length: has(length).then_some(|_| 6),
                greeting: has(greeting).then_some((ms(0), b"SERIAL-SERVER-7\r\n")),
            });
            storm(rig, seed, units, 6, transactions).await;
        }
    }
}

#[tokio::test]
async fn storm_on_real_sockets_and_a_pty_publishes_no_wrong_value() {
    let on = async |framing| {
        let mut rig = Rig::new(framing, Medium::Real).await;
        (rig.settings.timeout, rig.settings.guard_time) = (ms(25), ms(5));
        rig.settings.busy_wait = ms(1);
        storm(rig, 0, 3, 8, 500).await;
    };
    for framing in ALL {
        on(framing).await;
    }
}

/// The usual cure (a fresh context, a guard time and drained input) must fail the same storm, or
/// the storm proves nothing. With one read for each poll, its only possible error is an old reply.
#[tokio::test(start_paused = true)]
async fn storm_catches_a_poller_that_relies_on_a_guard_time() {
    let rig = Rig::new(Framing::RtuOverTcp, Medium::Memory).await;
    let mut weather = weather(0, 6, ms(40));
    rig.plant().rule = Some(Box::new(move |asked| match weather(asked) {
        late @ Fault::Late(_) => late,
        _ => Fault::None,
    }));
    let (sink, mut dial) = (Recorder(1, rig.plant.clone()), rig.mock.dial());
    for _ in 0..500 {
        let mut stream = dial.dial(&rig.settings).await.unwrap();
        while timeout(ms(20), stream.read_u8()).await.is_ok() {}
        let mut context = tokio_modbus::client::rtu::attach_slave(stream, Slave(1));
        if let Ok(Ok(Ok(words))) = timeout(ms(40), context.read_holding_registers(0, 4)).await {
            let float =
                |at: usize| f32::from_bits(u32::from(words[at]) << 16 | u32::from(words[at + 1]));
            let density = Density::from_kg_m3(float(0).into());
            let temperature = Temperature::from_celsius(float(2).into());
            sink.report(Outcome::Sample(Sample::new(density, temperature)));
        }
    }
    let wrong = rig.plant().wrong_values.len() / 2;
    let all = rig.plant().samples(1).len();
    println!("{wrong} of {all} samples were wrong");
    assert!(wrong > 0 && wrong < all / 2, "{wrong} of {all}");
}
