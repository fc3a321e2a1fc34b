"""A real Prometheus on the shipped configuration, with its addresses moved to free ports."""

import json
import time
import urllib.parse
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import harness
from harness import ROOT, Json

SHIPPED = ROOT / "config/prometheus"


def adapt(name: str, folder: Path, changes: Mapping[str, str]) -> Path:
    """A copy of a shipped file. Each change must apply, so no default address is left in it."""
    text = (SHIPPED / name).read_text()
    for old, new in changes.items():
        if old not in text:
            raise ValueError(f"{name} no longer holds {old!r}")
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return folder / name


def lint(metrics: str) -> list[str]:
    """What `promtool check metrics` objects to, but for its preference for grams.

    Density is in kg/m³ throughout the product, and masses follow it.
    """
    result = harness.run(harness.tool("promtool"), "check", "metrics", input=metrics)
    remarks = result.stdout.splitlines()
    if result.returncode and not remarks:
        return [f"exit status {result.returncode}"]
    grams = 'use base unit "grams" instead of "kilograms"'
    return [remark for remark in remarks if not remark.endswith(grams)]


def check_metrics(url: str) -> None:
    metrics = harness.get(url + "/metrics")
    faults = lint(metrics)
    claim = "promtool finds no fault in the metrics, kilograms aside"
    harness.check("coriolis_" in metrics and not faults, claim, faults)
    misnamed = metrics.replace("coriolis_polls_total", "coriolis_polls")
    harness.check(lint(misnamed), "a misnamed counter would be caught")


@dataclass
class Prometheus:
    url: str
    started: float

    def api(self, path: str, **parameters: object) -> Json:
        query = urllib.parse.urlencode(parameters)
        return dict(
            json.loads(harness.get(f"{self.url}/api/v1/{path}?{query}"))["data"]
        )

    def values(self, expression: str) -> list[float]:
        """The present value of each series."""
        series = self.api("query", query=expression)["result"]
        return [float(each["value"][1]) for each in series]

    def history(self, expression: str) -> list[Json]:
        """Each series that had a value at any time since Prometheus started."""
        span = {"start": self.started, "end": time.time(), "step": 1}
        return list(self.api("query_range", query=expression, **span)["result"])


@contextmanager
def scraping(
    target: str, alertmanager: str | None = None, every: str = "1s", rules: str = ""
) -> Iterator[Prometheus]:
    """`every` replaces the shipped intervals, and `rules` that of the rules alone."""
    with harness.scratch() as folder:
        adapt(
            "coriolisd.rules.yml",
            folder,
            {"interval: 5s": rules or f"interval: {every}"},
        )
        changes = {
            '["127.0.0.1:10790"]': json.dumps([target]),
            '["127.0.0.1:9093"]': json.dumps([alertmanager] if alertmanager else []),
            "_interval: 5s": f"_interval: {every}",
        }
        address = harness.free_address()
        with harness.start(
            harness.tool("prometheus"),
            f"--config.file={adapt('prometheus.yml', folder, changes)}",
            f"--storage.tsdb.path={folder}/data",
            f"--web.listen-address={address}",
        ):
            server = Prometheus(f"http://{address}", time.time())
            harness.wait_for("a first scrape", lambda: server.values("up == 1"))
            yield server
