"""Fits the built-in liquids again, and checks the shipped files and their accuracy.

    tests/check liquids           # check
    tests/check liquids --write   # rewrite them

docs/theory/other-liquids.md describes the data folder and the figures printed.
"""

import argparse
import math
import statistics
import tomllib
from dataclasses import dataclass
from pathlib import Path

import harness
from harness import Json, check
from validation.densities import (
    PURE,
    Data,
    Point,
    ask,
    density,
    fit,
    offset,
    rms,
    standard_error,
)
from validation.liquid_recipes import RECIPES, Recipe

LIQUIDS = harness.ROOT / "config" / "liquids"
TARGET_KG_M3 = 0.7
WARM_ETHANOL = "10.1016/j.fluid.2004.11.019"
STATE = ["--concentration", "37 %wt", "--temperature", "23 degC"]


@dataclass
class Files:
    """Either rewrites the shipped files, or compares them with a fresh fit."""

    write: bool

    def fit(self, name: str, curve: str, points: list[Point], *flags: str) -> Json:
        path = LIQUIDS / f"{name.replace(',', '-')}.{curve}.toml"
        common = ["--name", name, "--model", curve, "--keep-suspects", *flags]
        if self.write:
            return fit(points, *common, "--force", "--output", path)
        report = fit(points, *common)
        shipped = tomllib.loads(path.read_text(encoding="utf-8"))
        different = differences(shipped, report["liquid"])
        check(not different, f"{path.name} is what fit gives", different)
        built_in = ask("props", "--liquid", name, "--refine", curve, *STATE)
        gap = abs(built_in["density_kg_m3"] - density(shipped, 37, 23))
        check(gap < 0.005, f"the program was built with {path.name}", gap)
        return report


def differences(shipped: Json, fresh: Json) -> list[str]:
    """The keys that differ by more than another machine's rounding would make them."""
    keys = [key for key in fresh.keys() - {"curve"} if shipped.get(key) != fresh[key]]
    old, new = (
        [each["error"]["rms_kg_m3"]]
        + [value for row in each["error"]["standard_kg_m3"] for value in row]
        for each in (shipped, fresh)
    )
    if len(old) == len(new) and all(
        math.isclose(a, b, rel_tol=0.02) for a, b in zip(old, new, strict=True)
    ):
        keys = [key for key in keys if key != "error"]
    grid = [(w, t) for w in range(0, 101, 2) for t in fresh["error"]["temperature_c"]]
    if any(abs(density(shipped, *at) - density(fresh, *at)) > 0.005 for at in grid):
        keys.append("curve")
    return keys


def ethanol(data: Data, files: Files) -> None:
    def formula(percent: float, celsius: float) -> Point:
        # Weighted as an error in composition, and more loosely where mixtures freeze.
        allowed = data.oiml_slope(percent, celsius) * (0.02 if celsius >= 0 else 0.08)
        value = data.oiml(percent, celsius)
        return Point(percent, celsius, value, "OIML R 22", allowed)

    print("\nethanol")
    percents = [*range(20), *range(20, 101, 2)]
    warm = [
        point._replace(uncertainty=0.3)
        for point in data.mixtures("ethanol")
        if point.source == WARM_ETHANOL and point.temperature_c > 45
    ]
    points = [formula(w, t) for w in percents for t in range(-10, 41, 5)] + warm
    flags = ["--molar-mass", "46.06844", "--temperature-degree"]
    weighted = ["4", "--order", "9", "--uncertainty-column", "uncertainty"]
    report = files.fit("ethanol", "redlich-kister", points, *flags, *weighted)
    sine = files.fit("ethanol", "sine", points, *flags, "2", "--least-squares")
    liquid = report["liquid"]

    for coldest, warmest, allowed in ((0, 40, 0.03), (-10, -1, 0.1)):
        worst = max(
            abs(density(liquid, w / 4, t) - data.oiml(w / 4, t))
            / data.oiml_slope(w / 4, t)
            for w in range(401)
            for t in range(coldest, warmest + 1)
        )
        claim = f"within {allowed} %wt of OIML R 22 at {coldest} to {warmest} °C"
        check(worst <= allowed, f"{claim}: {worst:.3f}")
    for celsius in (50, 75):
        error = rms(offset(liquid, p) for p in warm if p.temperature_c == celsius)
        left_out = rms(
            row["left_out_residual_kg_m3"]
            for row in report["rows"]
            if row["temperature_c"] == celsius
        )
        claim = f"within 0.6 kg/m3 rms of the measurements at {celsius} °C"
        figures = f"{error:.2f}, and {left_out:.2f} on compositions left out"
        check(max(error, left_out) <= 0.6, f"{claim}: {figures}")
    print(
        f"        sine, left out: {sine['liquid']['error']['rms_kg_m3']:.2f} kg/m3 rms"
    )


def left_out_rms(report: Json, coldest: float = 5, warmest: float = 50) -> float:
    # Water is exact by construction, and would flatter the figure.
    return rms(
        row["left_out_residual_kg_m3"]
        for row in report["rows"]
        if row["source"] != PURE
        and row["mass_percent"] > 0
        and coldest <= row["temperature_c"] <= warmest
    )


def coverage(report: Json, points: list[Point]) -> tuple[float, float]:
    """The share of left-out rows within 1.96 standard errors: at shared temperatures, and in all.

    A row over 5 K beyond every other paper shows how a fit extrapolates, which the shipped
    curve need not do there.
    """
    shared, everywhere = [], []
    mixtures = [point for point in points if 0 < point.mass_percent < 100]
    for point, row in zip(points, report["rows"], strict=False):
        if point.mass_percent == 0:
            continue
        limit = 1.96 * standard_error(report["liquid"], point)
        everywhere.append(abs(row["left_out_residual_kg_m3"]) <= limit)
        others = [p.temperature_c for p in mixtures if p.source != point.source]
        if min(others) - 5 <= point.temperature_c <= max(others) + 5:
            shared.append(everywhere[-1])
    return statistics.fmean(shared), statistics.fmean(everywhere)


def other(data: Data, files: Files, name: str, recipe: Recipe) -> None:
    papers = data.mixtures(name)
    kept = [point for point in papers if not recipe.rejects(point)]
    coldest, *_, warmest = sorted(point.temperature_c for point in kept)
    pure = data.pure(name, min(5, coldest), max(50, warmest))
    sources = [point.source for point in kept]
    print(f"\n{name}: {len(set(sources))} papers, {coldest:g} to {warmest:g} °C")

    degree = ["--molar-mass", str(recipe.molar_mass), "--temperature-degree"]
    flags = {
        "redlich-kister": [*degree, str(recipe.degree), "--order", str(recipe.order)],
        "sine": [*degree, "2"],
    }
    reports = {c: files.fit(name, c, kept + pure, *flags[c]) for c in flags}
    stated = {c: reports[c]["liquid"]["error"]["rms_kg_m3"] for c in reports}
    for curve, report in reports.items():
        usual, all_ = left_out_rms(report), left_out_rms(report, -math.inf, math.inf)
        figures = f"{usual:.2f} at 5 to 50 °C, {all_:.2f} in all"
        print(f"        {curve}: {figures}, {stated[curve]:.2f} in the file")
    if files.write:
        return

    curve = ask("props", "--liquid", name, *STATE)["model"]
    default, error = reports[curve], left_out_rms(reports[curve])
    is_better = 0.95 * stated[curve] <= min(stated.values())
    check(is_better, f"the default, {curve}, is the better or within 5 % of it")
    check(error <= TARGET_KG_M3, f"it is within {TARGET_KG_M3} kg/m3 rms: {error:.2f}")
    check(error <= 1.05 * recipe.recorded, f"it is as good as {recipe.recorded}")
    shared, everywhere = coverage(default, kept)
    figures = f"{shared:.0%} at shared temperatures, {everywhere:.0%} in all"
    check(shared >= 0.94, f"its stated error covers the left-out rows: {figures}")

    def refit(points: list[Point]) -> Json:
        return fit(points + pure, "--model", curve, "--keep-suspects", *flags[curve])

    largest = statistics.mode(sources)
    without = refit([point for point in kept if point.source != largest])["liquid"]
    gap = max(
        abs(offset(without, point) - row["left_out_residual_kg_m3"])
        for point, row in zip(kept, default["rows"], strict=False)
        if point.source == largest
    )
    check(gap < 0.1, f"a fit that never saw {largest} gives its left-out errors", gap)

    if recipe.rejected:
        print(f"        with no paper rejected: {left_out_rms(refit(papers)):.2f}")
    for doi, fault in recipe.rejected.items():
        bad = [p for p in papers if p.source == doi and recipe.rejects(p)]
        error = rms(offset(default["liquid"], point) for point in bad)
        print(f"        rejected {len(bad)} rows of {doi}, {error:.1f} off: {fault}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the built-in liquids again.")
    parser.add_argument("data", type=Path, help="the folder of published tables")
    parser.add_argument(
        "--write", action="store_true", help="rewrite config/liquids; then rebuild"
    )
    arguments = parser.parse_args()
    data, files = Data(arguments.data), Files(arguments.write)
    ethanol(data, files)
    for name, recipe in RECIPES.items():
        other(data, files, name, recipe)
    harness.finish()


if __name__ == "__main__":
    main()
