"""What the checks share: the binary under test, child processes, waiting and counting.

with harness.demo() as demo:
    page = harness.get(demo.url + "/")
    harness.check("blend-1" in page, "the overview names each meter")
harness.finish()
"""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]

T = TypeVar("T")
Json = dict[str, Any]

# Everything is on loopback, so a proxy from the environment must not be asked.
_opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_results: list[bool] = []


def binary() -> Path:
    """The program under test, named by $CORIOLISD."""
    path = Path(os.environ.get("CORIOLISD", "")).resolve()
    if not path.is_file():
        sys.exit("set CORIOLISD to the coriolisd binary to check")
    return path


def tool(name: str) -> str:
    """The path of a program that a check cannot do without."""
    return shutil.which(name) or sys.exit(f"this check needs {name}: install it")


def check(holds: object, claim: str, evidence: object = "") -> None:
    """Records one claim. The evidence is shown if it does not hold."""
    _results.append(bool(holds))
    print(f"ok      {claim}" if holds else f"FAILED  {claim}\n{evidence}", flush=True)


def finish() -> None:
    """Prints the count and exits: with 0 only if there were claims and all held."""
    print(f"{_results.count(True)} passed, {_results.count(False)} failed")
    sys.exit(0 if _results and all(_results) else 1)


def wait_for(what: str, attempt: Callable[[], T | None], seconds: float = 60) -> T:
    """The first true result of `attempt`. An OSError counts as not yet."""
    deadline = time.monotonic() + seconds
    last: object = None
    while time.monotonic() < deadline:
        try:
            if result := attempt():
                return result
            last = result
        except OSError as error:
            last = error
        time.sleep(0.1)
    raise TimeoutError(f"gave up waiting for {what}; last result: {last!r}")


def free_address() -> str:
    """A free port on loopback, for a program that cannot pick and report its own."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def get(url: str) -> str:
    with _opener.open(url, timeout=10) as response:
        return str(response.read().decode())


def run(*command: str | Path, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a program to its end, with its messages and its output both in `stdout`."""
    options = {"timeout": 120, "stderr": subprocess.STDOUT} | options
    return subprocess.run(
        command, stdout=subprocess.PIPE, text=True, check=False, **options
    )


def succeeds(claim: str, *command: str | Path, **options: Any) -> str:
    """Checks that a program exits with 0, and returns what it printed."""
    result = run(*command, **options)
    check(result.returncode == 0, claim, result.stdout)
    return result.stdout


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="coriolisd-check-") as folder:
        yield Path(folder)


@dataclass
class Process:
    child: subprocess.Popen[bytes]
    stdout: Path
    stderr: Path

    def first_line(self) -> str:
        def attempt() -> str | None:
            if self.child.poll() is not None:
                raise RuntimeError(f"{self.child.args!r} ended early")
            with self.stdout.open() as output:
                line = output.readline()
            return line if line.endswith("\n") else None

        return wait_for(f"a line from {self.child.args!r}", attempt)

    def stop(self) -> int:
        """Sends SIGTERM and returns the exit status."""
        self.child.terminate()
        try:
            return self.child.wait(10)
        except subprocess.TimeoutExpired:
            self.child.kill()
            return self.child.wait()


@contextmanager
def start(
    *command: str | Path, env: Mapping[str, str] | None = None
) -> Iterator[Process]:
    """Runs a program in an empty folder until the block ends; shows its log on an error."""
    with scratch() as folder:
        stdout, stderr = folder / "stdout", folder / "stderr"
        with stdout.open("wb") as out, stderr.open("wb") as err:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env={**os.environ, **(env or {})},
            )
        process = Process(child, stdout, stderr)
        try:
            yield process
        except Exception:
            print(f"--- {command[0]}\n{stderr.read_text()[-3000:]}", file=sys.stderr)
            raise
        finally:
            process.stop()


@dataclass
class Daemon:
    """A running daemon, on its own or inside the demo."""

    process: Process
    address: str
    socket_path: Path

    @property
    def url(self) -> str:
        return f"http://{self.address}"

    def ask(self, request: Json) -> Json:
        with socket.socket(socket.AF_UNIX) as stream:
            stream.settimeout(10)
            stream.connect(str(self.socket_path))
            stream.sendall(json.dumps(request).encode() + b"\n")
            return dict(json.loads(stream.makefile().readline()))

    def reading(self, meter: str) -> Json:
        meters = self.ask({"command": "status"})["meters"]
        return dict(next(each for each in meters if each["meter"] == meter))

    def wait_until(
        self,
        meter: str,
        what: str,
        holds: Callable[[Json], object],
        seconds: float = 60,
    ) -> Json:
        """The meter's first reading for which `holds` is true."""

        def attempt() -> Json | None:
            reading = self.reading(meter)
            return reading if holds(reading) else None

        return wait_for(f"{meter}: {what}", attempt, seconds)

    def command(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Runs a client such as `batch start` against this daemon."""
        return run(binary(), *arguments, "--socket", self.socket_path)


@contextmanager
def demo(program: Path | None = None) -> Iterator[Daemon]:
    """The demo on a free port: meters blend-1, fermenter-1, still-1 and glycol-1."""
    command = (program or binary(), "demo", "--json", "--listen", "127.0.0.1:0")
    with start(*command) as process:
        greeting = json.loads(process.first_line())
        yield Daemon(process, greeting["listen"], Path(greeting["socket"]))


@contextmanager
def daemon(
    plant: str,
    env: Mapping[str, str] | None = None,
    under: tuple[str | Path, ...] = (),
    http: str = "",
) -> Iterator[Daemon]:
    """The daemon on `plant`, which is the [[bus]] and [[meter]] tables of a configuration.

    The whole file is coriolisd.toml beside the socket. `under` is a program to run it with,
    and `http` is more keys for [http].
    """
    with scratch() as folder:
        address, socket_path = free_address(), folder / "coriolisd.sock"
        config = folder / "coriolisd.toml"
        config.write_text(
            f'state_dir = "{folder}/state"\n[http]\nlisten = "{address}"\n{http}\n'
            f'[socket]\npath = "{socket_path}"\n{plant}'
        )
        with start(*under, binary(), "run", "--config", config, env=env) as process:
            running = Daemon(process, address, socket_path)
            wait_for("the daemon's socket", lambda: running.ask({"command": "events"}))
            yield running


@contextmanager
def simulator(*arguments: str) -> Iterator[Json]:
    """What `simulate --json` prints. Its "plant" is ready for `daemon`."""
    link = () if "--pty" in arguments else ("--listen", "127.0.0.1:0")
    with start(binary(), "simulate", "--json", *link, *arguments) as process:
        yield json.loads(process.first_line())
