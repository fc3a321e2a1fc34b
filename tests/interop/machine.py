"""Runs the Debian package under a real systemd, in a QEMU guest.

Needs root, the git history, and Debian's qemu-system-x86, mmdebstrap, e2fsprogs, cpio, kmod,
socat and mosquitto. systemd is started, and the clock is stepped, only in the guest.
"""

import json
import os
import re
import struct
import time
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from socket import create_connection

import guest as qemu
import harness
import receivers
from guest import SOCKET, Guest, RtuMeter
from harness import ROOT, Json, check
from receivers import WT_40, WT_45, Hook, eventually
from restarts import ahead

FILE = "/etc/coriolisd/coriolisd.toml"
WORT = 1046.5
LINE = """
[[bus]]
name = "{name}"
serial = "{port}"
timeout = "2s"
[[meter]]
name = "{name}"
bus = "{name}"
unit_id = 1
interval = "500ms"
registers.density = {{ address = 0, unit = "kg/m3" }}
registers.temperature = {{ address = 2, unit = "degC" }}
"""
PLANT = (
    'http.listen = "0.0.0.0:10790"\nhistory.period = "2s"\n'
    + LINE.format(name="tank", port="/dev/ttyUSB0")
    + 'model.liquid = "fermentation"\n'
    + LINE.format(name="blend", port="/dev/ttyS1")
    + 'alarm = [{ name = "strong", high = "42 %wt" }]\n'
)
# The webhook's authority is one of the guest's own roots. This follows the table of `blend`.
OUTPUTS = """serve_unit_id = 1
[[notify]]
kind = "webhook"
url = "https://receiver/hook"
[heartbeat]
url = "http://receiver/ping"
[mqtt]
url = "mqtt://receiver"
[modbus_server]
listen = "0.0.0.0:5502"
"""
CONTROL = """http.control = true
http.url = "https://localhost/"
http.cert_file = "server.pem"
http.key_file = "server.key"
"""


def configure(guest: Guest, text: str) -> None:
    guest.run(f"cat >{FILE} <<'END'\n{text}\nEND")


def unit(guest: Guest, key: str) -> str:
    return guest.run(f"systemctl show coriolisd --value -p {key}")


def until(guest: Guest, meter: str, what: str, holds: Callable[[Json], object]) -> Json:
    def attempt() -> Json | None:
        is_up, text = guest.attempt(
            f"coriolisd status {meter} --json --socket {SOCKET}"
        )
        reading = json.loads(text)["meters"][0] if is_up else None
        return reading if reading and holds(reading) else None

    return harness.wait_for(f"{meter}: {what}", attempt, 120)


def reads(guest: Guest, meter: str) -> Json:
    return until(guest, meter, "a good reading", lambda it: it["quality"] == "good")


def notes(guest: Guest) -> dict[str, str]:
    """The time of each of the batch's notes."""
    (batch,) = guest.client("batch list")["batches"]
    return {note["text"]: note["time"] for note in batch["notes"]}


def check_upgrade(guest: Guest, tank: RtuMeter) -> None:
    guest.run("dpkg --install /root/released.deb")
    configure(guest, PLANT)
    guest.run("systemctl enable --now coriolisd")
    guest.plug("first", tank)
    reads(guest, "blend")
    guest.client("batch start tank --name Pale --original-extract '12 P'")
    harness.wait_for(
        "a calibration",
        lambda: guest.attempt(
            f"coriolisd calibrate blend --lab '40.2 %wt' --socket {SOCKET}"
        )[0],
    )
    before = unit(guest, "MainPID")
    guest.run("dpkg --force-confold --install /root/new.deb")
    check(unit(guest, "MainPID") != before, "an upgrade restarts the service")
    enabled = guest.attempt("systemctl is-enabled coriolisd")
    check(enabled[0], "it stays enabled", enabled)
    blend = reads(guest, "blend")
    is_kept = abs(blend["mass_percent"] - 40.2) < 0.02
    check(is_kept, "it reads the UART with the released version's calibration", blend)
    batch = reads(guest, "tank")["batch"]
    check(batch["name"] == "Pale", "the released version's batch goes on", batch)


def check_adapter(guest: Guest, tank: RtuMeter) -> None:
    guest.control("device_del", id="first")
    lost = until(guest, "tank", "stale", lambda it: it["quality"] == "stale")
    check("/dev/ttyUSB0" in lost["reason"], "an unplugged adapter is named", lost)
    guest.plug("second", tank)
    density = reads(guest, "tank")["density_kg_m3"]
    check(density == WORT, "an adapter that is plugged in again is read", density)


def check_service(guest: Guest) -> None:
    report = guest.run("systemd-analyze security coriolisd")
    score = float(re.findall(r"exposure level for \S+ ([\d.]+)", report)[0])
    check(score <= 1.7, f"the exposure score, {score}, is at most 1.7", report)

    pid = unit(guest, "MainPID")
    for what, text, cause in [
        ("a misspelt key", PLANT + "intervall = 1", "intervall"),
        ("a changed listen", PLANT.replace("10790", "10791"), "listen"),
    ]:
        configure(guest, text)
        has_worked, _ = guest.attempt("systemctl reload coriolisd")
        check(not has_worked, f"systemctl reload fails on {what}")
        errors = guest.run("journalctl --sync; journalctl -u coriolisd -p err -o cat")
        check(cause in errors, "journalctl -p err says why", errors)
    check("batch started" not in errors, "and it leaves out the news", errors)
    configure(guest, PLANT.replace("42 %wt", "43 %wt"))
    guest.run("systemctl reload coriolisd")
    limits = [alarm.get("high") for alarm in reads(guest, "blend")["alarms"]]
    is_done = 43 in limits and unit(guest, "MainPID") == pid
    check(is_done, "a good reload has taken effect when systemctl returns", limits)

    guest.run(f"kill -STOP {pid}")
    until(guest, "blend", "a restart", lambda _: unit(guest, "MainPID") != pid)
    log = guest.run("journalctl -u coriolisd -o cat")
    check("Watchdog timeout" in log, "the watchdog restarts a daemon that hangs", log)


def check_outputs(guest: Guest, hook: Hook, watcher: Hook, folder: Path) -> None:
    guest.run(
        "cat /root/ca.pem >>/etc/ssl/certs/ca-certificates.crt\n"
        "install -g coriolisd -m 640 /root/server.* /etc/coriolisd"
    )
    configure(guest, CONTROL + PLANT + OUTPUTS)
    guest.run("systemctl restart coriolisd")
    reads(guest, "blend")
    guest.uart.density = WT_45
    eventually(
        "an alarm reaches a webhook by name, over TLS with the system's roots",
        lambda: any(event["subject"] == "strong" for event in hook.events()),
    )
    eventually("the heartbeat is sent", lambda: watcher.taken)
    broker = ("-h", "127.0.0.1", "-p", str(guest.outward[1883]), "-C", "1", "-W", "30")
    message = harness.run("mosquitto_sub", *broker, "-t", "coriolisd/meter/blend")
    check("mass_percent" in message.stdout, "MQTT has the reading", message.stdout)
    with create_connection(("127.0.0.1", guest.inward[5502]), 30) as plc:
        plc.sendall(bytes([0, 1, 0, 0, 0, 6, 1, 3, 0, 6, 0, 1]))
        (percent,) = struct.unpack(">H", plc.recv(99)[9:])
    check(abs(percent - 4520) < 10, "a PLC reads the strength", percent)

    request = urllib.request.Request(
        f"https://localhost:{guest.inward[10790]}/api/command",
        json.dumps({"command": "ack", "meter": "blend"}).encode(),
        {"Authorization": f"Bearer {guest.client('access add Anna')['token']}"},
    )
    with receivers.trusting(folder).open(request, timeout=30) as response:
        (event,) = json.load(response)["events"]
    check(event["actor"] == "Anna", "a command comes over HTTPS", event)
    guest.uart.density = WT_40


def check_full_disk(guest: Guest, hook: Hook) -> None:
    guest.attempt("fallocate -l 1G /filler; :")
    guest.attempt("cat /dev/zero >>/filler; sync")
    note = f"coriolisd batch note tank full --socket {SOCKET}"
    _, refusal = harness.wait_for(
        "a refusal", lambda: None if (it := guest.attempt(note))[0] else it, 180
    )
    check("full" in refusal, "a command on a full disk fails, and says why", refusal)
    check(reads(guest, "blend"), "the meter is still read")
    eventually(
        "the storage alarm is notified",
        lambda: any(event["subject"] == "storage" for event in hook.events()),
    )
    guest.run("rm /filler")
    eventually("with room, commands work again", lambda: guest.attempt(note)[0])


def check_backup(guest: Guest) -> None:
    for _ in range(2):
        guest.client("backup /root/backup.db")
    kept = notes(guest)
    guest.client("batch note tank 'after the backup'")
    steps = (ROOT / "docs/reference/storage.md").read_text()
    restore = re.findall(r"To restore:\n\n```sh\n(.*?)```", steps, re.DOTALL)[0]
    guest.run("mkdir -p /srv/backup; cp /root/backup.db /srv/backup/coriolisd.db")
    guest.run(restore.replace("sudo ", ""))
    check(notes(guest) == kept, "the manual's restore gives the record of the backup")


def note_before_a_cut(guest: Guest, text: str) -> None:
    guest.run("sync")
    guest.client(f"batch note tank {text}")
    guest.run("echo unsynced >/root/unsynced")


def check_after_a_cut(guest: Guest, text: str) -> None:
    reads(guest, "blend")
    is_lost = not guest.attempt("test -s /root/unsynced")[0]
    check(is_lost, "the power cut lost a file that was not synced")
    check(text in notes(guest), "it lost no command that was answered")
    guest.run("rm -f /root/unsynced")


def check_clock(guest: Guest) -> None:
    guest.client("batch note tank early")
    lag = float(guest.run("date +%s")) - time.time()
    check(lag < -2 * 86400, "the guest has booted days behind", lag)
    guest.run(f"date --set @{time.time():.0f}")
    events = f"coriolisd events --socket {SOCKET}"
    eventually("the step is logged", lambda: "clock was set" in guest.run(events))
    times = notes(guest)
    is_right = all(-1800 < ahead(each) < 5 for each in times.values())
    is_in_order = times["early"] > times["second"]
    check(is_right and is_in_order, "what was recorded before it is re-dated", times)
    batch = until(guest, "tank", "its batch", lambda it: "batch" in it)["batch"]
    error = batch["age_seconds"] + ahead(batch["started"])
    check(abs(error) < 60, "the batch's age is right", batch)


def check_fresh_install(guest: Guest) -> None:
    guest.run(
        "dpkg --purge coriolisd; rm -r /etc/coriolisd; test -s /var/lib/coriolisd/*.db"
    )
    is_active = "systemctl is-active coriolisd"
    check(not guest.attempt(is_active)[0], "a purge stops it, and keeps the record")
    guest.run("rm -r /var/lib/coriolisd; dpkg --install /root/new.deb")
    check(not guest.attempt(is_active)[0], "a new install does not start by itself")
    configure(guest, PLANT)
    guest.run("systemctl enable --now coriolisd")
    check(abs(reads(guest, "blend")["mass_percent"] - 40) < 0.02, "it reads a meter")


def package(script: str, *arguments: Path) -> Path:
    env = os.environ | {"CORIOLISD": str(harness.binary())}
    command = (ROOT / "tests/package" / script, *arguments)
    result = harness.run(*command, env=env, stderr=None, timeout=1800)
    result.check_returncode()
    return Path(result.stdout.strip())


def free_port() -> int:
    return int(harness.free_address().split(":")[1])


def main() -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(harness.scratch())
        receivers.certificates(folder)
        files = {name: folder / name for name in ("ca.pem", "server.pem", "server.key")}
        files["released.deb"] = package("build-released")
        files["new.deb"] = package("build-deb", folder)
        qemu.make_disk(folder / "disk", files)

        hook = stack.enter_context(receivers.hook(receivers.server_tls(folder)))
        watcher, broker = stack.enter_context(receivers.hook()), free_port()
        # With no file, mosquitto listens on loopback alone.
        stack.enter_context(harness.start("/usr/sbin/mosquitto", "-p", str(broker)))
        tank = stack.enter_context(qemu.rtu_meter(folder / "usb", WORT))
        guest = Guest(
            folder / "disk",
            stack.enter_context(qemu.rtu_meter(folder / "uart", WT_40)),
            outward={443: hook.port, 80: watcher.port, 1883: broker},
            inward={5502: free_port(), 10790: free_port()},
        )
        with guest.powered():
            check_upgrade(guest, tank)
            check_adapter(guest, tank)
            check_service(guest)
            check_outputs(guest, hook, watcher, folder)
            check_full_disk(guest, hook)
            check_backup(guest)
            note_before_a_cut(guest, "first")
        with guest.powered():
            check_after_a_cut(guest, "first")
            note_before_a_cut(guest, "second")
        with guest.powered(f"{datetime.now(UTC) - timedelta(days=3):%FT%T}"):
            check_after_a_cut(guest, "second")
            check_clock(guest)
            check_fresh_install(guest)
    harness.finish()


if __name__ == "__main__":
    main()
