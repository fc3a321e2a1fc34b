//! Meters that refuse registers, change their settings or send values that are none.

use super::*;

const WITH_GAPS: &str = r#"
    density = { address = 0, unit = "kg/m3" }
    temperature = { address = 2, unit = "degC" }
    mass_flow = { address = 8, unit = "kg/s" }
    gas_indicator = { address = 12 }
"#;

/// 935 kg/m³ at 20 °C and 1 kg/s, with the factory's byte order.
fn promass(plant: &mut Plant) {
    plant.set(2006, &[0; 12]);
    plant.set(2006, &low_first(3600.0));
    plant.set(2012, &low_first(935.0));
    plant.set(2016, &low_first(20.0));
    plant.set(2100, &[6, 0, 0, 0, 0, 0, 4, 0, 0]);
    plant.set(4914, &[3]);
    plant.set(6858, &[1]);
    plant.set(9504, &low_first(300.0));
}

fn setup_reads(rig: &Rig) -> usize {
    rig.mock
        .requests()
        .iter()
        .filter(|asked| asked.address == 4914)
        .count()
}

#[tokio::test(start_paused = true)]
async fn neighboring_values_come_in_one_read_unless_asked_otherwise() {
    for framing in ALL {
        for (registers, poll) in [(WITH_GAPS, &[(0, 14)][..]), (TWO_READS, &[(0, 2), (2, 2)])] {
            let rig = Rig::new(framing, Medium::Memory).await;
            rig.plant().set(0, &[high_first(20.0); 7].concat());
            rig.plant().set(0, &high_first(935.0));
            let _bus = rig.start_one(registers);
            rig.until_reading().await;
            let requests = rig.mock.requests().into_iter();
            let reads: Vec<_> = requests.map(|asked| (asked.address, asked.count)).collect();
            assert_eq!(reads, poll.repeat(3));
        }
    }
}

#[tokio::test]
async fn read_across_a_missing_register_is_split_and_a_refused_option_is_dropped_with_one_line() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        rig.plant()
            .set(0, &[high_first(935.0), high_first(20.0)].concat());
        rig.plant().set(8, &high_first(1.5));
        let _bus = rig.start_one(WITH_GAPS);
        let sample = rig.until_reading().await;
        assert_eq!(
            (sample.mass_flow.unwrap().kg_s(), sample.gas_indicator),
            (1.5, None)
        );
        assert_eq!(rig.lines_with("going on without gas_indicator"), 1);
        let mut requests = rig.mock.requests().into_iter();
        assert!(requests.any(|asked| (asked.address, asked.count) == (0, 4)));
    }
}

#[tokio::test(start_paused = true)]
async fn refused_option_is_tried_again_later_without_another_line() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    rig.plant().set(0, &[high_first(20.0); 5].concat());
    let _bus = rig.start(vec![rig.target(1, Duration::from_secs(1), WITH_GAPS)]);
    sleep(Duration::from_secs(1500)).await;
    rig.plant().set(10, &[high_first(7.0); 2].concat());
    sleep(Duration::from_secs(600)).await;
    assert_eq!(rig.until_reading().await.gas_indicator, Some(7.0));
    assert_eq!(rig.log().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn meter_that_refuses_everything_while_starting_loses_no_option() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        rig.plant().set(999, &[0]);
        let _bus = rig.start_one("promass");
        assert!(invalid(rig.until_failure(Cause::Exception).await).contains("coriolisd probe"));
        promass(&mut rig.plant());
        let sample = rig.until_reading().await;
        assert!(sample.mass_flow.is_some() && sample.gas_indicator.is_some());
    }
}

#[tokio::test]
async fn wrong_order_and_nan_are_invalid_and_point_to_probe() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        rig.plant()
            .set(0, &[low_first(935.0), low_first(20.0)].concat());
        let _bus = rig.start_one(ONE_READ);
        assert!(invalid(rig.until_failure(Cause::Implausible).await).contains("coriolisd probe"));
        rig.plant()
            .set(0, &[high_first(935.0), high_first(20.0)].concat());
        rig.until_reading().await;
        rig.plant().set(0, &high_first(f32::NAN));
        assert!(invalid(rig.until_failure(Cause::Implausible).await).contains("NaN"));
    }
}

#[tokio::test(start_paused = true)]
async fn address_off_by_one_and_wrong_type_are_invalid() {
    for framing in ALL {
        for density in ["address = 1", "address = 0, type = 'uint32'"] {
            let rig = Rig::new(framing, Medium::Memory).await;
            let values = [935.145, 0.21, 20.3].map(high_first);
            rig.plant().set(0, &values.concat());
            let _bus = rig.start_one(&format!(
                "density = {{ {density}, unit = 'kg/m3' }}
                 temperature = {{ address = 4, unit = 'degC' }}"
            ));
            let reason = invalid(rig.until_failure(Cause::Implausible).await);
            assert!(reason.starts_with("density") && reason.contains("coriolisd probe"));
        }
    }
}

#[tokio::test]
async fn change_at_the_keypad_never_changes_our_numbers() {
    let changes: [fn(&mut Plant); 4] = [
        |plant| {
            plant.set(2108, &[2]);
            plant.set(2016, &low_first(68.0));
        },
        |plant| {
            plant.set(2106, &[0]);
            plant.set(2012, &low_first(0.935));
        },
        |plant| {
            plant.set(2100, &[5]);
            plant.set(2006, &low_first(60.0));
        },
        |plant| {
            plant.set(4914, &[1]);
            for (address, value) in [(2006, 60.0), (2012, 0.935), (2016, 68.0), (9504, 300.0)] {
                plant.set(address, &high_first(value));
            }
        },
    ];
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        promass(&mut rig.plant());
        let _bus = rig.start_one("promass");
        for change in changes {
            rig.until_reading().await;
            change(&mut rig.plant());
        }
        rig.until_reading().await;
        for (_, sample) in rig.plant().samples(1) {
            assert!((sample.density.kg_m3() - 935.0).abs() < 1e-3, "{sample:?}");
            assert!(
                (sample.temperature.celsius() - 20.0).abs() < 1e-6,
                "{sample:?}"
            );
            assert!(
                (sample.mass_flow.unwrap().kg_s() - 1.0).abs() < 1e-6,
                "{sample:?}"
            );
        }
        assert_eq!(rig.lines_with("the meter is now set to"), 4);
    }
}

#[tokio::test(start_paused = true)]
async fn switch_to_specific_gravity_is_refused_though_it_moves_the_value_by_a_thousandth() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    promass(&mut rig.plant());
    rig.plant().set(2106, &[0]);
    rig.plant().set(2012, &low_first(0.79));
    let _bus = rig.start_one("promass");
    rig.until_reading().await;
    let samples = rig.plant().samples(1).len();
    rig.plant().set(2106, &[9]);
    rig.plant().set(2012, &low_first(0.79 / 0.9991));
    assert!(invalid(rig.until_failure(Cause::Implausible).await).contains("specific gravity"));
    assert_eq!(rig.plant().samples(1).len(), samples);
}

#[tokio::test(start_paused = true)]
async fn setup_is_reread_now_and_then_and_after_a_reconnect_or_a_failure() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    promass(&mut rig.plant());
    let _bus = rig.start_one("promass");
    rig.until_reading().await;
    let at_first = setup_reads(&rig);
    sleep(Duration::from_secs(31)).await;
    assert_eq!(setup_reads(&rig), at_first + 3);
    let last_read_of_a_poll = [Fault::None, Fault::None, Fault::Close];
    for faults in [
        &last_read_of_a_poll[..],
        &[Fault::Silent],
        &[Fault::Exception(4)],
    ] {
        let before = setup_reads(&rig);
        rig.plant().faults.extend(faults.iter().cloned());
        rig.until_reading().await;
        assert!(setup_reads(&rig) > before, "{faults:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn unit_is_never_assumed_when_the_meter_does_not_tell_it() {
    let rig = Rig::new(Framing::Tcp, Medium::Memory).await;
    promass(&mut rig.plant());
    rig.plant().registers.remove(&2108);
    let _bus = rig.start_one("promass");
    let reason = invalid(rig.until_failure(Cause::Implausible).await);
    assert!(reason.contains("temperature = { unit ="), "{reason}");
    rig.plant().set(2108, &[0]);
    rig.until_reading().await;
}

#[tokio::test]
async fn meters_own_fault_is_invalid_with_its_reason() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Real).await;
        promass(&mut rig.plant());
        rig.plant().set(6858, &[62]);
        let _bus = rig.start_one("promass");
        assert!(invalid(rig.until_failure(Cause::MeterFault).await).contains("diagnostic 62"));
    }
}

#[tokio::test(start_paused = true)]
async fn limit_on_a_reads_length_never_cuts_a_value_in_two() {
    for framing in ALL {
        let rig = Rig::new(framing, Medium::Memory).await;
        let _bus = rig.start_one(&format!("max_registers = 3\n{ONE_READ}"));
        rig.until_reading().await;
        assert!(rig.mock.requests().iter().all(|asked| asked.count == 2));
    }
}
