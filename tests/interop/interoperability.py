"""Checks coriolisd against Modbus programs that share no code with it.

pymodbus serves handbook densities to the daemon, over TCP and a pty, and a real Prometheus
gives the result. mbpoll reads `simulate`. Needs pymodbus, pyserial, prometheus, socat and mbpoll.
"""

import asyncio
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import harness
import prometheus
from harness import check
from prometheus import Prometheus
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


class Point(NamedTuple):
    mass_percent: float
    celsius: float
    grams_per_millilitre: float

    @property
    def kg_m3(self) -> float:
        # The tables use the millilitre from before 1964.
        return self.grams_per_millilitre * 999.972


# Ethanol and water, from the International Critical Tables, volume 3 (1928). Unit ids from 1.
HANDBOOK = [
    Point(40, 20, 0.93518),
    Point(40, 30, 0.92770),
    Point(10, 10, 0.98393),
    Point(60, 25, 0.88699),
    Point(90, 20, 0.81797),
]
TOLERANCE_MASS_PERCENT = 0.1
LINKS = ("tcp", "pty")

METER = """
[[meter]]
name = "{link}-{unit}"
bus = "{link}"
unit_id = {unit}
[meter.registers]
density = {{ address = 0, unit = "kg/m3" }}
temperature = {{ address = 2, unit = "degC" }}
[[meter.alarm]]
name = "out-of-spec"
low = "39.5 %wt"
high = "40.5 %wt"
"""


@contextmanager
def pymodbus(make: Callable[[list[SimDevice]], Any]) -> Iterator[None]:
    async def listen() -> Any:
        blocks = [
            SimData(
                0, values=[point.kg_m3, float(point.celsius)], datatype=DataType.FLOAT32
            )
            for point in HANDBOOK
        ]
        server = make([SimDevice(unit, block) for unit, block in enumerate(blocks, 1)])
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(listen(), loop).result(30)
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)


@contextmanager
def null_modem() -> Iterator[tuple[Path, Path]]:
    with harness.scratch() as folder:
        near, far = folder / "near", folder / "far"
        ends = (f"pty,raw,echo=0,link={end}" for end in (near, far))
        with harness.start(harness.tool("socat"), *ends):
            harness.wait_for("the ptys", lambda: near.exists() and far.exists())
            yield near, far


def check_meter(server: Prometheus, meter: str, point: Point) -> None:
    def value(metric: str, labels: str = "") -> float:
        query = f'coriolis_{metric}{{meter="{meter}"{labels}}}'
        return harness.wait_for(query, lambda: server.values(query))[0]

    low, found, high = (
        100 * value(f"concentration_mass{part}_ratio") for part in ("_low", "", "_high")
    )
    truth = point.mass_percent
    check(
        abs(found - truth) <= TOLERANCE_MASS_PERCENT and low <= truth <= high,
        f"{meter}: {truth} %wt at {point.celsius} °C reads {found:.3f} ({low:.2f} to {high:.2f})",
    )
    raised = value("alarm_active", ',alarm="out-of-spec"') == 1
    check(raised == (truth != 40), f"{meter}: its alarm is raised only if out of spec")


def check_daemon_against_pymodbus() -> None:
    address = harness.free_address()
    host, port = address.split(":")
    with null_modem() as (near, far):
        plant = (
            f'[[bus]]\nname = "tcp"\ntcp = "localhost:{port}"\n'
            f'[[bus]]\nname = "pty"\nserial = "{near}"\nbaud = 19200\nparity = "none"\n'
        )
        for link in LINKS:
            for unit in range(1, len(HANDBOOK) + 1):
                plant += METER.format(link=link, unit=unit)
        with (
            pymodbus(lambda units: ModbusSerialServer(units, port=str(far))),
            pymodbus(lambda units: ModbusTcpServer(units, address=(host, int(port)))),
            harness.daemon(plant) as daemon,
            prometheus.scraping(daemon.address) as server,
        ):
            for link in LINKS:
                for unit, point in enumerate(HANDBOOK, 1):
                    check_meter(server, f"{link}-{unit}", point)
            prometheus.check_metrics(daemon.url)


# Where each vendor's manual puts the density, in mbpoll's terms: table 4 is holding and 3 is
# input registers, -B is high word first, and -0 makes -r the address on the wire.
DENSITY_REGISTERS = {
    None: "-t 4:float -B -r 0",
    "alicat-coda": "-t 3:float -B -r 1202",
    "bronkhorst": "-t 4:float -B -r 62584",
    "krohne-mfc400": "-t 3:float -B -r 30008",
    "micro-motion": "-t 4:float -r 248",
    "promass": "-t 4:float -r 2012",
    "sh-cmf": "-t 4:float -B -r 1008",
    "siemens-fc410": "-t 4:float -B -r 3004",
    "siemens-mass6000": "-t 4:float -B -r 3004",
}


def check_simulator_against_mbpoll(profile: str | None, *link: str) -> None:
    point = HANDBOOK[0]
    arguments = ["--concentration", f"{point.mass_percent} %wt", "--meters", "2", *link]
    arguments += ["--temperature", f"{point.celsius} degC"]
    arguments += ["--profile", profile] if profile else []
    with harness.simulator(*arguments) as simulator:
        if link:
            target = ["-m", "rtu", "-P", "none", simulator["address"]]
        else:
            host, port = simulator["address"].split(":")
            target = ["-p", port, host]
        once = f"-1 -0 -a 2 -o 5 {DENSITY_REGISTERS[profile]}".split()
        output = harness.run(harness.tool("mbpoll"), *once, *target).stdout
    values = [
        float(text) for text in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)
    ]
    # A meter gives kg/m³ or g/cm³.
    close = [
        abs(value * scale - point.kg_m3) < 0.3
        for value in values
        for scale in (1, 1000)
    ]
    where = f"{profile or 'the plain map'} over {'a pty' if link else 'TCP'}"
    check(any(close), f"mbpoll reads the handbook density from {where}", output)


def main() -> None:
    check_daemon_against_pymodbus()
    for profile in DENSITY_REGISTERS:
        check_simulator_against_mbpoll(profile)
    check_simulator_against_mbpoll(None, "--pty")
    harness.finish()


if __name__ == "__main__":
    main()
