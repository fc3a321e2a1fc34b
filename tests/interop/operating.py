"""A batch from its fill to its report, and a run through its cuts, on a phone in Chromium.

After signing in, the socket is only read, to see what the page has done.

Usage: tests/check operating [FOLDER_FOR_SCREENSHOTS]
"""

from __future__ import annotations

import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import harness
from harness import Daemon, Json, check, wait_for
from phone import Phone
from pipe import Pipe, pipe

# In kg/m³ at 20 °C: water, wort of 12 °P, and spirits of 80, 70 and 40 %vol (OIML R 22).
WATER, WORT = 998.2, 1046.5
HEADS, HEARTS, TAILS = 859.27, 885.56, 948.05
# What 25 g of sugar in each kg adds to the density of half-fermented beer.
SUGAR_STEP = 9.5

SETTINGS = """
    [history]
    period = "100ms"
    [display]
    temperature = "degF"
    gravity = "P"
    strength = "proof"
    [[product]]
    name = "pale-ale"
    target_gravity = "1.010 SG"
    [[product]]
    name = "new-make"
    high = "90 %vol"
"""
FERMENTER = """
    model.liquid = "fermentation"
    time_scale = 15000
"""
STILL = """
    [[meter.alarm]]
    name = "too-warm"
    high = "86 degF"
    delay = "0s"
    severity = "critical"
"""


def events(daemon: Daemon, meter: str) -> list[Json]:
    return list(daemon.ask({"command": "events", "meter": meter})["events"])


def batches(daemon: Daemon, meter: str) -> list[Json]:
    return list(daemon.ask({"command": "batch-list", "meter": meter})["batches"])


def confirm(phone: Phone, button: str) -> None:
    phone.tap("Preview")
    check(phone.text(".effect"), f"{button!r} has a preview", phone.text("form"))
    phone.tap(button)


def check_sign_in(phone: Phone, daemon: Daemon) -> None:
    link = daemon.ask({"command": "access-add", "name": "Anna"})["link"]
    phone.open(daemon.url + "/meter/fv-1")
    check(not phone.text(".button"), "before signing in there are no controls")
    phone.open(link)
    phone.inspect("sign in")
    phone.tap("Sign in")
    phone.shows("footer", "Signed in as Anna", "the link signs in")
    check(not phone.evaluate("document.cookie"), "no script can read the cookie")


def check_batch(phone: Phone, daemon: Daemon, tank: Pipe) -> None:
    phone.tap("fv-1")
    tank.density = WORT
    phone.tap("Edit batch")
    phone.fill("Name", "Pale ale 7")
    phone.fill("Product", "pale-ale")
    phone.fill("Original gravity", "120", "°P")
    time = phone.text("#as-of")
    wait_for("a refresh", lambda: phone.text("#as-of") != time)
    check(
        phone.input("Name").get_attribute("value") == "Pale ale 7"
        and phone.evaluate("document.activeElement.value") == "°P",
        "the live refresh leaves the values and the focus alone",
    )
    phone.tap("Preview")
    kept = [phone.input(it).get_attribute("value") for it in ("Name", "Product")]
    check(
        phone.text(".answer.bad") and kept == ["Pale ale 7", "pale-ale"],
        "an error keeps what was typed",
        kept,
    )
    phone.inspect("error")
    phone.fill("Original gravity", "12,0")
    confirm(phone, "Save")
    phone.shows(".news", "Pale ale 7", "a batch that started itself is named")

    tank.fall_to(1027.0, 0.2)
    tank.wait_polls(20)
    tank.density += SUGAR_STEP
    phone.button("What went in?")
    phone.inspect("question")
    phone.tap("What went in?")
    phone.fill("Sugar", "25", "g/kg")
    phone.tap("Preview")
    phone.shows(".effect table", "%vol", "an addition shows the ethanol that it gives")
    is_open = daemon.reading("fv-1")["batch"].get("question")
    check(is_open, "until it is confirmed, nothing has changed")
    phone.inspect("addition")
    phone.tap("Add", times=2)
    added = batches(daemon, "fv-1")[0]["additions"]
    check([len(it["ingredients"]) for it in added] == [1], "two taps add once", added)

    tank.fall_to(1007.0, 0.3)
    phone.tap("Sample")
    phone.fill("Gravity", "1,009", "SG")
    phone.tap("Save")
    phone.tap("Note")
    phone.fill("Note", "Dry hops <in>")
    phone.tap("Save")
    phone.shows(".events", "Dry hops <in>", "a note is recorded as text")
    phone.inspect("fermenter")
    phone.tap("End batch")
    confirm(phone, "End the batch")
    report = phone.text(".report")
    wanted = ["Pale ale 7", "Ended", "25 g/kg of sugar", "Dry hops", "by Anna", "°F"]
    check(all(it in report for it in wanted), "ending leads to the report", report)
    # Balling: 12 °P and the sugar make 14.15 °P, which at 1007 kg/m³ is 6.4 %vol.
    ethanol = batches(daemon, "fv-1")[0]["final_volume_percent"]
    check(abs(ethanol - 6.4) < 0.2, "its ethanol counts the sugar", ethanol)
    phone.inspect("report")


def check_comparison(phone: Phone, daemon: Daemon, tank: Pipe) -> None:
    for density in (1.2, WATER, 1055.0):
        tank.density = density
        tank.wait_polls(25)
    tank.fall_to(1030.0, 0.3)
    phone.open(daemon.url + "/")
    phone.inspect("overview")
    phone.tap("Batches")
    lines = "document.querySelector('.plot').querySelectorAll('.line').length"
    check(phone.evaluate(lines) == 2, "two batches share a chart", phone.text("main"))
    phone.inspect("batches")
    phone.find("//input[@name='show']").click()
    phone.tap("Compare the ticked")
    check(phone.text(".legend").strip() == "Pale ale 7", "a tick chooses what it has")


def check_run(phone: Phone, daemon: Daemon, still: Pipe) -> None:
    phone.open(daemon.url + "/meter/still-1")
    phone.tap("Start a batch")
    phone.fill("Name", "Spirit run 12")
    phone.fill("Product", "new-make")
    phone.inspect("start")
    confirm(phone, "Start")
    still.kg_s = 0.5
    for name, density in [("heads", HEADS), ("hearts", HEARTS), ("tails", TAILS)]:
        still.density = density
        box = phone.button(f"Cut to {name}").rect
        is_large = box["height"] >= 80 and box["y"] + box["height"] < 640
        check(is_large, f"{name}: one large button on the first screen", box)
        if name == "hearts":
            phone.inspect("run")
        phone.tap(f"Cut to {name}", times=2)
        still.wait_polls(20)
    phone.tap("End batch")
    confirm(phone, "End the batch")
    cuts = batches(daemon, "still-1")[0]["cuts"]
    names = [cut["name"] for cut in cuts]
    check(names[-3:] == ["heads", "hearts", "tails"], "each cut is made once", names)
    check(all(cut["totals"]["mass_kg"] > 0 for cut in cuts[-3:]), "each has a total")
    phone.shows(".report", "hearts", "the run's report has its cuts")
    phone.shows(".report .tiles", " proof", "its mean strength is in the chosen unit")
    phone.inspect("run report")


def check_calibration(phone: Phone, daemon: Daemon) -> None:
    def offset() -> object:
        return daemon.reading("still-1").get("calibration_offset_kg_m3")

    phone.open(daemon.url + "/meter/still-1")
    phone.tap("Calibrate")
    phone.fill("Result", "40,3", "%vol")
    phone.tap("Preview")
    phone.shows(
        ".effect table", "80.5", "a laboratory result shows its effect in proof"
    )
    check(offset() is None, "the preview has calibrated nothing")
    phone.inspect("calibration")
    phone.tap("Calibrate")
    check(offset(), "confirming calibrates")
    phone.tap("Calibrate")
    phone.tap("Undo")
    phone.tap("Preview")
    phone.tap("Undo it")
    check(offset() is None, "undoing takes it back")


def check_alarm(phone: Phone, daemon: Daemon, still: Pipe) -> None:
    still.celsius = 32.0
    wait_for("the alarm", lambda: "too-warm" in str(events(daemon, "still-1")))
    # A notification is another site, from which the cookie must still come along.
    link = f"<a href='{daemon.url}/meter/still-1'>Open</a>"
    phone.open(f"data:text/html,{quote(link)}")
    phone.tap("Open")
    phone.shows(".raised", "high limit of 86.00 °F", "the alarm is in its own unit")
    box = phone.button("Acknowledge").rect
    check(box["y"] + box["height"] < 640, "Acknowledge is on the first screen", box)
    phone.inspect("alarm")
    phone.tap("Acknowledge")
    last = events(daemon, "still-1")[0]
    is_done = (last["kind"], last.get("actor")) == ("acknowledged", "Anna")
    check(is_done, "from a notification's link, one tap acknowledges", last)
    phone.tap("Shelve")
    phone.inspect("shelve")
    phone.tap("Shelve")
    phone.tap("Unshelve")
    kinds = [event["kind"] for event in events(daemon, "still-1")[:2]]
    check(kinds == ["unshelved", "shelved"], "it is shelved and comes back", kinds)


def main() -> None:
    screenshots = Path(sys.argv[1]) if sys.argv[1:] else None
    with pipe(WATER) as tank, pipe(HEADS) as still:
        meters = tank.plant("fv-1", "40ms") + FERMENTER
        meters += still.plant("still-1", "100ms") + STILL
        with (
            harness.daemon(SETTINGS + meters, http="control = true") as daemon,
            closing(Phone(screenshots)) as phone,
        ):
            check_sign_in(phone, daemon)
            check_batch(phone, daemon, tank)
            check_comparison(phone, daemon, tank)
            check_run(phone, daemon, still)
            check_calibration(phone, daemon)
            check_alarm(phone, daemon, still)
            # The one refused form is logged as a failed load.
            complaints = [it for it in phone.complaints() if "status of 422" not in it]
            check(not complaints, "no script failed, and no policy broke", complaints)
    harness.finish()


if __name__ == "__main__":
    main()
