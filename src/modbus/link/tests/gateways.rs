//! Gateways that depart from the standard in every reply.

use super::*;
use crate::modbus::link::{Link, SerialLine, advice};
use crate::modbus::registers::Parity;

/// Polls for a while, and checks that nothing is read and that the log has only the right advice.
async fn assert_named(rig: &Rig, registers: &str, cure: &str) {
    let bus = rig.start_one(registers);
    sleep(ms(20_000)).await;
    bus.stop().await;
    let log = rig.log();
    assert!(rig.plant().samples(1).is_empty());
    assert!(log.len() == 1 && log[0].contains(cure), "{log:#?}");
    assert!(
        !log[0].contains("rtu_over_tcp") && !log[0].contains("`timeout`"),
        "{log:#?}"
    );
}

async fn assert_cured(rig: &Rig, registers: &str) {
    let failures = rig.plant().causes().len();
    let _bus = rig.start_one(registers);
    rig.until_reading().await;
    assert_eq!(rig.plant().causes().len(), failures, "{:#?}", rig.log());
}

#[tokio::test(start_paused = true)]
async fn wrong_transaction_id_is_named_and_can_be_ignored() {
    for change in [|_| 0, u16::swap_bytes, |id| id + 1] {
        let mut rig = Rig::new(Framing::Tcp, Medium::Memory).await;
        rig.set_habits(Habits {
            transaction_id: Some(change),
            ..Habits::default()
        });
        assert_named(&rig, TWO_READS, "`ignore_transaction_id = true`").await;
        rig.settings.ignore_transaction_id = true;
        assert_cured(&rig, TWO_READS).await;
    }
}

#[tokio::test(start_paused = true)]
async fn late_reply_is_not_blamed_on_the_transaction_id() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.plant().rule = Some(Box::new(|_| Fault::Late(ms(200))));
    let _bus = rig.start_one(ONE_READ);
    rig.until_failure(Cause::Mismatch).await;
    assert_eq!(rig.lines_with("ignore_transaction_id"), 0);
}

#[tokio::test(start_paused = true)]
async fn without_transaction_ids_no_lateness_makes_a_reply_pass_for_another() {
    for registers in [ONE_READ, TWO_READS] {
        for delay in (140..900).step_by(19) {
            let mut rig = Rig::new(Framing::Tcp, Medium::Memory).await;
            rig.settings.ignore_transaction_id = true;
            let late = Fault::Late(ms(delay));
            rig.plant()
                .faults
                .extend([Fault::None, late.clone(), late.clone(), late]);
            let _bus = rig.start_one(registers);
            rig.until_reading().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn wrong_length_field_is_named_and_can_be_ignored() {
    for change in [
        |_| 0,
        |_| 6,
        u16::swap_bytes,
        |length| length - 1,
        |length| length + 2,
    ] {
        let mut rig = Rig::new(Framing::Tcp, Medium::Memory).await;
        rig.set_habits(Habits {
            length: Some(change),
            ..Habits::default()
        });
        assert_named(&rig, ONE_READ, "`ignore_length = true`").await;
        rig.settings.ignore_length = true;
        assert_cured(&rig, ONE_READ).await;
    }
}

#[tokio::test(start_paused = true)]
async fn registers_of_32_bits_are_named_and_can_be_read() {
    for framing in ALL {
        for registers in [ONE_READ, TWO_READS] {
            let rig = Rig::new(framing, Medium::Memory).await;
            rig.plant().is_wide = true;
            assert_named(&rig, registers, "`register_bits = 32`").await;
            assert_cured(&rig, &format!("register_bits = 32\n{registers}")).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn greeting_is_discarded_and_costs_no_poll() {
    let (name, address) = (&b"CELLAR-7\r\n"[..], &[0x02, 0, 0, 0, 0x5E, 0x10][..]);
    for framing in [Framing::Tcp, Framing::RtuOverTcp] {
        for (greeting, delay, lines) in [(name, 0, 1), (name, 3, 1), (address, 3, 0)] {
            let mut rig = Rig::new(framing, Medium::Memory).await;
            rig.settings.reconnect_each_cycle = true;
            rig.set_habits(Habits {
                greeting: Some((ms(delay), greeting)),
                ..Habits::default()
            });
            rig.plant().rule = Some(Box::new(|_| Fault::Late(ms(5))));
            assert_cured(&rig, ONE_READ).await;
            assert_eq!(rig.lines_with("CELLAR-7"), lines);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn device_that_is_deaf_while_it_greets_is_named_and_cured_by_a_pause() {
    for framing in [Framing::Tcp, Framing::RtuOverTcp] {
        let mut rig = Rig::new(framing, Medium::Memory).await;
        rig.set_habits(Habits {
            greeting: Some((ms(30), b"CELLAR-7")),
            ..Habits::default()
        });
        rig.plant().rule = Some(Box::new(|_| Fault::Silent));
        assert_named(&rig, ONE_READ, "`pause_after_connect = ").await;
        (rig.plant().rule, rig.settings.pause_after_connect) = (None, ms(1000));
        assert_cured(&rig, ONE_READ).await;
    }
}

#[test]
fn silent_line_without_parity_is_advised_two_stop_bits() {
    for (parity, stop_bits, is_advised) in [
        (Parity::None, 1, true),
        (Parity::None, 2, false),
        (Parity::Even, 1, false),
    ] {
        let link = Link::Serial(SerialLine {
            parity,
            stop_bits,
            ..SerialLine::new("/port".into())
        });
        assert_eq!(
            advice(Cause::Timeout, &link)
                .unwrap()
                .contains("stop_bits = 2"),
            is_advised
        );
    }
}
