"""A daemon that starts again and again on one record, on a clock that the check sets.

Needs Debian's faketime. Only the daemon's wall clock changes, never the machine's.
"""

import socketserver
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import harness
from harness import Daemon, Json

PLANT = """
history.period = "1s"
[[bus]]
name = "bus"
tcp = "{address}"

[[meter]]
name = "fv"
bus = "bus"
unit_id = 1
interval = "100ms"
model.liquid = "fermentation"
registers.density = {{ address = 0, unit = "kg/m3" }}
registers.temperature = {{ address = 2, unit = "degC" }}
[[meter.alarm]]
name = "warm"
high = "15 degC"

[[meter]]
name = "line"
bus = "bus"
unit_id = 2
interval = "100ms"
registers.density = {{ address = 6, unit = "kg/m3" }}
registers.temperature = {{ address = 2, unit = "degC" }}
registers.mass_flow = {{ address = 4, unit = "kg/s" }}
[[meter.alarm]]
name = "strong"
high = "39 %wt"
"""


class Meters(socketserver.BaseRequestHandler):
    """Modbus TCP: a wort of 12 °P, 20 °C, 1 kg/s, and a spirit of 40 % by mass."""

    def handle(self) -> None:
        registers = struct.pack(">4f", 1046.5, 20, 1, 935.15)
        while len(request := self.request.recv(12)) == 12:
            head, _, unit, function, start, count = struct.unpack(">IHBBHH", request)
            data = registers[2 * start : 2 * (start + count)]
            reply = struct.pack(
                ">IHBBB", head, len(data) + 3, unit, function, len(data)
            )
            self.request.sendall(reply + data)


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def handle_error(self, request: object, client_address: object) -> None:
        """A daemon that is killed resets its connection."""


@dataclass
class Site:
    folder: Path
    plant: str
    program: Path

    def set_clock(self, seconds: float) -> None:
        """Puts the daemon's clock this far ahead of the machine's, at once."""
        draft = self.folder / "clock.new"
        draft.write_text(f"{round(seconds):+d}\n")
        draft.rename(self.folder / "clock")

    @contextmanager
    def run(self, clock: float = 0, boot_id: str = "") -> Iterator[Daemon]:
        """The daemon, once its meters have answered. The block's end stops it."""
        self.set_clock(clock)
        libraries = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        if not libraries:
            raise SystemExit("this check needs faketime: install it")
        env = {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(self.folder / "clock"),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "CORIOLISD_BOOT_ID": boot_id,
        }
        address, config = harness.free_address(), self.folder / "coriolisd.toml"
        config.write_text(
            f'state_dir = "state"\nhttp.listen = "{address}"\nsocket.path = "socket"\n{self.plant}'
        )
        with harness.start(self.program, "run", "--config", config, env=env) as process:
            daemon = Daemon(process, address, self.folder / "socket")
            for meter in ("fv", "line"):
                daemon.wait_until(
                    meter, "a density", lambda now: "density_kg_m3" in now
                )
            yield daemon


@contextmanager
def site(program: Path | None = None) -> Iterator[Site]:
    with harness.scratch() as folder, Server(("127.0.0.1", 0), Meters) as meters:
        threading.Thread(target=meters.serve_forever, daemon=True).start()
        plant = PLANT.format(address=f"127.0.0.1:{meters.server_address[1]}")
        yield Site(folder, plant, program or harness.binary())
        meters.shutdown()


def ask(daemon: Daemon, command: str, **fields: object) -> Json:
    """The answer to a request that must work. A field's name may end in an underscore."""
    request = {name.rstrip("_"): value for name, value in fields.items()}
    answer = daemon.ask({"command": command} | request)
    if "error" in answer:
        raise RuntimeError(f"{command}: {answer['error']}")
    return answer


def alarm(daemon: Daemon, meter: str, name: str) -> Json:
    alarms = daemon.reading(meter)["alarms"]
    return dict(next(each for each in alarms if each["name"] == name))


def ahead(timestamp: str) -> float:
    """By how many seconds a time is later than the machine's clock."""
    return datetime.fromisoformat(timestamp).timestamp() - time.time()
