"""Measures coriolisd beside its peers on loopback, and says which targets are met.

Installs what it lacks (Debian packages through apt-get; bus-exporter and SciPy under
~/.cache/coriolisd-bench) and builds the release binary, unless $CORIOLISD names one. Run it on an
idle machine: once built, all the rows take 25 minutes. It exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import time

import conversion
import fleet
import install
import layout
import one_meter
import pages
import rig
import soak
from rig import Figure, Row

import outputs

ROWS: dict[str, Row] = {
    "cpu": one_meter.cpu,
    "memory": one_meter.memory,
    "composition": one_meter.composition,
    "latency": one_meter.latency,
    "fleet": fleet.thousand,
    "site": fleet.ten_thousand,
    "growth": fleet.growth,
    "convert": conversion.convert,
    "soak": soak.soak,
    "history": pages.history,
    "notify": outputs.notify,
    "hang": outputs.hang,
    "outputs": outputs.outputs,
}


def line(figure: Figure) -> str:
    text = f"  {figure.name:<46}{figure.value:>13,.{figure.decimals}f} {figure.unit:<7}"
    if figure.target is None:
        return f"{text} a peer, for comparison" if figure.is_peer else text.rstrip()
    relation, limit = figure.target
    verdict = "met" if figure.is_met() else "MISSED"
    return f"{text} {f'{relation} {limit:g}':<15}{verdict}"


def main() -> None:
    parser = argparse.ArgumentParser("tests/bench/run", description=__doc__)
    parser.add_argument(
        "rows", nargs="*", help=f"any of {', '.join(ROWS)}; default all"
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="only try the benchmark out, at a tenth of the size; a miss is then no failure",
    )
    parser.add_argument("--layout", action="store_true", help=layout.__doc__)
    arguments = parser.parse_args()
    if arguments.layout:
        return layout.write()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; use {', '.join(ROWS)}")
    names = arguments.rows or list(ROWS)
    install.prepare(names, arguments.quick)

    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.2f} at the start")
    missed = []
    for name in names:
        print(f"\n{name}: {(ROWS[name].__doc__ or '').splitlines()[0]}", flush=True)
        start, stolen = time.monotonic(), rig.stolen_seconds()
        for figure in ROWS[name](0.1 if arguments.quick else 1.0):
            print(line(figure), flush=True)
            if not figure.is_met():
                missed.append(name)
        if (seconds := time.monotonic() - start) > 10:
            share = (rig.stolen_seconds() - stolen) / seconds
            print(line(Figure("(taken by a virtual machine's host)", share, "cores")))
    print(f"\nmissed: {', '.join(dict.fromkeys(missed)) or 'none'}")
    if arguments.quick:
        print("This was a quick run, whose figures do not count.")
    sys.exit(1 if missed and not arguments.quick else 0)


if __name__ == "__main__":
    main()
