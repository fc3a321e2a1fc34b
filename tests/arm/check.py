"""Runs the arm64 package's binary under qemu-user, and compares it with $CORIOLISD."""

import os
import random
import sys
from pathlib import Path
from subprocess import DEVNULL

import harness
from harness import check, succeeds

ROWS = 5000
# Each liquid's flags, with the range of its densities in kg/m³.
LIQUIDS = {
    "": (790, 999),
    "--line-pressure=6barg": (790, 999),
    "--liquid=ethylene-glycol": (1000, 1110),
    "--liquid=fermentation --original-extract=14P": (1000, 1055),
}


def check_convert(folder: Path, arm: Path) -> None:
    draw, log = random.Random(1).uniform, folder / "log.csv"
    for flags, densities in LIQUIDS.items():
        rows = (f"{draw(*densities):.3f},{draw(0, 60):.2f}\n" for _ in range(ROWS))
        log.write_text("density_kg_m3,temperature_c\n" + "".join(rows))
        here, there = (
            harness.run(
                it, "convert", log, *flags.split(), stderr=DEVNULL
            ).stdout.split("\n")
            for it in (harness.binary(), arm)
        )
        differing = [
            pair for pair in zip(here, there, strict=True) if len(set(pair)) > 1
        ]
        is_same = sum(",good," in row for row in here) > ROWS / 4 and not differing
        check(is_same, f"convert {flags}: {ROWS} rows are the same", differing[:3])


def check_daemon(arm: Path) -> None:
    # qemu-user 7.2 lacks an ioctl that opening a serial port takes, so RTU goes over TCP.
    for link in ((), ("--rtu-over-tcp",)):
        with harness.simulator("--scenario", "steady", *link) as simulator:
            native = os.environ["CORIOLISD"]
            os.environ["CORIOLISD"] = str(arm)
            with harness.daemon(simulator["plant"]) as daemon:
                reading = daemon.wait_until(
                    "sim-1", "a reading", lambda it: it["quality"] == "good"
                )
                is_true = (
                    reading["mass_percent_low"] < 40 < reading["mass_percent_high"]
                )
                check(
                    is_true, f"it reads 40 % over {'RTU' if link else 'TCP'}", reading
                )
                metrics = harness.get(daemon.url + "/metrics")
                check("coriolis_storage_ok 1" in metrics, "and keeps its record")
            os.environ["CORIOLISD"] = native


def main() -> None:
    with harness.scratch() as folder:
        fields = harness.run("dpkg-deb", "--field", sys.argv[1]).stdout
        check("Architecture: arm64" in fields, "the package is for arm64", fields)
        succeeds("it unpacks", "dpkg-deb", "--extract", sys.argv[1], folder)
        arm = folder / "emulated"
        arm.write_text(
            f'#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu {folder}/usr/bin/coriolisd "$@"\n'
        )
        arm.chmod(0o755)
        check_convert(folder, arm)
        check_daemon(arm)
    harness.finish()


if __name__ == "__main__":
    main()
