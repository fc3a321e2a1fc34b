"""Runs `convert` on logs exactly as brewers and instruments saved them.

Usage: tests/check convert_logs
"""

import csv
import io
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import harness

Rows = list[dict[str, str]]
FERMENTATION = ("--liquid", "fermentation", "--original-extract")


def run(log: Path, *flags: str) -> subprocess.CompletedProcess[str]:
    command = [str(harness.binary()), "convert", str(log), *flags]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def expect(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"failed: {claim}")


def converted(log: Path, *flags: str) -> tuple[Rows, str]:
    """The output's rows and the messages, once every input cell is seen to be kept."""
    result = run(log, *flags)
    expect(result.returncode == 0, f"{log.name} converts: {result.stderr}")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    with log.open(encoding="utf-8", newline="") as file:
        originals = list(csv.DictReader(file))
    expect(len(rows) == len(originals), f"{log.name} keeps every row")
    for row, original in zip(rows, originals, strict=True):
        expect(original.items() <= row.items(), f"{log.name} keeps {original}")
        is_explained = row["quality"] == "good" or bool(row["reason"])
        expect(is_explained, f"{log.name} gives a reason in {row}")
    return rows, result.stderr


def refused(log: Path, flags: tuple[str, ...], cause: str) -> None:
    result = run(log, *flags)
    is_clear = result.returncode == 1 and cause in result.stderr and not result.stdout
    expect(is_clear, f"{log.name} is refused with {cause!r}: {result.stderr}")


def mead(log: Path) -> str:
    rows, messages = converted(log, "--liquid", "fermentation")
    expect("(1.083" in messages, "the extract comes from the bottom of the file")
    expect(all(row["volume_percent"] for row in rows), "every row has its ethanol")
    final, start = (float(rows[end]["volume_percent"]) for end in (0, -1))
    # The brewer's rule of thumb, 131.25 x the fall in SG, is good to about 5 %.
    expect(abs(final / (131.25 * 0.083) - 1) < 0.05, f"{final} % vol is plausible")
    expect(start < 0.05, "the must holds no ethanol")
    return f"{len(rows)} rows, newest first, from {start:.2f} to {final:.2f} % vol"


def lager(log: Path) -> str:
    rows, messages = converted(log, "--liquid", "fermentation")
    expect({row["quality"] for row in rows} == {"no-batch"}, "no extract is guessed")
    expect("finished fermentation" in messages, "the reason is said")
    rows, messages = converted(log, *FERMENTATION, "1.048 SG")
    expect("in SG, judging" in messages, "the inferred gravity unit is said")
    expect("in degC, judging" in messages, "the inferred temperature unit is said")
    for row in rows:
        error = float(row["specific_gravity"]) - float(row["gravity"])
        expect(abs(error) < 1e-5, "SG is not corrected for temperature a second time")
    return f"{len(rows)} rows, units inferred and said"


def seltzer(log: Path) -> str:
    rows, messages = converted(log, *FERMENTATION, "1.06481 SG", "--yield=sugar-wash")
    expect("agrees with" in messages, "the SG and Plato columns are seen to agree")
    blank = [row["quality"] for row in rows if not row["sg"]]
    expect(blank == ["invalid"], "the row without a gravity keeps its place")
    errors = [
        abs(float(row["volume_percent"]) - 100 * float(row["alcohol"]))
        for row in rows
        if row["product"].startswith("ME Hard")
    ]
    # The laboratory's method is not stated, so this only catches a gross fault.
    median = statistics.median(errors)
    expect(median < 0.7, f"a median of {median:.2f} % vol from the laboratory is close")
    return f"{len(rows)} rows, median {median:.2f} % vol from the laboratory's values"


def bench_test(log: Path) -> str:
    rows, messages = converted(log, *FERMENTATION, "27 P")
    expect("in °P, judging" in messages, '"gravity" is seen to be in °P')
    error = float(rows[0]["apparent_extract_plato"]) - float(rows[0]["gravity"])
    expect(abs(error) < 1e-3, "the extract is the logged one")
    first = run(log, "--json").stdout.partition("\n")[0]
    expect('"2018-12-07T14:00:48.245Z"' in first, f"nanoseconds are read in {first}")
    return f"{len(rows)} rows in °P, with nanosecond times"


def flow_only(log: Path) -> str:
    refused(log, (), "no density column was recognized")
    refused(log, (), '"TimeStamp" (1), "B10200781A: Flow setpoint (ml/min)" (2)')
    return "refused, with its columns listed"


CHECKS: dict[str, Callable[[Path], str]] = {
    "tilt_mead.csv": mead,
    "rapt_pill_lager.csv": lager,
    "lab_gusmer_seltzer_16P.csv": seltzer,
    "ispindel_influx_brewmon.csv": bench_test,
    "coriolis_bronkhorst_flow_only.csv": flow_only,
}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, check in CHECKS.items():
        print(f"{name}: {check(Path(sys.argv[1]) / 'logs' / name)}")
