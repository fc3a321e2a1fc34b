//! The manual against the program.

#[path = "../common/mod.rs"]
mod common;

use std::{
    fs,
    path::{Path, PathBuf},
};

use common::*;
use serde_json::{Value, json};

const BUS: &str = "[[bus]]\nname = 'cellar'\ntcp = '127.0.0.1:5020'\n";
const METER: &str =
    "[[meter]]\nname = 'example'\nbus = 'cellar'\nunit_id = 1\nprofile = 'promass'\n";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn pages() -> Vec<PathBuf> {
    let folders = ["", "docs", "docs/guide", "docs/reference", "docs/theory"];
    let files = folders
        .into_iter()
        .flat_map(|folder| fs::read_dir(root().join(folder)).unwrap());
    let paths = files.map(|file| file.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
        .collect()
}

/// The words between backticks, such as `meter` and `flow` in `[meter.flow]`.
fn quoted(text: &str) -> Vec<&str> {
    let spans = text
        .lines()
        .flat_map(|line| line.split('`').skip(1).step_by(2));
    spans
        .flat_map(|span| span.split(['[', ']', '.', ' ', '{', '}', ',']))
        .collect()
}

fn check(text: &str, folder: &Path) -> std::process::Output {
    let file = folder.join("example.toml");
    fs::write(&file, text).unwrap();
    coriolisd()
        .args(["check", "--config"])
        .arg(file)
        .output()
        .unwrap()
}

/// Walks the file's tables by asking the program, whose error for a wrong key lists the right ones.
fn keys_under(path: &[String], folder: &Path, found: &mut Vec<Vec<String>>) {
    let is_list = |key: &str| {
        matches!(
            key,
            "bus" | "meter" | "product" | "alarm" | "status" | "bits" | "notify"
        )
    };
    let text = path
        .iter()
        .rev()
        .fold("wrong = 1".to_owned(), |inner, key| match is_list(key) {
            true => format!("{key} = [{{ {inner} }}]"),
            false => format!("{key} = {{ {inner} }}"),
        });
    let error = complaint_of(check(&text, folder));
    let Some((_, allowed)) = error
        .lines()
        .next()
        .unwrap()
        .split_once("unknown key `wrong`")
    else {
        return;
    };
    for key in allowed.split('`').skip(1).step_by(2) {
        let path = [path, &[key.to_owned()]].concat();
        keys_under(&path, folder, found);
        found.push(path);
    }
}

#[test]
fn the_reference_names_every_configuration_key() {
    let (folder, mut keys) = (tempfile::tempdir().unwrap(), Vec::new());
    keys_under(&[], folder.path(), &mut keys);
    for known in [
        "bus.rs485",
        "meter.alarm.trigger",
        "meter.registers.density.scale",
    ] {
        assert!(keys.iter().any(|key| key.join(".") == known), "{known}");
    }
    let [general, registers] =
        ["configuration", "profiles"].map(|page| read(format!("docs/reference/{page}.md")));
    for key in keys {
        let page = if key.len() > 2 && key[1] == "registers" {
            &registers
        } else {
            &general
        };
        assert!(
            quoted(page).contains(&key.last().unwrap().as_str()),
            "{key:?}"
        );
    }
}

#[test]
fn every_profile_file_is_built_in_and_documented() {
    let (folder, manual) = (
        tempfile::tempdir().unwrap(),
        read("docs/reference/profiles.md"),
    );
    // Some profiles load only with their units stated.
    let units = "registers = { density.unit = 'g/cm3', temperature.unit = 'degC' }\n";
    for file in fs::read_dir(root().join("config/profiles")).unwrap() {
        let path = file.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let text = format!("{BUS}{}{units}", METER.replace("promass", name));
        let output = check(&text, folder.path());
        assert!(output.status.success(), "{name}: {output:?}");
        assert!(manual.contains(&format!("### `{name}`")), "{name}");
    }
}

#[test]
fn every_example_configuration_and_profile_loads() {
    let (folder, mut count) = (tempfile::tempdir().unwrap(), 0);
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    for page in pages() {
        for block in read(&page).split("```toml\n").skip(1) {
            let example = block.split("```").next().unwrap();
            let has = |text: &str| example.contains(text);
            for line in example
                .lines()
                .filter(|line| line.starts_with("liquid_file"))
            {
                write(
                    line.split('"').nth(1).unwrap(),
                    &read("config/liquids/glycerol.sine.toml"),
                );
            }
            let whole = if has("\n[registers]") {
                write("profile.toml", example);
                format!("{BUS}{}", METER.replace("promass", "profile.toml"))
            } else if has("[curve]") {
                write("liquid.toml", example);
                format!("{BUS}{METER}model.liquid_file = 'liquid.toml'")
            } else {
                match (has("[[bus]]"), has("[[meter]]"), has("[meter.")) {
                    (true, true, _) => example.to_owned(),
                    (false, true, _) => format!("{BUS}{example}"),
                    (false, false, true) => format!("{BUS}{METER}{example}"),
                    _ => format!("{example}\n{BUS}{METER}").replace("'cellar'", "'spare'"),
                }
            };
            let output = check(&whole, folder.path());
            assert!(output.status.success(), "{page:?}:\n{example}\n{output:?}");
            count += 1;
        }
    }
    assert!(count >= 8, "{count}");
}

#[test]
fn the_reference_names_every_socket_command_and_field_of_a_reading() {
    fn keys(value: &Value) -> Vec<&str> {
        match value {
            Value::Array(items) => items.iter().flat_map(keys).collect(),
            Value::Object(fields) => {
                let inner = fields.iter().filter(|(key, _)| *key != "acoustics");
                fields
                    .keys()
                    .map(String::as_str)
                    .chain(inner.flat_map(|(_, value)| keys(value)))
                    .collect()
            }
            _ => Vec::new(),
        }
    }
    let page = read("docs/reference/socket.md");
    let daemon = Daemon::start(&Meter::start(935.15, 20.0).configuration("blend"));
    let error = daemon.ask(json!({}))["error"].take();
    let commands = error
        .as_str()
        .unwrap()
        .split_once("there are ")
        .unwrap()
        .1
        .replace(" and", ",");
    let full = serde_json::from_str(&read("src/outputs/prometheus/golden.json")).unwrap();
    let readings = json!([daemon.until_quality("blend", "good"), Value::Array(full)]);
    for word in commands.split(", ").chain(keys(&readings)) {
        assert!(quoted(&page).contains(&word), "{word}");
    }
}

#[test]
fn every_command_is_in_the_reference_and_has_an_example_in_its_help() {
    let page = read("docs/reference/commands.md");
    let (mut waiting, mut count) = (vec![Vec::<String>::new()], 0);
    while let Some(command) = waiting.pop() {
        let help = result_of(coriolisd().args(&command).arg("--help").output().unwrap());
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names = listed
            .take_while(|line| !line.is_empty())
            .filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        let names = names.filter(|name| !["", "help"].contains(name));
        waiting.extend(names.map(|name| [&command[..], &[name.to_owned()]].concat()));
        let name = command.join(" ");
        let examples = help.split_once("\nExample").unwrap_or_default().1;
        assert!(examples.contains(&format!("coriolisd {name}")), "{help}");
        assert!(page.contains(&format!("`{name}")), "{name}");
        count += 1;
    }
    assert!(count > 20, "{count}");
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
    };
    let mut broken = Vec::new();
    for page in pages() {
        let text = read(&page);
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has_place = || {
                read(&target)
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == place)
            };
            if !(target.exists() && (place.is_empty() || has_place())) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn the_library_example_in_the_readme_is_the_one_that_rustdoc_runs() {
    let readme = read("README.md");
    let (_, rest) = readme.split_once("```rust\n").unwrap();
    let (example, _) = rest.split_once("```").unwrap();
    let tested = read("src/physics/liquid/mod.rs");
    assert_eq!(example.lines().count(), 5);
    for line in example.lines() {
        assert!(tested.contains(&format!("//! {line}\n")), "{line}");
    }
}
