"""What the rows share: the meters, the daemon's configuration, and gauges on a process."""

from __future__ import annotations

import operator
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import harness
import install

RELATIONS = {"at most": operator.le, "below": operator.lt, "at least": operator.ge}
METERS_ON_A_BUS = 10


@dataclass
class Figure:
    name: str
    value: float
    unit: str
    target: tuple[str, float] | None = None
    decimals: int = 2
    # Another program's figure, which is there for comparison.
    is_peer: bool = False

    def __post_init__(self) -> None:
        if self.unit == "MiB" and self.target is None and not self.is_peer:
            raise ValueError(f"{self.name}: every figure for memory needs a target")

    def is_met(self) -> bool:
        if self.target is None:
            return True
        return bool(RELATIONS[self.target[0]](self.value, self.target[1]))


# Takes the share of the full size to run at. The first line of its docstring is printed.
Row = Callable[[float], Iterator[Figure]]


def require(holds: object, claim: str) -> None:
    """A figure means nothing unless the program did the work."""
    if not holds:
        raise RuntimeError(f"the benchmark is void, since it is not true that {claim}")


class Meters:
    """A running meter.c. Its counts owe nothing to the program under test."""

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self.child = child
        self.ports = self.ask(b"")

    def ask(self, question: bytes) -> list[int]:
        assert self.child.stdin and self.child.stdout
        self.child.stdin.write(question)
        self.child.stdin.flush()
        return [int(word) for word in self.child.stdout.readline().split()]

    def samples(self) -> int:
        return self.ask(b"c")[0]

    def faults(self) -> int:
        return self.ask(b"c")[1]

    def runs(self) -> list[tuple[int, float]]:
        """Each unit's samples since the last call, and the seconds that they span."""
        numbers = self.ask(b"u")
        return [
            (n, ns / 1e9) for n, ns in zip(numbers[::2], numbers[1::2], strict=True)
        ]

    def reply_times(self) -> list[int]:
        return self.ask(b"t")


@contextmanager
def meters(buses: int = 1, faults_per_million: int = 0) -> Iterator[Meters]:
    command = [str(install.program("meter")), str(buses), str(faults_per_million)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        yield Meters(child)


def plant(
    ports: list[int],
    count: int,
    interval: str,
    timeout: str = "500ms",
    high: float = 40.5,
) -> str:
    """Meters m0, m1, … with the default refinement, band and history, and two alarms each."""
    buses = (
        f'[[bus]]\nname = "b{bus}"\ntcp = "127.0.0.1:{port}"\ntimeout = "{timeout}"\n'
        for bus, port in enumerate(ports)
    )
    tables = (
        f"""
[[meter]]
name = "m{meter}"
bus = "b{meter // METERS_ON_A_BUS}"
unit_id = {meter % METERS_ON_A_BUS + 1}
interval = "{interval}"
[meter.registers]
density = {{ address = 0, unit = "kg/m3" }}
temperature = {{ address = 2, unit = "degC" }}
[[meter.alarm]]
name = "out-of-spec"
low = "39.5 %wt"
high = "{high} %wt"
deadband = "0.05 %wt"
delay = "2s"
drift_horizon = "30min"
"""
        for meter in range(count)
    )
    return "".join([*buses, *tables])


def wait_until_good(daemon: harness.Daemon, meter: str = "m0") -> None:
    reading = daemon.wait_until(
        meter, "a good reading", lambda r: r["quality"] == "good"
    )
    require(abs(reading["mass_percent"] - 40) < 0.1, f"the meter reads 40 %: {reading}")


def watch(daemon: harness.Daemon) -> socket.socket:
    stream = socket.socket(socket.AF_UNIX)
    stream.settimeout(10)
    stream.connect(str(daemon.socket_path))
    stream.sendall(b'{"command":"watch"}\n')
    return stream


def cpu_seconds(pid: int) -> float:
    """User and system time of all its threads, past and present, to the nanosecond."""
    # The clock that Linux's clock_getcpuclockid(3) returns.
    return time.clock_gettime(~pid << 3 | 2)


def stolen_seconds() -> float:
    """How long this machine's cores have waited for their host."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def memory_mib(pid: int, field: str = "VmRSS") -> float:
    """Resident memory; VmHWM is its peak. A process that has ended has none."""
    for line in Path(f"/proc/{pid}/status").read_text().splitlines():
        if line.startswith(field):
            return int(line.split()[1]) / 1024
    return 0.0


def timed_get(url: str) -> tuple[float, str]:
    start = time.perf_counter()
    body = harness.get(url)
    return time.perf_counter() - start, body
