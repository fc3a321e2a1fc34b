//! Links that are missing, silent, closed or taken, and what the log says of them.

use std::{fs, future::pending};

use super::*;
use crate::modbus::link::{
    Link, Rs485,
    dial::{Dial, Dialing},
    timer::Timer,
};

struct HangingDial;

impl Dial for HangingDial {
    fn dial<'a>(&'a mut self, _: &'a BusSettings) -> Dialing<'a> {
        Box::pin(pending())
    }
}

fn unreachable(outcome: Outcome) -> String {
    match outcome {
        Outcome::Unreachable { reason, .. } => reason,
        other => panic!("{other:?} is not unreachable"),
    }
}

#[tokio::test]
async fn connection_that_stays_open_and_silent_is_replaced() {
    for framing in [Framing::Tcp, Framing::RtuOverTcp] {
        let rig = Rig::new(framing, Medium::Real).await;
        rig.plant().rule = Some(Box::new(|asked| match asked.connection {
            1 => Fault::Silent,
            _ => Fault::None,
        }));
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        assert_eq!(rig.plant().causes()[0], Cause::Timeout);
    }
}

#[tokio::test(start_paused = true)]
async fn wedged_serial_adapter_is_reopened() {
    let rig = Rig::new(Framing::Serial, Medium::Memory).await;
    rig.plant().rule = Some(Box::new(|asked| match asked.connection {
        1 => Fault::Silent,
        _ => Fault::None,
    }));
    let _bus = rig.start_one(ONE_READ);
    rig.until_reading().await;
    assert_eq!(rig.mock.connections(), 2);
}

#[tokio::test]
async fn unplugged_adapter_and_dropped_connection_are_opened_again() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        rig.plant().rule = Some(Box::new(|_| Fault::Disconnect));
        rig.until_failure(Cause::Disconnected).await;
        rig.plant().rule = None;
        rig.until_reading().await;
    }
}

#[tokio::test(start_paused = true)]
async fn device_that_closes_idle_connections_costs_no_poll() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.plant().rule = Some(Box::new(|_| Fault::Close));
    let _bus = rig.start_one(ONE_READ);
    rig.until_reading().await;
    assert_eq!(rig.plant().causes(), []);
}

#[tokio::test]
async fn port_that_is_missing_at_the_start_is_used_once_it_appears() {
    let rig = Rig::new(Framing::Serial, Medium::Real).await;
    let Link::Serial(line) = &rig.mock.link else {
        panic!("not serial");
    };
    let hidden = line.path.with_file_name("hidden");
    fs::rename(&line.path, &hidden).unwrap();
    let bus = rig.start_one(ONE_READ);
    assert!(unreachable(rig.until_failure(Cause::Connect).await).contains("/dev/serial/by-id"));
    assert!(bus.pulse().is_beating());
    fs::rename(&hidden, &line.path).unwrap();
    rig.until_reading().await;
}

#[tokio::test]
async fn port_in_use_is_named_as_such_and_is_free_once_its_bus_has_stopped() {
    let rig = Rig::new(Framing::Serial, Medium::Real).await;
    let first = rig.start(vec![rig.target(2, ms(20), ONE_READ)]);
    rig.until("sample", |plant| !plant.samples(2).is_empty())
        .await;
    let _second = rig.start_one(ONE_READ);
    assert!(unreachable(rig.until_failure(Cause::Connect).await).contains("in use"));
    first.stop().await;
    rig.until_reading().await;
}

#[tokio::test]
async fn port_without_kernel_rs485_mode_is_refused_with_advice() {
    let mut rig = Rig::new(Framing::Serial, Medium::Real).await;
    if let Link::Serial(line) = &mut rig.settings.link {
        line.rs485 = Some(Rs485::default());
    }
    let _bus = rig.start_one(ONE_READ);
    assert!(unreachable(rig.until_failure(Cause::Connect).await).contains("leave `rs485` out"));
}

#[tokio::test]
async fn host_name_is_resolved() {
    let mut rig = Rig::new(Framing::Tcp, Medium::Real).await;
    if let Link::Tcp(endpoint) = &mut rig.settings.link {
        endpoint.host = "localhost".into();
    }
    let _bus = rig.start_one(ONE_READ);
    rig.until_reading().await;
}

#[tokio::test]
async fn unit_ids_0_and_255_work_on_tcp_and_are_not_allowed_in_rtu() {
    let rig = Rig::new(Framing::Tcp, Medium::Real).await;
    let _bus = rig.start([0, 255].map(|id| rig.target(id, ms(20), ONE_READ)).into());
    rig.until("samples", |plant| {
        [0, 255].iter().all(|id| !plant.samples(*id).is_empty())
    })
    .await;
    assert_eq!(rig.mock.link.unit_ids(), 0..=255);
    for framing in RTU {
        assert_eq!(
            Rig::new(framing, Medium::Memory).await.mock.link.unit_ids(),
            1..=247
        );
    }
}

#[tokio::test(start_paused = true)]
async fn hanging_connect_has_a_deadline_keeps_the_pulse_and_does_not_delay_stopping() {
    let mut rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.settings.connect_timeout = Duration::from_secs(60);
    let client = Client::with_dial(
        rig.settings.clone(),
        Box::new(HangingDial),
        Timer::on_runtime_clock(),
    );
    let bus = Bus::spawn_with(client, vec![rig.target(1, ms(20), ONE_READ)]);
    let pulse = bus.pulse();
    sleep(Duration::from_secs(50)).await;
    assert!(pulse.is_beating());
    assert!(unreachable(rig.until_failure(Cause::Connect).await).contains("timed out"));
    sleep(Duration::from_secs(1)).await;

    let asked_to_stop = Instant::now();
    bus.stop().await;
    assert_eq!(Instant::now(), asked_to_stop);
    sleep(Duration::from_secs(11)).await;
    assert!(!pulse.is_beating());
}

#[tokio::test(start_paused = true)]
async fn day_long_outage_is_logged_once_and_ends_within_seconds_of_the_link_returning() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        rig.mock.seen.lock().unwrap().is_down = true;
        let interval = Duration::from_secs(5);
        let _bus = rig.start(
            (1..=3)
                .map(|id| rig.target(id, interval, ONE_READ))
                .collect(),
        );
        sleep(Duration::from_secs(86_401)).await;
        rig.mock.seen.lock().unwrap().is_down = false;
        sleep(2 * interval).await;
        assert!((1..=3).all(|id| !rig.plant().samples(id).is_empty()));
        let log = rig.log();
        assert_eq!(log.len(), 2, "{log:#?}");
        assert!(log[0].contains("cannot open") && log[1].contains("the link works again"));
    }
}

#[tokio::test(start_paused = true)]
async fn flapping_is_logged_in_a_few_lines_with_what_to_check() {
    for (fault, advice) in [
        (Fault::Disconnect, "another client"),
        (Fault::Silent, "`unit_id`"),
    ] {
        let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
        let mut faults = [fault, Fault::None].into_iter().cycle();
        rig.plant().rule = Some(Box::new(move |_| faults.next().unwrap()));
        let _bus = rig.start(vec![rig.target(1, Duration::from_secs(1), ONE_READ)]);
        sleep(Duration::from_secs(3600)).await;
        rig.plant().rule = None;
        sleep(Duration::from_secs(400)).await;
        assert!(rig.plant().causes().len() >= 1800);
        let log = rig.log();
        assert_eq!(log.len(), 4, "{log:#?}");
        assert!(
            log[0].contains(advice) && log[3].contains("steady again"),
            "{log:#?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn link_that_flaps_and_then_stays_down_is_said_to_be_down() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.plant().faults.extend([Fault::Silent, Fault::None]);
    rig.plant().rule = Some(Box::new(|_| Fault::Silent));
    let _bus = rig.start_one(ONE_READ);
    sleep(Duration::from_secs(3600)).await;
    rig.plant().rule = None;
    rig.until_reading().await;
    let log = rig.log();
    assert_eq!(log.len(), 5, "{log:#?}");
    assert!(
        log[3].contains("no reply") && log[4].contains("works again"),
        "{log:#?}"
    );
}

#[tokio::test(start_paused = true)]
async fn new_targets_keep_the_link_and_the_cadence_of_the_unchanged() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    let [kept, removed, added] = [1, 2, 3].map(|id| rig.target(id, ms(100), ONE_READ));
    let bus = rig.start(vec![kept.clone(), removed]);
    sleep(ms(950)).await;
    bus.set_targets(vec![added, kept]);
    sleep(ms(980)).await;
    let counts = [1, 2, 3].map(|id| rig.plant().samples(id).len());
    assert_eq!((counts, rig.mock.connections()), ([20, 10, 10], 1));

    bus.set_targets(Vec::new());
    sleep(Duration::from_secs(20)).await;
    assert!(bus.pulse().is_beating() && !rig.mock.seen.lock().unwrap().is_connected);
}
