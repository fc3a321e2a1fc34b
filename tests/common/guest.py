"""A Debian guest under QEMU's software emulation, and meters for its serial ports.

The guest's network reaches only the ports of this machine's loopback that are named for it.
"""

import base64
import json
import shlex
import socket
import socketserver
import struct
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import harness
from harness import ROOT, Json

FILES = ROOT / "target/guest"
SOCKET = "/run/coriolisd/coriolisd.sock"


def make_disk(disk: Path, files: Mapping[str, Path]) -> None:
    """A new disk, with these files in /root."""
    steps: list[tuple[str | Path, ...]] = [
        (ROOT / "tests/package/build-guest", FILES),
        *(("cp", file, FILES / "root/root" / name) for name, file in files.items()),
        ("mke2fs", "-q", "-t", "ext4", "-m", "0", "-d", FILES / "root", disk, "800M"),
    ]
    for step in steps:
        if (result := harness.run(*step, timeout=1200)).returncode:
            raise RuntimeError(result.stdout)


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


@dataclass
class RtuMeter:
    path: Path
    density: float


@contextmanager
def rtu_meter(path: Path, density: float) -> Iterator[RtuMeter]:
    """Modbus RTU on a Unix socket: a density and 20 °C, as two floats."""
    state = RtuMeter(path, density)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            frame = b""
            while byte := self.request.recv(1):
                frame = (frame + byte)[-8:]
                if len(frame) == 8 and crc(frame[:6]) == frame[6:]:
                    reply = frame[:2] + b"\x08" + struct.pack(">ff", state.density, 20)
                    self.request.sendall(reply + crc(reply))

    class Server(socketserver.ThreadingUnixStreamServer):
        daemon_threads = True

        def handle_error(self, request: object, client_address: object) -> None:
            """A power cut ends the line in the middle of a frame."""

    with Server(str(path), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield state
        server.shutdown()


def connect(path: Path) -> TextIO:
    def attempt() -> TextIO:
        with socket.socket(socket.AF_UNIX) as stream:
            stream.connect(str(path))
            stream.settimeout(600)
            return stream.makefile("rw")

    return harness.wait_for(f"QEMU's socket {path.name}", attempt)


@dataclass
class Guest:
    disk: Path
    uart: RtuMeter
    # Ports of the host named `receiver` in the guest, and of the guest, each with one of loopback.
    outward: dict[int, int]
    inward: dict[int, int]
    agent: TextIO = field(init=False)
    qmp: TextIO = field(init=False)

    @contextmanager
    def powered(self, clock: str = "utc") -> Iterator[None]:
        """Boots it. The block's end cuts the power."""
        network = "user,model=virtio-net-pci,restrict=on"
        for port, here in self.outward.items():
            relay = f"{harness.tool('socat')} - TCP:127.0.0.1:{here}"
            network += f",guestfwd=tcp:10.0.2.100:{port}-cmd:{relay}"
        for port, here in self.inward.items():
            network += f",hostfwd=tcp:127.0.0.1:{here}-:{port}"
        with harness.scratch() as folder:
            options = f"""
                -accel tcg -m 768 -nodefaults -display none -no-reboot -rtc base={clock}
                -kernel {FILES}/vmlinuz -initrd {FILES}/initrd
                -append 'console=ttyS0 quiet net.ifnames=0 mitigations=off panic=-1'
                -drive file={self.disk},format=raw,if=virtio -nic '{network}'
                -serial file:/dev/stderr -serial unix:{self.uart.path} -device qemu-xhci
                -chardev socket,id=agent,path={folder}/agent,server=on
                -device virtio-serial -device virtserialport,chardev=agent
                -qmp unix:{folder}/qmp,server=on,wait=off
            """
            qemu = harness.tool("qemu-system-x86_64")
            with harness.start(qemu, *shlex.split(options)) as process:
                self.agent = connect(folder / "agent")
                if self.agent.readline() != "ready\n":
                    raise RuntimeError("the guest did not boot")
                self.qmp = connect(folder / "qmp")
                self.control("qmp_capabilities")
                try:
                    yield
                except Exception:
                    print(self.attempt("journalctl --no-pager -b -n 40")[1])
                    raise
                process.child.kill()

    def control(self, command: str, **arguments: object) -> None:
        self.qmp.write(json.dumps({"execute": command, "arguments": arguments}) + "\n")
        self.qmp.flush()
        while "return" not in (answer := json.loads(self.qmp.readline())):
            if "error" in answer:
                raise RuntimeError(f"{command}: {answer}")

    def plug(self, name: str, meter: RtuMeter) -> None:
        """Plugs in an FTDI adapter that leads to the meter."""
        address = {"type": "unix", "data": {"path": str(meter.path)}}
        line = {"type": "socket", "data": {"addr": address, "server": False}}
        self.control("chardev-add", id=name, backend=line)
        self.control("device_add", driver="usb-serial", id=name, chardev=name)

    def attempt(self, script: str) -> tuple[bool, str]:
        """Whether a shell script succeeds as root, and what it prints."""
        self.agent.write(base64.b64encode(script.encode()).decode() + "\n")
        self.agent.flush()
        status, output = self.agent.readline().split(" ")
        return status == "0", base64.b64decode(output).decode().strip()

    def run(self, script: str) -> str:
        has_worked, output = self.attempt(script)
        if not has_worked:
            raise RuntimeError(f"{script}: {output}")
        return output

    def client(self, words: str) -> Json:
        return dict(json.loads(self.run(f"coriolisd {words} --json --socket {SOCKET}")))
