//! The page in people's own units.

use crate::{
    api::{AlarmReading, DisplayUnits, Health, Reading, Snapshot, Totals},
    outputs::web::tests::{Server, good_reading, meter},
};

async fn page(reading: Reading, display: &str, path: &str) -> String {
    let snapshot = Snapshot {
        meters: vec![meter("m", reading)],
        health: Health::default(),
        display: toml::from_str::<DisplayUnits>(display).unwrap(),
    };
    Server::showing(snapshot).await.get(path).await
}

fn limited(limits: &[(&'static str, f64)]) -> Reading {
    let alarms = limits.iter().map(|&(quantity, high)| AlarmReading {
        quantity: Some(quantity.into()),
        high: Some(high),
        ..AlarmReading::default()
    });
    Reading {
        alarms: alarms.collect(),
        volume_percent: Some(47.408),
        ..good_reading()
    }
}

#[tokio::test]
async fn a_limit_set_in_fahrenheit_is_shown_as_typed_or_rounded() {
    let reading = || limited(&[("temperature_c", (60.0 - 32.0) / 1.8)]);
    let own = page(reading(), "temperature = 'degF'", "/meter/m").await;
    assert!(own.contains("high limit 60 °F") && own.contains("above 60 °F"));
    assert!(own.contains("68.0 °F") && !own.contains("°C"));
    let usual = page(reading(), "", "/meter/m").await;
    assert!(usual.contains("high limit 15.56 °C") && !usual.contains("15.5556"));
}

#[tokio::test]
async fn limits_keep_their_gauge_in_any_unit_of_strength() {
    for (limit, display, unit, label) in [
        (("proof", 96.0), "", "proof", "max 96<"),
        (("proof", 96.0), "strength = '%vol'", "%vol", "max 48.0"),
        (
            ("mass_percent", 42.49),
            "strength = 'proof'",
            "proof",
            "max 100",
        ),
    ] {
        let page = page(limited(&[limit]), display, "/").await;
        assert!(page.contains(&format!("class=\"unit\">{unit}<")), "{page}");
        assert!(page.contains(label), "{page}");
    }
}

#[tokio::test]
async fn labels_of_close_limits_stand_apart() {
    let limits = [40.5, 40.51, 40.52].map(|limit| ("mass_percent", limit));
    let page = page(limited(&limits), "", "/meter/m").await;
    let heights: Vec<f64> = (page.split(r#"class="rule-label" x="6" y=""#).skip(1))
        .map(|rest| rest.split('%').next().unwrap().parse().unwrap())
        .collect();
    assert_eq!(heights.len(), 3);
    assert!(heights.windows(2).all(|pair| pair[1] - pair[0] > 11.0));
}

#[tokio::test]
async fn a_fermenter_shows_plato_and_no_totals() {
    let beer = || Reading {
        model: "fermentation".into(),
        specific_gravity: Some(1.0121),
        apparent_extract_plato: Some(3.1),
        mass_flow_kg_s: Some(0.1),
        totals: Some(Totals {
            component_litres: 625.6,
            ..Totals::default()
        }),
        ..good_reading()
    };
    for (display, has_plato, has_gravity) in [
        ("", true, true),
        ("gravity = 'P'", true, false),
        ("gravity = 'SG'", false, true),
    ] {
        let card = page(beer(), display, "/").await;
        let shown = (card.contains("3.1 °P"), card.contains("1.0121 SG"));
        assert_eq!(shown, (has_plato, has_gravity), "{display}");
    }
    let page = page(beer(), "", "/meter/m").await;
    assert!(page.contains("360 kg/h") && !page.contains("625.6"));
}
