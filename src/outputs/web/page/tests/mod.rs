//! What the pages say. How they behave in a browser is checked by `tests/interop/page.py`.

mod parts;
mod units;

use jiff::{SignedDuration, Timestamp};

use crate::{
    api::Change,
    api::{
        AlarmReading, Batch, BatchReading, Event, EventKind, Health, HistoryPoint, Quality,
        Reading, Severity, Totals,
    },
    outputs::web::tests::{Server, good_reading, meter},
};

fn minute(count: i64) -> Timestamp {
    Timestamp::UNIX_EPOCH + SignedDuration::from_mins(count)
}

fn out_of_spec() -> AlarmReading {
    AlarmReading {
        name: "out-of-spec".into(),
        active: true,
        severity: Severity::Critical,
        quantity: Some("mass_percent".into()),
        high: Some(39.25),
        ..AlarmReading::default()
    }
}

#[tokio::test]
async fn new_daemon_draws_the_band_and_the_limits_in_their_own_unit() {
    let server = Server::with(Reading {
        alarms: vec![out_of_spec()],
        ..good_reading()
    })
    .await;
    let page = server.get("/meter/blend-1").await;
    for expected in [
        r#"class="number">40.0<"#,
        "39.5 to 40.5",
        r#"class="band first""#,
        "high limit 39.25 %wt",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
    assert!(!page.contains("40.01") && !page.contains("47.41<"));
}

#[tokio::test]
async fn another_liquid_is_named_and_shown_by_mass() {
    let server = Server::with(Reading {
        component: "ethylene-glycol".into(),
        ..good_reading()
    })
    .await;
    for path in ["/", "/meter/blend-1"] {
        let page = server.get(path).await;
        assert!(page.contains("Ethylene glycol") && page.contains(r#"class="number">40.0<"#));
        assert!(!page.to_lowercase().contains("ethanol"));
    }
}

#[tokio::test]
async fn vapor_values_and_totals_are_shown_only_for_a_meter_that_has_them() {
    let rich = Reading {
        boiling_point_c: Some(83.12),
        boiling_margin_k: Some(63.1),
        vapor_volume_percent: Some(80.7),
        headspace_lfl_percent: Some(71.3),
        flash_point_c: Some(25.2),
        ethanol_loss_g_per_kg_co2: Some(4.44),
        component_mass_flow_kg_s: Some(0.1),
        totals: Some(Totals {
            mass_kg: 1234.4,
            component_litres: 625.6,
            unmeasured_seconds: 120.0,
            ..Totals::default()
        }),
        ..good_reading()
    };
    let meters = vec![meter("rich", rich), meter("plain", good_reading())];
    let server = Server::start(meters, Health::default()).await;
    let (rich, plain) = (
        server.get("/meter/rich").await,
        server.get("/meter/plain").await,
    );
    for expected in [
        "83.1 °C",
        "63 K",
        "81 %vol",
        "71 %LFL",
        "25 °C",
        "4.4 g/kg",
        "no safety instrument",
        "360 kg/h",
        "1234.4 kg",
        "625.6 L",
        "Time not measured",
    ] {
        assert!(
            rich.contains(expected) && !plain.contains(expected),
            "{expected}"
        );
    }
}

#[tokio::test]
async fn stale_meter_shows_its_reason_and_no_number() {
    let reason = Some("no answer for 9 s".into());
    let server = Server::with(Reading {
        reason,
        ..Reading::default()
    })
    .await;
    for path in ["/", "/meter/blend-1"] {
        let page = server.get(path).await;
        assert!(page.contains("Stale") && page.contains("No answer for 9 s"));
        assert!(page.contains("No value") && !page.contains(r#"class="number""#));
    }
}

#[tokio::test]
async fn live_values_are_shown_while_the_record_cannot_be_read() {
    let health = Health {
        outputs: Vec::new(),
        storage_problem: Some("the disk is full".into()),
        reload_problem: Some("line 3".into()),
    };
    let server = Server::start(vec![meter("blend-1", good_reading())], health).await;
    server.store.close();
    let page = server.get("/meter/blend-1").await;
    for expected in [
        r#"class="number">47.4<"#,
        "The disk is full",
        "line 3",
        "The record cannot be read",
    ] {
        assert!(page.contains(expected), "{expected}");
    }
    assert!(server.get("/batch/1").await.starts_with("HTTP/1.1 503"));
}

#[tokio::test]
async fn thousand_meters_come_a_page_at_a_time_with_trouble_first() {
    let alarms = |index| {
        if index == 777 {
            vec![out_of_spec()]
        } else {
            Vec::new()
        }
    };
    let meters = (0..1000).map(|index| {
        meter(
            &format!("tank-{index}"),
            Reading {
                alarms: alarms(index),
                ..good_reading()
            },
        )
    });
    let server = Server::start(meters.collect(), Health::default()).await;
    let names = async |path| -> Vec<String> {
        let page = server.get(path).await;
        assert!(page.contains("1 active alarm") && page.contains("1000 meters reading well"));
        page.split(r#"href="meter/"#)
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap().into())
            .collect()
    };
    let first = names("/").await;
    assert_eq!(
        (first.len(), &*first[0], &*first[1]),
        (48, "tank-777", "tank-0")
    );
    assert_eq!(names("/?page=99").await.last().unwrap(), "tank-999");
    assert_eq!(names("/?q=TANK-99").await.len(), 11);
}

#[tokio::test]
async fn users_text_stays_text_on_every_page_and_a_report_ignores_held_values() {
    let text = "\"><img src=x>";
    let running = BatchReading {
        question: None,
        id: 1,
        name: text.into(),
        product: Some(text.into()),
        totals: None,
        cut: None,
        peak_kg_s: 0.0,
        started: minute(0),
        age_seconds: 60.0,
        phase: None,
        target_specific_gravity: None,
        earlier_batches: None,
        forecast: None,
        forecast_reason: None,
    };
    let alarm = AlarmReading {
        name: text.into(),
        message: Some(text.into()),
        ..out_of_spec()
    };
    let reading = Reading {
        component: text.into(),
        reason: Some(text.into()),
        specific_gravity: Some(1.0101),
        batch: Some(Box::new(running)),
        alarms: vec![alarm],
        ..good_reading()
    };
    let server = Server::with(reading.clone()).await;
    let batch = Batch {
        ended: Some(minute(9)),
        original_extract_plato: Some(12.0),
        ..Batch::new("blend-1".into(), text.into(), minute(0))
    };
    let event = Event {
        id: 1,
        severity: None,
        alarm: None,
        time: minute(0),
        meter: "blend-1".into(),
        kind: EventKind::BatchStarted,
        subject: text.into(),
        message: text.into(),
        actor: Some(text.into()),
    };
    server
        .store
        .commit(vec![Change::StartBatch(batch)], event)
        .await
        .unwrap();
    let held = Reading {
        quality: Quality::Held,
        specific_gravity: Some(1.0777),
        ..reading.clone()
    };
    for (at, reading) in [(1, &reading), (2, &held)] {
        server
            .store
            .record_point(&"blend-1".into(), HistoryPoint::of(reading, minute(at)));
    }

    let query = "%22%3E%3Cimg%20src=x%3E";
    for path in [
        "/",
        "/meter/blend-1",
        "/batch/1",
        &format!("/?q={query}"),
        &format!("/meter/{query}"),
    ] {
        let page = server.get(path).await;
        assert!(
            !page.contains("<img") && page.contains("&#34;&#62;&#60;img src=x&#62;"),
            "{path}"
        );
        assert!(
            !page.contains("href=\"/") && !page.contains("src=\"/"),
            "{path} has an absolute link"
        );
    }
    let report = server.get("/batch/1").await;
    assert!(report.contains("1.0101 SG") && !report.contains("1.0777"));
}
