"""Many meters, ten to a bus."""

import resource
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import harness
import receivers
import rig
from rig import Figure

WINDOW_SECONDS = 65
HERTZ = 10
WATCHERS = 2


@dataclass
class Load:
    polls_percent: float
    watched_percent: float
    cores: float
    peak_mib: float
    sample_microseconds: float
    series: int
    scrape_seconds: float


def count_lines(daemon: harness.Daemon, start: float, end: float) -> int:
    lines = 0
    with rig.watch(daemon) as stream:
        while (now := time.monotonic()) < end and (chunk := stream.recv(1 << 18)):
            lines += chunk.count(b"\n") if now >= start else 0
    return lines


def scrape(daemon: harness.Daemon, start: float, seconds: int) -> tuple[float, str]:
    """The median time of a scrape, and the last one's text."""
    durations, text = [], ""
    for second in range(seconds):
        sleep_until(start + second)
        duration, text = rig.timed_get(daemon.url + "/metrics")
        durations.append(duration)
    return statistics.median(durations), text


def sleep_until(moment: float) -> None:
    time.sleep(max(0.0, moment - time.monotonic()))


@cache
def load(count: int, scale: float) -> Load:
    seconds = round(WINDOW_SECONDS * scale)
    with (
        rig.meters(count // rig.METERS_ON_A_BUS) as meters,
        harness.daemon(rig.plant(meters.ports, count, "100ms")) as daemon,
        ThreadPoolExecutor() as pool,
    ):
        rig.wait_until_good(daemon, f"m{count - 1}")
        pid, start = daemon.process.child.pid, time.monotonic() + 3
        end = start + seconds
        watchers = [
            pool.submit(count_lines, daemon, start, end) for _ in range(WATCHERS)
        ]
        scraper = pool.submit(scrape, daemon, start + 0.5, seconds)

        def gauges(moment: float) -> tuple[int, float, float]:
            sleep_until(moment)
            return meters.samples(), time.monotonic(), rig.cpu_seconds(pid)

        before, _ = gauges(start), meters.runs()
        after, runs = gauges(end), meters.runs()
        # Counted for each unit, since the window's edges can cut through a round of polls.
        due = sum(round(span * HERTZ) + 1 for _, span in runs)
        throughout = sum(span > seconds - 0.5 for _, span in runs)
        rig.require(
            throughout == count, f"all were polled throughout, not {throughout}"
        )
        samples, elapsed, cpu = (b - a for a, b in zip(before, after, strict=True))
        scrape_seconds, text = scraper.result()
        composed = text.count("\ncoriolis_concentration_mass_ratio{")
        rig.require(composed == count, f"every meter has a composition, not {composed}")
        return Load(
            polls_percent=100 * sum(made for made, _ in runs) / due,
            watched_percent=100 * min(each.result() for each in watchers) / samples,
            cores=cpu / elapsed,
            peak_mib=rig.memory_mib(pid, "VmHWM"),
            sample_microseconds=1e6 * cpu / samples,
            series=sum(line[:1].isalpha() for line in text.splitlines()),
            scrape_seconds=scrape_seconds,
        )


def thousand(scale: float) -> Iterator[Figure]:
    """1,000 meters at 10 Hz on 100 buses, scraped each second, with 2 watchers"""
    large = load(round(1000 * scale), scale)
    yield Figure("due polls made", large.polls_percent, "%", ("at least", 99.9))
    yield Figure("CPU", large.cores, "cores", ("below", 1))
    yield Figure("peak resident memory", large.peak_mib, "MiB", ("at most", 100))
    yield Figure("samples that the slower watcher received", large.watched_percent, "%")


def growth(scale: float) -> Iterator[Figure]:
    """from 100 to 1,000 meters, under that same load"""
    counts = round(100 * scale), round(1000 * scale)
    small, large = (load(count, scale) for count in counts)
    for count, each in zip(counts, (small, large), strict=True):
        yield Figure(
            f"CPU for each sample, {count} meters", each.sample_microseconds, "µs"
        )
        yield Figure(
            f"scrape of {each.series} series", 1000 * each.scrape_seconds, "ms"
        )
    cpu = large.sample_microseconds / small.sample_microseconds
    scraping = (large.scrape_seconds / large.series) / (
        small.scrape_seconds / small.series
    )
    yield Figure("growth of CPU for each sample", cpu, "x", ("at most", 1.3))
    yield Figure(
        "growth of scrape time for each series", scraping, "x", ("at most", 1.3)
    )


def ten_thousand(scale: float) -> Iterator[Figure]:
    """10,000 meters at 1 Hz on 1,000 buses, scraped every 5 s, with a reload"""
    count, seconds = round(10_000 * scale), max(10, round(WINDOW_SECONDS * scale))
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with (
        rig.meters(count // rig.METERS_ON_A_BUS) as meters,
        harness.daemon(rig.plant(meters.ports, count, "1s")) as daemon,
    ):
        # The status of them all is a load of its own, so only one is asked for.
        last = {"command": "status", "meter": f"m{count - 1}"}
        harness.wait_for(
            "a good reading", lambda: daemon.ask(last)["meters"][0]["quality"] == "good"
        )
        pid, file = daemon.process.child.pid, receivers.config_file(daemon)
        meters.runs()
        start, cpu = time.monotonic(), rig.cpu_seconds(pid)
        for turn in range(seconds // 5):
            text = harness.get(daemon.url + "/metrics")
            if turn == seconds // 10:
                file.write_text(file.read_text().replace("40.5 %wt", "40.6 %wt"))
                answer = daemon.ask({"command": "reload"})
                rig.require("error" not in answer, f"it reloaded: {answer}")
            sleep_until(start + 5 * (turn + 1))
        runs, elapsed = meters.runs(), time.monotonic() - start
        cores = (rig.cpu_seconds(pid) - cpu) / elapsed
        peak = rig.memory_mib(pid, "VmHWM")
    composed = text.count("\ncoriolis_concentration_mass_ratio{")
    rig.require(composed == count, f"every meter has a composition, not {composed}")
    throughout = sum(span > elapsed - 2.5 for _, span in runs)
    rig.require(throughout == count, f"all were polled throughout, not {throughout}")
    due = sum(round(span) + 1 for _, span in runs)
    share = 100 * sum(min(made, round(span) + 1) for made, span in runs) / due
    yield Figure("due polls made", share, "%", ("at least", 99.9))
    yield Figure("CPU", cores, "cores", ("below", 0.5))
    yield Figure("peak resident memory", peak, "MiB", ("at most", 150))
