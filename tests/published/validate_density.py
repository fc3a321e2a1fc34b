"""Compare the density models with published tables and measurements.

    tests/check validate_density

It fails if a target is missed, or if a figure differs from the one in docs/theory. With
--write it rewrites those tables, and draws the residual plot with matplotlib.
docs/theory/ethanol.md describes the data folder.
"""

import argparse
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import harness
from harness import Json, check
from validation.data import handbook, independent
from validation.densities import Data, Point, rms
from validation.pages import Table, draw, record
from validation.program import convert, density_error, error, errors, holds, props, run

ETHANOL_G_ML_20C = 0.78924
SIXTY_F_IN_C = 15.56
DRY_G_L = 4.0
FITTED_PAPER = "10.1016/j.fluid.2004.11.019"
SUGAR_PAPER = "10.1021/acs.jced.6b00232"
FERMENTATION = ("--liquid", "fermentation")
MODELS = {
    "`redlich-kister` (default)": (),
    "`oiml`": ("--refine", "oiml"),
    "`none`": ("--refine", "none"),
    '`none`, range `"0-100"`': ("--refine", "none", "--range", "0-100"),
    "`redlich-kister-2018`": ("--refine", "redlich-kister-2018"),
    "`sine`": ("--refine", "sine"),
}


def mean(values: Iterable[float]) -> float:
    return statistics.fmean(map(abs, values))


def median(values: Iterable[float]) -> float:
    return statistics.median(map(abs, values))


def largest(values: Iterable[float]) -> float:
    return max(map(abs, values))


def models(data: Data) -> Table:
    tabulated, measured = handbook(data), independent(data)
    papers = len({each.source for each in measured})
    table = [
        [
            "`refine`",
            f"Handbook, {len(tabulated)} points: mean",
            "mean to 25 %wt",
            "largest",
            f"{papers} papers, {len(measured)} points: mean",
            "median",
            "largest",
        ]
    ]
    for name, flags in MODELS.items():
        old, new = errors(tabulated, *flags), errors(measured, *flags)
        weak = errors([each for each in tabulated if each.mass_percent <= 25], *flags)
        figures = [
            mean(old),
            mean(weak),
            largest(old),
            mean(new),
            median(new),
            largest(new),
        ]
        table.append([name, *(f"{figure:.3f}" for figure in figures)])
    return table


def oiml_check_values(data: Data) -> None:
    units = {"mass_pct": "%wt", "vol_pct": "%vol"}
    keys = {"mass_pct": "mass_percent", "vol_pct": "volume_percent"}
    rows, wrong = data.read("oiml_r22_check_values.csv"), []
    for row in rows:
        celsius, wanted = float(row["t_C"]), row["output_quantity"]
        if unit := units.get(row["input_quantity"]):
            found = props(f"{row['input']} {unit}", celsius, "--refine", "oiml")
        else:
            [found] = convert(
                [Point(math.nan, celsius, float(row["input"]))], "--refine", "oiml"
            )
        if abs(found[keys.get(wanted, wanted)] - float(row["expected"])) > 0.005:
            wrong.append((row, found))
    check(
        rows and not wrong,
        f"oiml gives {len(rows)} check values to the last digit",
        wrong,
    )


def default_model(data: Data) -> Table:
    table = [["Compared with", "Points", "Error"]]
    for coldest, warmest in ((0, 40), (-10, -2)):
        grid = [
            Point(half / 2, celsius, data.oiml(half / 2, celsius))
            for half in range(201)
            for celsius in range(coldest, warmest + 1, 2)
        ]
        found = errors(grid)
        figures = f"mean {mean(found):.3f}, largest {largest(found):.3f} %wt"
        table.append([f"OIML R 22, {coldest} to {warmest} °C", str(len(grid)), figures])
        if coldest == 0:
            check(
                largest(found) <= 0.03,
                "the default is within 0.03 %wt of OIML R 22",
                figures,
            )
    warm = [each for each in data.mixtures("ethanol") if each.temperature_c > 40]
    for celsius in (50, 75):
        points = [
            each
            for each in warm
            if each.source == FITTED_PAPER and each.temperature_c == celsius
        ]
        scatter = rms(map(density_error, points))
        check(scatter <= 0.6, f"it is within 0.6 kg/m³ rms at {celsius} °C", scatter)
        table.append(
            [
                f"The fitted measurements at {celsius} °C",
                str(len(points)),
                f"{scatter:.2f} kg/m³ rms",
            ]
        )
    others = [density_error(each) for each in warm if each.source != FITTED_PAPER]
    figures = f"median {median(others):.2f}, rms {rms(others):.2f} kg/m³"
    table.append(["Other papers above 40 °C", str(len(others)), figures])
    return table


def bands(data: Data) -> Table:
    perfect = ("--density-accuracy", "0 kg/m3", "--temperature-accuracy", "0 K")
    warm = [each for each in data.mixtures("ethanol") if each.temperature_c > 40]
    sets = {
        "Handbook": handbook(data),
        "Independent papers, 10 to 40 °C": independent(data),
        "Fitted measurements, 50 and 75 °C": [
            each for each in warm if each.source == FITTED_PAPER
        ],
        "Other papers above 40 °C": [
            each for each in warm if each.source != FITTED_PAPER
        ],
    }
    table = [["Data", "Points", "In the model's share alone", "In the default band"]]
    for name, points in sets.items():
        counts = [len(points)]
        for flags in (perfect, ()):
            readings = zip(convert(points, *flags), points, strict=True)
            counts.append(
                sum(holds(reading, each.mass_percent) for reading, each in readings)
            )
        table.append([name, *map(str, counts)])
    return table


def volume_row(name: str, results: Sequence[tuple[Json, float]]) -> list[str]:
    found = [error(reading, truth, "volume") for reading, truth in results]
    widths = [
        reading["volume_percent_high"] - reading["volume_percent_low"]
        for reading, _ in results
    ]
    held = sum(holds(reading, truth, "volume") for reading, truth in results)
    figures = [
        f"{statistics.fmean(found):+.2f}",
        f"{mean(found):.3f}",
        f"{largest(found):.2f}",
    ]
    return [name, *figures, f"±{mean(widths) / 2:.2f}", f"{held} of {len(results)}"]


def beers(data: Data) -> list[tuple[Json, float]]:
    """Each beer's reading from its own and its wort's gravity, and the laboratory's % vol."""
    water = data.oiml(0, SIXTY_F_IN_C)
    worts, results = {}, []
    for row in data.read("beer_analyses_1917.csv"):
        sample = [Point(math.nan, SIXTY_F_IN_C, water * float(row["sg_15.6C"]))]
        if row["product"] == "wort":
            worts[row["batch"]] = convert(sample, *FERMENTATION)[0][
                "apparent_extract_plato"
            ]
        else:
            [reading] = convert(
                sample, *FERMENTATION, "--original-extract", f"{worts[row['batch']]} P"
            )
            results.append((reading, float(row["alcohol_g_100mL"]) / ETHANOL_G_ML_20C))
    return results


def washes(data: Data, preset: str) -> list[tuple[Json, float]]:
    """Likewise for the seltzer runs, each of which opens with its unfermented wash."""
    original, results = "", []
    for row in data.read("logs/lab_gusmer_seltzer_16P.csv"):
        if not row["product"].startswith("ME Hard"):
            continue
        if row["day"] == "0":
            original = f"{row['sg']} SG"
        else:
            flags = ("--original-extract", original, "--yield", preset)
            [reading] = run(
                "convert", "--density", f"{row['sg']} SG", *FERMENTATION, *flags
            )
            results.append((reading, 100 * float(row["alcohol"])))
    return results


def ethanol(original: str, gravity: str, preset: str) -> Json:
    flags = ("--original-extract", f"{original} SG", "--yield", preset)
    return run("convert", "--density", f"{gravity} SG", *FERMENTATION, *flags)[0]


def strong_washes(data: Data) -> list[tuple[Json, float]]:
    """Every row of the laboratory's other runs, its misprints included."""
    return [
        (
            ethanol(row["original_sg"], row["sg"], "sugar-wash"),
            float(row["alcohol_pct_vol"]),
        )
        for row in data.read("sugar_wash_gusmer.csv")
    ]


def wines_of_one_must(data: Data) -> list[tuple[Json, float]]:
    """The cellar writes SG 1.085 as 1085."""
    results = []
    for row in data.read("wine_must_to_alcohol_2024.csv"):
        first, last = (
            str(float(row[f"{end}_cellar_density"]) / 1000) for end in ("first", "last")
        )
        results.append((ethanol(first, last, "wine"), float(row["alcohol_pct_vol"])))
    return results


def dry_wine_samples(data: Data) -> list[tuple[Json, float]]:
    """The musts already read 1.2 %vol, so the truth is the rise since the first sample."""
    musts: dict[str, dict[str, str]] = {}
    results = []
    for row in data.read("wine_time_courses_2026.csv"):
        must = musts.setdefault(row["batch"], row)
        sugar, alcohol = row["glucose_fructose_g_l"], "alcolyzer_corrected_pct_vol"
        if sugar and row[alcohol] and row["density_kg_m3"] and float(sugar) < DRY_G_L:
            first, last = (
                str(float(each["density_kg_m3"]) / 1000) for each in (must, row)
            )
            rise = float(row[alcohol]) - float(must[alcohol])
            results.append((ethanol(first, last, "wine"), rise))
    return results


def fermentation(data: Data) -> Table:
    analyses = beers(data)
    found = mean(error(reading, truth, "volume") for reading, truth in analyses)
    check(found <= 0.15, "the beers' mean error is at most 0.15 %vol", found)
    held = statistics.fmean(
        holds(reading, truth, "volume") for reading, truth in analyses
    )
    check(held >= 0.9, "the band holds nine beers in ten", held)
    strong, wines, dry = (
        strong_washes(data),
        wines_of_one_must(data),
        dry_wine_samples(data),
    )
    for name, results in (("washes", strong), ("wines", wines + dry)):
        held = statistics.fmean(holds(*result, "volume") for result in results)
        check(held >= 0.9, f"the band holds nine {name} in ten", held)
    return [
        ["Samples", "Bias", "Mean error", "Largest", "Mean band", "In the band"],
        volume_row("Beers of 1917", analyses),
        volume_row("Wines of one must, `wine`", wines),
        volume_row("Dry samples of nine wines, `wine`", dry),
        volume_row("Washes of 16 to 31 °P, `sugar-wash`", strong),
        volume_row("Seltzer of 16 °P, `sugar-wash`", washes(data, "sugar-wash")),
        volume_row("Seltzer of 16 °P, wrongly as `beer`", washes(data, "beer")),
    ]


def sugars(data: Data) -> Table:
    table = [["Sugar", "Solutions", "Largest change, °P"]]
    for sugar in ("sucrose", "glucose", "fructose"):
        points = [
            each
            for each in data.mixtures(sugar)
            if each.source == SUGAR_PAPER and 0 < each.mass_percent < 26
        ]
        solutions = defaultdict(list)
        for each, reading in zip(points, convert(points, *FERMENTATION), strict=True):
            solutions[each.mass_percent].append(reading["apparent_extract_plato"])
        change = max(max(plato) - min(plato) for plato in solutions.values())
        table.append([sugar, str(len(solutions)), f"{change:.2f}"])
    return table


def ternary(data: Data) -> Table:
    by_methanol = defaultdict(list)
    for row in data.read("ternary_density.csv"):
        if (row["solute1"], row["solute2"]) == ("ethanol", "methanol"):
            point = Point(
                100 * float(row["w1"]),
                float(row["T_K"]) - 273.15,
                float(row["density_kg_m3"]),
            )
            by_methanol[f"methanol={100 * float(row['w2'])} %wt"].append(point)
    densities, results = [], []
    for second, points in by_methanol.items():
        densities += [density_error(each, "--with", second) for each in points]
        results += list(zip(convert(points, "--with", second), points, strict=True))
    check(
        rms(densities) <= 1,
        "ethanol with methanol is within 1 kg/m³ rms",
        rms(densities),
    )
    found = [error(reading, each.mass_percent) for reading, each in results]
    held = sum(holds(reading, each.mass_percent) for reading, each in results)
    return [
        [
            "Density, kg/m³: rms",
            "largest",
            "Ethanol, %wt: mean",
            "largest",
            "In the band",
        ],
        [
            f"{rms(densities):.2f}",
            f"{largest(densities):.2f}",
            f"{mean(found):.2f}",
            f"{largest(found):.2f}",
            f"{held} of {len(results)}",
        ],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Validate the density models.")
    parser.add_argument("data", type=Path, help="the folder of published tables")
    parser.add_argument("--write", action="store_true", help="update docs/theory")
    arguments = parser.parse_args()
    data = Data(arguments.data)
    oiml_check_values(data)
    for page, name, measure in (
        ("ethanol.md", "models", models),
        ("ethanol.md", "default", default_model),
        ("uncertainty.md", "bands", bands),
        ("fermentation.md", "analyses", fermentation),
        ("fermentation.md", "sugars", sugars),
        ("second-solute-and-sound.md", "ternary", ternary),
    ):
        record(page, name, measure(data), arguments.write)
    if arguments.write:
        draw(data)
    harness.finish()


if __name__ == "__main__":
    main()
