"""Writes config/layout/functions.txt: the functions that a daemon runs, for the linker to group.

Run it as `tests/bench/run --layout` after a large change or with a new Rust. It needs qemu-user,
which logs each piece of code when it first runs.
"""

import bisect
import itertools
import os
import platform
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import harness
import install
import peers
import rig

import outputs

FILE = harness.ROOT / "config/layout/functions.txt"
HEADING = """\
# How the names begin of the functions that a daemon runs. `tests/bench/run --layout` writes this.
# A list that is out of date costs some memory, and nothing else.
"""
# A short prefix may bring in this many bytes that did not run, and this share of what did.
SLACK_BYTES, SLACK_SHARE = 1000, 0.1
# Linux maps this much code around a function that stands alone.
RUN_BYTES = 64 << 10


def one_meter() -> None:
    """One meter, scraped"""
    with rig.meters() as meter, peers.PROGRAMS["coriolisd"](meter.ports[0]):
        time.sleep(5)


def all_outputs() -> None:
    """Every output, the pages, commands and a fermenter"""
    list(outputs.outputs(0.1))
    with harness.demo() as demo:
        time.sleep(30)
        for page in ("/", "/meter/fermenter-1", "/meter/still-1", "/metrics"):
            harness.get(demo.url + page)


def without_hashes(name: str) -> str:
    """A mangled name's hashes change with each build."""
    name = re.sub(r"(?<=17h)[0-9a-f]{16}E.*", "", name)
    return re.sub(r"Cs[0-9A-Za-z]{9,12}_", "Cs*_", name)


def functions(program: Path) -> dict[str, int]:
    """Each one's size in bytes."""
    lines = subprocess.check_output(["nm", "--print-size", program], text=True)
    rows = (line.split() for line in lines.splitlines())
    return {row[3]: int(row[1], 16) for row in rows if row[2:3] in (["t"], ["T"])}


def trace(program: Path, work: Callable[[], None]) -> set[str]:
    with harness.scratch() as folder:
        emulator = f"qemu-{platform.machine()} -d in_asm -D {folder}/%d.log"
        (folder / "run").write_text(f'#!/bin/sh\nexec {emulator} "{program}" "$@"\n')
        (folder / "run").chmod(0o755)
        os.environ["CORIOLISD"] = str(folder / "run")
        work()
        logs = "".join(log.read_text() for log in folder.glob("*.log"))
    return set(re.findall(r"^IN: (\S+)", logs, re.MULTILINE))


def prefixes(name: str) -> Iterator[str]:
    """Its beginnings that end between two parts of the name, shortest first."""
    for border in re.finditer(r"(?<=[a-z_])(?=[0-9A-Z])|(?<=\.\.)", name):
        if border.start() > 5:
            yield name[: border.start()]


def cover(sizes: dict[str, int], used: set[str]) -> list[str]:
    """Few prefixes that take in what was used, and little else."""
    rows = sorted((without_hashes(name), name in used, sizes[name]) for name in sizes)
    names = [name for name, _, _ in rows]

    def under(prefix: str) -> tuple[int, int, int]:
        """How many were used, their bytes, and the bytes of the others."""
        found = rows[bisect.bisect_left(names, prefix) :]
        found = list(itertools.takewhile(lambda row: row[0].startswith(prefix), found))
        ran = [size for _, is_used, size in found if is_used]
        return len(ran), sum(ran), sum(size for _, _, size in found) - sum(ran)

    def is_tight(prefix: str) -> bool:
        _, ran, idle = under(prefix)
        return idle <= SLACK_BYTES + SLACK_SHARE * ran

    chosen: list[str] = []
    for name, is_used, _ in rows:
        if is_used and not (chosen and name.startswith(chosen[-1])):
            prefix = next(filter(is_tight, prefixes(name)), name)
            # The copies of a generic function have one name.
            count, _, idle = under(prefix)
            if idle <= count * RUN_BYTES:
                chosen.append(prefix)
    return chosen


def write() -> None:
    install.prepare_meters()
    program = Path(os.environ.get("CORIOLISD") or install.build_with_symbols())
    sizes, text = functions(program), HEADING
    rig.require(sizes, f"{program} has its symbols")
    for work in (one_meter, all_outputs):
        chosen = tuple(cover(sizes, trace(program, work)))
        text += f"\n# {work.__doc__}\n" + "".join(f"{each}\n" for each in chosen)
        sizes = {
            name: size
            for name, size in sizes.items()
            if not without_hashes(name).startswith(chosen)
        }
    FILE.write_text(text)
