"""Check ethanol and water under pressure and above 75 °C against published densities.

    tests/check validate_conditions

It fits the compressibility again, and fails if the coefficients in the source differ, if a
target is missed, or if a figure differs from the one in docs/theory/line-conditions.md. With
--write it rewrites those tables.
"""

import argparse
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import harness
import numpy
from harness import check
from validation.densities import Data, Point, rms
from validation.pages import Table, record
from validation.program import convert, error, holds, props, run

SOURCE = harness.ROOT / "src" / "physics" / "liquid" / "pressure.rs"
FITTED_PAPER = "10.1016/j.fluid.2004.11.019"
CLOSE_PAPER = "10.1016/j.fluid.2014.05.032"
ATMOSPHERE_MPA = 0.101325
TAIT = 0.1
# The highest power of the mass fraction, for each power of temperature.
DEGREES = (5, 4, 2)
# An isotherm that scatters by more than this, in kg/m³, holds a misprint.
MAX_SCATTER = 0.15
# In 1/GPa at one atmosphere, from the reference equations: IAPWS-95 for water, and Schroeder,
# Penoncello and Schroeder, J. Phys. Chem. Ref. Data 43, 043102 (2014) for ethanol.
PURE_CELSIUS = (0, 10, 20, 50, 75, 100)
PURE = {
    0.0: (0.5088, 0.4781, 0.4589, 0.4417, 0.4562, 0.4902),
    1.0: (0.9866, 1.0534, 1.1258, 1.3897, 1.6981, 2.1617),
}
PURE_WEIGHT = 3


class Isotherm(NamedTuple):
    """One mixture at one temperature, reduced to one atmosphere by Tait's equation."""

    point: Point
    per_gpa: float
    scatter: float


def shrinkage(per_gpa: float, gauge_mpa: float) -> float:
    """The volume under pressure over the volume at one atmosphere."""
    return 1 - TAIT * math.log1p(per_gpa * gauge_mpa / 1000 / TAIT)


def reduce(rows: list[tuple[float, float]]) -> tuple[float, float, float]:
    """The density at one atmosphere, the compressibility and the scatter about them."""
    per_gpa, volume = 0.5, 0.0
    for _ in range(20):
        design = [
            [shrinkage(per_gpa, mpa), -mpa / 1000 / (1 + per_gpa * mpa / 1000 / TAIT)]
            for mpa, _ in rows
        ]
        volumes = [1 / density for _, density in rows]
        volume, step = map(float, numpy.linalg.lstsq(design, volumes)[0])
        per_gpa += step / volume
    misses = (1 / volume / shrinkage(per_gpa, mpa) - each for mpa, each in rows)
    return 1 / volume, per_gpa, rms(misses)


def isotherms(data: Data) -> list[Isotherm]:
    """Those up to 100 °C."""
    groups = defaultdict(list)
    for row in data.read("ethanol_water_pvt.csv"):
        key = (float(row["mass_percent"]), float(row["temperature_c"]), row["doi"])
        gauge = float(row["pressure_mpa"]) - ATMOSPHERE_MPA
        groups[key].append((gauge, float(row["density_kg_m3"])))
    found = []
    for (percent, celsius, paper), rows in groups.items():
        if celsius < 101:
            density, per_gpa, scatter = reduce(rows)
            point = Point(percent, celsius, density, paper)
            found.append(Isotherm(point, per_gpa, scatter))
    return found


def refit(measured: list[Isotherm]) -> None:
    values = [
        (each.point.mass_percent / 100, each.point.temperature_c, each.per_gpa)
        for each in measured
        if each.point.source == FITTED_PAPER and each.scatter < MAX_SCATTER
    ]
    for fraction, row in PURE.items():
        pure = zip(PURE_CELSIUS, row, strict=True)
        values += PURE_WEIGHT * [(fraction, celsius, each) for celsius, each in pure]
    design = [
        [
            fraction**i * ((celsius - 20) / 100) ** j / per_gpa
            for j, degree in enumerate(DEGREES)
            for i in range(degree + 1)
        ]
        for fraction, celsius, per_gpa in values
    ]
    fitted = numpy.linalg.lstsq(design, [1.0] * len(values))[0]
    text = SOURCE.read_text(encoding="utf-8").partition("const COEFFICIENTS")[2]
    shipped = re.findall(r"-?\d+\.\d+", text.partition("\n];")[0])
    check(
        len(shipped) == len(fitted)
        and numpy.allclose([float(each) for each in shipped], fitted, atol=1e-4),
        "the compressibility's coefficients are those that the fit gives",
        ", ".join(f"{each:.4f}" for each in fitted),
    )


def misses(measured: list[Isotherm], barg: float, *flags: str) -> list[float]:
    """What is left of the pressure's effect, in % by mass.

    Papers disagree on the density itself by far more than that. So each paper's compressibility
    is applied to the model's own density, a little way inside the ends of the scale.
    """
    found = []
    for (percent, celsius, *_), per_gpa, _ in measured:
        truth = min(percent, 99.0)
        open_air = props(f"{truth} %wt", celsius)["density_kg_m3"]
        density = open_air / shrinkage(per_gpa, barg / 10)
        sample = ("--density", f"{density} kg/m3", "--temperature", f"{celsius} degC")
        found.append(abs(error(run("convert", *sample, *flags)[0], truth)))
    return found


def pressure(measured: list[Isotherm]) -> Table:
    table = [
        [
            "Paper",
            "Isotherms",
            "Uncorrected, 16 barg: largest",
            "Corrected, 6 barg: largest",
            "16 barg: rms",
            "largest",
            "within 0.03",
        ]
    ]
    for paper in sorted({each.point.source for each in measured}):
        own = [each for each in measured if each.point.source == paper]
        low, high = (
            misses(own, barg, "--line-pressure", f"{barg} barg") for barg in (6, 16)
        )
        figures = (max(misses(own, 16)), max(low), rms(high), max(high))
        table.append(
            [
                f"{paper}, {'fitted' if paper == FITTED_PAPER else 'left out'}",
                str(len(own)),
                *(f"{each:.3f}" for each in figures),
                str(sum(each <= 0.03 for each in high)),
            ]
        )
        # The third paper starts at 100 bar. Its misses are in the table, which is checked too.
        worst = max(high) if paper in (FITTED_PAPER, CLOSE_PAPER) else max(low)
        barg = 16 if paper in (FITTED_PAPER, CLOSE_PAPER) else 6
        check(worst <= 0.03, f"{paper} is within 0.03 %wt at {barg} barg", worst)
    return table


def heat(measured: list[Isotherm]) -> Table:
    table = [["Paper", "°C", "Points", "%wt: rms", "largest", "In the band"]]
    groups = defaultdict(list)
    for point, _, _ in measured:
        if point.temperature_c > 75:
            groups[point.source, point.temperature_c].append(point)
    for (paper, celsius), points in sorted(groups.items()):
        results = list(zip(convert(points), points, strict=True))
        found = [abs(error(reading, each.mass_percent)) for reading, each in results]
        held = sum(holds(reading, each.mass_percent) for reading, each in results)
        flagged = all(reading["quality"] == "extrapolated" for reading, _ in results)
        check(
            flagged and held == len(points),
            f"at {celsius} °C, {paper} is extrapolated and in the band",
            results,
        )
        figures = [f"{rms(found):.2f}", f"{max(found):.2f}", str(held)]
        table.append([paper, f"{celsius:g}", str(len(points)), *figures])
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description="Validate pressure and heat.")
    parser.add_argument("data", type=Path, help="the folder of published tables")
    parser.add_argument("--write", action="store_true", help="update docs/theory")
    arguments = parser.parse_args()
    measured = isotherms(Data(arguments.data))
    refit(measured)
    for name, measure in (("pressure", pressure), ("heat", heat)):
        record("line-conditions.md", name, measure(measured), arguments.write)
    harness.finish()


if __name__ == "__main__":
    main()
