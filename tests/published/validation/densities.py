"""What liquids.py and fitting.py share: published densities, and running `fit` on them.

The formulas are written again here, so that no check takes the program's word for a density.
"""

import bisect
import csv
import json
import math
import statistics
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import harness
from harness import Json

PURE = "pure liquid: the median of published values"
OLD_G_ML_TO_KG_M3 = 999.972
# Kell, J. Chem. Eng. Data 20, 97 (1975), whose temperatures are on IPTS-68.
KELL = [
    999.83952,
    16.945176,
    -7.9870401e-3,
    -46.170461e-6,
    105.56302e-9,
    -280.54253e-12,
]


class Point(NamedTuple):
    mass_percent: float
    temperature_c: float
    density_kg_m3: float
    source: str = ""
    uncertainty: float | None = None


def rms(values: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean(value * value for value in values))


def powers(coefficients: Sequence[float], x: float) -> float:
    return sum(value * x**power for power, value in enumerate(coefficients))


def water(celsius: float) -> float:
    t = 1.00024 * celsius
    return powers(KELL, t) / (1 + 16.879850e-3 * t)


def density(liquid: Json, percent: float, celsius: float) -> float:
    """A liquid file's curve, as docs/reference/liquid-files.md gives it."""
    curve, w = liquid["curve"], percent / 100
    solute = powers(curve["solute_volume_cm3_g"], celsius)
    ideal = (1 - w) * 1000 / water(celsius) + w * solute
    if curve["model"] == "sine":
        sine = max(math.sin(math.pi * w ** curve["fraction_exponent"]), 0.0)
        amplitude = powers(curve["amplitude"], celsius)
        return float(1000 * (1 + amplitude * sine ** curve["sine_exponent"]) / ideal)
    terms = [powers(term, celsius) for term in curve["terms"]]
    return 1000 / (ideal + w * (1 - w) * powers(terms, 1 - 2 * w))


def standard_error(liquid: Json, point: Point) -> float:
    def between(nodes: list[float], values: list[float], at: float) -> float:
        index = min(max(bisect.bisect(nodes, at), 1), len(nodes) - 1)
        share = (at - nodes[index - 1]) / (nodes[index] - nodes[index - 1])
        step = values[index] - values[index - 1]
        return values[index - 1] + min(max(share, 0), 1) * step

    error = liquid["error"]
    percents, rows = error["mass_percent"], error["standard_kg_m3"]
    column = [between(percents, row, point.mass_percent) for row in rows]
    return between(error["temperature_c"], column, point.temperature_c)


def offset(liquid: Json, point: Point) -> float:
    """Measured less fitted."""
    fitted = density(liquid, point.mass_percent, point.temperature_c)
    return point.density_kg_m3 - fitted


def ask(*arguments: str | Path, given: str | None = None) -> Json:
    """The program's answer in JSON."""
    command = [harness.binary(), *arguments, "--json"]
    done = subprocess.run(
        command, input=given, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return dict(json.loads(done.stdout))


def fit(points: Sequence[Point], *flags: str | Path) -> Json:
    lines = [",".join(Point._fields)]
    for point in points:
        lines.append(",".join("" if cell is None else str(cell) for cell in point))
    report = ask("fit", "-", *flags, given="\n".join(lines))
    if len(report["rows"]) != len(points):
        sys.exit(f"fit used {len(report['rows'])} of {len(points)} rows")
    return report


class Data:
    """The published tables, which docs/theory/other-liquids.md describes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.oiml_terms = [
            (int(r["power_of_p"]), int(r["power_of_t_minus_20"]), float(r["value"]))
            for r in self.read("oiml_r22_coefficients.csv")
        ]

    def read(self, name: str) -> list[dict[str, str]]:
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def oiml(self, percent: float, celsius: float) -> float:
        p, t = percent / 100, celsius - 20
        return sum(value * p**i * t**j for i, j, value in self.oiml_terms)

    def oiml_slope(self, percent: float, celsius: float) -> float:
        """The size of the change for one percent by mass."""
        low, high = (self.oiml(percent + step, celsius) for step in (-0.005, 0.005))
        return abs(high - low) * 100

    def mixtures(self, solute: str) -> list[Point]:
        return [
            Point(
                float(row["mass_percent"]),
                float(row["temperature_c"]),
                float(row["density_kg_m3"]),
                row["doi"],
            )
            for row in self.read("aqueous_density.csv")
            if row["solute"] == solute
        ]

    def pure(self, solute: str, coldest: float, warmest: float) -> list[Point]:
        """The median at each multiple of 5 °C, which a few bad values do not move."""
        found: dict[int, list[float]] = {}
        for row in self.read("pure_density.csv"):
            celsius = float(row["T_K"]) - 273.15
            step = 5 * round(celsius / 5)
            is_near = coldest <= step <= warmest and abs(celsius - step) < 0.02
            if is_near and row["substance"].replace(" ", "-") == solute:
                found.setdefault(step, []).append(float(row["density_kg_m3"]))
        return [Point(100, t, statistics.median(found[t]), PURE) for t in sorted(found)]

    def handbook(self, name: str) -> list[Point]:
        return [
            Point(
                float(row["wt_pct"]),
                float(row["t_C"]),
                OLD_G_ML_TO_KG_M3 * float(row["density_g_mL"]),
            )
            for row in self.read(name)
        ]
