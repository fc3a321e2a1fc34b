"""Checks `coriolisd fit` against published tables and published constants.

tests/check fitting
"""

import argparse
import math
from pathlib import Path

import harness
from harness import check
from validation.densities import Data, Point, fit, powers


def misprints(data: Data) -> None:
    """The flags are only compared with afterwards; fit never sees them."""
    name = "ethanol_water_ict.csv"
    points = data.handbook(name)
    rows = fit(points)["rows"]
    found = {index for index, row in enumerate(rows) if row["suspect"]}
    flagged = {index for index, row in enumerate(data.read(name)) if row["flag"]}
    # The handbook and OIML R 22 differ by up to 0.15 kg/m3 of their own accord.
    gross = {
        index
        for index, (percent, celsius, value, *_) in enumerate(points)
        if abs(value - data.oiml(percent, celsius)) > 0.25
    }
    claim = f"each of the {len(gross)} rows over 0.25 kg/m3 from OIML R 22 is suspect"
    check(gross and gross <= found, claim, gross - found)
    check(found <= flagged, f"no sound row of {len(rows)} is suspect", found - flagged)
    check(len(found) >= 7, f"{len(found)} of the {len(flagged)} flagged rows are found")
    for index in sorted(flagged - found):
        row = rows[index]
        place = f"{row['mass_percent']:g} %wt, {row['temperature_c']:g} °C"
        print(f"        not found: {place}, {row['residual_kg_m3']:+.2f} kg/m3 off")


def liu(data: Data) -> None:
    """Liu, Lee and Lim (2021), Table 1 and Eq. 7, from the table of Bosart and Snoddy."""
    points = data.handbook("glycerol_water_bosart_snoddy.csv")
    flags = ["--model", "sine", "--temperature-degree", "2", "--least-squares"]
    curve = fit(points, *flags)["liquid"]["curve"]
    amplitude = curve["amplitude"]
    # Three temperatures fix A's values closely, and the quadratic through them less so.
    for name, found, printed, tolerance in [
        ("x", curve["fraction_exponent"], 1.31, 0.02),
        ("y", curve["sine_exponent"], 0.81, 0.02),
        ("A at 20 °C", powers(amplitude, 20), 0.01128, 0.01),
        ("A at 25 °C", powers(amplitude, 25), 0.01076, 0.01),
        ("A at 30 °C", powers(amplitude, 30), 0.01033, 0.01),
        ("constant in A", amplitude[0], 1.43e-2, 0.1),
        ("factor of t", amplitude[1], -1.85e-4, 0.1),
        ("factor of t²", amplitude[2], 1.80e-6, 0.1),
    ]:
        is_close = math.isclose(found, printed, rel_tol=tolerance)
        check(is_close, f"Liu's {name}, {printed}, comes back: {found:.4g}")


def barros(data: Data) -> None:
    """Barros, Andrade and Iglesias (2018), Table 5, on OIML R 22 at even mole fractions."""
    moles = [step / 20 for step in range(21)]
    percents = [100 * x * 46.06844 / (x * 46.06844 + (1 - x) * 18.01528) for x in moles]
    points = [Point(w, 25, data.oiml(w, 25)) for w in percents]

    def fitted(model: str, rule: int) -> tuple[float, float]:
        flags = ["--name", "ethanol", "--model", model, "--least-squares"]
        report = fit(points, *flags, "--mixing-rule", str(rule))
        curve, sigma = report["liquid"]["curve"], report["molar_volume_rms_cm3_mol"]
        constants = ", ".join(f"{key} {curve[key]:.3f}" for key in "kml")
        print(f"        {model}, rule {rule}: {constants}, σ {sigma:.3f} cm3/mol")
        return curve["k"], sigma

    for model, printed in (("peng-robinson", -0.498), ("soave-redlich-kwong", -0.429)):
        (k, first), (_, second), (_, third) = (fitted(model, r) for r in (1, 2, 3))
        check(
            abs(k - printed) < 0.015, f"Barros's k for {model}, {printed}, comes back"
        )
        check(third < second < 0.03 < first, "rules 2 and 3 reach σ 0.03 cm3/mol")


def main() -> None:
    parser = argparse.ArgumentParser(description="Check fit against published work.")
    parser.add_argument("data", type=Path, help="the folder of published tables")
    data = Data(parser.parse_args().data)
    misprints(data)
    liu(data)
    barros(data)
    harness.finish()


if __name__ == "__main__":
    main()
