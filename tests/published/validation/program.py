"""What the program answers for published points, and how far off that is."""

import json
import subprocess
import sys
from collections.abc import Sequence

import harness
from harness import Json

from validation.densities import Point


def run(*arguments: str, table: str = "") -> list[Json]:
    command = (str(harness.binary()), *arguments, "--json")
    done = subprocess.run(
        command, input=table, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return [json.loads(line) for line in done.stdout.splitlines()]


def convert(points: Sequence[Point], *flags: str) -> list[Json]:
    rows = "".join(f"{each.density_kg_m3},{each.temperature_c}\n" for each in points)
    return run("convert", "-", *flags, table="density_kg_m3,temperature_c\n" + rows)


def props(concentration: str, celsius: float, *flags: str) -> Json:
    state = ("--concentration", concentration, "--temperature", f"{celsius} degC")
    return run("props", *state, *flags)[0]


def error(reading: Json, truth: float, basis: str = "mass") -> float:
    """A refusal ends the check, so that no model looks good by declining hard points."""
    if f"{basis}_percent" not in reading:
        sys.exit(f"a published point was refused: {reading}")
    return float(reading[f"{basis}_percent"]) - truth


def holds(reading: Json, truth: float, basis: str = "mass") -> bool:
    """A refusal holds nothing."""
    key = f"{basis}_percent"
    return key in reading and reading[f"{key}_low"] <= truth <= reading[f"{key}_high"]


def errors(points: Sequence[Point], *flags: str) -> list[float]:
    """Of composition, in % by mass."""
    readings = zip(convert(points, *flags), points, strict=True)
    return [error(reading, each.mass_percent) for reading, each in readings]


def density_error(point: Point, *flags: str) -> float:
    found = props(f"{point.mass_percent} %wt", point.temperature_c, *flags)
    return float(found["density_kg_m3"]) - point.density_kg_m3
