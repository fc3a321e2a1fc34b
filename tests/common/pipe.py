"""A Modbus TCP meter whose contents a check sets as it goes."""

from __future__ import annotations

import socketserver
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Pipe:
    density: float
    celsius: float = 20.0
    kg_s: float = 0.0
    polls: int = 0
    port: int = 0

    def plant(self, name: str, interval: str) -> str:
        """A bus and a meter of this name. More of the meter's keys may follow."""
        return f"""
            [[bus]]
            name = "{name}"
            tcp = "127.0.0.1:{self.port}"
            timeout = "5s"

            [[meter]]
            name = "{name}"
            bus = "{name}"
            unit_id = 1
            interval = "{interval}"
            gas.detect = false
            registers.density = {{ address = 0, unit = "kg/m3" }}
            registers.temperature = {{ address = 2, unit = "degC" }}
            registers.mass_flow = {{ address = 4, unit = "kg/s" }}
        """

    def wait_polls(self, count: int) -> None:
        due, deadline = self.polls + count, time.monotonic() + 60
        while self.polls < due:
            if time.monotonic() > deadline:
                raise TimeoutError("the daemon has stopped polling")
            time.sleep(0.002)

    def fall_to(self, density: float, step: float) -> None:
        """One step for each poll, so that a busy machine only slows it down."""
        while self.density > density:
            self.density = max(density, self.density - step)
            self.wait_polls(1)


@contextmanager
def pipe(density: float) -> Iterator[Pipe]:
    state = Pipe(density)

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            while len(request := self.rfile.read(12)) == 12:
                start, count = struct.unpack(">HH", request[8:])
                values = struct.pack(">fff", state.density, state.celsius, state.kg_s)
                data = values[2 * start : 2 * (start + count)]
                reply = request[6:8] + bytes([len(data)]) + data
                self.wfile.write(request[:4] + struct.pack(">H", len(reply)) + reply)
                state.polls += 1

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        state.port = server.server_address[1]
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield state
        server.shutdown()
