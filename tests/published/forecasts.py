"""Judges forecasts and the stall alarm on real beers and wines.

    tests/check forecasts

Each batch is replayed with the others as its history, never with itself. No replay that judges a
forecast is given the target, or any row from the finish on. It fails if a target is missed, or if
a figure differs from the one in docs/theory/forecasts.md. With --write it rewrites those tables.
"""

import argparse
import csv
import json
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import fmean, median

import harness
from harness import Json, check
from validation.pages import Table, record

DAY = 86_400.0
WINE = ("--yield", "wine")
# These all but stopped, far above the recipe's end, before they were chilled.
STUCK = (
    "00_PS_IPA_12_SA-05_SL-23_20-60",
    "00_PS_IPA_12_SA-05_SL-23_40-40",
    "03_PS_IPA_22_SL-23",
)
# This one was chilled at 1.023 SG, and came to rest near 1.020.
SHORT = "00_PS_IPA_22_SL-23"


@dataclass(frozen=True)
class Batch:
    log: Path
    final: float
    finish_day: float


def replay(log: Path, *flags: str, history: Sequence[Path] = ()) -> list[Json]:
    earlier = [f"--history={path}" for path in history]
    arguments = ["batch", "replay", str(log), "--json", "--every=0s", *flags, *earlier]
    result = harness.run(harness.binary(), *arguments, stderr=subprocess.PIPE)
    if result.returncode:
        sys.exit(result.stderr)
    return [json.loads(line) for line in result.stdout.splitlines()]


def day(reading: Json) -> float:
    return float(reading["batch"]["age_seconds"]) / DAY


def raised(readings: list[Json], name: str) -> bool:
    return any(a["active"] and a["name"] == name for r in readings for a in r["alarms"])


def before_finish(batch: Batch, folder: Path) -> Path:
    """A copy of the log that stops before the finish."""
    header, *rows = batch.log.read_text().splitlines()
    times = [datetime.fromisoformat(row.split(",")[0]).timestamp() for row in rows]
    kept = [r for r, t in zip(rows, times) if t - times[0] < batch.finish_day * DAY]
    path = folder / batch.log.name
    path.write_text("\n".join([header, *kept]))
    return path


def others(batches: list[Batch], batch: Batch, count: int) -> list[Path]:
    """The logs that follow this one in the list, going round."""
    index = batches.index(batch)
    return [each.log for each in batches[index + 1 :] + batches[:index]][:count]


def judge(
    name: str, batches: list[Batch], flags: Sequence[str], earlier: int
) -> list[str]:
    errors, widths, held, late, in_time, spans, firsts = [], [], [], [], [], [], []
    with harness.scratch() as folder:
        for batch in batches:
            history = others(batches, batch, earlier)
            readings = replay(before_finish(batch, folder), *flags, history=history)
            given = [r for r in readings if "forecast" in r["batch"]]
            firsts.append(day(given[0]) / batch.finish_day if given else 1.0)
            for reading in given:
                end = reading["batch"]["forecast"]["final_specific_gravity"]
                time = reading["batch"]["forecast"]["seconds_to_finish"]
                left = (batch.finish_day - day(reading)) * DAY
                errors.append(abs(end["value"] - batch.final))
                widths.append(end["high"] - end["low"])
                held.append(end["low"] <= batch.final <= end["high"])
                late.append(abs(time["value"] - left) / DAY)
                spans.append((time["high"] - time["low"]) / DAY)
                in_time.append(time["low"] <= left <= time["high"])
    most = 0.0015 if earlier else 0.003
    check(
        median(errors) <= most,
        f"{name}: the median error is at most {most} SG",
        median(errors),
    )
    check(fmean(held) >= 0.85, f"{name}: 85 % of gravity intervals hold", fmean(held))
    check(
        fmean(in_time) >= 0.85, f"{name}: 85 % of time intervals hold", fmean(in_time)
    )
    if earlier:
        check(
            max(firsts) < 0.5, f"{name}: each has a forecast before half time", firsts
        )
        usual = median(batch.finish_day for batch in batches)
        check(
            median(late) < usual / 6,
            f"{name}: the finish is within a sixth of its time",
            median(late),
        )
    return [
        name,
        f"{median(firsts):.0%}".replace("%", " %"),
        f"{median(errors):.4f}, {max(errors):.3f}",
        f"{median(widths):.3f}",
        f"{100 * fmean(held):.0f} %",
        f"{median(late):.1f}",
        f"{median(spans):.1f}",
        f"{100 * fmean(in_time):.0f} %",
    ]


def forecasts(beers: list[Batch], wines: list[Batch]) -> Table:
    return [
        [
            "Given",
            "First at",
            "Error, SG: median, worst",
            "Width, SG",
            "Held",
            "Finish: error, days",
            "Width, days",
            "Held",
        ],
        judge("Beer, nothing", beers, (), 0),
        judge("Beer, one other", beers, (), 1),
        judge("Beer, all others", beers, (), len(beers)),
        judge("Wine, nothing", wines, (), 0),
        judge("Wine, its yield", wines, WINE, 0),
        judge("Wine, one other", wines, WINE, 1),
        judge("Wine, all others", wines, WINE, len(wines)),
    ]


def false_alarms(name: str, batches: list[Batch], flags: Sequence[str]) -> list[str]:
    aimed = [replay(b.log, *flags, f"--target-gravity={b.final} SG") for b in batches]
    taught = [
        replay(b.log, *flags, history=others(batches, b, len(batches))) for b in batches
    ]
    stalls = [sum(raised(each, "stalled") for each in runs) for runs in (aimed, taught)]
    check(max(stalls) <= len(batches) / 5, f"at most a fifth of {name} stall", stalls)
    steps = sum(raised(each, "unexplained-step") for each in aimed)
    check(steps == 0, f"none of the {name} is said to have had an addition", steps)
    strays = sum(raised(each, "corridor") for each in taught)
    return [f"Finished {name}", *(f"{n} of {len(batches)}" for n in (*stalls, strays))]


def true_alarms(curves: Path, beers: list[Batch]) -> list[str]:
    logs = [curves / f"beer_shu_{name}.csv" for name in STUCK]
    history = [beer.log for beer in beers]
    target = f"--target-gravity={median(beer.final for beer in beers)} SG"
    aimed = sum(raised(replay(log, target), "stalled") for log in logs)
    alone = sum(raised(replay(log), "stalled") for log in logs)
    taught = [replay(log, history=history) for log in logs]
    stalls, strays = (
        sum(raised(each, alarm) for each in taught) for alarm in ("stalled", "corridor")
    )
    check(
        aimed == stalls == alone == len(logs),
        "each stuck beer stalls, with a target, with history and with neither",
        (aimed, stalls, alone),
    )
    short = replay(curves / f"beer_shu_{SHORT}.csv", history=history)
    check(
        all(r["batch"].get("phase") != "done" for r in short),
        "a beer that rests far above its usual end is never done",
    )
    return ["Stuck beers", *(f"{n} of {len(logs)}" for n in (aimed, stalls, strays))]


def main() -> None:
    parser = argparse.ArgumentParser(description="Judge forecasts on real curves.")
    parser.add_argument("data", type=Path, help="the folder of published tables")
    parser.add_argument("--write", action="store_true", help="update docs/theory")
    arguments = parser.parse_args()
    curves = arguments.data / "curves"
    with (curves / "index.csv").open() as index:
        finished = [
            Batch(
                curves / f"{row['name']}.csv",
                float(row["final_sg"]),
                float(row["finish_day"]),
            )
            for row in csv.DictReader(index)
            if row["final_sg"]
        ]
    beers, wines = (
        [b for b in finished if b.log.name.startswith(kind)]
        for kind in ("beer", "wine")
    )
    record("forecasts.md", "forecasts", forecasts(beers, wines), arguments.write)
    alarms = [
        [
            "Batches",
            "`stalled`, with a target",
            "`stalled`, with history",
            "`corridor`, with history",
        ],
        false_alarms("beers", beers, ()),
        false_alarms("wines", wines, WINE),
        true_alarms(curves, beers),
    ]
    record("forecasts.md", "alarms", alarms, arguments.write)
    harness.finish()


if __name__ == "__main__":
    main()
