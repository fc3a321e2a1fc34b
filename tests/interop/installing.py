"""Installs coriolisd in scratch folders and runs what was installed.

tests/check installing deb      the Debian package, made from $CORIOLISD; needs dpkg-dev, lintian and systemd
tests/check installing cargo    `cargo install` from this folder and from its last commit
"""

import argparse
import gzip
import os
import re
from pathlib import Path

import harness
from harness import ROOT, check, succeeds

CONTENTS = [
    "etc/coriolisd/coriolisd.toml",
    "usr/lib/systemd/system/coriolisd.service",
    "usr/share/bash-completion/completions/coriolisd",
    "usr/share/coriolisd/grafana/dashboards/meter.json",
    "usr/share/coriolisd/grafana/dashboards/plant.json",
    "usr/share/coriolisd/prometheus/coriolisd.rules.yml",
    "usr/share/doc/coriolisd/copyright",
    "usr/share/fish/vendor_completions.d/coriolisd.fish",
    "usr/share/man/man1/coriolisd.1.gz",
    "usr/share/zsh/vendor-completions/_coriolisd",
]


def check_demo(program: Path, source: str) -> None:
    with harness.demo(program) as demo:
        demo.wait_until("blend-1", "a reading", lambda now: now["quality"] == "good")
        page = harness.get(demo.url)
        check("blend-1" in page, f"{source} runs the demo from another folder", page)


def check_contents(root: Path) -> None:
    missing = [name for name in CONTENTS if not (root / name).is_file()]
    check(not missing, "the package holds the unit, dashboards and the rest", missing)

    program = root / "usr/bin/coriolisd"
    example = root / "etc/coriolisd/coriolisd.toml"
    succeeds(
        "its example configuration is valid", program, "check", "--config", example
    )

    listing = harness.run(program, "--help").stdout
    commands = set(re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE)) - {"help"}
    # Those of subcommands such as `batch start` are among them.
    pages = {
        page.name.removeprefix("coriolisd-").removesuffix(".1.gz"): page.read_bytes()
        for page in root.glob("usr/share/man/man1/coriolisd-*.1.gz")
    }
    bare = [
        name for name, page in pages.items() if b"Example" not in gzip.decompress(page)
    ]
    bare += commands - pages.keys()
    check(commands and not bare, "each command has a manual page with an example", bare)
    completions = root / "usr/share/bash-completion/completions/coriolisd"
    succeeds("bash can read its completions", "bash", "-n", completions)

    rules = (root / "usr/share/coriolisd/prometheus/coriolisd.rules.yml").read_text()
    runbooks = re.findall(r"runbook: /(\S+)#(\S+)", rules)
    lost = [
        heading
        for page, heading in runbooks
        if f"# {heading}\n" not in (root / page).read_text().lower()
    ]
    check(runbooks and not lost, "each alert points to a packaged heading", lost)


def check_deb(folder: Path) -> None:
    build = ROOT / "tests/package/build-deb"
    environment = os.environ | {"CORIOLISD": str(harness.binary())}
    succeeds("one command builds the package", build, folder, env=environment)
    (package,) = folder.glob("*.deb")
    lintian = (harness.tool("lintian"), "--allow-root", "--fail-on", "error,warning")
    succeeds("lintian finds no error and no warning", *lintian, package, timeout=600)

    # A root of its own, so that this machine's packages and users are left alone.
    root = folder / "root"
    for part in ("info", "updates"):
        (root / "var/lib/dpkg" / part).mkdir(parents=True)
    dpkg = (
        harness.tool("dpkg"),
        f"--root={root}",
        f"--log={folder}/dpkg.log",
        "--force-script-chrootless,not-root,depends",
    )
    succeeds("dpkg installs it", *dpkg, "--install", package)
    users = (root / "etc/passwd").read_text()
    check("coriolisd:" in users, "it creates the service's user", users)
    check_contents(root)
    check_demo(root / "usr/bin/coriolisd", "the packaged binary")

    config = root / "etc/coriolisd/coriolisd.toml"
    config.write_text("# edited\n")
    succeeds("dpkg installs it over itself", *dpkg, "--install", package)
    check(config.read_text() == "# edited\n", "an edited configuration is kept")

    link = root / "etc/systemd/system/multi-user.target.wants/coriolisd.service"
    check(not link.is_symlink(), "installing does not enable the service")
    enable = (harness.tool("systemctl"), f"--root={root}", "enable", "coriolisd")
    succeeds("systemctl finds the unit and enables it", *enable)
    succeeds("dpkg removes it", *dpkg, "--remove", "coriolisd")
    check(link.is_symlink(), "a plain remove leaves the service enabled")
    succeeds("dpkg purges it", *dpkg, "--purge", "coriolisd")
    check(not link.is_symlink(), "a purge disables the service")


def check_cargo(folder: Path) -> None:
    commit = harness.run("git", "rev-parse", "HEAD", cwd=ROOT).stdout.strip()
    sources: dict[str, list[str]] = {
        "--path": ["."],
        "--git": [ROOT.as_uri(), "--rev", commit],
    }
    # Both share the usual target folder, so a release build's dependencies are not compiled again.
    target = os.environ.get("CARGO_TARGET_DIR", str(ROOT / "target"))
    install = ("cargo", "install", "--locked", "--target-dir", target)
    for flag, source in sources.items():
        root = folder / flag.lstrip("-")
        command = (*install, "--root", str(root), flag, *source)
        succeeds(f"cargo install {flag} builds", *command, cwd=ROOT, timeout=3600)
        check_demo(root / "bin/coriolisd", f"cargo install {flag}")


def main() -> None:
    ways = {"deb": check_deb, "cargo": check_cargo}
    parser = argparse.ArgumentParser(description="Checks the ways of installing.")
    parser.add_argument("way", choices=ways, nargs="?", help="both by default")
    chosen = parser.parse_args().way
    for name in [chosen] if chosen else ways:
        with harness.scratch() as folder:
            ways[name](folder)
    harness.finish()


if __name__ == "__main__":
    main()
