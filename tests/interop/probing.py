"""Commissions meters that pymodbus serves, over TCP and a pty, as the guide describes it.

`probe` finds each; `check` loads what it printed; the daemon runs on that and has to give the
handbook's concentration. Needs pymodbus, pyserial and socat.
"""

import logging
import struct
from typing import NamedTuple

import harness
from harness import check
from interoperability import HANDBOOK, TOLERANCE_MASS_PERCENT, null_modem, pymodbus
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

POINT = HANDBOOK[0]
KG_M3, CELSIUS = POINT.kg_m3, POINT.celsius + 0.01


def floats(order: str, *values: float) -> list[int]:
    words: list[int] = []
    for value in values:
        packed = struct.pack(">f", value)
        words += struct.unpack(">HH", bytes(packed["ABCD".index(it)] for it in order))
    return words


class Meter(NamedTuple):
    what: str
    unit_id: int
    registers: dict[int, list[int]]
    arguments: tuple[str, ...]
    expected: str


METERS = [
    Meter(
        "a Promass in g/cm³ and °F",
        247,
        {
            2006: floats("CDAB", 12.3, 0.21, 0.22, KG_M3 / 1000, 0.94, 68.02),
            2100: [6, 0, 0, 0, 0, 0, 0, 0, 2],
            4914: [3],
            6858: [1],
        },
        (),
        'profile = "promass"',
    ),
    Meter(
        "a Micro Motion switched to ABCD",
        3,
        {246: floats("ABCD", 41.7, KG_M3 / 1000, CELSIUS, 0.7), 520: [0]},
        (),
        'density = { unit = "g/cm3" }',
    ),
    Meter(
        "an MFC 400",
        1,
        {30004: floats("ABCD", 0.3, CELSIUS + 273.15, KG_M3), 30502: [0, 0, 0]},
        (),
        'profile = "krohne-mfc400"',
    ),
    Meter(
        "an unknown meter by its manual's register number",
        1,
        {1000: floats("DCBA", 1234.5, KG_M3, CELSIUS, 5432.1)},
        ("--address", "1003"),
        "off by one: the density starts at 1002",
    ),
]


def device(meter: Meter) -> SimDevice:
    blocks = [
        SimData(address, values=words, datatype=DataType.REGISTERS)
        for address, words in meter.registers.items()
    ]
    return SimDevice(meter.unit_id, blocks)


def commission(meter: Meter, *link: str) -> None:
    where = f"{meter.what}, {link[0]}"
    probe = harness.run(harness.binary(), "probe", *link, *meter.arguments, stderr=None)
    found = probe.returncode == 0 and meter.expected in probe.stdout
    check(found, f"{where}: probe says {meter.expected}", probe.stdout)
    with harness.scratch() as folder:
        file = folder / "meter.toml"
        file.write_text(probe.stdout)
        load = (harness.binary(), "check", "--config", file)
        harness.succeeds(f"{where}: all that it printed loads", *load)
    with harness.daemon(probe.stdout) as daemon:
        reading = daemon.wait_until(
            "meter-1", "a reading", lambda it: it["quality"] == "good"
        )
        error = abs(reading["mass_percent"] - POINT.mass_percent)
        check(
            error <= TOLERANCE_MASS_PERCENT,
            f"{where}: the daemon reads 40 %wt",
            reading,
        )
        second = harness.run(harness.binary(), "probe", *link, *meter.arguments)
        told = "systemctl stop coriolisd" in second.stdout
        check(told, f"{where}: probe notices the running daemon", second.stdout)


def commission_over_both_links(meter: Meter) -> None:
    address = harness.free_address()
    host, port = address.split(":")
    with pymodbus(lambda _: ModbusTcpServer(device(meter), address=(host, int(port)))):
        commission(meter, "--tcp", address)
    with (
        null_modem() as (near, far),
        pymodbus(lambda _: ModbusSerialServer(device(meter), port=str(far))),
    ):
        commission(meter, "--serial", str(near))


def main() -> None:
    # It logs each request for a unit or a register that it does not have.
    logging.disable()
    for meter in METERS:
        commission_over_both_links(meter)
    harness.finish()


if __name__ == "__main__":
    main()
