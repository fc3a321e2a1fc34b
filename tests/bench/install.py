"""Installs and builds all that the chosen rows need, before anything is timed."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

from harness import ROOT

USER_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
CACHE = USER_CACHE / "coriolisd-bench"
CARGO = os.environ.get("CARGO", "cargo")
BUS_EXPORTER_VERSION = "0.4.3"
# collectd-core only suggests the two libraries that write_prometheus needs.
COLLECTD = ("collectd-core", "libmicrohttpd12", "libprotobuf-c1")
PACKAGES = ("gcc", "libc6-dev", "libmodbus-dev", "mosquitto", "openssl", *COLLECTD)


def program(name: str) -> Path:
    return CACHE / "bin" / name


def prepare_meters() -> None:
    program("meter").parent.mkdir(parents=True, exist_ok=True)
    debian_packages()
    for name in ("meter", "floor", "watcher"):
        source = Path(__file__).with_name(f"{name}.c")
        libraries = ["-lmodbus"] if name == "floor" else []
        call("cc", "-O2", "-Wall", "-Wextra", "-o", program(name), source, *libraries)


def prepare(rows: list[str], quick: bool) -> None:
    prepare_meters()
    has_peers = {"cpu", "memory", "composition"} & set(rows)
    if has_peers and not program("bus-exporter").exists():
        pinned = ("--locked", "--version", BUS_EXPORTER_VERSION)
        call(CARGO, "install", "bus-exporter", *pinned, "--root", CACHE)
    sys.path.append(str(CACHE / "python"))
    if "convert" in rows and not importlib.util.find_spec("scipy"):
        call(sys.executable, "-m", "pip", "install", "--target", sys.path[-1], "scipy")
        importlib.invalidate_caches()
    profile = "dev" if quick else "release"
    if "composition" in rows:
        program("composition").unlink(missing_ok=True)
        program("composition").symlink_to(build("--example", "composition", profile))
    if "CORIOLISD" not in os.environ:
        os.environ["CORIOLISD"] = build("--bin", "coriolisd", profile)


def debian_packages() -> None:
    def is_installed(package: str) -> bool:
        query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
        return (
            subprocess.run(query, capture_output=True, check=False).stdout
            == b"installed"
        )

    if missing := [package for package in PACKAGES if not is_installed(package)]:
        as_root = [] if os.geteuid() == 0 else ["sudo"]
        call(*as_root, "apt-get", "update")
        call(
            *as_root, "apt-get", "install", "--yes", "--no-install-recommends", *missing
        )


def build_with_symbols() -> str:
    return build("--bin", "coriolisd", "release", "-Cstrip=none")


def build(kind: str, name: str, profile: str, *flags: str) -> str:
    """Builds one of the crate's targets, and gives its path. The flags are for rustc."""
    options = ["--profile", profile, "--message-format=json-render-diagnostics"]
    command = [CARGO, "rustc", "--locked", kind, name, *options, "--", *flags]
    messages = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    built = (each for each in messages if each.get("executable"))
    return next(
        str(each["executable"]) for each in built if each["target"]["name"] == name
    )


def call(*command: str | Path) -> None:
    subprocess.run(command, stdout=sys.stderr, check=True)
