//! Cadence, silences and the share of a dead meter, exact on a paused clock.

use super::*;

const SECOND: Duration = Duration::from_secs(1);

/// Units 1 to `count`, which each take `latency` to answer unless they are `dead`.
fn populate(
    rig: &Rig,
    count: u8,
    interval: Duration,
    latency: Duration,
    dead: &'static [u8],
) -> Bus {
    rig.plant().rule = Some(Box::new(move |asked| {
        if dead.contains(&asked.unit) {
            Fault::Silent
        } else {
            Fault::Late(latency)
        }
    }));
    rig.start(
        (1..=count)
            .map(|id| rig.target(id, interval, ONE_READ))
            .collect(),
    )
}

fn gaps(rig: &Rig) -> Vec<Duration> {
    let requests = rig.mock.requests();
    requests
        .windows(2)
        .map(|pair| pair[1].at - pair[0].at)
        .collect()
}

#[tokio::test(start_paused = true)]
async fn polls_keep_their_grid_through_slow_replies_and_never_catch_up_in_a_burst() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.plant().faults.push_back(Fault::Late(ms(140)));
    let start = Instant::now();
    let _bus = populate(&rig, 1, ms(30), ms(7), &[]);
    sleep(ms(60_010)).await;
    let times: Vec<_> = rig
        .mock
        .requests()
        .iter()
        .map(|asked| (asked.at - start).as_millis())
        .collect();
    assert_eq!(times[..2], [0, 140]);
    assert!(times[2..].iter().copied().eq((150..=60_000).step_by(30)));
}

#[tokio::test(start_paused = true)]
async fn one_request_is_in_flight_on_one_connection() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        let _bus = populate(&rig, 8, ms(10), ms(9), &[]);
        sleep(2 * SECOND).await;
        assert!(gaps(&rig).iter().all(|gap| *gap >= ms(9)));
        assert_eq!(rig.mock.connections(), 1);
        let counts: Vec<_> = (1..=8).map(|id| rig.plant().samples(id).len()).collect();
        assert!(
            counts.iter().all(|count| count.abs_diff(counts[0]) <= 1),
            "{counts:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn silence_of_three_and_a_half_characters_is_kept_across_units() {
    let mut rig = Rig::new(Framing::Serial, Medium::Memory).await;
    if let crate::modbus::link::Link::Serial(line) = &mut rig.settings.link {
        line.baud = 1200;
    }
    let _bus = populate(&rig, 3, ms(10), ms(0), &[]);
    sleep(SECOND).await;
    // 3.5 characters of 11 bits at 1200 baud are 32.08 ms.
    assert_eq!(gaps(&rig).into_iter().min(), Some(ms(33)));
}

#[tokio::test]
async fn meters_that_need_a_gap_between_requests_get_it() {
    for framing in ALL {
        let mut rig = Rig::new(framing, Medium::Real).await;
        rig.settings.request_gap = ms(25);
        let _bus = populate(&rig, 3, ms(10), ms(0), &[]);
        rig.until_reading().await;
        assert!(gaps(&rig).iter().all(|gap| *gap >= ms(25)));
    }
}

#[tokio::test(start_paused = true)]
async fn pause_follows_every_connect() {
    for framing in ALL {
        let mut rig = Rig::new(framing, Medium::Memory).await;
        rig.settings.pause_after_connect = 2 * SECOND;
        rig.plant().faults.extend([Fault::None, Fault::Disconnect]);
        let start = Instant::now();
        let _bus = rig.start_one(ONE_READ);
        rig.until_reading().await;
        assert_eq!(rig.mock.requests()[0].at - start, 2 * SECOND);
        assert!(gaps(&rig)[1] >= 2 * SECOND);
    }
}

#[tokio::test(start_paused = true)]
async fn reconnecting_each_cycle_leaves_the_device_free_in_between() {
    let mut rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.settings.reconnect_each_cycle = true;
    let _bus = populate(&rig, 3, SECOND, ms(5), &[]);
    sleep(ms(4500)).await;
    assert_eq!((rig.mock.connections(), rig.mock.requests().len()), (5, 15));
    assert!(!rig.mock.seen.lock().unwrap().is_connected);
}

#[tokio::test(start_paused = true)]
async fn one_dead_unit_among_eight_leaves_the_others_ninety_percent() {
    // Interval, timeout and reply time in ms. In the last the bus is full before anything fails.
    let cases = [
        (1000, 500, 20),
        (100, 500, 5),
        (100, 3000, 5),
        (20, 1000, 0),
        (50, 500, 20),
    ];
    for framing in ALL {
        for (interval, timeout, latency) in cases {
            let mut counts = Vec::new();
            for dead in [&[][..], &[3]] {
                let mut rig = Rig::new(framing, Medium::Memory).await;
                rig.settings.timeout = ms(timeout);
                let bus = populate(&rig, 8, ms(interval), ms(latency), dead);
                sleep(ms(40 * timeout)).await;
                bus.stop().await;
                let others = [1, 2, 4, 5, 6, 7, 8].map(|id| rig.plant().samples(id).len());
                counts.push(others.into_iter().min().unwrap() as f64);
            }
            let share = counts[1] / counts[0];
            println!("{framing:?}, every {interval} ms, timeout {timeout} ms: {share:.3}");
            assert!(share >= 0.9);
        }
    }
}

#[tokio::test]
async fn dead_unit_does_not_take_the_others_samples_with_it() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        let _bus = populate(&rig, 3, ms(20), ms(0), &[2]);
        rig.until("samples", |plant| {
            plant.samples(1).len() > 20 && plant.samples(3).len() > 20
        })
        .await;
        assert!(rig.plant().samples(2).is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn dead_unit_is_tried_with_one_request_and_is_read_again_when_it_returns() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        let silent = |asked: &Asked| {
            if asked.unit == 1 {
                Fault::Silent
            } else {
                Fault::None
            }
        };
        rig.plant().rule = Some(Box::new(silent));
        let _bus = rig.start([1, 2].map(|id| rig.target(id, ms(100), TWO_READS)).into());
        sleep(62 * SECOND).await;
        let tries = rig
            .mock
            .requests()
            .iter()
            .filter(|asked| asked.unit == 1)
            .count();
        assert_eq!(tries, rig.plant().causes().len());
        assert!((10..20).contains(&tries), "{tries}");
        assert_eq!(rig.log().len(), 1);

        rig.plant().rule = None;
        sleep(6 * SECOND).await;
        assert!(!rig.plant().samples(1).is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn whole_bus_returns_together_after_a_power_cut() {
    let rig = Rig::new(Framing::Serial, Medium::Memory).await;
    let _bus = populate(&rig, 8, ms(100), ms(5), &[1, 2, 3, 4, 5, 6, 7, 8]);
    sleep(600 * SECOND).await;
    rig.plant().rule = None;
    sleep(6 * SECOND).await;
    assert!((1..=8).all(|id| !rig.plant().samples(id).is_empty()));
}
