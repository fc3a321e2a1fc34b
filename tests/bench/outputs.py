"""What notifications, MQTT and the Modbus server cost."""

import getpass
import socket
import statistics
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack

import harness
import pages
import receivers
import rig
from rig import Figure

ALARMS = 50
TURN_SECONDS = 60


def notify(scale: float) -> Iterator[Figure]:
    """from the meter's reply to the webhook's request"""
    # The density climbs past one alarm after another and comes back, so none of them chatters.
    stairs = range(1, round(ALARMS * scale) + 1)
    alarms = "".join(
        f'[[meter.alarm]]\nname = "a{n}"\nhigh = "{receivers.WT_40 + (n - 0.5) / 100:.3f} kg/m3"\n'
        for n in stairs
    )
    count = 2 * len(stairs)
    with receivers.meter() as meter, receivers.hook() as hook:
        # Longer apart than this, each alarm is the first of its burst.
        table = hook.table("a", more='gather = "200ms"')
        with harness.daemon(meter.plant("blend") + alarms + table) as daemon:
            receivers.set_alarm(daemon, meter, False)
            for stair in (*stairs, *reversed(range(len(stairs)))):
                meter.density = receivers.WT_40 + stair / 100
                time.sleep(0.4)
    rig.require(
        len(meter.steps) == len(hook.taken) == count, "each step was one message"
    )
    delays = [
        1000 * (asked - sent)
        for sent, asked in zip(meter.steps, hook.times, strict=True)
    ]
    yield Figure(
        "reply to request, median", statistics.median(delays), "ms", ("at most", 20)
    )
    yield Figure("reply to request, longest", max(delays), "ms")


def hang(scale: float) -> Iterator[Figure]:
    """a receiver that hangs, while 20 or so events a second come for it"""
    rates, memories = [], []
    with (
        receivers.meter() as meter,
        receivers.hook() as hook,
        harness.daemon(meter.plant("blend") + hook.table("a")) as daemon,
    ):
        receivers.set_alarm(daemon, meter, True)
        # The first turn fills the daemon's bounded memory of events, and is not compared.
        for answer in (200, 200, "hang", "hang"):
            hook.answer = answer
            start, polls = time.monotonic(), meter.polls
            while time.monotonic() - start < TURN_SECONDS * scale:
                receivers.raise_again(daemon)
                time.sleep(0.04)
            rates.append((meter.polls - polls) / (time.monotonic() - start))
            memories.append(rig.memory_mib(daemon.process.child.pid))
        rig.require(receivers.problem(daemon, "notify:a"), "the receiver hung")
        events = daemon.ask({"command": "events", "limit": 10000})["events"]
    waiting = sum(event["kind"] != "shelved" for event in events) - len(hook.events())
    yield Figure("events left waiting", waiting, "", decimals=0)
    yield Figure(
        "poll rate, hung / well", rates[3] / rates[1], "x", ("at least", 0.99), 3
    )
    yield Figure(
        "memory, hung / well", memories[3] / memories[1], "x", ("at most", 1.05), 3
    )


def outputs(scale: float) -> Iterator[Figure]:
    """resident memory, one meter at 50 Hz, with every output and control on"""
    broker, server = harness.free_address().split(":")[1], harness.free_address()
    with ExitStack() as stack:
        folder = stack.enter_context(harness.scratch())
        receivers.certificates(folder)
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nallow_anonymous true\nlistener {broker} 127.0.0.1\n"
            f"certfile {folder}/server.pem\nkeyfile {folder}/server.key\n"
        )
        mosquitto = ("/usr/sbin/mosquitto", "-c", folder / "mosquitto.conf")
        stack.enter_context(harness.start(*mosquitto))
        hook = stack.enter_context(receivers.hook(receivers.server_tls(folder)))
        meter = stack.enter_context(receivers.meter())
        authority = f'ca_file = "{folder}/ca.pem"\n'
        remote = f'url = "https://localhost:{hook.port}/a"\n{authority}'
        plant = meter.plant("m0") + (
            f'[[notify]]\nkind = "ntfy"\n{remote}[heartbeat]\n{remote}'
            f'[mqtt]\nurl = "mqtts://localhost:{broker}"\n{authority}home_assistant = true\n'
            f'[modbus_server]\nlisten = "{server}"\n'
        )
        first = stack.enter_context(harness.daemon(plant, http="control = true"))
        daemon = stack.enter_context(pages.restarted_with(365, first))
        pid = daemon.process.child.pid
        receivers.set_alarm(daemon, meter, True, "m0")
        with socket.create_connection(("127.0.0.1", int(server.split(":")[1]))) as plc:
            plc.sendall(bytes([0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 26]))
            rig.require(len(plc.recv(99)) == 61, "the Modbus server answered")
        token = daemon.ask({"command": "access-add", "name": "Anna"})["token"]
        command = urllib.request.Request(
            daemon.url + "/api/command",
            b'{"command": "ack", "meter": "m0"}',
            {"Authorization": f"Bearer {token}"},
        )
        receivers.trusting(folder).open(command).close()
        harness.get(daemon.url + "/metrics")
        time.sleep(65 * scale)
        rig.require(len(hook.taken) >= 2, "an alarm and a heartbeat went out")
        rig.require(not receivers.problem(daemon, "mqtt"), "the broker was reached")
        yield Figure("all on, with TLS", rig.memory_mib(pid), "MiB", ("at most", 13))

        harness.get(daemon.url + "/meter/m0?range=1y")
        polls, start = meter.polls, time.monotonic()
        # In parts: decoding it whole would hold up the meter, which is in this process.
        with receivers.trusting(folder).open(
            daemon.url + "/meter/m0/export.csv"
        ) as csv:
            rows = sum(
                part.count(b"\n") for part in iter(lambda: csv.read(1 << 16), b"")
            )
        seconds = time.monotonic() - start
        rig.require(rows > 365 * 1440, f"a year was exported, not {rows} rows")
        share = 100 * (meter.polls - polls) / (50 * seconds)
        memory = rig.memory_mib(pid)
    yield Figure("after a year's page and export", memory, "MiB", ("at most", 13))
    yield Figure("the export took", seconds, "s")
    yield Figure("due polls made meanwhile", share, "%", ("at least", 99))
