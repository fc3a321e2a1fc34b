//! Describes each meter as a device of Home Assistant.

use serde_json::{Map, Value, json};

use super::settings::Broker;
use crate::{api::Field, config::MeterConfig};

/// A retained message that announces one device.
pub(super) struct Discovery {
    pub topic: String,
    pub json: String,
}

/// Joins names into an id of letters, digits, `-` and `_`. Different names give different ids.
pub(super) fn id(names: &[&str]) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || byte == b'-' {
            char::from(byte).to_string()
        } else {
            format!("_{byte:02x}")
        }
    };
    let parts: Vec<String> = names
        .iter()
        .map(|name| name.bytes().map(escape).collect())
        .collect();
    parts.join("__")
}

/// The sensors follow from the configuration, so that they are there while the meter is silent.
fn fields(meter: &MeterConfig) -> Vec<Field> {
    use Field::*;
    let model = &meter.monitor.model;
    let mut fields = vec![
        MassPercent,
        MassPercentLow,
        MassPercentHigh,
        Density,
        Temperature,
    ];
    if model.component() == "ethanol" {
        fields.extend([VolumePercent, VolumePercentLow, VolumePercentHigh]);
    }
    if model.is_fermentation() {
        fields.extend([
            SpecificGravity,
            ApparentExtract,
            ApparentAttenuation,
            FermentationRate,
        ]);
    } else if model.component() == "ethanol" {
        fields.push(Proof);
    }
    if meter.map.has_mass_flow() {
        fields.push(MassFlow);
    }
    fields
}

fn sensor(field: Field, component: &str) -> Value {
    let (shown, edge) = match field {
        Field::MassPercentLow => (Field::MassPercent, ", low end"),
        Field::MassPercentHigh => (Field::MassPercent, ", high end"),
        Field::VolumePercentLow => (Field::VolumePercent, ", low end"),
        Field::VolumePercentHigh => (Field::VolumePercent, ", high end"),
        _ => (field, ""),
    };
    let (name, description) = (field.name(), shown.description());
    let (unit, scale) = (description.unit, description.scale);
    let mut label = shown.label(component) + edge;
    if let Some(first) = label.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    let mut sensor = json!({
        "platform": "sensor",
        "name": label,
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": description.decimals,
        // Only `None` makes a value unknown. An empty text or an error leaves the old one showing.
        // A removed meter's last message is empty, and has no `value_json`.
        "value_template": format!("{{{{ (value_json.{name} * {scale}) | round(5) if value_json is defined and '{name}' in value_json else None }}}}"),
    });
    // There is no class for a density or a strength.
    if field == Field::Temperature {
        sensor["device_class"] = "temperature".into();
    }
    if shown != field {
        sensor["entity_category"] = "diagnostic".into();
    }
    sensor
}

/// `None` unless Home Assistant is to be told. A value stands for `lifetime` seconds.
pub(super) fn discovery(broker: &Broker, meter: &MeterConfig, lifetime: u32) -> Option<Discovery> {
    let prefix = broker.discovery_prefix.as_ref()?;
    let device = id(&[&broker.topic, &meter.name]);
    let component = meter.monitor.model.component();
    let sensors = fields(meter)
        .into_iter()
        .map(|field| (field.name(), sensor(field, component)));
    let quality = json!({
        "platform": "sensor",
        "name": "Quality",
        "value_template": "{{ value_json.quality if value_json is defined else None }}",
    });
    let alarm = json!({
        "platform": "binary_sensor",
        "name": "Alarm",
        "device_class": "problem",
        "value_template": "{{ None if value_json is undefined else 'ON' if value_json.alarms | selectattr('active') | list else 'OFF' }}",
    });
    let mut components = Map::new();
    for (name, mut entity) in sensors.chain([("quality", quality), ("alarm", alarm)]) {
        entity["unique_id"] = format!("{device}__{name}").into();
        entity["expire_after"] = lifetime.into();
        components.insert(name.to_owned(), entity);
    }
    let json = json!({
        "device": {"identifiers": [device], "name": meter.name, "model": "Coriolis meter"},
        "origin": {"name": "coriolisd", "sw_version": env!("CARGO_PKG_VERSION")},
        "state_topic": broker.meter_topic(&meter.name),
        "availability": [{"topic": broker.status_topic()}],
        "availability_mode": "all",
        "components": components,
    });
    Some(Discovery {
        topic: format!("{prefix}/device/{device}/config"),
        json: json.to_string(),
    })
}

#[cfg(test)]
mod tests {
    use super::id;

    #[test]
    fn names_that_differ_only_in_punctuation_get_different_ids() {
        assert_eq!(id(&["site/a", "fv-1.ü"]), "site_2fa__fv-1_2e_c3_bc");
        assert_ne!(id(&["a", "b.c"]), id(&["a", "b_c"]));
        assert_ne!(id(&["a__b", "c"]), id(&["a", "b__c"]));
    }
}
