use jiff::Timestamp;

use super::{
    map::{Floats, Unknown, registers},
    protocol::Request,
    settings::Network,
};
use crate::{
    api::{AlarmReading, Quality, Reading, Severity},
    modbus::registers::Order,
};

const USUAL: Floats = Floats {
    order: Order::Abcd,
    unknown: Unknown::Number,
};
/// −9999 as a float.
const UNKNOWN: [u16; 2] = [0xC61C, 0x3C00];

fn reading(quality: Quality) -> Reading {
    Reading {
        quality,
        time: Some(Timestamp::UNIX_EPOCH),
        mass_percent: Some(40.0),
        mass_percent_low: Some(39.5),
        mass_percent_high: Some(40.5),
        density_kg_m3: Some(935.0),
        temperature_c: Some(20.0),
        ..Reading::default()
    }
}

fn words(reading: &Reading, floats: Floats) -> Vec<u16> {
    registers(reading, 7, Timestamp::from_second(2).unwrap(), floats)
}

#[test]
fn map_has_each_value_at_its_address() {
    let mut good = reading(Quality::Good);
    good.alarms.push(AlarmReading {
        active: true,
        severity: Severity::Critical,
        ..AlarmReading::default()
    });
    let words = words(&good, USUAL);
    assert_eq!(words[..8], [1, 7, 1, 1, 0b1_0011, 2, 4000, 65535]);
    assert_eq!(words[10..16], [0x4220, 0, 0x421E, 0, 0x4222, 0]);
    assert_eq!(words[16..22], UNKNOWN.repeat(3));
    assert_eq!(words[22..], [0x4469, 0xC000, 0x41A0, 0]);
}

#[test]
fn held_composition_is_marked_and_withheld() {
    let held = words(&reading(Quality::Held), USUAL);
    assert_eq!([held[2], held[3], held[6]], [0, 3, 65535]);
    assert_eq!(held[10..24], UNKNOWN.repeat(7));
    let floats = Floats {
        order: Order::Cdab,
        unknown: Unknown::NotANumber,
    };
    let silent = words(&Reading::default(), floats);
    assert_eq!(silent[2..8], [0, 0, 0, 65535, 65535, 65535]);
    assert_eq!(silent[10..], [0, 0x7FC0].repeat(8));
}

#[tokio::test]
async fn every_request_gets_its_registers_or_the_right_exception() {
    for (pdu, expected) in [
        (&[3, 0, 1, 0, 1][..], &[3, 2, 0, 8][..]),
        (&[4, 0, 0, 0, 2], &[4, 4, 0, 7, 0, 8]),
        (&[3, 0, 1, 0, 2], &[0x83, 2]),
        (&[3, 255, 255, 0, 125], &[0x83, 2]),
        (&[3, 0, 0, 0, 0], &[0x83, 3]),
        (&[3, 0, 0, 0, 126], &[0x83, 3]),
        (&[3], &[0x83, 3]),
        (&[6, 0, 0, 0, 1], &[0x86, 1]),
        (&[23, 0], &[0x97, 1]),
    ] {
        let frame = |pdu: &[u8]| [&[1, 2, 0, 0, 0, pdu.len() as u8 + 1, 9], pdu].concat();
        let request = Request::read(&mut &frame(pdu)[..]).await.unwrap();
        assert_eq!(request.reply(Some(&[7, 8])), frame(expected), "{pdu:?}");
    }
    for garbage in [
        &b"GET / HTTP/1.1\r\n"[..],
        &[0; 12],
        &[0, 0, 0, 0, 0, 1, 1, 3],
    ] {
        assert!(Request::read(&mut &garbage[..]).await.is_err());
    }
}

#[test]
fn network_holds_its_addresses_and_no_others() {
    let holds = |network: &str, client: &str| {
        network
            .parse::<Network>()
            .unwrap()
            .contains(client.parse().unwrap())
    };
    assert!(holds("192.0.2.7", "192.0.2.7") && !holds("192.0.2.7", "192.0.2.6"));
    assert!(holds("192.0.2.0/25", "192.0.2.127") && !holds("192.0.2.0/25", "192.0.2.128"));
    assert!(holds("192.0.2.7", "::ffff:192.0.2.7"));
    assert!(holds("::/0", "2001:db8::1") && !holds("0.0.0.0/0", "::1"));
    assert!(
        ["plc", "192.0.2.0/33", "192.0.2.0/"]
            .iter()
            .all(|text| text.parse::<Network>().is_err())
    );
}
