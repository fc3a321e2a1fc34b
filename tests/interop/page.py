"""The status page in headless Chromium, against the demo and a simulated meter.

Usage: tests/check page [FOLDER_FOR_SCREENSHOTS]
"""

from __future__ import annotations

import base64
import http.client
import json
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import harness
from chromium import SCREENS, Browser
from harness import Daemon, check, wait_for

MARKUP = "<script>document.title='run'</script><img src=x>"
PREFIX = "/plant/cellar"


# The labels of charts and gauges that are drawn over another of their kind.
COLLISIONS = """[...document.querySelectorAll('.plot, .gauge')].flatMap(chart => {
    const labels = [...chart.querySelectorAll('text')]
        .map(label => [label.textContent, label.getBoundingClientRect()]);
    return labels.filter(([, a], index) => labels.slice(index + 1).some(([, b]) =>
        a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom
    )).map(([text]) => text);
})"""
SCROLLS_SIDEWAYS = "document.documentElement.scrollWidth > innerWidth"


def eventually(browser: Browser, claim: str, selector: str, wanted: str) -> None:
    wait_for(claim, lambda: wanted in browser.text(selector))
    check(True, claim)


@contextmanager
def reverse_proxy(daemon: Daemon) -> Iterator[str]:
    """Serves the daemon under PREFIX and nothing elsewhere."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if not self.path.startswith(PREFIX + "/"):
                return self.send_error(404)
            try:
                with closing(http.client.HTTPConnection(daemon.address)) as upstream:
                    upstream.request("GET", self.path.removeprefix(PREFIX))
                    response = upstream.getresponse()
                    body = response.read()
            except OSError:
                return self.send_error(502)
            self.send_response_only(response.status)
            for name, value in response.getheaders():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{PREFIX}/"
        server.shutdown()


def check_live_update(browser: Browser, demo: Daemon) -> None:
    browser.open(demo.url + "/meter/still-1")
    browser.evaluate("window.sameDocument = true")
    line = "document.querySelector('.history .plot .line')?.getAttribute('d')"
    drawn = wait_for("a chart", lambda: browser.evaluate(line))
    values = browser.text(".now")
    wait_for("new values", lambda: browser.text(".now") != values)
    wait_for("a longer line", lambda: browser.evaluate(line) != drawn)
    check(
        browser.evaluate("window.sameDocument"), "values and charts move by themselves"
    )

    browser.open(demo.url + "/?q=blend")
    browser.driver.find_element("name", "q").send_keys("half-typed")
    time = browser.text("#as-of")
    wait_for("an update", lambda: browser.text("#as-of") != time)
    typed = browser.evaluate("document.activeElement.value")
    check("half-typed" in typed, "an update keeps the focus and what was typed", typed)


def check_other_values(browser: Browser, demo: Daemon) -> None:
    for meter, selector, wanted in [
        ("glycol-1", ".now", "Ethylene glycol"),
        ("still-1", "main", "Boiling point"),
        ("still-1", "main", "no safety instrument"),
        ("blend-1", "main", "Total mass"),
        ("blend-1", ".history", "high limit 40.5 %wt"),
        ("blend-1", ".budget", "Density"),
    ]:
        browser.open(f"{demo.url}/meter/{meter}")
        eventually(browser, f"{meter} shows {wanted!r}", selector, wanted)


def check_report(browser: Browser, demo: Daemon) -> str:
    """Ends the demo's batch, and gives the path of its report."""
    batch = demo.wait_until(
        "fermenter-1",
        "a batch well under way",
        lambda reading: reading.get("volume_percent", 0) > 2,
    )["batch"]
    demo.command("batch", "end", "fermenter-1")
    browser.open(demo.url + "/meter/fermenter-1")
    browser.click(batch["name"])
    browser.emulate("desktop", "dark", "print")
    report = browser.text(".report")
    check(
        "Ended" in report and "not final" not in report, "the report is final", report
    )
    ethanol = re.search(r"([\d.]+) %vol", browser.text(".tiles"))
    check(ethanol and 1.5 < float(ethanol[1]) < 6, "it gives the ethanol made", report)
    lines = browser.evaluate("document.querySelectorAll('.plot .line').length")
    check(lines == 3, "it charts gravity, ethanol and temperature", lines)
    check(not browser.text(".top, footer"), "in print it has no navigation")
    ink = browser.evaluate("getComputedStyle(document.body).color")
    is_dark = max(map(int, re.findall(r"\d+", ink))) < 64
    check(is_dark, "it prints dark on white from a dark screen", ink)
    pdf = base64.b64decode(browser.driver.print_page())
    sheets = len(re.findall(rb"/Type /Page\b", pdf))
    check(sheets in (1, 2), "it fits on one or two sheets", sheets)
    browser.emulate("desktop", "light")
    return str(browser.evaluate("location.pathname"))


def check_markup_stays_text(browser: Browser, demo: Daemon) -> None:
    browser.open(demo.url + "/")
    arguments = ("--name", MARKUP, "--original-extract", "12 P")
    started = demo.command("batch", "start", "fermenter-1", *arguments)
    check(started.returncode == 0, "a batch can be named with markup", started.stdout)
    eventually(browser, "its name arrives in an update as text", ".cards", MARKUP)
    planted = "document.querySelectorAll('body script, img').length"
    check(browser.evaluate(planted) == 0, "the update plants no element")
    browser.click("fermenter-1")
    browser.click(MARKUP)
    check(browser.text("h1") == MARKUP, "its report shows the name as text")
    check(browser.evaluate(planted) == 0, "the report plants no element")


def check_layout(browser: Browser, demo: Daemon, paths: list[str]) -> None:
    backgrounds = set()
    for screen in SCREENS:
        for scheme in ("light", "dark"):
            browser.emulate(screen, scheme)
            faults = []
            for path in paths:
                browser.open(demo.url + path)
                if browser.evaluate(SCROLLS_SIDEWAYS):
                    faults.append(f"{path} scrolls sideways")
                if labels := browser.evaluate(COLLISIONS):
                    faults.append(f"{path}: {labels} collide")
                for folder in sys.argv[1:2]:
                    name = f"{screen} {scheme} {path}.png".replace("/", " ")
                    browser.driver.save_screenshot(Path(folder, "-".join(name.split())))
            check(not faults, f"everything fits: {screen}, {scheme}", faults)
            backgrounds.add(
                browser.evaluate("getComputedStyle(document.body).background")
            )
    check(len(backgrounds) == 2, "light and dark differ", backgrounds)
    browser.emulate("desktop", "light")


def check_sub_path(browser: Browser, url: str) -> None:
    browser.open(url)
    for link in ("blend-1", "Week", "All meters"):
        browser.click(link)
        strays = browser.evaluate(
            "[...document.querySelectorAll('a, link, script')].map(e => e.href ?? e.src)"
            f".filter(address => !address.startsWith({url!r}))"
        )
        check(not strays, f"behind a proxy, links stay under its path: {link}", strays)


def check_policy(browser: Browser) -> None:
    complaints = browser.complaints()
    check(not complaints, "no page broke the policy or failed to load", complaints)
    browser.evaluate(
        "void document.body.append(Object.assign(document.createElement('script'),"
        " {textContent: 'window.inlineRan = true'}))"
    )
    refused = any("Content Security Policy" in each for each in browser.complaints())
    has_run = browser.evaluate("window.inlineRan")
    check(refused and not has_run, "an inline script is refused, and that is seen")


def check_lost_daemon(browser: Browser, demo: Daemon) -> None:
    check(not browser.text("#lost"), "a page in contact shows no warning")
    demo.process.child.send_signal(signal.SIGSTOP)
    try:
        eventually(browser, "a frozen daemon is noticed", "#lost", "No contact")
        strokes = browser.evaluate(
            "[...document.querySelectorAll('.number')]"
            ".map(e => getComputedStyle(e).textDecorationLine)"
        )
        check(set(strokes) == {"line-through"}, "old values are struck out", strokes)
    finally:
        demo.process.child.send_signal(signal.SIGCONT)
    wait_for("the warning to go", lambda: not browser.text("#lost"))
    eventually(browser, "the page recovers by itself", ".cards", "Good reading")
    demo.process.stop()
    eventually(browser, "a proxy's error page is no contact", "#lost", "No contact")


def check_stale_meter(browser: Browser) -> None:
    simulate = (harness.binary(), "simulate", "--json", "--listen", "127.0.0.1:0")
    with harness.start(*simulate) as simulator:
        plant = json.loads(simulator.first_line())["plant"]
        with harness.daemon(plant) as daemon:
            browser.open(daemon.url + "/")
            eventually(browser, "a meter that answers is good", ".cards", "Good")
            simulator.stop()
            wait_for("the values to go", lambda: not browser.text(".number"))
            cards = browser.text(".cards")
            check(
                "Stale" in cards and "No value" in cards, "a silent one is stale", cards
            )


def main() -> None:
    with closing(Browser()) as browser:
        browser.emulate("desktop", "light")
        with harness.demo() as demo, reverse_proxy(demo) as proxied:
            check_live_update(browser, demo)
            check_other_values(browser, demo)
            report = check_report(browser, demo)
            check_markup_stays_text(browser, demo)
            meters = ["/meter/blend-1", "/meter/fermenter-1", "/meter/still-1?range=1y"]
            check_layout(browser, demo, ["/", *meters, report])
            check_sub_path(browser, proxied)
            check_policy(browser)
            check_lost_daemon(browser, demo)
        check_stale_meter(browser)
    harness.finish()


if __name__ == "__main__":
    main()
