"""Opens records of format 1 that version 0.1.0 (commit 491ad89) wrote, and compares the answers
with those that it gave. Needs Debian's faketime.

`tests/check upgrading --make OLD_BINARY` writes format-1.tar.xz again.
"""

import json
import shutil
import sqlite3
import sys
import tarfile
import time
from contextlib import closing
from pathlib import Path

import harness
from harness import ROOT, Daemon, Json, check
from restarts import alarm, ask, site

RECORDS = ROOT / "tests/interop/format-1.tar.xz"
ALARM_STATE = ("active", "unacknowledged", "since", "shelved_until", "message")


def answers(daemon: Daemon) -> Json:
    """What the record holds, each list oldest first."""
    batches = ask(daemon, "batch-list")["batches"][::-1]
    alarms = (alarm(daemon, "fv", "warm"), alarm(daemon, "line", "strong"))
    found = {
        "batches": batches,
        "calibrations": ask(daemon, "calibration-list")["calibrations"][::-1],
        "events": ask(daemon, "events", limit=1000)["events"][::-1],
        "alarms": [{key: each.get(key) for key in ALARM_STATE} for each in alarms],
    }
    for batch in batches:
        export = ask(daemon, "batch-export", batch=batch["id"])
        found[f"history of {batch['name']}"] = export["history"]
    return found


def make(program: Path) -> None:
    def keep(name: str, said: Json) -> None:
        files = shutil.ignore_patterns("*-shm") if name == "stopped" else None
        shutil.copytree(here.folder / "state", kept / name / "state", ignore=files)
        (kept / name / "said.json").write_text(json.dumps(said, indent=1))

    def last_words(daemon: Daemon) -> Json:
        # The history is then written, with totals from after this reading.
        totals = daemon.reading("line")["totals"]
        time.sleep(2.5)
        return {"answers": answers(daemon), "totals": totals, "time": time.time()}

    with site(program) as here, harness.scratch() as kept:
        with here.run() as daemon:
            ask(daemon, "batch-start", meter="fv", name="pale", original_extract="20 P")
            time.sleep(3)
            ask(daemon, "calibrate", meter="fv", concentration="4.7 %vol")
            ask(daemon, "batch-end", meter="fv")
            ask(daemon, "calibrate", meter="line", concentration="40.5 %wt", by="Ann")
            ask(daemon, "calibrate", meter="line", concentration="42 %wt")
            ask(daemon, "calibration-undo", meter="line")
            terms = {"original_extract": "12.2 P", "target_gravity": "1.010 SG"}
            ask(
                daemon,
                "batch-start",
                meter="fv",
                name="Märzen",
                reference="pale",
                **terms,
            )
            ask(daemon, "ack", meter="line")
            ask(daemon, "shelve", meter="fv", alarm="warm", for_="2h", reason="a rest")
            said = last_words(daemon)
        keep("stopped", said)
        with here.run() as daemon:
            ask(daemon, "calibrate", meter="line", concentration="40.2 %wt")
            ask(daemon, "batch-correct", batch="fv", name="Märzen 2")
            ask(daemon, "shelve", meter="line", alarm="strong", for_="1h")
            said = last_words(daemon)
            daemon.process.child.kill()
        keep("killed", said)
        with tarfile.open(RECORDS, "w:xz") as archive:
            for name in ("stopped", "killed"):
                archive.add(kept / name, name)


def check_record(name: str, kept: Path) -> None:
    said = json.loads((kept / "said.json").read_text())
    header = (kept / "state/coriolisd.db").read_bytes()[60:64]
    check(int.from_bytes(header) == 1, f"{name}: the record is of format 1")
    has_log = (kept / "state/coriolisd.db-wal").exists()
    check(has_log == (name == "killed"), f"{name}: only a kill leaves a log")
    with site() as here:
        shutil.copytree(kept / "state", here.folder / "state")
        # A minute later, so that the shelves still hold.
        later = said["time"] + 60 - time.time()
        with here.run(later) as daemon:
            now = answers(daemon)
            for what, rows in said["answers"].items():
                # Later versions may add fields, and rows at the end.
                found = [
                    {key: new.get(key) for key in old}
                    for old, new in zip(rows, now[what], strict=False)
                ]
                claim = f"{name}: {what}: all {len(rows)} are as they were"
                check(rows and found == rows, claim, (rows, found))
            line = daemon.wait_until(
                "line", "a good reading", lambda it: it["quality"] == "good"
            )
            offset = [each for each in now["calibrations"] if not each["undone"]][-1]
            in_force = line["calibration_offset_kg_m3"] == offset["offset_kg_m3"]
            check(in_force, f"{name}: the offset is in force, and not in doubt", line)
            gained = {
                key: line["totals"][key] - old for key, old in said["totals"].items()
            }
            goes_on = said["totals"]["mass_kg"] > 2 and all(
                0 <= each < 120 for each in gained.values()
            )
            check(
                goes_on and gained["mass_kg"] < 30, f"{name}: the totals go on", gained
            )
            age = daemon.reading("fv")["batch"]["age_seconds"]
            check(58 < age < 180, f"{name}: the batch goes on", age)
            ask(daemon, "batch-correct", batch="pale", original_extract="20.5 P")
            ask(daemon, "batch-end", meter="fv")
            new = ask(daemon, "batch-start", meter="fv", original_extract="12 P")
            check(new["batch"]["id"] == 3, f"{name}: it takes new batches", new)

        here.plant = here.plant.replace("unit_id = 2", "unit_id = 3")
        with here.run(later) as daemon:
            reason = daemon.reading("line").get("reason", "")
            check(
                "in doubt" in reason, f"{name}: the offset took its instrument", reason
            )
        with closing(sqlite3.connect(here.folder / "state/coriolisd.db")) as db:
            state = [
                db.execute(f"PRAGMA {it}").fetchone()[0]
                for it in ("user_version", "integrity_check")
            ]
            check(
                state == [2, "ok"],
                f"{name}: it is now a sound record of format 2",
                state,
            )


def main() -> None:
    if sys.argv[1:2] == ["--make"]:
        make(Path(sys.argv[2]).resolve())
    with harness.scratch() as folder:
        shutil.unpack_archive(RECORDS, folder)
        for name in ("stopped", "killed"):
            check_record(name, folder / name)
    harness.finish()


if __name__ == "__main__":
    main()
