//! Properties of the frame searches and of the other parsers.

use proptest::{collection::vec, prelude::*};

use crate::{
    modbus::{
        link::{
            Endpoint,
            frame::{Ledger, Progress, RtuSearch, Search, TcpSearch},
            mock::with_crc,
        },
        registers::{Function, Read},
    },
    testing::seeded,
};

/// Feeds `bytes` in pieces of `step`, and returns the frame that is found.
fn find(mut search: impl Search, bytes: &[u8], step: usize) -> Option<&[u8]> {
    let ends = (step..bytes.len()).step_by(step).chain([bytes.len()]);
    for end in ends {
        match search.advance(&bytes[..end]) {
            Progress::Found(frame) => return Some(&bytes[frame]),
            Progress::Failed(_) => return None,
            Progress::Waiting | Progress::Damaged => drop(search.give_up(&bytes[..end])),
        }
    }
    None
}

/// The read, and the bodies of its request and its reply.
fn transaction() -> impl Strategy<Value = (Read, Vec<u8>, Vec<u8>)> {
    let words = vec(any::<u16>(), 1..=125);
    (1..=247_u8, 0..60_000_u16, words).prop_map(|(unit, address, words)| {
        let read = Read::new(Function::Holding, address, words.len() as u16);
        let request = [
            &[unit, 3][..],
            &address.to_be_bytes(),
            &read.count.to_be_bytes(),
        ]
        .concat();
        let mut reply = vec![unit, 3, 2 * words.len() as u8];
        reply.extend(words.iter().flat_map(|word| word.to_be_bytes()));
        (read, request, reply)
    })
}

fn mbap(id: u8, body: &[u8]) -> Vec<u8> {
    [&[0, id, 0, 0, 0, body.len() as u8], body].concat()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn rtu_reply_is_found_behind_noise_and_echo_however_it_is_cut(
        (read, request, reply) in transaction(),
        noise in vec(any::<u8>(), 0..30),
        echoes in 0..2_usize,
        step in 1..40_usize,
    ) {
        let (request, reply) = (with_crc(request), with_crc(reply));
        let bytes = [noise, request.repeat(echoes), reply.clone()].concat();
        let mut ledger = Ledger::default();
        let found = find(RtuSearch::new(&request, read, &mut ledger), &bytes, step);
        prop_assert_eq!(found, Some(&reply[..]));
    }

    #[test]
    fn rtu_reply_with_any_byte_changed_is_not_found(
        (read, request, reply) in transaction(),
        at in any::<prop::sample::Index>(),
        change in 1..=255_u8,
    ) {
        let (request, mut reply) = (with_crc(request), with_crc(reply));
        *at.get_mut(&mut reply) ^= change;
        let mut ledger = Ledger::default();
        prop_assert_eq!(find(RtuSearch::new(&request, read, &mut ledger), &reply, 7), None);
    }

    #[test]
    fn tcp_reply_is_found_only_by_its_own_transaction_id(
        (read, request, reply) in transaction(),
        ids in vec(5..8_u8, 0..4),
        step in 1..40_usize,
    ) {
        let bytes: Vec<u8> = ids.iter().flat_map(|id| mbap(*id, &reply)).collect();
        let request = mbap(7, &request);
        let expected = ids.contains(&7).then(|| mbap(7, &reply));
        prop_assert_eq!(find(TcpSearch::new(&request, read), &bytes, step), expected.as_deref());
    }

    #[test]
    fn small_bytes_at_random_make_no_tcp_frame_of_another_length(bytes in vec(0..8_u8, 0..60)) {
        let (read, request) = (Read::new(Function::Holding, 0, 1), mbap(0, &[1, 3, 0, 0, 0, 1]));
        let bytes = [&[0; 5], &bytes[..]].concat();
        let found = find(TcpSearch::new(&request, read), &bytes, 3);
        prop_assert!(found.is_none_or(|frame| frame.len() == 11 && frame[6..9] == [1, 3, 2]));
    }

    #[test]
    fn endpoint_that_parses_reads_back_the_same(text in r"[\[\]a-c0-9.:% é]{0,14}") {
        if let Ok(endpoint) = text.parse::<Endpoint>() {
            prop_assert_eq!(endpoint.to_string().parse(), Ok(endpoint));
        }
    }
}

#[test]
fn echo_that_ends_like_a_reply_is_still_an_echo() {
    // Address 0x0400 looks like a byte count of 4, and a zero after a frame keeps its CRC valid.
    let request = with_crc(vec![1, 3, 4, 0, 0, 2]);
    let bytes = [&request[..], &[0]].concat();
    let (read, mut ledger) = (Read::new(Function::Holding, 0x0400, 2), Ledger::default());
    assert_eq!(
        find(RtuSearch::new(&request, read, &mut ledger), &bytes, 1),
        None
    );
}

#[test]
fn endpoints_take_names_and_addresses_and_refuse_slips() {
    for (text, shown) in [
        ("Gateway.example", "gateway.example:502"),
        (" 192.0.2.7:5020 ", "192.0.2.7:5020"),
        ("[2001:db8::7]", "[2001:db8::7]:502"),
    ] {
        assert_eq!(text.parse::<Endpoint>().unwrap().to_string(), shown);
    }
    for text in [
        "",
        ":502",
        "a:0",
        "a:65536",
        "tcp://a:502",
        "192.0.2:502",
        "192.0.002.010",
        "::1",
    ] {
        assert!(text.parse::<Endpoint>().is_err(), "{text}");
    }
}
