"""`convert` against the script that an engineer would write with SciPy."""

import csv
import io
import itertools
import os
import random
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import harness
import rig
from rig import Figure

HEADER = "time,density_kg_m3,temperature_c\n"
BLOCK_ROWS = 100_000
BLOCKS = 100
# Of the mass fraction and of the temperature: as many terms as hold 0.1 %wt here.
DEGREES = (7, 2)


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_mib: float


def block(rows: int) -> str:
    """Ethanol and water from about 10 to 90 %wt, at 10 to 30 °C."""
    draw = random.Random(2018).uniform
    return "".join(
        f"2026-01-05T{row // 3600 % 24:02}:{row // 60 % 60:02}:{row % 60:02}Z,"
        f"{draw(820, 980):.3f},{draw(10, 30):.2f}\n"
        for row in range(rows)
    )


def run(path: Path, rows: int) -> Run:
    command: list[str | Path] = [harness.binary(), "convert", path]
    start, peak, cpu = time.perf_counter(), 0.0, 0.0
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as child:
        # The peak that wait4 reports includes this script's own, from before the exec.
        while child.poll() is None:
            peak = max(peak, rig.memory_mib(child.pid, "VmHWM"))
            cpu = rig.cpu_seconds(child.pid)
            time.sleep((time.perf_counter() - start) / 200 + 0.001)
        seconds = time.perf_counter() - start
        summary = child.communicate()[1].decode()
    rig.require(f" {rows} good" in summary, f"every row was converted: {summary}")
    return Run(seconds, cpu, peak)


def scipy_rate(path: Path) -> float:
    """Rows a second for brentq on a polynomial, with no band, from CSV to CSV."""
    # Imported late, since SciPy may only just have been installed.
    import numpy
    from scipy.optimize import brentq  # type: ignore[import-untyped, unused-ignore]

    text = subprocess.check_output(
        [harness.binary(), "convert", path], stderr=subprocess.DEVNULL, text=True
    )
    known = list(itertools.islice(csv.DictReader(io.StringIO(text)), 2000))
    percents, celsius, densities = (
        numpy.array([float(row[name]) for row in known])
        for name in ("mass_percent", "temperature_c", "density_kg_m3")
    )
    terms = numpy.vstack(
        [
            (percents / 100) ** i * celsius**j
            for i in range(DEGREES[0], -1, -1)
            for j in range(DEGREES[1], -1, -1)
        ]
    )
    fitted = numpy.linalg.lstsq(terms.T, densities, rcond=None)[0]
    coefficients = fitted.reshape(-1, DEGREES[1] + 1).tolist()

    def excess(fraction: float, celsius: float, measured: float) -> float:
        density = 0.0
        for a, b, c in coefficients:
            density = density * fraction + (a * celsius + b) * celsius + c
        return density - measured

    answers = []
    start = time.perf_counter()
    with path.open(newline="") as source, open(os.devnull, "w") as sink:
        reader, writer = csv.reader(source), csv.writer(sink)
        writer.writerow([*next(reader), "mass_percent"])
        for row in reader:
            answers.append(100 * brentq(excess, 0, 1, (float(row[2]), float(row[1]))))
            writer.writerow([*row, f"{answers[-1]:.4f}"])
    seconds = time.perf_counter() - start
    error = numpy.abs(answers[: len(known)] - percents).max()
    rig.require(error < 0.1, f"both solve the same problem, not {error} %wt apart")
    return len(answers) / seconds


def convert(scale: float) -> Iterator[Figure]:
    """10 million rows, against a row-by-row SciPy solve"""
    few, blocks = round(BLOCK_ROWS * scale), round(BLOCKS * scale)
    many, text = few * blocks, block(few)
    with harness.scratch() as folder:
        (folder / "few.csv").write_text(HEADER + text)
        with (folder / "many.csv").open("w") as file:
            file.writelines([HEADER, *[text] * blocks])
            file.flush()
            os.fsync(file.fileno())
        small, large = run(folder / "few.csv", few), run(folder / "many.csv", many)
        scipy = scipy_rate(folder / "few.csv")
    rate = many / large.seconds
    yield Figure(f"coriolisd, {many:,} rows", rate, "rows/s", decimals=0)
    yield Figure(f"SciPy, {few:,} rows", scipy, "rows/s", decimals=0)
    yield Figure("coriolisd / SciPy", rate / scipy, "x", ("at least", 20))
    yield Figure(
        "the same for each second of CPU", many / large.cpu_seconds / scipy, "x"
    )
    yield Figure(f"peak memory, {few:,} rows", small.peak_mib, "MiB", ("at most", 16))
    yield Figure(f"peak memory, {many:,} rows", large.peak_mib, "MiB", ("at most", 16))
    yield Figure(
        "growth of memory", large.peak_mib / small.peak_mib, "x", ("at most", 1.1)
    )
