"""Boots the daemon with the wrong time, and steps its clock. Needs Debian's faketime."""

from concurrent.futures import ThreadPoolExecutor

import harness
from harness import Daemon, Json, check
from restarts import ahead, alarm, ask, site

HOUR = 3600
DAY = 24 * HOUR
YEAR = 365 * DAY
# Longer than any case takes, and far less than any step.
SLACK = 300


def begin(daemon: Daemon) -> None:
    """Gives the record one of each kind of time."""
    ask(daemon, "batch-start", meter="fv", original_extract="12 P")
    ask(daemon, "calibrate", meter="line", concentration="40 %wt")
    daemon.wait_until("fv", "an alarm", lambda _: alarm(daemon, "fv", "warm")["active"])
    ask(daemon, "shelve", meter="fv", alarm="warm", for_="2h")
    record_more(daemon)


def history(daemon: Daemon) -> list[Json]:
    return list(ask(daemon, "batch-export", batch="fv")["history"])


def record_more(daemon: Daemon) -> None:
    count = len(history(daemon))
    harness.wait_for("history", lambda: len(history(daemon)) > count + 1)


def wait_for_step(daemon: Daemon, count: int = 1) -> None:
    def steps() -> int:
        events = ask(daemon, "events")["events"]
        return [event["kind"] for event in events].count("clock-stepped")

    harness.wait_for("the step's event", lambda: steps() == count)
    record_more(daemon)


def check_times(case: str, daemon: Daemon, outage: float = 0) -> None:
    """`begin` was an outage ago, and all else that was recorded is of just now."""
    fv, warm = daemon.reading("fv"), alarm(daemon, "fv", "warm")
    batch, points = fv["batch"], history(daemon)
    calibration = ask(daemon, "calibration-list")["calibrations"][0]
    events = ask(daemon, "events", limit=1000)["events"]
    errors = {
        "the age": batch["age_seconds"] - outage,
        "the start": ahead(batch["started"]) + outage,
        "the calibration": ahead(calibration["time"]) + outage,
        "the alarm": ahead(warm["since"]) + outage,
        "the last point": ahead(points[-1]["time"]),
        "the first point": ahead(points[0]["time"]) + outage,
    }
    if outage < 2 * HOUR:
        errors["the shelf"] = ahead(warm["shelved_until"]) + outage - 2 * HOUR
    else:
        check("shelved_until" not in warm, f"{case}: the shelf has ended", warm)
    for index, each in enumerate(points + events):
        late = ahead(each["time"])
        errors[f"row {index}"] = min(abs(late), abs(late + outage))
        if "batch_age_seconds" in each:
            errors[f"age {index}"] = each["batch_age_seconds"] - late - outage
    wrong = {name: error for name, error in errors.items() if abs(error) > SLACK}
    check(not wrong, f"{case}: all {len(errors)} times and ages are right", wrong)
    if outage < DAY:
        no_start = alarm(daemon, "fv", "no-start")
        check(not no_start["active"], f"{case}: no-start is not raised", no_start)


def check_downtime(case: str, daemon: Daemon, outage: float) -> None:
    seconds = daemon.reading("line")["totals"]["unmeasured_seconds"]
    check(abs(seconds - outage) < SLACK, f"{case}: the totals know the outage", seconds)


def begun_on_a_wrong_clock(error: int) -> None:
    case = f"begun {error:+} s off"
    with site() as here:
        with here.run(error) as daemon:
            begin(daemon)
            here.set_clock(0)
            wait_for_step(daemon)
            check_times(case, daemon)
            log = daemon.process.stderr.read_text()
            check("the clock was set" in log, f"{case}: the step is logged", log)
        with here.run() as daemon:
            check_times(f"{case}, restarted", daemon)


def outage_on_a_wrong_clock(outage: int, error: int) -> None:
    case = f"an outage of {outage} s, then {error:+} s off"
    with site() as here:
        with here.run(-outage) as daemon:
            begin(daemon)
        with here.run(error) as daemon:
            record_more(daemon)
            shelved = "shelved_until" in alarm(daemon, "fv", "warm")
            here.set_clock(0)
            wait_for_step(daemon)
            if not shelved:
                # A clock that is ahead ends a shelf early, which errs on the safe side.
                ask(
                    daemon,
                    "shelve",
                    meter="fv",
                    alarm="warm",
                    for_=f"{2 * HOUR - outage}s",
                )
            check_times(case, daemon, outage)
            check_downtime(case, daemon, outage)
        with here.run() as daemon:
            check_times(f"{case}, restarted", daemon, outage)
            check_downtime(f"{case}, restarted", daemon, outage)


def restarted_within_a_boot() -> None:
    with site() as here:
        with here.run(-3 * DAY, "one") as daemon:
            begin(daemon)
        with here.run(-3 * DAY, "one") as daemon:
            here.set_clock(-DAY)
            wait_for_step(daemon)
        with here.run(0, "one") as daemon:
            record_more(daemon)
            check_times("restarts before and across a step", daemon)


def stepped_wrong_and_back() -> None:
    with site() as here, here.run() as daemon:
        begin(daemon)
        for count, error in enumerate((YEAR, -YEAR, 0), start=1):
            here.set_clock(error)
            wait_for_step(daemon, count)
        check_times("two wrong steps and a right one", daemon)


def never_put_right(error: int) -> None:
    with site() as here:
        with here.run() as daemon:
            begin(daemon)
        for _ in range(2):
            with here.run(error) as daemon:
                harness.wait_for("an answer", lambda: history(daemon))
        with here.run() as daemon:
            record_more(daemon)
            if error > 0:
                ask(daemon, "shelve", meter="fv", alarm="warm", for_="2h")
            check_times(f"two boots {error:+} s off that were never put right", daemon)


def main() -> None:
    with ThreadPoolExecutor(4) as pool:
        cases = [
            pool.submit(begun_on_a_wrong_clock, -3 * DAY),
            pool.submit(begun_on_a_wrong_clock, YEAR),
            pool.submit(outage_on_a_wrong_clock, 2 * DAY, -2 * DAY),
            pool.submit(outage_on_a_wrong_clock, HOUR, -30 * YEAR),
            pool.submit(outage_on_a_wrong_clock, HOUR, YEAR),
            pool.submit(restarted_within_a_boot),
            pool.submit(stepped_wrong_and_back),
            pool.submit(never_put_right, YEAR),
            pool.submit(never_put_right, -3 * DAY),
        ]
    for case in cases:
        case.result()
    harness.finish()


if __name__ == "__main__":
    main()
