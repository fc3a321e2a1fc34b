"""Measures the vapor models against published equilibria and heats of mixing.

usage: tests/check validate_vapor

No model was fitted to these rows. Each limit is the error last measured, rounded up, so the check
fails when a model gets worse.
"""

from __future__ import annotations

import csv
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import harness

FITTED_K = (298.15, 383.15)
HOTTEST_K = 423.15

# RMS error of the default model's pressure, in percent.
PAPER_LIMITS: dict[str, float] = {
    "10.1016/j.fluid.2006.04.017": 4.6,
    "10.1016/j.fluid.2009.10.002": 1.3,
    "10.1016/j.fluid.2009.11.014": 2.0,
    "10.1016/j.fluid.2012.11.026": 3.2,
    "10.1016/j.fluid.2014.07.022": 0.4,
    "10.1016/j.fluid.2017.03.010": 1.1,
    "10.1016/j.fluid.2018.07.014": 1.4,
    "10.1016/j.fluid.2019.03.019": 0.9,
    "10.1016/j.jct.2013.08.020": 0.7,
    "10.1016/j.jct.2017.07.021": 1.8,
    "10.1021/acs.jced.6b00197": 5.0,
    "10.1021/acs.jced.7b00827": 3.0,
    "10.1021/acs.jced.8b00005": 0.5,
    "10.1021/je050537y": 1.9,
    "10.1021/je2005209": 0.6,
    "10.1021/je200655s": 3.8,
    "10.1021/je3007138": 1.7,
    "10.1021/je400238j": 0.3,
    "10.1021/je900002p": 0.2,
    "10.1021/je900719z": 1.1,
}
OVERALL_LIMIT = 2.45
# RMS error of the boiling point near one atmosphere, in K.
MODEL_LIMITS: dict[str, float] = {
    "uniquac": 0.53,
    "uniquac-3": 0.54,
    "wilson": 0.53,
    "nrtl": 0.5,
    "van-laar": 0.51,
    "margules": 0.58,
}
# RMS error of the heat of mixing at each temperature, in J/mol: Larkin's, then UNIQUAC's.
HEAT_LIMITS: dict[float, tuple[float, float]] = {
    298.15: (32, 140),
    323.15: (24, 85),
    333.15: (15, 64),
    363.15: (11, 56),
}


@dataclass(frozen=True)
class Row:
    doi: str
    kelvin: float
    kpa: float
    fraction: str
    is_dew: bool

    def calculate(self, *flags: str) -> harness.Json | None:
        dew = ["--dew"] if self.is_dew else []
        return ask("vle", "--mole-fraction", self.fraction, *dew, *flags)


def ask(*arguments: str) -> harness.Json | None:
    """The program's answer, or None if it refuses."""
    result = harness.run(harness.binary(), *arguments, "--json")
    if result.returncode not in (0, 1):
        sys.exit(f"{arguments} ended with {result.returncode}: {result.stdout}")
    return dict(json.loads(result.stdout)) if result.returncode == 0 else None


def read(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def number(answer: harness.Json | None, key: str) -> float:
    """A refusal is an infinite error."""
    return float(answer[key]) if answer else math.inf


def rms(errors: Iterable[float]) -> float:
    squares = [error * error for error in errors]
    return math.sqrt(sum(squares) / len(squares)) if squares else math.inf


def within(what: str, errors: list[float], limit: float, unit: str) -> None:
    error = rms(errors)
    mean = sum(map(abs, errors)) / max(len(errors), 1)
    figures = f"mean {mean:.2f}, rms {error:.2f} {unit}, limit {limit}"
    harness.check(error <= limit, f"{what}: {len(errors)} rows, {figures}")


def pressures(rows: list[Row]) -> None:
    errors: dict[str, list[float]] = defaultdict(list)
    qualities: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        point = row.calculate("--temperature", f"{row.kelvin} K")
        if row.kelvin > HOTTEST_K:
            expected = "refused"
        else:
            is_fitted = FITTED_K[0] <= row.kelvin <= FITTED_K[1]
            expected = "good" if is_fitted else "extrapolated"
            errors[row.doi].append(100 * (number(point, "pressure_kpa") / row.kpa - 1))
        qualities[expected].append(point["quality"] if point else "refused")

    for doi in sorted(errors.keys() | PAPER_LIMITS.keys()):
        within(f"pressure, {doi}", errors[doi], PAPER_LIMITS.get(doi, 0), "%")
    everything = [error for paper in errors.values() for error in paper]
    within("pressure, all papers", everything, OVERALL_LIMIT, "%")
    for expected in ("good", "extrapolated", "refused"):
        found = qualities[expected]
        claim = f"the {len(found)} rows that should be {expected} are"
        harness.check(set(found) == {expected}, claim, set(found))


def boiling_points(rows: list[Row]) -> None:
    near_atmospheric = [row for row in rows if 90 <= row.kpa <= 102]
    for model, limit in MODEL_LIMITS.items():
        errors = []
        for row in near_atmospheric:
            point = row.calculate("--pressure", f"{row.kpa} kPa", "--model", model)
            errors.append(number(point, "temperature_c") + 273.15 - row.kelvin)
        within(f"boiling point at 90 to 102 kPa, {model}", errors, limit, "K")


def heats(rows: list[dict[str, str]]) -> None:
    for kelvin, limits in HEAT_LIMITS.items():
        errors: dict[str, list[float]] = {"larkin": [], "uniquac": []}
        for row in rows:
            if float(row["T_K"]) != kelvin:
                continue
            strength = f"{100 * float(row['x_ethanol'])} %mol"
            found = ask(
                "props", "--concentration", strength, "--temperature", f"{kelvin} K"
            )
            for source, each in errors.items():
                joules = number(found, f"heat_of_mixing_{source}_j_mol")
                each.append(joules - 1000 * float(row["HE_kJ_mol"]))
        for (source, each), limit in zip(errors.items(), limits, strict=True):
            within(f"heat of mixing at {kelvin} K, {source}", each, limit, "J/mol")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    data = Path(sys.argv[1])
    rows = [
        Row(
            doi=row["doi"],
            kelvin=float(row["T_K"]),
            kpa=float(row["P_kPa"]),
            fraction=row["x_ethanol"] or row["y_ethanol"],
            is_dew=not row["x_ethanol"],
        )
        for row in read(data / "ethanol_water_vle.csv")
    ]
    pressures(rows)
    boiling_points(rows)
    heats(read(data / "ethanol_water_excess_enthalpy.csv"))
    harness.finish()


if __name__ == "__main__":
    main()
