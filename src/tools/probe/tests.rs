//! `probe` against a byte-level mock, on loopback and on a pty.

use std::{collections::BTreeMap, path::Path, time::Duration};

use super::*;
use crate::{
    config::{self, Config},
    modbus::{
        link::Client,
        link::mock::{Asked, Fault, Framing, Habits, Medium, Mock, high_first, low_first},
        registers::{Parity, Sample, image},
    },
    units::{Density, Temperature},
};

type Registers = BTreeMap<u16, u16>;

fn floats(start: u16, layout: fn(f32) -> [u16; 2], values: &[f32]) -> Registers {
    let words = values.iter().flat_map(|value| layout(*value));
    (start..).zip(words).collect()
}

/// Refuses any read that touches a missing register.
async fn meter(
    framing: Framing,
    registers: Registers,
    mut fault: impl FnMut(&Asked) -> Fault + Send + 'static,
) -> Mock {
    let script = move |asked: &Asked| {
        let addresses = (asked.address..=u16::MAX).take(asked.count.into());
        let words = addresses.map(|address| registers.get(&address).copied());
        (words.collect(), fault(asked))
    };
    Mock::start(framing, Medium::Real, Box::new(script)).await
}

/// The options of a user who gives only the link and a timeout.
fn options(mock: &Mock, timeout_ms: u64) -> Options {
    Options {
        link: mock.link.clone(),
        unit_id: None,
        baud: None,
        parity: None,
        stop_bits: None,
        exhaustive: false,
        timeout: Some(Duration::from_millis(timeout_ms)),
        pause_after_connect: None,
        profile: None,
        addresses: Vec::new(),
        density: None,
        temperature: None,
    }
}

async fn probe(options: &Options) -> anyhow::Result<Report> {
    run(options, &ProgressBar::hidden(), &drop).await
}

/// What `probe` prints for a sound meter on Modbus TCP.
async fn printed(registers: Registers, adjust: fn(&mut Options)) -> String {
    let mock = meter(Framing::Tcp, registers, |_| Fault::None).await;
    let mut options = options(&mock, 20_000);
    adjust(&mut options);
    probe(&options).await.unwrap().to_string()
}

#[track_caller]
fn load(text: &str) -> Config {
    config::parse(text, Path::new("probed.toml")).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in\n{text}");
    }
}

fn mass6000() -> Registers {
    let mut registers = floats(3000, high_first, &[0.0, 0.0, 935.15, 20.3]);
    registers.insert(3200, 0);
    registers.extend((3201..=3209).map(|address| (address, 0xFFFF)));
    registers
}

#[tokio::test]
async fn every_profile_is_recognized_and_all_that_is_printed_loads() {
    let sample = Sample::new(Density::from_kg_m3(935.15), Temperature::from_celsius(20.3));
    for name in Profile::NAMES {
        let image = image(Profile::built_in(name).unwrap().assumed_map(), &sample);
        let script = move |asked: &Asked| {
            let function = FUNCTIONS[usize::from(asked.function) - 3];
            let read = Read::new(function, asked.address, asked.count);
            (image.read(read), Fault::None)
        };
        let mock = Mock::start(Framing::Tcp, Medium::Real, Box::new(script)).await;
        let options = Options {
            timeout: None,
            ..options(&mock, 0)
        };
        let text = probe(&options).await.unwrap().to_string();
        let profile = format!("profile = \"{name}\"");
        assert_says(&text, &[&profile, "reads 935.15 kg/m³ at 20.30 °C"]);
        assert!(!text.contains("off by one"), "{text}");
        assert_eq!(load(&text).meters.len(), 1);
    }
}

#[tokio::test]
async fn unit_id_is_found_behind_a_gateway() {
    let absent = |asked: &Asked| match asked.unit {
        131 => Fault::None,
        _ => Fault::Exception(11),
    };
    let mock = meter(Framing::Tcp, mass6000(), absent).await;
    let report = probe(&options(&mock, 20_000)).await.unwrap();
    assert_eq!(load(&report.to_string()).meters[0].unit_id, 131);
}

#[tokio::test]
async fn line_settings_are_found_on_a_serial_port() {
    let deaf = |asked: &Asked| match (asked.line, asked.unit) {
        (Some((9600, 2)), 1) => Fault::None,
        _ => Fault::Silent,
    };
    let mock = meter(Framing::Serial, mass6000(), deaf).await;
    let options = Options {
        parity: Some(Parity::None),
        ..options(&mock, 750)
    };
    let report = probe(&options).await.unwrap();
    let found = ["baud = 9600", "stop_bits = 2", "unit_id = 1"];
    assert_says(&report.to_string(), &found);
    load(&report.to_string());
}

#[tokio::test]
async fn two_profiles_that_fit_are_both_named_until_the_display_settles_it() {
    let both = floats(3000, high_first, &[1.2, 0.001, 935.15, 20.3, 0.0, 31.7]);
    let text = printed(both.clone(), |_| ()).await;
    assert_says(&text, &["fits: siemens-fc410 and siemens-mass6000"]);
    // Pasted whole, it must not silently pick one.
    assert!(config::parse(&text, Path::new("probed.toml")).is_err());
    let text = printed(both, |options| {
        options.temperature = Some(Temperature::from_celsius(20.0))
    })
    .await;
    assert_says(&text, &["profile = \"siemens-mass6000\""]);
    load(&text);
}

#[tokio::test]
async fn unknown_meter_gets_its_order_units_and_an_address_that_is_off_by_one() {
    let registers = floats(498, low_first, &[1234.5, 0.93515, 293.45, 4321.7]);
    let text = printed(registers, |options| options.addresses.push(501)).await;
    let found = [
        "Address 501 is off by one: the density starts at 500",
        "order = \"CDAB\"",
        "density = { address = 500, unit = \"g/cm3\" }",
        "temperature = { address = 502, unit = \"K\" }",
        "*0.9352 g/cm3",
    ];
    assert_says(&text, &found);
    load(&text);
}

#[tokio::test]
async fn profile_shifted_by_a_gateway_is_pointed_out() {
    let shifted = floats(1203, high_first, &[935.15, 20.3, 0.0021, 1.97]);
    let text = printed(shifted, |_| ()).await;
    assert_says(&text, &["alicat-coda, off by one", "address = 1203"]);
}

#[tokio::test]
async fn meter_that_reports_a_fault_gets_no_configuration_around_it() {
    let mut registers = floats(3000, high_first, &[0.0, 0.0, 935.15, 0.0, 0.0, 20.3]);
    registers.extend([(3012, 0x0080), (3013, 0)]);
    let text = printed(registers, |_| ()).await;
    assert_says(&text, &["unusable", "driver fault"]);
    assert!(!text.contains("[[meter]]"), "{text}");
}

#[tokio::test]
async fn damaged_replies_rule_no_profile_out_and_are_mentioned() {
    let mut faults = [Fault::None, Fault::Corrupt(20), Fault::None]
        .into_iter()
        .cycle();
    let mock = meter(Framing::RtuOverTcp, mass6000(), move |_| {
        faults.next().unwrap()
    })
    .await;
    let options = Options {
        profile: Some("siemens-mass6000".into()),
        ..options(&mock, 2000)
    };
    let report = probe(&options).await;
    assert_says(
        &report.unwrap().to_string(),
        &["[[meter]]", "had to be repeated"],
    );
}

#[tokio::test]
async fn silence_and_a_port_in_use_are_explained() {
    let mock = meter(Framing::Serial, mass6000(), |_| Fault::Silent).await;
    let options = Options {
        unit_id: Some(1),
        baud: Some(9600),
        parity: Some(Parity::Odd),
        ..options(&mock, 20)
    };
    let error = probe(&options).await.err().unwrap().to_string();
    assert_says(&error, &["no meter answered", "A and B"]);

    let mut daemon = Client::new(crate::modbus::link::BusSettings::new("", mock.link.clone()));
    let read = Read::new(Function::Holding, 0, 2);
    daemon.read(1, read).await.unwrap_err();
    let error = probe(&options).await.err().unwrap().to_string();
    let process = format!("(process {})", std::process::id());
    assert_says(&error, &["systemctl stop coriolisd", &process]);
}

#[tokio::test]
async fn odd_gateway_is_named_and_its_settings_are_printed() {
    let mock = meter(Framing::Tcp, mass6000(), |_| Fault::None).await;
    mock.seen.lock().unwrap().habits = Habits {
        transaction_id: Some(|_| 0),
        length: Some(|length| length + 2),
        greeting: Some((Duration::ZERO, b"CELLAR-7")),
    };
    let options = Options {
        profile: Some("siemens-mass6000".into()),
        ..options(&mock, 1000)
    };
    let text = probe(&options).await.unwrap().to_string();
    assert_says(
        &text,
        &[
            "transaction id 0",
            "length field",
            "CELLAR-7",
            "935.15 kg/m³",
        ],
    );
    let bus = &load(&text).buses[0];
    assert!(bus.ignore_length && bus.ignore_transaction_id);
}

#[tokio::test]
async fn registers_of_32_bits_are_found() {
    let script = |asked: &Asked| {
        let float = |address| match address {
            7001 => Some(high_first(1.25)),
            7002 => Some(high_first(935.15)),
            7003 => Some(high_first(20.3)),
            _ => None,
        };
        let floats: Option<Vec<_>> = (asked.address..=u16::MAX)
            .take(asked.count.into())
            .map(float)
            .collect();
        (floats.map(|floats| floats.concat()), Fault::None)
    };
    let mock = Mock::start(Framing::Tcp, Medium::Real, Box::new(script)).await;
    let text = probe(&options(&mock, 20_000)).await.unwrap().to_string();
    assert_says(
        &text,
        &[
            "Enron",
            "\nregister_bits = 32",
            "density = { address = 7002",
            "935.15 kg/m³ at 20.30 °C",
        ],
    );
    load(&text);
}

#[tokio::test]
async fn scaled_integers_are_found_by_the_values_on_the_display() {
    let layouts: [(&[(u16, u16)], _); 3] = [
        (
            &[(3, 21), (4, 9351), (5, 2034)],
            [
                "4, type = \"int16\", scale = 0.1,",
                "5, type = \"int16\", scale = 0.01,",
            ],
        ),
        (
            &[(10, 9351), (20, 686)],
            [
                "10, type = \"int16\"",
                "20, type = \"int16\", scale = 0.1, unit = \"degF\"",
            ],
        ),
        // 935150 and 20340, low word first.
        (
            &[(0, 0x44EE), (1, 14), (2, 20340), (3, 0)],
            ["order = \"CDAB\"", "2, type = \"int32\", scale = 0.001,"],
        ),
    ];
    for (words, found) in layouts {
        let text = printed(words.iter().copied().collect(), |options| {
            options.density = Some(Density::from_kg_m3(935.1));
            options.temperature = Some(Temperature::from_celsius(20.3));
        })
        .await;
        assert_says(&text, &found);
        assert_says(&text, &["reads 935.1"]);
        load(&text);
    }
    let text = printed([(4, 9351), (5, 2034)].into(), |_| ()).await;
    assert!(!text.contains("[[meter]]"), "{text}");
}
