"""Chromium as a person with a phone uses it: by the words on its buttons and labels."""

import base64
import time
from pathlib import Path
from typing import Any

from chromium import Browser
from harness import check, wait_for

# The page takes a second tap in the same place within 0.8 s for part of a double tap.
BETWEEN_TAPS = 0.85
# WCAG 2.2, success criterion 2.5.5.
SMALL_TARGETS = """[...document.querySelectorAll(
    'main :is(.button, .tabs a, .chips label, .check, .picks label, summary, .field input, select)'
)].filter(e => e.checkVisibility()).filter(e => {
    const box = e.getBoundingClientRect();
    return box.width < 44 || box.height < 44;
}).map(e => e.outerHTML)"""


class Phone(Browser):
    def __init__(self, screenshots: Path | None = None) -> None:
        super().__init__()
        self.screenshots, self.last_tap = screenshots, 0.0
        self.emulate("phone", "light")

    def find(self, path: str) -> Any:
        """The first element at an XPath, once there is one."""
        return wait_for(path, lambda: self.driver.find_elements("xpath", path))[0]

    def button(self, words: str) -> Any:
        return self.find(f"//*[self::a or self::button][normalize-space()='{words}']")

    def center(self, element: Any) -> dict[str, float]:
        return dict(
            self.driver.execute_script(
                "arguments[0].scrollIntoView({block: 'nearest'});"
                "const box = arguments[0].getBoundingClientRect();"
                "return {x: box.x + box.width / 2, y: box.y + box.height / 2}",
                element,
            )
        )

    def touch(self, place: dict[str, float]) -> None:
        for kind in ("mousePressed", "mouseReleased"):
            event = {"type": kind, "button": "left", "clickCount": 1, **place}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def tap(self, words: str, times: int = 1) -> None:
        """Taps a button or a link, and waits for the next page."""
        time.sleep(max(0.0, self.last_tap + BETWEEN_TAPS - time.monotonic()))
        place = self.center(self.button(words))
        self.evaluate("window.isOld = true")
        for _ in range(times):
            self.touch(place)
        self.last_tap = time.monotonic()
        is_new = "!window.isOld && document.readyState == 'complete'"
        wait_for(f"the page after {words!r}", lambda: self.evaluate(is_new))

    def input(self, label: str) -> Any:
        return self.find(f"//*[@id=//label[.='{label}']/@for]")

    def fill(self, label: str, text: str, unit: str = "") -> None:
        field = self.input(label)
        if field.tag_name == "input":
            field.clear()
        field.send_keys(text)
        if unit:
            field.find_element("xpath", f"..//input[@value='{unit}']").click()

    def shows(self, selector: str, wanted: str, claim: str) -> None:
        try:
            wait_for(claim, lambda: wanted in self.text(selector), 30)
        except TimeoutError:
            pass
        check(wanted in self.text(selector), claim, self.text("main"))

    def inspect(self, name: str) -> None:
        """Checks that the page suits a thumb, and saves it in light and dark."""
        faults = []
        for screen in ("small phone", "phone"):
            self.emulate(screen, "light")
            faults += self.evaluate(SMALL_TARGETS)
            if self.evaluate("document.documentElement.scrollWidth > innerWidth"):
                faults.append(f"it scrolls sideways on a {screen}")
        check(not faults, f"{name}: it fits, and every target is 44 px or more", faults)
        if self.screenshots is None:
            return
        for scheme in ("dark", "light"):
            self.emulate("phone", scheme)
            height = self.evaluate("document.documentElement.scrollHeight")
            clip = {"x": 0, "y": 0, "width": 360, "height": height, "scale": 1}
            shot = self.driver.execute_cdp_cmd(
                "Page.captureScreenshot", {"captureBeyondViewport": True, "clip": clip}
            )
            file = self.screenshots / f"{name.replace(' ', '-')}-{scheme}.png"
            file.write_bytes(base64.b64decode(shot["data"]))
