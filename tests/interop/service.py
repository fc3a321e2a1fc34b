"""Checks the systemd unit, and the daemon's side of what the unit asks of it.

No systemd runs here. This script stands in for its notification socket, and strace shows that
the daemon stays within the unit's filters. Needs Debian's systemd and strace.
"""

import os
import re
import signal
import socket
from pathlib import Path

import harness
import receivers
from harness import ROOT, check, succeeds

UNIT = ROOT / "systemd/coriolisd.service"


def setting(key: str) -> list[str]:
    return re.findall(rf"^{key}=(.*)$", UNIT.read_text(), re.MULTILINE)


def check_unit(folder: Path) -> None:
    analyze = harness.tool("systemd-analyze")
    # Without --recursive-errors=no a misspelt key is only a warning.
    verify = (
        analyze,
        "verify",
        "--recursive-errors=no",
        "--man=no",
        folder / UNIT.name,
    )
    text = UNIT.read_text().replace("=coriolisd ", f"={harness.binary()} ")
    (folder / UNIT.name).write_text(text)
    succeeds("systemd accepts the unit", *verify)
    (folder / UNIT.name).write_text(text.replace("ProtectHome=", "ProtectHomes="))
    check(harness.run(*verify).returncode, "a misspelt key would be caught")

    report = harness.run(analyze, "security", "--offline=true", UNIT).stdout
    score = float(re.findall(r"Overall exposure level.*: ([\d.]+)", report)[0])
    check(score <= 2.0, f"the exposure score is {score}, at most 2.0", report)

    (folder / "bad.toml").write_text("nonsense = 1\n")
    for command in ("run", "check"):
        result = harness.run(harness.binary(), command, "--config", folder / "bad.toml")
        final = str(result.returncode) in setting("RestartPreventExitStatus")
        check(final, f"`{command}` refuses a bad file with the unit's status", result)


def system_calls(name: str) -> set[str]:
    """The calls in a group such as @system-service."""
    if not name.startswith("@"):
        return {name}
    listing = harness.run(
        harness.tool("systemd-analyze"), "syscall-filter", name
    ).stdout
    members = re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE)
    return {call for member in members for call in system_calls(member)}


def check_trace(trace: str, own_folder: Path) -> None:
    allowed: set[str] = set()
    for line in setting("SystemCallFilter"):
        calls = {
            call for name in line.lstrip("~").split() for call in system_calls(name)
        }
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    used = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    if os.geteuid() == 0:
        # SQLite gives its journal to the database's owner, but only when it runs as root.
        used.discard("fchown")
    # The RS-485 mode is one more ioctl on the port.
    covered = "ioctl" in used and used <= allowed
    check(
        covered, f"the filter allows all {len(used)} system calls made", used - allowed
    )

    families = set(re.findall(r"socket(?:pair)?\((AF_\w+)", trace))
    permitted = set(setting("RestrictAddressFamilies")[0].split())
    check(
        families and families <= permitted, "each socket's family is allowed", families
    )
    check("PROT_WRITE|PROT_EXEC" not in trace, "no memory is writable and executable")

    written = set(re.findall(r'open(?:at)?\(.*?"(.*?)", O_(?:WRONLY|RDWR)', trace))
    stray = [
        path for path in written if not path.startswith((str(own_folder), "/dev/pts/"))
    ]
    check(written and not stray, "it writes only to its state and the port", stray)

    before, ready, after = trace.partition("READY=1")
    listening = before.count(" listen(") == 2 and " listen(" not in after
    check(ready and listening, "it is ready only once HTTP and the socket listen")


def expect(notifications: socket.socket, line: str, count: int = 1) -> bool:
    def attempt() -> bool:
        return line in notifications.recv(4096).decode().splitlines()

    try:
        return all(harness.wait_for(line, attempt, 20) for _ in range(count))
    except TimeoutError:
        return False


def check_daemon(folder: Path) -> None:
    trace, notify = folder / "trace", folder / "notify"
    environment = {"NOTIFY_SOCKET": str(notify), "WATCHDOG_USEC": "500000"}
    # -D keeps the process id, which systemd would put in WATCHDOG_PID.
    under = ("sh", "-c", 'WATCHDOG_PID=$$ exec "$@"', "sh")
    tracer = (harness.tool("strace"), "-D", "-f", "-s", "200", "-o", trace)
    receivers.certificates(folder)
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notifications,
        receivers.hook(receivers.server_tls(folder)) as hook,
        harness.simulator("--pty") as serial,
        harness.simulator("--name", "mute", "--fault", "silence=100%") as mute,
    ):
        notifications.bind(str(notify))
        notifications.settimeout(1)
        plant = serial["plant"] + mute["plant"].replace("127.0.0.1", "localhost")
        (folder / "url").write_text(f"https://localhost:{hook.port}/")
        plant += f'[[notify]]\nkind = "slack"\nurl_file = "{folder}/url"\n'
        environment["SSL_CERT_FILE"] = str(folder / "ca.pem")
        with harness.daemon(plant, environment, (*under, *tracer)) as daemon:
            check(expect(notifications, "READY=1"), "it tells systemd that it is ready")
            fed = expect(notifications, "WATCHDOG=1", 8)
            check(fed, "it feeds the watchdog while a meter is dead")
            daemon.wait_until(
                "sim-1", "a reading", lambda now: now["quality"] == "good"
            )
            harness.get(daemon.url)
            trial = daemon.command("notify", "test")
            check(trial.returncode == 0, "it notifies by name and TLS", trial.stdout)
            mode = daemon.socket_path.stat().st_mode & 0o777
            check(
                mode == 0o660, "the group reaches the socket, others do not", oct(mode)
            )

            daemon.process.child.send_signal(signal.SIGHUP)
            check(expect(notifications, "READY=1"), "it is ready again after SIGHUP")
            daemon.process.child.terminate()
            check(expect(notifications, "STOPPING=1"), "it says that it is stopping")
            check(daemon.process.child.wait(10) == 0, "SIGTERM ends it with status 0")
    harness.wait_for("the trace's end", lambda: "exit_group" in trace.read_text())
    check_trace(trace.read_text(), daemon.socket_path.parent)


def main() -> None:
    with harness.scratch() as folder:
        check_unit(folder)
        check_daemon(folder)
    harness.finish()


if __name__ == "__main__":
    main()
