"""Short alarms alert in a Prometheus that keeps its default evaluation interval of a minute.

Needs Debian's prometheus.
"""

import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import harness
import prometheus
from harness import check
from prometheus import Prometheus

# One after another, so that no single evaluation can see them all.
ALARMS = ("first", "second", "third")
SECONDS = 12
raised: set[str] = set()


class Metrics(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "text/plain; version=0.0.4")
        self.end_headers()
        for name in ALARMS:
            alarm = f'meter="m",alarm="{name}"'
            active = int(name in raised)
            lines = (
                f'coriolis_alarm_active{{{alarm},severity="critical"}} {active}\n'
                f'coriolis_alarm_info{{{alarm},kind="limit",quantity="mass_percent"}} 1\n'
            )
            self.wfile.write(lines.encode())

    def log_message(self, format: str, *args: object) -> None:
        pass


def alerted(server: Prometheus) -> set[str]:
    series = server.history('ALERTS{alertname="CoriolisOutOfSpec",alertstate="firing"}')
    return {each["metric"]["alarm"] for each in series}


def main() -> None:
    config = (prometheus.SHIPPED / "prometheus.yml").read_text()
    check("evaluation_interval" not in config, "the evaluation interval is the default")
    with ThreadingHTTPServer(("127.0.0.1", 0), Metrics) as source:
        threading.Thread(target=source.serve_forever, daemon=True).start()
        target = f"127.0.0.1:{source.server_port}"
        with (
            prometheus.scraping(target, every="5s") as shipped,
            prometheus.scraping(target, every="5s", rules="# none") as control,
        ):
            for name in ALARMS:
                raised.add(name)
                time.sleep(SECONDS)
                raised.clear()
            with suppress(TimeoutError):
                harness.wait_for("alerts", lambda: alerted(shipped) == set(ALARMS), 15)
            seen = alerted(shipped)
            check(seen == set(ALARMS), f"each alarm of {SECONDS} s alerts", seen)
            seen = alerted(control)
            check(seen != set(ALARMS), "rules without an interval miss some", seen)
        source.shutdown()
    harness.finish()


if __name__ == "__main__":
    main()
