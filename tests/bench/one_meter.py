"""One meter at 50 Hz: what each sample costs, and how soon it is published."""

import json
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache

import harness
import install
import peers
import rig
from rig import Figure

ROUNDS = 12
TURN_SECONDS = 5
# Longer than the daemon holds history back, so that it has written to the disk.
SETTLING_SECONDS = 65
HERTZ = 50
# meter.c adds the sample's number, over this, to a temperature of 20.
STEPS_IN_A_KELVIN = 262144


def require_pace(name: str, samples: int, seconds: float) -> None:
    pace = samples / (HERTZ * seconds)
    rig.require(0.8 < pace < 1.1, f"{name} kept the pace, at {pace:.0%} of it")


def turn(name: str) -> float:
    """Microseconds of CPU for each sample, with nothing else running."""
    with rig.meters() as meter, peers.PROGRAMS[name](meter.ports[0]) as pid:
        time.sleep(0.5)
        before = meter.samples(), rig.cpu_seconds(pid)
        time.sleep(TURN_SECONDS)
        samples = meter.samples() - before[0]
        require_pace(name, samples, TURN_SECONDS)
        return 1e6 * (rig.cpu_seconds(pid) - before[1]) / samples


@cache
def rounds(scale: float) -> list[dict[str, float]]:
    """One at a time: side by side, whichever polls just after another finds the caches warm."""
    return [
        {name: turn(name) for name in peers.PROGRAMS}
        for _ in range(max(2, round(ROUNDS * scale)))
    ]


def mean_microseconds(name: str, scale: float) -> float:
    return statistics.mean(each[name] for each in rounds(scale))


def cpu(scale: float) -> Iterator[Figure]:
    """CPU for each sample, one meter at 50 Hz"""
    spent = {name: mean_microseconds(name, scale) for name in peers.PROGRAMS}
    for name, microseconds in spent.items():
        yield Figure(name, microseconds, "µs", decimals=0)
    targets = {
        "collectd": ("at most", 0.55),
        "bus-exporter": ("below", 1.0),
        "floor": ("at most", 1.3),
    }
    for peer, target in targets.items():
        yield Figure(
            f"coriolisd / {peer}", spent["coriolisd"] / spent[peer], "x", target
        )
        ratios = [each["coriolisd"] / each[peer] for each in rounds(scale)]
        error = statistics.stdev(ratios) / len(ratios) ** 0.5
        yield Figure("  its standard error", error, "x")


def memory(scale: float) -> Iterator[Figure]:
    """resident memory, one meter, after a scrape"""
    seconds = SETTLING_SECONDS * scale
    with ExitStack() as stack:
        meters, pids = {}, {}
        for name, start in peers.PROGRAMS.items():
            meters[name] = stack.enter_context(rig.meters())
            pids[name] = stack.enter_context(start(meters[name].ports[0]))
        before = {name: meter.samples() for name, meter in meters.items()}
        time.sleep(seconds)
        for name, meter in meters.items():
            require_pace(name, meter.samples() - before[name], seconds)
        used = {name: rig.memory_mib(pid) for name, pid in pids.items()}
    for name, mib in used.items():
        rig.require(mib > 0, f"{name} was still running")
        target = ("at most", 9) if name == "coriolisd" else None
        yield Figure(name, mib, "MiB", target, is_peer=target is None)


def composition(scale: float) -> Iterator[Figure]:
    """composition and band for one sample"""
    floor = mean_microseconds("floor", scale)
    microseconds = float(subprocess.check_output(install.program("composition"))) / 1000
    yield Figure("one solve, over 1-99 %wt and 0-40 °C", microseconds, "µs")
    yield Figure("of the floor's poll", 100 * microseconds / floor, "%", ("at most", 2))


def latency(scale: float) -> Iterator[Figure]:
    """from the meter sending its reply to the line arriving on the socket"""
    count = str(int(30 * HERTZ * scale))
    with (
        rig.meters() as meter,
        rig.meters() as other,
        harness.daemon(rig.plant(meter.ports, 1, "20ms")) as daemon,
    ):
        rig.wait_until_good(daemon)
        with (
            harness.start(
                install.program("floor"), str(other.ports[0]), count
            ) as floor,
            harness.start(
                install.program("watcher"), daemon.socket_path, count
            ) as watcher,
        ):
            rig.require(
                floor.child.wait(120) == watcher.child.wait(120) == 0, "both ran"
            )
            trips = [int(line) / 1000 for line in floor.stdout.read_text().split()]
            # The first line may be the reading from before the watch began.
            lines = watcher.stdout.read_text().splitlines()[1:]
        sent = meter.reply_times()
    delays = []
    for line in lines:
        arrived, reading = line.split(" ", 1)
        sample = round((json.loads(reading)["temperature_c"] - 20) * STEPS_IN_A_KELVIN)
        delays.append((int(arrived) - sent[sample]) / 1000)
    rig.require(0 < min(delays) and max(delays) < 1e7, "each line matches its reply")
    delay, trip = statistics.median(delays), statistics.median(trips)
    yield Figure("reply to line, median", delay, "µs", decimals=0)
    yield Figure("reply to line, p99", percentile_99(delays), "µs", decimals=0)
    yield Figure("libmodbus round trip, median", trip, "µs", decimals=0)
    yield Figure("libmodbus round trip, p99", percentile_99(trips), "µs", decimals=0)
    yield Figure("median / round trip", delay / trip, "x", ("at most", 2))


def percentile_99(values: list[float]) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[-1]
