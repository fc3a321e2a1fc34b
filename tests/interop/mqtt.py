"""Checks MQTT against a real mosquitto with TLS, client certificates, passwords and an ACL.

Needs Debian's mosquitto and mosquitto-clients, and openssl.
"""

import json
import os
import pwd
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import harness
import receivers
from harness import check
from receivers import eventually, problem, set_alarm

PASSWORD = "pass-31337"
READING, STATUS = "coriolisd/meter/blend", "coriolisd/status"
ACL = """
topic readwrite #
user ann
topic write coriolisd/#
topic readwrite homeassistant/#
user bob
topic write coriolisd/status
"""


class Broker:
    """The daemon uses the port with TLS. This script uses the other one, with no login."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.plain, self.secure = harness.free_address(), harness.free_address()
        self.client = ("-V", "5", "-h", "127.0.0.1", "-p", self.plain.split(":")[1])
        (folder / "acl").write_text(ACL)
        (folder / "users").write_text(f"ann:{PASSWORD}\nbob:{PASSWORD}\n")
        harness.run(harness.tool("mosquitto_passwd"), "-U", folder / "users")
        (folder / "mosquitto.conf").write_text(f"""
user {pwd.getpwuid(os.getuid()).pw_name}
allow_anonymous true
password_file {folder}/users
acl_file {folder}/acl
listener {self.plain.split(":")[1]} 127.0.0.1
listener {self.secure.split(":")[1]} 127.0.0.1
cafile {folder}/ca.pem
certfile {folder}/server.pem
keyfile {folder}/server.key
require_certificate true
""")

    @contextmanager
    def running(self) -> Iterator[harness.Process]:
        with harness.start(
            "/usr/sbin/mosquitto", "-c", self.folder / "mosquitto.conf"
        ) as process:
            receivers.wait_for_port(self.plain)
            yield process

    def table(self) -> str:
        return f"""
[mqtt]
url = "mqtts://localhost:{self.secure.split(":")[1]}"
username = "ann"
password = "{PASSWORD}"
ca_file = "{self.folder}/ca.pem"
{self.certificate()}
interval = "1h"
home_assistant = true
"""

    def certificate(self) -> str:
        return f'cert_file = "{self.folder}/client.pem"\nkey_file = "{self.folder}/client.key"'

    def retained(self) -> dict[str, str]:
        """What a new subscriber is given."""
        options = ("-t", "#", "-v", "--retained-only", "-W", "1")
        lines = harness.run(
            harness.tool("mosquitto_sub"), *self.client, *options
        ).stdout
        return dict(line.split(" ", 1) for line in lines.splitlines() if "/" in line)

    def publish(self, topic: str, text: str) -> None:
        harness.run(
            harness.tool("mosquitto_pub"), *self.client, "-t", topic, "-m", text
        )

    @contextmanager
    def watching(self) -> Iterator[harness.Process]:
        with harness.start(
            harness.tool("mosquitto_sub"), *self.client, "-t", "#", "-v"
        ) as watcher:

            def is_subscribed() -> list[str]:
                self.publish("probe", "here")
                return seen(watcher, "probe")

            harness.wait_for("the subscriber", is_subscribed)
            yield watcher


def seen(watcher: harness.Process, topic: str) -> list[str]:
    lines = watcher.stdout.read_text().split("\n")[:-1]
    return [line.split(" ", 1)[1] for line in lines if line.startswith(topic + " ")]


def latest(watcher: harness.Process, topic: str = READING) -> harness.Json:
    return dict(json.loads(["{}", *seen(watcher, topic)][-1]))


def devices(broker: Broker) -> list[str]:
    configs = (
        text for topic, text in broker.retained().items() if topic.endswith("/config")
    )
    return sorted(json.loads(text)["device"]["name"] for text in configs)


def check_changes(
    broker: Broker, daemon: harness.Daemon, meter: receivers.Meter
) -> None:
    """The interval is an hour, so whatever comes is sent for a change."""
    with broker.watching() as watcher:
        eventually("a reading comes", lambda: latest(watcher).get("quality") == "good")
        set_alarm(daemon, meter, True)
        eventually(
            "an alarm sends it at once", lambda: latest(watcher)["mass_percent"] > 44
        )
        eventually(
            "the event comes",
            lambda: latest(watcher, "coriolisd/event").get("kind") == "raised",
        )
        meter.is_silent = True
        eventually(
            "a silent meter's value is withdrawn",
            lambda: "mass_percent" not in latest(watcher),
        )
        meter.is_silent = False
        set_alarm(daemon, meter, False)

        config = "homeassistant/device/coriolisd__blend/config"
        before = len(seen(watcher, config))
        broker.publish("homeassistant/status", "online")
        eventually(
            "Home Assistant's start is answered",
            lambda: len(seen(watcher, config)) > before,
        )
        check(devices(broker) == ["blend", "fv.1", "fv_1"], "each meter is a device")
        receivers.reload(daemon, '"fv.1"', '"fv.2"')
        eventually(
            "a removed meter goes", lambda: devices(broker) == ["blend", "fv.2", "fv_1"]
        )
        check("coriolisd/meter/fv.1" not in broker.retained(), "so does its reading")

        for old, new, cause in (
            ('"ann"', '"bob"', "check its ACL"),
            (PASSWORD, "wrong-31337", "`password`"),
            ("/ca.pem", "/other-ca.pem", "no known authority"),
            (broker.certificate(), "# no certificate", "client certificate"),
        ):
            receivers.reload(daemon, old, new)
            eventually(
                f"with {new} the status says: {cause}", partial(says, daemon, cause)
            )
            receivers.reload(daemon, new, old)
            harness.wait_for("recovery", lambda: not problem(daemon, "mqtt"))
        check("31337" not in daemon.process.stderr.read_text(), "no password is logged")

        receivers.reload(daemon, '"1h"', '"200ms"')
        before = len(seen(watcher, READING))
        eventually(
            "readings come at the interval",
            lambda: len(seen(watcher, READING)) > before + 9,
        )


def says(daemon: harness.Daemon, cause: str) -> bool:
    return cause in problem(daemon, "mqtt")


def main() -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(harness.scratch())
        receivers.certificates(folder)
        broker, meter = Broker(folder), stack.enter_context(receivers.meter())
        server = stack.enter_context(broker.running())
        plant = meter.plant("blend", "fv.1", "fv_1") + broker.table()
        daemon = stack.enter_context(harness.daemon(plant))
        check_changes(broker, daemon, meter)

        receivers.kill(server)
        eventually("a lost broker shows in the status", lambda: problem(daemon, "mqtt"))
        time.sleep(1)
        set_alarm(daemon, meter, True)
        # The daemon is held, so that the subscriber sees all that it sends.
        daemon.process.child.send_signal(signal.SIGSTOP)
        stack.enter_context(broker.running())
        watcher = stack.enter_context(broker.watching())
        daemon.process.child.send_signal(signal.SIGCONT)
        eventually(
            "a restarted broker is told `online`",
            lambda: seen(watcher, STATUS) == ["online"],
        )
        values = [
            json.loads(text).get("mass_percent", 45) for text in seen(watcher, READING)
        ]
        check(
            values and min(values) > 44,
            "a reading came first, and none that is old",
            values,
        )
        eventually(
            "the events of the outage come", lambda: seen(watcher, "coriolisd/event")
        )
        eventually("the devices are back", lambda: len(devices(broker)) == 3)

        check(daemon.process.stop() == 0, "the daemon stops")
        eventually(
            "a stop withdraws the value", lambda: "mass_percent" not in latest(watcher)
        )
        check(broker.retained()[STATUS] == "offline", "and leaves `offline`")

        file = receivers.config_file(daemon)
        file.write_text(file.read_text().replace('"fv.2"', '"fv.3"'))
        daemon = stack.enter_context(receivers.again(daemon))
        wanted = ["blend", "fv.3", "fv_1"]
        eventually(
            "a meter removed during a stop goes", lambda: devices(broker) == wanted
        )
        eventually("the value is back", lambda: "mass_percent" in latest(watcher))
        receivers.kill(daemon.process)
        eventually(
            "a kill leaves `offline`", lambda: broker.retained()[STATUS] == "offline"
        )
        eventually("and the reading expires", lambda: READING not in broker.retained())
    harness.finish()


if __name__ == "__main__":
    main()
