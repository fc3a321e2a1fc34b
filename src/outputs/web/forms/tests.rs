use serde_json::{Value, json};

use super::*;

fn request(form: &str, typed: &str) -> Result<Value, String> {
    let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let request =
        Form::named(form)
            .unwrap()
            .request("m", &Values::parse(&[typed.as_bytes()]), &berlin)?;
    Ok(serde_json::to_value(request).unwrap())
}

#[test]
fn every_form_with_each_of_its_units_makes_a_request_that_the_socket_takes() {
    for form in table::FORMS {
        assert!(
            form.tabs
                .iter()
                .all(|(name, _)| Form::named(name).is_some())
        );
        for round in 0..8 {
            let mut typed = form_urlencoded::Serializer::new(String::new());
            for input in form.inputs {
                let text = match input.kind {
                    Kind::Time => "2026-01-05T14:30",
                    Kind::Options(options) => options[round % options.len()].0,
                    _ => "1",
                };
                typed.append_pair(input.key, text);
                if let Kind::Quantity(units) = input.kind {
                    typed.append_pair(
                        &format!("{}_unit", input.key),
                        units[round % units.len()].symbol,
                    );
                }
            }
            let made = request(form.name, &typed.finish());
            assert_eq!(
                made.map(|it| it["command"].clone()),
                Ok(json!(form.command)),
                "{}",
                form.name
            );
        }
    }
}

#[test]
fn a_result_goes_to_the_field_of_its_unit_and_may_have_a_decimal_comma() {
    for (typed, field, value) in [
        (
            "result=40,12&result_unit=%25vol",
            "concentration",
            "40.12 %vol",
        ),
        ("result=1,012&result_unit=SG", "gravity", "1.012 SG"),
        ("result=+-0,5+&result_unit=°P", "gravity", "-0.5 °P"),
        ("result=3.1+p&result_unit=SG", "gravity", "3.1 °P"),
        ("result=948,05&result_unit=kg/m³", "density", "948.05 kg/m³"),
    ] {
        assert_eq!(
            request("calibrate", typed).unwrap()[field],
            value,
            "{typed}"
        );
    }
}

#[test]
fn what_is_unclear_is_refused_under_the_name_of_its_input() {
    let of_result = |rest| format!("result_unit=kg/m³&result={rest}");
    for (typed, reason) in [
        (of_result(""), "Result: this is needed"),
        (of_result("1,012"), "could mean 1.012 or 1012"),
        (of_result("1+012"), "is not a number"),
        (of_result("much"), "is not a number"),
        ("result=998".into(), "pick its unit"),
        (
            of_result("998&at=2026-01-05"),
            "Sample drawn: give a date and a time",
        ),
        (
            of_result("998&at=2026-10-25T02:30"),
            "the clocks were changed",
        ),
    ] {
        let error = request("calibrate", &typed).unwrap_err();
        assert!(error.contains(reason), "{typed}: {error}");
    }
    let made = request("calibrate", &of_result("998&at=2026-07-01T14:30")).unwrap();
    assert_eq!(made["at"], "2026-07-01T12:30:00Z");
}

#[test]
fn a_form_carries_no_field_but_its_own() {
    let made = request(
        "ack",
        "alarm=a&command=access-add&name=x&meter=other&by=boss",
    );
    assert_eq!(
        made,
        Ok(json!({"command": "ack", "meter": "m", "alarm": "a"}))
    );
}
