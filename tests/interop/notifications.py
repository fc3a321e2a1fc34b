"""Checks notifications against a real ntfy server, and their delivery through kills and outages.

Slack and the webhook are mocks. Needs ntfy from conda-forge, which .ci/install puts in target/ntfy,
and openssl.
"""

import base64
import itertools
import json
import random
import ssl
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import harness
import receivers
from harness import Json, check
from receivers import eventually, problem, set_alarm

NTFY = harness.ROOT / "target/ntfy/bin/ntfy"
TOPIC, PASSWORD = "cellar-31337", "pass-31337"
KILLS = 100
ANSWERS: list[int | str] = [200, 200, 200, 503, "drop", "hang", "lose"]


def ntfy_settings(folder: Path) -> dict[str, str]:
    """A server with TLS, on which only the user `ann` may do anything."""
    (folder / "users.db").touch()
    settings = {
        "NTFY_CONFIG_FILE": str(folder / "ntfy.yml"),
        "NTFY_AUTH_FILE": str(folder / "users.db"),
        "NTFY_AUTH_DEFAULT_ACCESS": "deny-all",
        "NTFY_CACHE_FILE": str(folder / "cache.db"),
        "NTFY_CERT_FILE": str(folder / "server.pem"),
        "NTFY_KEY_FILE": str(folder / "server.key"),
        "NTFY_LISTEN_HTTP": harness.free_address(),
        "NTFY_LISTEN_HTTPS": harness.free_address(),
        # This script's polling would use up the requests that the daemon's address is allowed.
        "NTFY_VISITOR_REQUEST_LIMIT_BURST": "100000",
    }
    (folder / "ntfy.yml").write_text("{}")
    add = (NTFY, "user", "add", "--role=admin", "ann")
    harness.succeeds(
        "ntfy has a user", *add, env=settings | {"NTFY_PASSWORD": PASSWORD}
    )
    return settings


def messages(settings: dict[str, str]) -> list[Json]:
    login = base64.b64encode(f"ann:{PASSWORD}".encode()).decode()
    request = urllib.request.Request(
        f"http://{settings['NTFY_LISTEN_HTTP']}/{TOPIC}/json?poll=1",
        headers={"Authorization": f"Basic {login}"},
    )
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(request, timeout=10) as response:
        return [json.loads(line) for line in response]


def check_ntfy(folder: Path) -> None:
    settings = ntfy_settings(folder)
    (folder / "password").write_text(PASSWORD + "\n")
    url = f"https://{settings['NTFY_LISTEN_HTTPS']}/{TOPIC}".replace(
        "127.0.0.1", "localhost"
    )
    table = f"""
[[notify]]
kind = "ntfy"
url = "{url}"
username = "ann"
password_file = "{folder}/password"
ca_file = "{folder}/ca.pem"
"""
    others = [f"tank-{number}" for number in range(40)]

    def message(title: str) -> Json:
        def attempt() -> Json | None:
            return next((m for m in messages(settings) if title in m["title"]), None)

        return harness.wait_for(f"a message {title!r}", attempt)

    with ExitStack() as stack:
        meter = stack.enter_context(receivers.meter())
        server = stack.enter_context(harness.start(NTFY, "serve", env=settings))
        receivers.wait_for_port(settings["NTFY_LISTEN_HTTPS"])
        daemon = stack.enter_context(harness.daemon(meter.plant("blend") + table))
        trial = daemon.command("notify", "test")
        answered = trial.returncode == 0 and '"event":"message"' in trial.stdout
        check(answered, "`notify test` prints ntfy's answer, over TLS", trial.stdout)

        set_alarm(daemon, meter, True)
        raised = message("blend: out-of-spec raised")
        parts = ("45.0", "95 % band 44.", "limit of 40.50 %wt", "coriolisd ack blend")
        whole = all(part in raised["message"] for part in parts)
        check(whole, "it has the value, the band, the limit and what to do", raised)
        check(
            "blend" in harness.get(raised["click"]), "its link opens the meter's page"
        )
        check(raised["priority"] == 4, "a warning has a high priority", raised)

        server.stop()
        set_alarm(daemon, meter, False)
        eventually(
            "an outage shows in the status", lambda: problem(daemon, "notify:ntfy")
        )
        receivers.kill(daemon.process)
        stack.enter_context(harness.start(NTFY, "serve", env=settings))
        daemon = stack.enter_context(receivers.again(daemon))
        cleared = message("blend: out-of-spec cleared")
        check(
            "back within" in cleared["message"], "the clearing survives a kill", cleared
        )

        receivers.reload(daemon, meter.plant("blend"), meter.plant("blend", *others))
        set_alarm(daemon, meter, False, others[-1])
        before = len(messages(settings))
        set_alarm(daemon, meter, True)

        def names_all() -> bool:
            text = json.dumps(messages(settings)[before:])
            return all(f"{name}: out-of-spec raised" in text for name in others)

        eventually("ntfy takes a burst of 41 alarms, each named", names_all)
        count = len(messages(settings)) - before
        check(count <= 4, f"they come in {count} messages, at most 4")

        printed = [trial.stdout]
        for old, new, cause in (
            ("/ca.pem", "/other-ca.pem", "no known authority"),
            (f'ca_file = "{folder}/ca.pem"', "# none", "no known authority"),
            ("//localhost", "//127.0.0.1", "another name"),
            ('"ann"', '"bob"', "401"),
        ):
            receivers.reload(daemon, old, new)
            trial = daemon.command("notify", "test")
            refused = trial.returncode == 1 and cause in trial.stdout
            check(refused, f"with {new} the trial fails: {cause}", trial.stdout)
            printed.append(trial.stdout)
            receivers.reload(daemon, new, old)
        printed += [daemon.process.stderr.read_text(), harness.get(daemon.url)]
        check("31337" not in "".join(printed), "no secret is shown or logged", printed)


def check_system_roots(folder: Path) -> None:
    tls = receivers.server_tls(folder)
    tls.maximum_version = ssl.TLSVersion.TLSv1_2
    with receivers.meter() as meter, receivers.hook(tls) as hook:
        table = hook.table("a").replace("http://127.0.0.1", "https://localhost")
        roots = {"SSL_CERT_FILE": str(folder / "ca.pem")}
        with harness.daemon(meter.plant("blend") + table, roots) as daemon:
            trial = daemon.command("notify", "test")
    check(trial.returncode == 0, "the system's roots serve, with TLS 1.2", trial.stdout)


def check_slack() -> None:
    with receivers.meter() as meter, receivers.hook() as slack:
        slack.answer, slack.retry_after = 429, 2
        table = slack.table("chat", "slack", 'gather = "0s"')
        units = '[display]\nstrength = "proof"\n'
        with harness.daemon(meter.plant("blend") + table + units) as daemon:
            set_alarm(daemon, meter, True)
            harness.wait_for("a try", lambda: slack.times)
            slack.answer = 200
            for _ in range(8):
                receivers.raise_again(daemon)
                time.sleep(0.3)
            harness.wait_for(
                "all", lambda: str(slack.taken).count("the shelf and") == 8
            )
    gaps = [after - before for before, after in itertools.pairwise(slack.times)]
    check(gaps[0] >= 2, "Slack's Retry-After is kept", gaps)
    check(min(gaps) >= 1, "Slack gets at most one message a second", gaps)
    text = slack.taken[0]["text"]
    check("proof to " in text and "%wt" not in text, "it has [display]'s units", text)


def check_kills() -> None:
    """The meter steps and the receiver fails at random, and the daemon is killed at random."""
    chance = random.Random(1)
    with receivers.meter() as meter, receivers.hook() as hook:
        table = hook.table("a", more='gather = "20ms"')
        with harness.daemon(meter.plant("blend") + table) as first:
            set_alarm(first, meter, True)
            harness.wait_for("the first event", hook.events)
            receivers.kill(first.process)
            for _ in range(KILLS):
                with receivers.again(first) as daemon:
                    for _ in range(chance.randint(1, 4)):
                        hook.answer = chance.choice(ANSWERS)
                        meter.density = (
                            receivers.WT_40 + receivers.WT_45 - meter.density
                        )
                        time.sleep(chance.uniform(0.02, 0.12))
                    receivers.kill(daemon.process)
            hook.answer = 200
            with receivers.again(first) as daemon:
                for raised in (True, False):
                    set_alarm(daemon, meter, raised)
                listed = daemon.ask({"command": "events", "limit": 10000})["events"]
                recorded = [event for event in reversed(listed) if event["meter"]]
                harness.wait_for(
                    "the last event", lambda: recorded[-1] in hook.events()
                )

    arrived = {event["id"]: event for event in hook.events()}
    lost = [event for event in recorded if arrived.get(event["id"]) != event]
    enough = len(recorded) >= KILLS
    check(
        enough and not lost,
        f"of {len(recorded)} events in {KILLS} kills, none is lost",
        lost,
    )
    check(
        list(arrived) == sorted(arrived),
        "each first arrives in its turn",
        list(arrived),
    )
    twice, failed = len(hook.events()) - len(arrived), len(hook.times) - len(hook.taken)
    check(
        failed >= KILLS / 4,
        f"{failed} requests met an outage, and {twice} events came twice",
    )


def main() -> None:
    if not NTFY.is_file():
        raise SystemExit(f"this check needs {NTFY}: run .ci/install")
    with harness.scratch() as folder:
        receivers.certificates(folder)
        check_ntfy(folder)
        check_system_roots(folder)
    check_slack()
    check_kills()
    harness.finish()


if __name__ == "__main__":
    main()
