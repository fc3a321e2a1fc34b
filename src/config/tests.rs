use proptest::prelude::*;

use super::*;
use crate::{api::Field, daemon::Settings, testing};

const EXAMPLE: &str = include_str!("../../config/coriolisd.toml");
const REFERENCE: &str = include_str!("../../config/reference.toml");

fn parsed(text: &str) -> Result<Config, String> {
    settings(text).map(|settings| settings.site)
}

fn settings(text: &str) -> Result<Settings, String> {
    Settings::parse(text, Path::new("/etc/site.toml")).map_err(|error| error.0)
}

#[test]
fn the_short_example_loads_with_the_documented_defaults() {
    let Settings {
        site: config,
        outputs,
    } = settings(EXAMPLE).unwrap();
    assert_eq!(outputs.web.listen.to_string(), "127.0.0.1:10790");
    assert_eq!(outputs.socket, Path::new("/run/coriolisd/coriolisd.sock"));
    let meter = &config.meters[0];
    assert_eq!(
        (
            meter.interval.as_secs(),
            meter.monitor.stale_after.as_secs()
        ),
        (1, 4)
    );
    assert_eq!(meter.monitor.model.name(), "redlich-kister");
    let alarms: Vec<_> = meter
        .monitor
        .alarms
        .iter()
        .map(|alarm| &*alarm.name)
        .collect();
    assert_eq!(alarms, ["out-of-spec", "no-data"]);
}

#[test]
fn what_the_commented_example_calls_a_default_is_one() {
    let is_default = |line: &&str| {
        line.contains("# default") && !line.contains("# default \"") && !line.contains("# default:")
    };
    let bare: Vec<_> = REFERENCE
        .lines()
        .filter(|line| line.starts_with('#') || !is_default(line))
        .collect();
    assert!(REFERENCE.lines().count() - bare.len() > 15);
    let [whole, bare] = [REFERENCE, &bare.join("\n")].map(|text| settings(text).unwrap());
    assert_eq!(whole.outputs.web.listen, bare.outputs.web.listen);
    assert_eq!(whole.outputs.socket, bare.outputs.socket);
    let (whole, bare) = (whole.site, bare.site);
    assert_eq!(whole.store, bare.store);
    assert_eq!(whole.buses, bare.buses);
    for (whole, bare) in whole.meters.iter().zip(&bare.meters) {
        assert_eq!((whole.interval, &whole.map), (bare.interval, &bare.map));
        let (whole, bare) = (&whole.monitor, &bare.monitor);
        assert_eq!(
            (&whole.gate, &whole.alarms, whole.accuracy),
            (&bare.gate, &bare.alarms, bare.accuracy)
        );
        assert_eq!(whole.model.name(), bare.model.name());
    }
}

#[test]
fn an_error_shows_the_file_the_line_the_key_and_what_is_allowed() {
    for (right, wrong, key, allowed) in [
        (
            "unit_id = 1",
            "unit_id = 300",
            "meter.unit_id",
            "from 0 to 255",
        ),
        ("unit_id = 1", "unit = 1", "meter.unit", "`unit_id`"),
        (
            "unit_id = 1",
            "state_dir = 'x'",
            "meter.state_dir",
            "top of the file",
        ),
        (
            "[[meter.alarm]]",
            "[meter.alarm]",
            "meter.alarm",
            "double the brackets",
        ),
        (
            "[meter.registers]",
            "[[meter.registers]]",
            "meter.registers",
            "single brackets",
        ),
        (
            "bus = \"cellar\"",
            "bus = \"celar\"",
            "meter.bus",
            "the file has cellar",
        ),
        (
            "name = \"blend-1\"",
            "name = \"blend 1\"",
            "meter.name",
            "letters, digits",
        ),
        (
            "low = \"39.5 %wt\"",
            "low = 39.5",
            "meter.alarm.low",
            "%wt, %vol, proof",
        ),
        (
            "low = \"39.5 %wt\"",
            "low = \"39.5 %\"",
            "meter.alarm.low",
            "%wt, %vol, proof",
        ),
        (
            "low = \"39.5 %wt\"",
            "low = \"41 %wt\"",
            "meter.alarm.low",
            "below `high`",
        ),
        (
            "high = \"40.5 %wt\"",
            "high = \"48 %vol\"",
            "meter.alarm.high",
            "same kind",
        ),
        (
            "deadband = \"0.05 %wt\"",
            "deadband = \"0.6 %wt\"",
            "meter.alarm.deadband",
            "less than 0.50",
        ),
        (
            "delay = \"30s\"",
            "delay = 30",
            "meter.alarm.delay",
            "ms, s, min",
        ),
        (
            "delay = \"30s\"",
            "severity = \"high\"",
            "meter.alarm.severity",
            "`critical`",
        ),
        (
            "delay = \"30s\"",
            "only_when_flowing = true",
            "meter.alarm.only_when_flowing",
            "`mass_flow`",
        ),
        (
            "name = \"out-of-spec\"",
            "name = \"no-data\"",
            "meter.alarm.name",
            "already has",
        ),
        (
            "unit_id = 1",
            "model.liquid = \"gin\"\nunit_id = 1",
            "meter.model.liquid",
            "fermentation",
        ),
        (
            "unit_id = 1",
            "model.yield = \"wine\"\nunit_id = 1",
            "meter.model.yield",
            "leave it out",
        ),
        (
            "unit_id = 1",
            "interval = \"0s\"\nunit_id = 1",
            "meter.interval",
            "from 1 ms to 1 h",
        ),
        (
            "unit_id = 1",
            "time_scale = nan\nunit_id = 1",
            "meter.time_scale",
            "from 1 to",
        ),
    ] {
        let line = EXAMPLE.lines().position(|line| line == right).unwrap() + 1;
        let error = parsed(&EXAMPLE.replace(right, wrong)).unwrap_err();
        assert!(
            error.starts_with(&format!("/etc/site.toml:{line}: {key}: ")),
            "{error}"
        );
        assert!(error.contains(allowed), "{error}");
    }
}

#[test]
fn characters_that_only_look_right_are_named() {
    for (wrong, named) in [
        ("bus = “cellar”", "curly quotes"),
        ("bus =\u{a0}'cellar'", "no-break space"),
    ] {
        let error = parsed(&EXAMPLE.replace("bus = \"cellar\"", wrong)).unwrap_err();
        assert!(error.contains(named), "{error}");
    }
}

#[test]
fn a_limits_unit_picks_the_quantity_and_a_deadband_is_a_difference() {
    let limits = "[[meter.alarm]]\nname = 'warm'\nhigh = '77 degF'\ndeadband = '1.8 degF'";
    let config = parsed(&format!("{EXAMPLE}{limits}")).unwrap();
    let limits = config.meters[0].monitor.alarms[1].rule.limits().unwrap();
    assert_eq!(limits.quantity, Field::Temperature);
    assert!((limits.high.unwrap() - 25.0).abs() < 1e-9 && (limits.deadband - 1.0).abs() < 1e-9);
}

#[test]
fn a_file_from_a_windows_editor_means_the_same() {
    let plain = EXAMPLE.replace("degC", "°C");
    let text = plain.replace('\n', "\r\n");
    let units = || format!("\u{feff}{text}").encode_utf16().collect::<Vec<_>>();
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        units().into_iter().flat_map(u16::to_le_bytes).collect(),
        units().into_iter().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
    ] {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(
            format!("{:?}", Settings::load(file.path()).unwrap().site),
            format!("{:?}", parsed(&plain).unwrap())
        );
    }
}

proptest! {
    #![proptest_config(testing::seeded(128))]

    #[test]
    fn a_damaged_file_is_loaded_or_refused_by_name(at: prop::sample::Index, cut in 0..12usize, typed in "[ -~°\n]{0,6}") {
        let mut characters: Vec<_> = REFERENCE.chars().collect();
        let at = at.index(characters.len() - cut);
        characters.splice(at..at + cut, typed.chars());
        if let Err(error) = parsed(&String::from_iter(characters)) {
            prop_assert!(error.starts_with("/etc/site.toml"), "{error}");
        }
    }
}

#[test]
fn common_slips_get_plain_advice() {
    let quoted = parsed(&EXAMPLE.replace("unit_id = 1", "unit_id = \"1\"")).unwrap_err();
    assert!(
        quoted.contains("unit_id: must be a whole number, without quotes"),
        "{quoted}"
    );
    let beer = parsed(&format!("{EXAMPLE}[meter.model]\nliquid = 'beer'")).unwrap_err();
    assert!(beer.contains("use \"fermentation\""), "{beer}");
}

#[test]
fn a_gravity_limit_may_state_its_convention() {
    let (field, value) = limit::parse("1.0100 SG 20/4", None, limit::Sense::Level).unwrap();
    assert_eq!(field, Field::SpecificGravity);
    assert!((value - 1.0118).abs() < 1e-4, "{value}");
}

#[test]
fn large_file_is_read_as_a_small_one_is_and_its_errors_keep_their_lines() {
    let meter = |index: usize| {
        format!(
            "[[meter]]\nname = 'm{index}'\nbus = 'b{index}'\nunit_id = 1\nprofile = 'promass'\n\
             [[bus]]\nname = 'b{index}'\ntcp = '192.0.2.1:502'\n\
             [[meter.alarm]]\nname = 'a{index}'\nhigh = '40 %wt'\n"
        )
    };
    let text: String = (0..1200).map(meter).collect();
    assert!(pieces::Pieces::of(&text).unwrap().meters.len() > 2);
    let read = |text: &str| super::parse(text, Path::new("plant.toml"));
    let alarms = |text: &str| {
        let meters = read(text).unwrap().meters.into_iter();
        Vec::from_iter(meters.map(|it| (it.name, it.bus, it.monitor.alarms)))
    };
    assert!(alarms(&text) == alarms(&format!("# '''\n{text}")));
    assert!(alarms(&text) == alarms(&text.replacen("[[meter.", "[[ meter.", 3)));
    let error = read(&text.replace("'m1100'", "'m7'")).unwrap_err().0;
    assert!(error.starts_with("plant.toml:12102: "), "{error}");
}

#[test]
fn table_with_double_brackets_is_told_to_use_single_ones() {
    for table in ["mqtt", "heartbeat", "display", "meter.gas"] {
        let error = parsed(&format!("{EXAMPLE}\n[[{table}]]\nurl = 'x'")).unwrap_err();
        assert!(error.contains("use single brackets"), "{error}");
    }
}

#[test]
fn two_servers_cannot_share_a_port() {
    let served = EXAMPLE.replacen("[[meter]]\n", "[[meter]]\nserve_unit_id = 1\n", 1);
    for (listen, is_valid) in [
        ("127.0.0.1:10790", false),
        ("0.0.0.0:10790", false),
        ("[::]:10790", false),
        ("127.0.0.2:10790", true),
        ("0.0.0.0:5502", true),
    ] {
        let outcome = parsed(&format!("{served}\n[modbus_server]\nlisten = '{listen}'"));
        assert_eq!(outcome.is_ok(), is_valid, "{listen}: {outcome:?}");
    }
}
