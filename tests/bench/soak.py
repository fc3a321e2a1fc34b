"""Months of samples in minutes, with all that could leak going on at once."""

import itertools
import os
import signal
import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import harness
import rig
from rig import Figure

SAMPLES = 5_000_000
BUSES = 20
FAULTS_PER_MILLION = 500
# The shortest retention allowed, so that the run outlasts it several times.
HISTORY = '[history]\nperiod = "1s"\nretention = "1min"\n'
ROUNDS_BETWEEN_RELOADS = 5
LIMITS = {"memory": ("at most", 32), "database": ("at most", 8)}


@dataclass
class Gauges:
    samples: int
    memory: float
    descriptors: float
    database: float


def visit(daemon: harness.Daemon) -> None:
    """For a second: clients that behave, one that stops reading, and two that trail off."""
    with ExitStack() as clients:
        clients.enter_context(rig.watch(daemon))
        host, port = daemon.address.split(":")
        browser = clients.enter_context(socket.create_connection((host, int(port))))
        browser.sendall(b"GET /metr")
        script = clients.enter_context(socket.socket(socket.AF_UNIX))
        script.connect(str(daemon.socket_path))
        script.sendall(b'{"command":')
        with rig.watch(daemon) as brief:
            rig.require(brief.recv(4096), "a watcher is served")
        for path in ("/metrics", "/", "/meter/m0"):
            harness.get(daemon.url + path)
        daemon.ask({"command": "status"})
        rig.require(
            "error" in daemon.ask({"command": "nonsense"}), "nonsense is refused"
        )
        time.sleep(0.8)
    time.sleep(0.2)


def reload(daemon: harness.Daemon, old: str, new: str, count: int) -> None:
    config = daemon.socket_path.with_name("coriolisd.toml")
    config.write_text(config.read_text().removesuffix(old) + new)
    daemon.process.child.send_signal(signal.SIGHUP)
    harness.wait_for(
        "the reload", lambda: len(daemon.ask({"command": "status"})["meters"]) == count
    )


def read_gauges(daemon: harness.Daemon, samples: int) -> Gauges:
    pid = daemon.process.child.pid
    files = daemon.socket_path.with_name("state").iterdir()
    return Gauges(
        samples,
        memory=rig.memory_mib(pid),
        descriptors=len(os.listdir(f"/proc/{pid}/fd")),
        database=sum(file.stat().st_size for file in files) / 2**20,
    )


def soak(scale: float) -> Iterator[Figure]:
    """5 million samples with faults, reloads and clients coming and going"""
    total, buses = SAMPLES * scale**2, round(BUSES * scale)
    with rig.meters(buses, FAULTS_PER_MILLION) as meters:
        # Each reload drops or restores a bus with its meters, and raises or clears every alarm.
        states = [
            (
                HISTORY + rig.plant(meters.ports[:used], count, "10ms", "50ms", high),
                count,
            )
            for used, high in ((buses, 40.5), (buses - 1, 39.8))
            for count in [used * rig.METERS_ON_A_BUS]
        ]
        changes = itertools.pairwise(itertools.cycle(states))
        course: list[Gauges] = []
        with harness.daemon(states[0][0]) as daemon:
            rig.wait_until_good(daemon)
            while (samples := meters.samples()) < total:
                rig.require(
                    not course or samples > course[-1].samples, "polling goes on"
                )
                course.append(read_gauges(daemon, samples))
                if len(course) % ROUNDS_BETWEEN_RELOADS == 0:
                    (old, _), (new, count) = next(changes)
                    reload(daemon, old, new, count)
                visit(daemon)
            rig.wait_until_good(daemon)
        yield Figure("samples", samples, "", decimals=0)
        yield Figure("faults injected", meters.faults(), "", decimals=0)
    yield Figure("reloads", len(course) // ROUNDS_BETWEEN_RELOADS, "", decimals=0)

    quarters = [
        [each for each in course if int(4 * each.samples / total) == quarter]
        for quarter in range(4)
    ]
    for name, unit in (("memory", "MiB"), ("descriptors", ""), ("database", "MiB")):
        means = [
            statistics.mean(getattr(each, name) for each in part) for part in quarters
        ]
        for number, mean in enumerate(means, 1):
            target = LIMITS.get(name)
            yield Figure(f"{name}, mean of quarter {number}", mean, unit, target)
        yield Figure(
            f"{name}, last quarter / third", means[3] / means[2], "x", ("at most", 1.05)
        )
