"""Starts Home Assistant's core and its MQTT integration, and watches a meter's entities."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import harness
import receivers
from harness import check
from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.auth import auth_manager_from_config
from homeassistant.setup import async_setup_component
from mqtt import Broker

VALUE, ALARM = "sensor.blend_ethanol_by_mass", "binary_sensor.blend_alarm"


class Complaints(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if any(part in record.name for part in ("mqtt", "sensor", "template")):
            self.lines.append(record.getMessage())


async def start(folder: Path, broker: Broker) -> core.HomeAssistant:
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth_manager_from_config(hass, [], [])
    await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    host, port = broker.plain.split(":")
    entry = config_entries.ConfigEntry(
        domain="mqtt",
        title="broker",
        data={"broker": host, "port": int(port), "protocol": "5"},
        options={},
        source="user",
        version=2,
        minor_version=1,
        unique_id=None,
        discovery_keys={},
        subentries_data=None,
    )
    await hass.config_entries.async_add(entry)
    return hass


async def watch(
    folder: Path, broker: Broker, meter: receivers.Meter, daemon: harness.Daemon
) -> None:
    complaints = Complaints()
    logging.basicConfig(handlers=[complaints, logging.StreamHandler()])
    hass = await start(folder, broker)

    async def becomes(claim: str, entity: str, holds: Callable[[str], bool]) -> None:
        def state() -> str:
            found = hass.states.get(entity)
            return str(found.state) if found else "gone"

        with suppress(TimeoutError):
            async with asyncio.timeout(60):
                while not holds(state()):
                    await asyncio.sleep(0.1)
        check(holds(state()), f"{claim}: {state()}", hass.states.async_all())

    await becomes("the value appears", VALUE, lambda it: it[:4] in ("39.9", "40.0"))
    meter.density = receivers.WT_45
    await becomes("an alarm shows", ALARM, lambda it: it == "on")
    meter.is_silent = True
    await becomes("a silent meter's value goes", VALUE, lambda it: it == "unknown")
    meter.is_silent = False
    await becomes("it comes back", VALUE, lambda it: it[:4] in ("44.9", "45.0"))
    other = "sensor.fv_1_gravity"
    await becomes("a fermenter has a gravity", other, lambda it: it != "gone")
    receivers.reload(daemon, '"fv.1"', '"fv.2"')
    await becomes("a removed meter goes", other, lambda it: it == "gone")
    receivers.kill(daemon.process)
    await becomes("a kill withdraws the value", VALUE, lambda it: it == "unavailable")
    check(not complaints.lines, "Home Assistant logs no complaint", complaints.lines)
    await hass.async_stop()


def main() -> None:
    with harness.scratch() as folder, receivers.meter() as meter:
        receivers.certificates(folder)
        broker = Broker(folder)
        fermenter = '[meter.model]\nliquid = "fermentation"\n'
        plant = meter.plant("blend", "fv.1") + fermenter + broker.table()
        with broker.running(), harness.daemon(plant) as daemon:
            asyncio.run(watch(folder, broker, meter, daemon))
    harness.finish()


if __name__ == "__main__":
    main()
