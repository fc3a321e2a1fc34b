"""Signing in as the guides describe it: by QR code, over TLS, and behind nginx."""

from __future__ import annotations

import http.client
import json
import re
import signal
import socket
import ssl
from contextlib import closing
from pathlib import Path

import harness
import numpy as np
import zxingcpp
from harness import Daemon, check, wait_for
from phone import Phone

SHELVE = {"command": "shelve", "meter": "m", "alarm": "no-data", "for": "1h"}
# The base64 of the SHA-1 of "secret", which nginx takes as a password.
PASSWORDS = "anna:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n"


def certify(folder: Path) -> ssl.SSLContext:
    """Writes a new certificate and key, and gives a client that trusts it alone."""
    arguments = """req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2
        -subj /CN=plant -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"""
    harness.run(harness.tool("openssl"), *arguments.split(), cwd=folder)
    return ssl.create_default_context(cafile=folder / "cert.pem")


def command(address: str, path: str, trust: ssl.SSLContext, token: str) -> int:
    with closing(http.client.HTTPSConnection(address, context=trust)) as client:
        headers = {"Authorization": f"Bearer {token}"}
        client.request("POST", path, json.dumps(SHELVE), headers)
        return client.getresponse().status


def scan(printed: str) -> list[str]:
    """What a camera reads from light blocks on a dark terminal."""
    lines = [line for line in printed.splitlines() if line.startswith("█")]
    rows = [[c in half for c in line] for line in lines for half in ("█▀", "█▄")]
    pixels = np.kron(np.array(rows), np.full((4, 4), 255)).astype(np.uint8)
    return [code.text for code in zxingcpp.read_barcodes(pixels, try_invert=False)]


def operate(phone: Phone, daemon: Daemon, link: str, where: str) -> None:
    phone.open(link)
    phone.tap("Sign in")
    phone.tap("m")
    phone.tap("Shelve")
    phone.fill("Why", where)
    phone.tap("Shelve")
    last = daemon.ask({"command": "events"})["events"][0]
    check(last["message"].endswith(where), f"a form works {where}", phone.text("body"))
    cookie = phone.driver.get_cookies()[0]
    check(cookie["secure"] and cookie["httpOnly"], f"the cookie is Secure {where}")
    phone.tap("Sign out")


def check_tls(phone: Phone, plant: str, folder: Path) -> None:
    first = certify(folder)
    keys = f"control = true\ncert_file = '{folder}/cert.pem'\nkey_file = '{folder}/key.pem'"
    with harness.daemon(plant, http=keys) as daemon:
        printed = daemon.command("access", "add", "anna").stdout
        link, token = re.findall(r"^(?:link|token) +(\S+)", printed, re.MULTILINE)
        check(scan(printed) == [link], "the QR code holds the link", printed)
        operate(phone, daemon, link, "over TLS")

        def works(trust: ssl.SSLContext) -> bool:
            return command(daemon.address, "/api/command", trust, token) == 200

        check(works(first), "a script's command is taken over TLS")
        host, port = daemon.address.split(":")
        with socket.create_connection((host, int(port)), timeout=30) as silent:
            check(silent.recv(1) == b"", "a client that begins no handshake is closed")

        old_key = (folder / "key.pem").read_text()
        second = certify(folder)
        daemon.process.child.send_signal(signal.SIGHUP)
        check(wait_for("it", lambda: works(second)), "a reload takes a new certificate")
        (folder / "key.pem").write_text(old_key)
        daemon.process.child.send_signal(signal.SIGHUP)
        status = {"command": "status"}
        problem = wait_for(
            "a refusal", lambda: daemon.ask(status).get("reload_problem")
        )
        is_kept = "key_file" in problem and works(second)
        check(is_kept, "a key that does not fit is refused, and the old pair serves on")


def check_proxy(phone: Phone, plant: str, folder: Path) -> None:
    trust, address = certify(folder), harness.free_address()
    (folder / "passwords").write_text(PASSWORDS)
    guide = (harness.ROOT / "docs/guide/status-page.md").read_text()
    server = guide.split("```nginx\n")[1].split("```")[0]
    with harness.daemon(plant, http="control = true") as daemon:
        for documented, here in {
            "443": address,
            "127.0.0.1:10790": daemon.address,
            "/etc/ssl/plant.pem": f"{folder}/cert.pem",
            "/etc/ssl/private/plant.key": f"{folder}/key.pem",
            "/etc/nginx/cellar.htpasswd": f"{folder}/passwords",
        }.items():
            server = re.sub(rf"(?<![\d:]){re.escape(documented)}(?!\d)", here, server)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder}/pid; error_log stderr;"
            f"events {{}} http {{ access_log off; {paths} {server} }}"
        )
        nginx = ("/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf")
        with harness.start(*nginx):
            granted = daemon.ask({"command": "access-add", "name": "anna"})
            path, token = "/cellar/api/command", granted["token"]
            status = wait_for("nginx", lambda: command(address, path, trust, token))
            check(status == 200, "a script's command is taken behind nginx", status)
            root = f"https://anna:secret@{address}/cellar"
            link = granted["link"].replace(daemon.url, root)
            operate(phone, daemon, link, "behind nginx")


def main() -> None:
    with (
        harness.simulator() as simulator,
        harness.scratch() as folder,
        closing(Phone()) as phone,
    ):
        # The certificates are the check's own.
        phone.driver.execute_cdp_cmd(
            "Security.setIgnoreCertificateErrors", {"ignore": True}
        )
        plant = re.sub(r'(\[\[meter]]\nname = )".*"', r'\1"m"', simulator["plant"])
        check_tls(phone, plant, folder)
        check_proxy(phone, plant, folder)
    harness.finish()


if __name__ == "__main__":
    main()
