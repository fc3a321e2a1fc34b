"""Follows the demo through a real Prometheus and Alertmanager to a webhook, and runs every
query of the dashboards. Needs Debian's prometheus and prometheus-alertmanager.
"""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import harness
import prometheus
from harness import ROOT, Json, check, succeeds
from prometheus import SHIPPED, Prometheus

Variables = dict[str, str]


@contextmanager
def webhook(alerts: list[Json]) -> Iterator[str]:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"]))
            alerts.extend(json.loads(body)["alerts"])
            self.send_response(200)
            self.end_headers()

        def log_message(self, format: str, *args: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


@contextmanager
def alertmanager(receiver: str) -> Iterator[str]:
    changes = {
        "127.0.0.1:5001": receiver,
        "group_wait: 5s": "group_wait: 0s",
        "group_interval: 30s": "group_interval: 1s",
    }
    address = harness.free_address()
    with (
        harness.scratch() as folder,
        harness.start(
            harness.tool("prometheus-alertmanager"),
            f"--config.file={prometheus.adapt('alertmanager.yml', folder, changes)}",
            f"--storage.path={folder}/data",
            f"--web.listen-address={address}",
            "--cluster.listen-address=",
        ),
    ):
        harness.wait_for(
            "Alertmanager", lambda: harness.get(f"http://{address}/-/ready")
        )
        yield address


def check_drift_reaches_the_webhook(alerts: list[Json]) -> None:
    def received(name: str, status: str) -> Json:
        def attempt() -> Json | None:
            for alert in alerts:
                labels = alert["labels"]
                seen = (labels["alertname"], labels.get("meter"), alert["status"])
                if seen == (name, "blend-1", status):
                    return alert
            return None

        return harness.wait_for(f"{name} {status} at the webhook", attempt, 150)

    for name in ("CoriolisDrifting", "CoriolisOutOfSpec"):
        summary = received(name, "firing")["annotations"]["summary"]
        names_both = re.search(r"blend-1.* is 4\d", summary)
        check(names_both, f"{name} arrives as {summary!r}")
    firing = received("CoriolisOutOfSpec", "firing")
    resolved = received("CoriolisOutOfSpec", "resolved")
    check(firing["fingerprint"] == resolved["fingerprint"], "the same alert resolves")


def fill(expression: str, variables: Variables) -> str:
    return re.sub(r"\$(\w+)", lambda match: variables[match[1]], expression)


def choices(server: Prometheus, variables: list[Json]) -> list[Variables]:
    """Each way in which a viewer can set a dashboard's variables."""
    ways: list[Variables] = [{"__rate_interval": "5s"}]
    for variable in (each for each in variables if each["type"] == "query"):
        selector, label = re.findall(r"label_values\((.*), (\w+)\)", variable["query"])[
            0
        ]
        ways = [
            way | {variable["name"]: value}
            for way in ways
            for value in {
                series["metric"][label]
                for series in server.history(fill(selector, way))
            }
        ]
    return ways


def empty_queries(server: Prometheus, dashboard: Json) -> list[str]:
    """Those that give nothing for any meter: no one meter has a batch, a flow and a boil."""
    ways = choices(server, dashboard["templating"]["list"])
    return [
        f"{panel['title']}: {target['expr']}"
        for panel in dashboard["panels"]
        for target in panel.get("targets", [])
        if not any(server.history(fill(target["expr"], way)) for way in ways)
    ]


def check_dashboard(server: Prometheus, name: str) -> None:
    text = (ROOT / "config/grafana/dashboards" / name).read_text()
    dashboard = json.loads(text)
    # The batch takes a while to reach a forecast.
    with suppress(TimeoutError):
        harness.wait_for("data", lambda: not empty_queries(server, dashboard), 120)
    empty, count = empty_queries(server, dashboard), text.count('"expr"')
    check(count and not empty, f"all {count} queries of {name} return data", empty)

    # Grafana puts in the values of such a variable as a regular expression, even a single one.
    several = [
        each["name"] for each in dashboard["templating"]["list"] if each.get("multi")
    ]
    exact = [each for each in several if f'=\\"${each}\\"' in text]
    check(several and not exact, f"{name} matches multiple choices with =~", exact)

    # A tile that shows only a series' name has no place for its "no value" text.
    nobody = {"instance": "none", "meter": "none"}
    blank = [
        panel["title"]
        for panel in dashboard["panels"]
        if panel.get("options", {}).get("textMode") == "name"
        and len(server.values(fill(panel["targets"][0]["expr"], nobody))) != 1
    ]
    check(not blank, f"no tile of {name} goes blank without data", blank)


def check_rules(server: Prometheus) -> None:
    # The rules' unit tests invent their series, so they cannot tell that the names are real.
    text = (SHIPPED / "coriolisd.rules.yml").read_text()
    names = set(re.findall(r"(?<!:)coriolis_\w+", text))
    unknown = [name for name in names if not server.history(name)]
    check(names and not unknown, "each metric that the rules use exists", unknown)
    rules = [rule for group in server.api("rules")["groups"] for rule in group["rules"]]
    ailing = [rule for rule in rules if rule["health"] != "ok"]
    check(rules and not ailing, "each rule evaluates", ailing)


def main() -> None:
    promtool = harness.tool("promtool")
    config, tests = SHIPPED / "prometheus.yml", ROOT / "tests/interop/rules.test.yml"
    succeeds("the scrape configuration is valid", promtool, "check", "config", config)
    succeeds("the rules pass their unit tests", promtool, "test", "rules", tests)

    alerts: list[Json] = []
    with (
        webhook(alerts) as receiver,
        alertmanager(receiver) as manager,
        harness.demo() as demo,
        prometheus.scraping(demo.address, manager) as server,
    ):
        check_drift_reaches_the_webhook(alerts)
        for dashboard in sorted((ROOT / "config/grafana/dashboards").glob("*.json")):
            check_dashboard(server, dashboard.name)
        check_rules(server)
        prometheus.check_metrics(demo.url)
    harness.finish()


if __name__ == "__main__":
    main()
