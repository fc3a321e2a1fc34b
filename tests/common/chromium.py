"""Headless Chromium, as the check of the status page drives it."""

import os
from typing import Any

import harness
from selenium import webdriver

SCREENS = {"desktop": (1280, 800), "phone": (360, 740), "small phone": (320, 568)}
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --no-proxy-server"""


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = harness.tool("chromium")
        for flag in FLAGS.split() + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        # The page must need nothing from anywhere else.
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = webdriver.ChromeService(harness.tool("chromedriver"))
        self.driver: Any = webdriver.Chrome(options, service)

    def close(self) -> None:
        self.driver.quit()

    def open(self, url: str) -> None:
        self.driver.get(url)

    def evaluate(self, expression: str) -> Any:
        return self.driver.execute_script(f"return {expression}")

    def text(self, selector: str) -> str:
        """What a person sees in the elements that match."""
        return str(
            self.evaluate(
                f"[...document.querySelectorAll({selector!r})]"
                ".filter(e => e.checkVisibility()).map(e => e.textContent).join('\\n')"
            )
        )

    def click(self, link: str) -> None:
        self.driver.find_element("link text", link).click()

    def emulate(self, screen: str, scheme: str, media: str = "screen") -> None:
        width, height = SCREENS[screen]
        self.driver.execute_cdp_cmd(
            "Emulation.setDeviceMetricsOverride",
            {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False},
        )
        self.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        self.driver.execute_cdp_cmd(
            "Emulation.setEmulatedMedia",
            {
                "media": media,
                "features": [{"name": "prefers-color-scheme", "value": scheme}],
            },
        )

    def complaints(self) -> list[str]:
        """Script errors, failed loads and policy violations since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
