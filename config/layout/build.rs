//! Has the linker put the functions that a daemon runs side by side.
//!
//! Linux reads and maps a program in runs of 64 KiB or more. With those functions scattered among
//! the rest, a daemon would have most of the program in memory.

use std::{env, fs, io, path::Path, process::Command};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=config/layout");
    if variable("PROFILE") != "release" || env::var_os("CARGO_FEATURE_PROGRAM").is_none() {
        return Ok(());
    }
    let mut script = String::from("SECTIONS { .text.daemon : {\n");
    for name in include_str!("functions.txt").lines() {
        if !name.is_empty() && !name.starts_with('#') {
            script += &format!("*(.text.{name}* .text.unlikely.{name}*)\n");
        }
    }
    let folder = variable("OUT_DIR");
    let path = format!("{folder}/layout.ld");
    fs::write(&path, script + "} } INSERT BEFORE .text;\n")?;
    if links_with(&path, Path::new(&folder))? {
        println!("cargo::rustc-link-arg-bins=-T{path}");
    }
    Ok(())
}

/// Links an empty program, since gold and mold take no such script.
fn links_with(script: &str, folder: &Path) -> io::Result<bool> {
    fs::write(folder.join("empty.rs"), "fn main() {}")?;
    let (flags, linker) = (
        variable("CARGO_ENCODED_RUSTFLAGS"),
        env::var("RUSTC_LINKER"),
    );
    let trial = Command::new(variable("RUSTC"))
        .arg(folder.join("empty.rs"))
        .args(["--target", &variable("TARGET"), "--out-dir"])
        .arg(folder)
        .arg(format!("-Clink-arg=-T{script}"))
        .args(linker.map(|linker| format!("-Clinker={linker}")))
        .args(flags.split('\x1f').filter(|flag| !flag.is_empty()))
        .output()?;
    Ok(trial.status.success())
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
