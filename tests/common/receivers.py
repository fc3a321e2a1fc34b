"""What the checks of the outputs share: a meter to steer, receivers, and certificates."""

from __future__ import annotations

import json
import signal
import socket
import socketserver
import ssl
import struct
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import harness
from harness import Json

# Ethanol and water at 20 °C, in kg/m³, from OIML R 22.
WT_40, WT_45 = 935.15, 924.69

METER = """
[[meter]]
name = "{name}"
bus = "bus"
unit_id = {unit}
serve_unit_id = {unit}
interval = "20ms"
gas.detect = false
registers.density = {{ address = 0, unit = "kg/m3" }}
registers.temperature = {{ address = 2, unit = "degC" }}
[[meter.alarm]]
name = "out-of-spec"
low = "39.5 %wt"
high = "40.5 %wt"
"""


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def handle_error(self, request: object, client_address: object) -> None:
        """Clients are killed in the middle of requests on purpose."""


@contextmanager
def serving(
    handler: type[socketserver.BaseRequestHandler], tls: ssl.SSLContext | None = None
) -> Iterator[int]:
    with Server(("127.0.0.1", 0), handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


@dataclass
class Meter:
    """Every unit id gives the same density and temperature."""

    port: int = 0
    density: float = WT_40
    celsius: float = 20
    is_silent: bool = False
    polls: int = 0
    # When each density was first sent after a change, on the monotonic clock.
    steps: list[float] = field(default_factory=list)

    def plant(self, *names: str) -> str:
        bus = f'[[bus]]\nname = "bus"\ntcp = "127.0.0.1:{self.port}"\ntimeout = "1s"\n'
        meters = (METER.format(name=name, unit=n) for n, name in enumerate(names, 1))
        return bus + "".join(meters)


@contextmanager
def meter() -> Iterator[Meter]:
    state = Meter()

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            last = state.density
            while len(request := self.rfile.read(12)) == 12:
                if state.is_silent:
                    continue
                density = state.density
                if density != last:
                    last = density
                    state.steps.append(time.monotonic())
                head = request[:4] + b"\0\x0b" + request[6:8] + b"\x08"
                self.wfile.write(head + struct.pack(">ff", density, state.celsius))
                state.polls += 1

    with serving(Handler) as state.port:
        yield state


@dataclass
class Hook:
    """A mock of a webhook, of Slack or of a heartbeat's watcher."""

    port: int = 0
    # An HTTP status, or no answer: "hang" waits, "drop" hangs up, and "lose" takes the body first.
    answer: int | str = 200
    retry_after: int | None = None
    # The monotonic time of every request, and the bodies that were taken.
    times: list[float] = field(default_factory=list)
    taken: list[Json] = field(default_factory=list)

    def table(self, name: str, kind: str = "webhook", more: str = "") -> str:
        url = f"http://127.0.0.1:{self.port}/hook"
        return f'[[notify]]\nname = "{name}"\nkind = "{kind}"\nurl = "{url}"\n{more}\n'

    def events(self) -> list[Json]:
        return [event for body in list(self.taken) for event in body["events"]]


@contextmanager
def hook(tls: ssl.SSLContext | None = None) -> Iterator[Hook]:
    state = Hook()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = json.loads(
                self.rfile.read(int(self.headers["Content-Length"] or 0)) or "{}"
            )
            answer, retry_after = state.answer, state.retry_after
            state.times.append(time.monotonic())
            if answer == "hang":
                self.rfile.read()
            if answer in (200, "lose"):
                state.taken.append(body)
            if isinstance(answer, str):
                return
            self.send_response_only(answer)
            if retry_after:
                self.send_header("Retry-After", str(retry_after))
            self.end_headers()
            self.wfile.write(b"ok")

        do_GET = do_POST

    with serving(Handler, tls) as state.port:
        yield state


def openssl(folder: Path, *arguments: str) -> None:
    key = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")
    result = harness.run(
        harness.tool("openssl"), "req", "-x509", *key, *arguments, cwd=folder
    )
    if result.returncode:
        raise RuntimeError(result.stdout)


def certificates(folder: Path) -> None:
    """Makes NAME.pem and NAME.key for two authorities, and for a server and a client of `ca`."""
    signed = (
        "-CA",
        "ca.pem",
        "-CAkey",
        "ca.key",
        "-addext",
        "basicConstraints=CA:FALSE",
    )
    extras = {
        "ca": (),
        "other-ca": (),
        "server": (*signed, "-addext", "subjectAltName=DNS:localhost,DNS:receiver"),
        "client": signed,
    }
    for name, extra in extras.items():
        files = ("-keyout", f"{name}.key", "-out", f"{name}.pem")
        openssl(folder, "-subj", f"/CN={name}", *files, *extra)


def server_tls(folder: Path) -> ssl.SSLContext:
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "server.pem", folder / "server.key")
    return tls


def trusting(folder: Path) -> urllib.request.OpenerDirector:
    """An HTTPS client that trusts `ca`."""
    tls = ssl.create_default_context(cafile=folder / "ca.pem")
    return urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
    )


def wait_for_port(address: str) -> None:
    host, port = address.split(":")

    def attempt() -> bool:
        socket.create_connection((host, int(port))).close()
        return True

    harness.wait_for(f"a server on {address}", attempt)


def config_file(daemon: harness.Daemon) -> Path:
    return daemon.socket_path.with_name("coriolisd.toml")


def reload(daemon: harness.Daemon, old: str, new: str) -> None:
    """Replaces text in the configuration, and waits until the daemon has read it."""

    def reloads() -> int:
        return daemon.process.stderr.read_text().count(" reload")

    file, before = config_file(daemon), reloads()
    if old not in file.read_text():
        raise RuntimeError(f"the configuration has no {old!r}")
    file.write_text(file.read_text().replace(old, new))
    daemon.process.child.send_signal(signal.SIGHUP)
    harness.wait_for("a reload", lambda: reloads() > before)


@contextmanager
def again(old: harness.Daemon) -> Iterator[harness.Daemon]:
    """Another daemon on the files of one that has ended."""
    with harness.start(
        harness.binary(), "run", "--config", config_file(old)
    ) as process:
        daemon = harness.Daemon(process, old.address, old.socket_path)
        harness.wait_for("the socket", lambda: daemon.ask({"command": "status"}))
        yield daemon


def kill(process: harness.Process) -> None:
    process.child.kill()
    process.child.wait()


def problem(daemon: harness.Daemon, output: str) -> str:
    outputs = daemon.ask({"command": "status"})["outputs"]
    return str(
        next(each for each in outputs if each["name"] == output).get("problem", "")
    )


def set_alarm(
    daemon: harness.Daemon, state: Meter, raised: bool, name: str = "blend"
) -> None:
    state.density = WT_45 if raised else WT_40

    def holds(reading: Json) -> bool:
        alarms = {alarm["name"]: alarm["active"] for alarm in reading["alarms"]}
        return bool(reading["quality"] == "good" and alarms["out-of-spec"] == raised)

    daemon.wait_until(name, "the alarm's change", holds)


def eventually(
    claim: str, attempt: Callable[[], object], evidence: object = ""
) -> None:
    """Records a claim that must come true within a minute."""
    holds: object = False
    with suppress(TimeoutError):
        holds = harness.wait_for(claim, attempt)
    harness.check(holds, claim, evidence)


def raise_again(daemon: harness.Daemon) -> None:
    """Makes an event to notify of a raised alarm. Raising it often would count as chatter."""
    alarm = {"meter": "blend", "alarm": "out-of-spec"}
    daemon.ask({"command": "shelve", "for": "1h"} | alarm)
    daemon.ask({"command": "unshelve"} | alarm)
