//! A meter's vapor values, from its registers to the reading, the alarms, the metrics and the page.

use crate::common::{Daemon, Meter, alarm, result_of};

/// OIML R 22: 40 %vol at 20 °C.
const VODKA: f32 = 948.05;

#[test]
fn only_a_meter_with_a_pressure_has_vapor_values() {
    let meter = Meter::start(VODKA, 20.0);
    let vapor = "vapor.pressure = '1 atm'\nalarm = [{ name = 'flammable', high = '25 %LFL' }]\n";
    let plant = meter.configuration("plain") + &meter.configuration("tank") + vapor;
    let daemon = Daemon::start(&plant);

    let tank = daemon.until("tank", |tank| alarm(tank, "flammable")["active"] == true);
    // The commonly quoted flash point.
    assert_eq!(tank["flash_point_c"].as_f64().unwrap().round(), 26.0);
    let boiling_point = |name| {
        daemon.metric(&format!(
            "coriolis_boiling_point_celsius{{meter=\"{name}\"}}"
        ))
    };
    assert_eq!(boiling_point("tank").unwrap().round(), 84.0);
    assert!(daemon.get("/meter/tank").contains("no safety instrument"));

    let plain = daemon.until_quality("plain", "good");
    assert!(plain["boiling_point_c"].is_null() && plain["vapor_reason"].is_null());
    assert_eq!(boiling_point("plain"), None);
}

#[test]
fn a_falling_pressure_register_raises_the_boiling_alarm() {
    let meter = Meter::start(VODKA, 20.0);
    // The mock's third register stands in for a pressure.
    meter.state().kg_s = 101.3;
    let more = "registers.pressure = { address = 4, unit = 'kPa' }\n\
        alarm = [{ name = 'flashing', quantity = 'boiling-margin', low = '5 K' }]\n";
    let daemon = Daemon::start(&(meter.configuration("line") + more));
    let calm = daemon.until("line", |line| line["boiling_margin_k"].is_f64());
    assert_eq!(alarm(&calm, "flashing")["active"], false);

    meter.state().kg_s = 4.0;
    let flashing = daemon.until("line", |line| alarm(line, "flashing")["active"] == true);
    assert!(flashing["boiling_margin_k"].as_f64().unwrap() < 0.0);
}

#[test]
fn a_fermenters_ethanol_loss_is_a_fifth_above_henrys_law() {
    let meter = Meter::start(1010.0, 20.0);
    let more = "model.liquid = 'fermentation'\nvapor.pressure = '1 atm'\n";
    let daemon = Daemon::start(&(meter.configuration("fv") + more));
    result_of(daemon.client(&["batch", "start", "fv", "--original-extract", "12 P"]));
    let beer = daemon.until("fv", |fv| fv["ethanol_loss_g_per_kg_co2"].is_f64());
    // Henry's law, with 259 mol/(L atm) at 20 °C from Sander's compilation.
    let molar = beer["mass_percent"].as_f64().unwrap() * 10.1 / 46.07;
    let henry = 1e3 * molar / 259.0 / 0.975 * 46.07 / 44.01;
    let ratio = beer["ethanol_loss_g_per_kg_co2"].as_f64().unwrap() / henry;
    assert!((1.15..1.3).contains(&ratio), "{ratio}");
}
