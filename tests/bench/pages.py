"""A meter's page over a long history, which is written straight into the daemon's database."""

import itertools
import math
import sqlite3
import statistics
import struct
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import harness
import receivers
import rig
from rig import Figure

MINUTE = 60_000
# As in src/store/rollup.rs.
ROLLUP_WIDTHS = (5 * MINUTE, 60 * MINUTE, 1440 * MINUTE)
# In the order of the `spreads` column, each with its band's half-width.
SERIES = (("mass", 0.4), ("volume", 0.4), (None, 0), ("density", 0), ("celsius", 0))

Point = dict[str, float]


def point(moment: int) -> Point:
    swing = math.sin(moment / 1e7) + math.sin(moment / 1e9)
    return {
        "time": moment,
        "mass": 40 + 0.2 * swing,
        "volume": 47.4 + 0.22 * swing,
        "density": 935.1 - 0.4 * swing,
        "celsius": 20 + math.cos(moment / 1.4e7),
    }


def spreads(points: list[Point]) -> bytes:
    numbers: list[float] = []
    for name, half in SERIES:
        values = [each[name] for each in points] if name else []
        least, most = min(values, default=0), max(values, default=0)
        mean = sum(values) / max(len(values), 1)
        numbers += [len(values), mean, least, most, least - half, most + half]
    return struct.pack(f"<{len(numbers)}f", *numbers)


def fill(database: Path, days: int) -> None:
    """A point a minute for meter m0, up to now."""
    now = int(time.time() * 1000) - MINUTE
    points = [
        point(moment) for moment in range(now - days * 1440 * MINUTE, now, MINUTE)
    ]
    with closing(sqlite3.connect(database)) as db, db:
        rig.require(
            db.execute("PRAGMA user_version").fetchone() == (2,), "it is format 2"
        )
        db.executescript(
            "DELETE FROM history; DELETE FROM rollups; DELETE FROM meters;"
            "INSERT INTO meters VALUES (1, 'm0')"
        )
        db.executemany(
            """INSERT INTO history (meter_id, uptime, after_gap, time, quality, density_kg_m3,
               temperature_c, mass_percent, mass_percent_low, mass_percent_high, volume_percent,
               volume_percent_low, volume_percent_high) VALUES (1, 0, 0, :time, 'good', :density,
               :celsius, :mass, :mass - 0.4, :mass + 0.4, :volume, :volume - 0.4, :volume + 0.4)""",
            points,
        )
        for width in ROLLUP_WIDTHS:
            slots = ((each["time"] // width, each) for each in points)
            for slot, group in itertools.groupby(slots, lambda pair: pair[0]):
                part = [each for _, each in group]
                span = part[0]["time"], part[-1]["time"]
                db.execute(
                    "INSERT INTO rollups VALUES (1, ?, ?, 0, ?, ?, ?, 0, 0, ?)",
                    (width, slot * width, *span, len(part), spreads(part)),
                )


@contextmanager
def restarted_with(days: int, daemon: harness.Daemon) -> Iterator[harness.Daemon]:
    """The same daemon, started again on a long history."""
    daemon.process.stop()
    fill(daemon.socket_path.with_name("state") / "coriolisd.db", days)
    with receivers.again(daemon) as again:
        rig.wait_until_good(again)
        yield again


@contextmanager
def daemon_with(days: int) -> Iterator[tuple[str, int]]:
    """The address of the meter's page, and the process id."""
    with (
        rig.meters() as meter,
        harness.daemon(rig.plant(meter.ports, 1, "1s")) as first,
    ):
        rig.wait_until_good(first)
        with restarted_with(days, first) as daemon:
            yield f"{daemon.url}/meter/m0", daemon.process.child.pid


def history(scale: float) -> Iterator[Figure]:
    """a meter's page with a year of history, against a day's"""
    with daemon_with(1) as (day, _), daemon_with(365) as (year, pid):
        pages = {
            "a day stored, the day shown": f"{day}?range=24h",
            "a year stored, the last day shown": f"{year}?range=24h",
            "a year stored, the year shown": f"{year}?range=1y",
        }
        sparse, full = (len(harness.get(f"{url}?range=1y")) for url in (day, year))
        rig.require(
            full > 1.5 * sparse, f"the year is drawn, in {full} bytes to {sparse}"
        )
        # In turn, so that a disturbance falls on all three alike.
        rounds = [
            [rig.timed_get(url)[0] for url in pages.values()]
            for _ in range(round(300 * scale))
        ]
        memory = rig.memory_mib(pid)
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, seconds in zip(pages, medians, strict=True):
        yield Figure(name, 1000 * seconds, "ms")
    yield Figure(
        "the slower with a year / a day",
        max(medians[1:]) / medians[0],
        "x",
        ("at most", 3),
    )
    yield Figure("resident memory after these pages", memory, "MiB", ("at most", 13))
