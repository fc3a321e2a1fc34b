//! Replies that are late, doubled, damaged or someone else's.

use super::*;
use crate::modbus::registers::{Function, Read};

/// Polls through `faults` on real links, and returns the causes that each link reported.
async fn survive(framings: &[Framing], faults: &[Fault]) -> Vec<Vec<Cause>> {
    let mut causes = Vec::new();
    for framing in framings {
        let rig = Rig::new(*framing, Medium::Real).await;
        let _bus = rig.start_one(TWO_READS);
        rig.until_reading().await;
        rig.plant().faults.extend(faults.iter().cloned());
        rig.until_reading().await;
        causes.push(rig.plant().causes());
    }
    causes
}

#[tokio::test]
async fn late_tcp_reply_leads_to_a_new_connection_and_leaves_no_read_behind() {
    let rig = Rig::new(Framing::Tcp, Medium::Real).await;
    rig.plant().faults.push_back(Fault::Late(ms(220)));
    let _bus = rig.start_one(TWO_READS);
    rig.until_reading().await;
    assert!(rig.mock.connections() >= 2);
}

#[tokio::test]
async fn reply_after_its_deadline_answers_no_later_request() {
    // Past the timeout and the guard time, and once for each of the two reads.
    let late = Fault::Late(ms(260));
    survive(&ALL, std::slice::from_ref(&late)).await;
    survive(&RTU, &[Fault::None, late]).await;
}

#[tokio::test(start_paused = true)]
async fn no_lateness_makes_a_reply_pass_for_another() {
    for framing in ALL {
        for registers in [ONE_READ, TWO_READS] {
            for delay in (140..900).step_by(19) {
                let rig = Rig::new(framing, Medium::Memory).await;
                let late = Fault::Late(ms(delay));
                rig.plant()
                    .faults
                    .extend([Fault::None, late.clone(), late.clone(), late]);
                let _bus = rig.start_one(registers);
                rig.until_reading().await;
            }
        }
    }
}

#[tokio::test]
async fn duplicate_is_not_taken_for_the_next_value() {
    let twice = [0, 4, 30, 30].map(|delay| Fault::Duplicate(ms(delay)));
    survive(&ALL, &twice).await;
}

#[tokio::test(start_paused = true)]
async fn equal_replies_to_different_reads_are_confirmed_and_used() {
    let rig = Rig::new(Framing::Serial, Medium::Memory).await;
    rig.plant().set(0, &[high_first(120.0); 2].concat());
    let _bus = rig.start_one(TWO_READS);
    assert_eq!(rig.until_reading().await.temperature.celsius(), 120.0);
    assert_eq!(rig.plant().causes(), []);
}

#[tokio::test]
async fn echo_of_every_request_is_stripped() {
    for framing in RTU {
        let rig = Rig::new(framing, Medium::Real).await;
        rig.plant().rule = Some(Box::new(|_| Fault::Echo));
        let _bus = rig.start_one(TWO_READS);
        rig.until_reading().await;
    }
}

#[tokio::test(start_paused = true)]
async fn echo_noise_and_split_frames_cost_no_sample() {
    for framing in RTU {
        let rig = Rig::new(framing, Medium::Memory).await;
        let noise = Fault::Noise(vec![0x00, 0xFF, 0x01, 0x03, 0xFA]);
        rig.plant().faults.extend([Fault::Echo, noise]);
        rig.plant()
            .faults
            .extend((0..12).map(|at| Fault::Split(at, ms(30))));
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        assert_eq!(rig.plant().causes(), []);
    }
}

/// Through a gateway, a meter's own slowness can look like this on every request.
#[tokio::test(start_paused = true)]
async fn meter_that_is_always_later_than_the_timeout_gives_no_old_value() {
    for framing in ALL {
        for registers in [ONE_READ, TWO_READS] {
            let rig = Rig::new(framing, Medium::Memory).await;
            rig.plant().rule = Some(Box::new(|_| Fault::Late(ms(200))));
            let _bus = rig.start_one(registers);
            sleep(Duration::from_secs(300)).await;
            rig.plant().rule = None;
            rig.until_reading().await;
        }
    }
}

#[tokio::test]
async fn reply_from_another_unit_is_a_mismatch() {
    for causes in survive(&ALL, &[Fault::WrongUnit(9), Fault::WrongUnit(9)]).await {
        assert!(causes.contains(&Cause::Mismatch), "{causes:?}");
    }
}

#[tokio::test]
async fn damaged_rtu_reply_counts_as_a_checksum_error() {
    for causes in survive(&RTU, &[Fault::Corrupt(30), Fault::Truncate(4)]).await {
        assert!(causes.contains(&Cause::Crc), "{causes:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn reply_with_the_wrong_number_of_registers_is_refused() {
    for framing in ALL {
        for wrong in [vec![0x4469; 2], vec![0x4469; 6]] {
            let script = Box::new(move |_: &Asked| (Some(wrong.clone()), Fault::None));
            let mock = Mock::start(framing, Medium::Memory, script).await;
            let mut client = mock.client(BusSettings::new("", mock.link.clone()));
            let failure = client
                .read(1, Read::new(Function::Holding, 0, 4))
                .await
                .unwrap_err();
            assert_eq!(failure.cause, Cause::Mismatch);
        }
    }
}

#[tokio::test]
async fn busy_is_retried_and_then_invalid_while_a_gateway_error_is_unreachable() {
    for framing in ALL {
        let mut rig = Rig::new(framing, Medium::Real).await;
        rig.settings.busy_wait = ms(1);
        rig.plant()
            .faults
            .extend([Fault::Exception(6), Fault::Exception(6)]);
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        assert!(!rig.plant().causes().contains(&Cause::Busy));

        rig.plant().rule = Some(Box::new(|_| Fault::Exception(6)));
        assert!(invalid(rig.until_failure(Cause::Busy).await).contains("busy"));
        rig.plant().rule = Some(Box::new(|_| Fault::Exception(11)));
        let outcome = rig.until_failure(Cause::Gateway).await;
        assert!(matches!(outcome, Outcome::Unreachable { .. }));
    }
}

#[tokio::test(start_paused = true)]
async fn flood_of_bytes_ends_the_poll_and_polling_goes_on() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        rig.plant().faults.push_back(Fault::Raw(vec![0x55; 60_000]));
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        assert_eq!(rig.plant().causes().len(), 1);
    }
}

/// The examples in the Siemens MASS 6000 and Rheonics SME Modbus documentation.
#[tokio::test]
async fn vendors_example_frames_are_sent_and_understood() {
    let hex = |text: &str| -> Vec<u8> {
        let bytes = text.split(' ').map(|byte| u8::from_str_radix(byte, 16));
        bytes.map(Result::unwrap).collect()
    };
    let examples = [
        (
            Function::Holding,
            3004,
            "01 03 0B BC 00 02 07 CB",
            "01 03 04 44 36 A2 91 B6 01",
            730.5401,
        ),
        (
            Function::Holding,
            3006,
            "01 03 0B BE 00 02 A6 0B",
            "01 03 04 BD D8 73 22 FB 4D",
            -0.10569,
        ),
        (
            Function::Holding,
            3000,
            "01 03 0B B8 00 02 46 0A",
            "01 03 04 40 C3 52 8B 62 C8",
            6.10383,
        ),
        (
            Function::Input,
            56,
            "01 04 00 38 00 02 F0 06",
            "01 04 04 41 B1 5C 29 47 41",
            22.17,
        ),
    ];
    let mut rig = Rig::new(Framing::Serial, Medium::Real).await;
    rig.settings.timeout = Duration::from_secs(30);
    let mut client = rig.client();
    for (function, address, request, reply, value) in examples {
        rig.plant().faults.push_back(Fault::Raw(hex(reply)));
        let words = client
            .read(1, Read::new(function, address, 2))
            .await
            .unwrap();
        assert_eq!(rig.mock.seen.lock().unwrap().last_bytes, hex(request));
        let float = f32::from_bits(u32::from(words[0]) << 16 | u32::from(words[1]));
        assert!((float - value).abs() < 1e-4);
    }

    let profile = Profile::built_in("siemens-mass6000");
    let map = RegisterMap::from_toml(
        profile.as_ref(),
        "one_read_per_value = true\nstatus = false",
    )
    .unwrap();
    let replies = examples[..3]
        .iter()
        .map(|example| Fault::Raw(hex(example.3)));
    rig.plant().faults.extend(replies);
    let Outcome::Sample(sample) = crate::modbus::link::Reader::new(1, map)
        .poll(&mut client)
        .await
    else {
        panic!("no sample");
    };
    assert!((sample.density.kg_m3() - 730.5401).abs() < 1e-4);
    assert!((sample.temperature.celsius() + 0.10569).abs() < 1e-5);
    assert!((sample.mass_flow.unwrap().kg_s() - 6.10383).abs() < 1e-5);
}
