"""The published points that ethanol's models are judged on."""

from validation.densities import Data, Point


def handbook(data: Data) -> list[Point]:
    """Less the rows flagged as misprints."""
    name = "ethanol_water_ict.csv"
    rows = zip(data.handbook(name), data.read(name), strict=True)
    return [point for point, row in rows if not row["flag"]]


def independent(data: Data) -> list[Point]:
    """Unscreened, at the temperatures that every model covers."""
    return [each for each in data.mixtures("ethanol") if 10 <= each.temperature_c <= 40]
