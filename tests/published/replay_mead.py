"""Replays a real mead's log and reports how the forecast and the stall alarm did.

tests/check replay_mead

The truth comes from the log alone: the final gravity is the mean of its last three days, and
the finish is when its six-hour mean first comes within 0.001 of that.
"""

from __future__ import annotations

import csv
import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import fmean, median

import harness
from harness import Json, check

DAY = 86_400.0
STUCK_FROM_DAY = 4.0

Rows = list[tuple[float, float]]


def read(log: Path) -> Rows:
    """Each row's day and gravity, oldest first."""
    with log.open(encoding="utf-8-sig") as file:
        rows = sorted(
            (
                datetime.strptime(f"{time} +0000", "%m/%d/%Y %H:%M:%S %z"),
                float(gravity),
            )
            for time, gravity, _ in list(csv.reader(file))[1:]
        )
    return [((time - rows[0][0]) / timedelta(days=1), sg) for time, sg in rows]


def replay(log: Path, target: float) -> list[Json]:
    result = harness.run(
        *(harness.binary(), "batch", "replay", log, "--json", "--every", "0s"),
        *("--time-zone", "UTC", "--target-gravity", f"{target:.3f} SG"),
        stderr=subprocess.PIPE,
    )
    if result.returncode:
        sys.exit(result.stderr)
    return [json.loads(line) for line in result.stdout.splitlines()]


def day(reading: Json) -> float:
    return float(reading["batch"]["age_seconds"]) / DAY


def first_raised(readings: list[Json], name: str | None = None) -> float | None:
    """The day on which this alarm, or any, is first active."""
    for reading in readings:
        if any(a["active"] and name in (None, a["name"]) for a in reading["alarms"]):
            return day(reading)
    return None


def report_forecast(readings: list[Json], final: float, finish: float) -> None:
    given = [r for r in readings if "forecast" in r["batch"] and day(r) < finish]
    check(given, "there is a forecast before the finish")
    gravities = [r["batch"]["forecast"]["final_specific_gravity"] for r in given]
    lefts = [r["batch"]["forecast"]["seconds_to_finish"] for r in given]
    truths = [(finish - day(r)) * DAY for r in given]
    holds = [g["low"] <= final <= g["high"] for g in gravities]
    in_time = fmean(t["low"] <= s <= t["high"] for t, s in zip(lefts, truths))
    error = median(abs(g["value"] - final) for g in gravities)
    worst = max(abs(g["value"] - final) for g in gravities)
    late = median(abs(t["value"] - s) for t, s in zip(lefts, truths)) / DAY
    later = [r for r in readings if day(given[0]) <= day(r) < finish]
    misses = [day(r) for r, held in zip(given, holds) if not held]
    print(
        f"first forecast on day {day(given[0]):.1f}; "
        f"given for {len(given)} of the {len(later)} rows from then to the finish\n"
        f"final gravity: off by {error:.4f} (median), {worst:.4f} (worst); interval "
        f"{median(g['high'] - g['low'] for g in gravities):.4f} wide, "
        f"holds {fmean(holds):.0%}\n"
        f"finishing time: off by {late:.1f} d (median); interval "
        f"{median(t['high'] - t['low'] for t in lefts) / DAY:.1f} d wide, "
        f"holds {in_time:.0%}"
    )
    if misses:
        print(f"the gravity's misses are from day {misses[0]:.1f} to {misses[-1]:.1f}")
    # These guard against getting worse. The intervals aim at nine in ten.
    check(fmean(holds) >= 0.8, "four in five gravity intervals hold the truth")
    check(in_time >= 0.9, "nine in ten time intervals hold the truth")
    check(day(given[0]) > 3, "the pauses of the first three days give no forecast")


def write_stuck(rows: Rows, path: Path) -> None:
    """The same log, but flicking between its last two gravities from STUCK_FROM_DAY on."""
    level = [sg for when, sg in rows if when <= STUCK_FROM_DAY][-1]
    start = datetime(2025, 1, 1, tzinfo=UTC)
    lines = ["time,SG"]
    for index, (when, sg) in enumerate(rows):
        stuck = level + 0.001 * (index % 3 == 0)
        time = (start + timedelta(days=when)).isoformat()
        lines.append(f"{time},{sg if when <= STUCK_FROM_DAY else stuck:.3f}")
    path.write_text("\n".join(lines))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    log = Path(sys.argv[1]) / "logs" / "tilt_mead.csv"
    rows = read(log)
    final = fmean(sg for when, sg in rows if when > rows[-1][0] - 3)
    finish = next(
        now
        for now, _ in rows
        if fmean(sg for when, sg in rows if abs(when - now) <= 0.125) <= final + 0.001
    )
    print(f"the log ends at {final:.4f} SG, and finishes on day {finish:.1f}")

    readings = replay(log, final)
    check(len(readings) == len(rows), "every row gives a reading")
    phases: dict[str, float] = {}
    for reading in readings:
        phases.setdefault(reading["batch"].get("phase", "none"), day(reading))
    print(", ".join(f"{phase} from day {when:.1f}" for phase, when in phases.items()))
    check(list(phases) == ["lag", "active", "finishing", "done"], "phases", phases)
    report_forecast(readings, final, finish)

    check(first_raised(readings) is None, "aimed at its real end, it raises no alarm")
    dry = first_raised(replay(log, 0.995), "stalled")
    print(f"aimed at 0.995 SG, it is stalled on day {dry or float('nan'):.1f}")
    check(dry and abs(dry - finish) < 2, "aimed lower, it stalls as it comes to rest")
    with harness.scratch() as folder:
        write_stuck(rows, folder / "stuck.csv")
        stuck = first_raised(replay(folder / "stuck.csv", final), "stalled")
    hours = 24 * ((stuck or float("nan")) - STUCK_FROM_DAY)
    print(f"stopped on day {STUCK_FROM_DAY:.0f}, it is stalled {hours:.0f} h later")
    check(18 <= hours <= 30, "made to stick, it stalls about a day later")
    harness.finish()


if __name__ == "__main__":
    main()
