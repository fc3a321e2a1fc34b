"""The tables and the plot in docs/theory."""

import re
import sys

import harness
from harness import check

from validation.data import handbook, independent
from validation.densities import Data
from validation.program import errors

THEORY = harness.ROOT / "docs" / "theory"

Table = list[list[str]]


def agrees(recorded: str, fresh: str) -> bool:
    """Words and counts must be equal, and figures within their last digit."""
    old, new = (re.split(r"(\d+\.\d+)", text) for text in (recorded, fresh))
    return old[::2] == new[::2] and all(
        abs(float(a) - float(b)) < 1.5 * 10.0 ** -len(a.partition(".")[2])
        for a, b in zip(old[1::2], new[1::2], strict=True)
    )


def record(page: str, name: str, table: Table, write: bool) -> None:
    """Prints a table, and compares it with the one after its marker in the page."""
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    fresh = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    print(f"\n{fresh}")
    path = THEORY / page
    text = path.read_text(encoding="utf-8")
    found = re.search(rf"<!-- \w+\.py: {name} -->\n\n((?:\|.*\n)+)", text)
    if not found:
        sys.exit(f"{path} has no table marked {name}")
    if write:
        path.write_text(
            text[: found.start(1)] + fresh + text[found.end(1) :], encoding="utf-8"
        )
    else:
        check(agrees(found[1], fresh), f"{page} records these figures", found[1])


def draw(data: Data) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey="row", squeeze=False)
    sets = {"Handbook": handbook(data), "Independent papers": independent(data)}
    for row, (source, points) in zip(grid, sets.items(), strict=True):
        percents, temperatures, *_ = zip(*points, strict=True)
        for axes, refine in zip(
            row, ("redlich-kister", "none", "redlich-kister-2018"), strict=True
        ):
            axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
            found = errors(points, "--refine", refine)
            dots = axes.scatter(
                percents, found, s=7, c=temperatures, vmin=10, vmax=40, linewidths=0
            )
            axes.set_title(f'refine = "{refine}"', fontsize=10)
        row[0].set_ylabel(f"{source}:\nreading less stated, %wt")
    figure.supxlabel("Ethanol, %wt", fontsize=10)
    figure.colorbar(dots, ax=grid, label="Temperature, °C", shrink=0.6)
    figure.savefig(THEORY / "ethanol-residuals.png", dpi=100)
