"""Checks the Grafana dashboards against the types in the npm package @grafana/schema.

Needs npm. monitoring.py runs their queries.
"""

import json
import shutil
import subprocess
from pathlib import Path

import harness
from harness import ROOT, check

# Each must be refused, or the check proves nothing.
MISTAKES = {
    "a misspelt panel key": ('"gridPos"', '"gridPosition"'),
    "an unknown panel type": ('"state-timeline"', '"state-time-line"'),
    "a value outside an enum": ('"showPoints": "never"', '"showPoints": "no"'),
    "a misspelt panel option": ('"mergeValues"', '"mergeValue"'),
    "a misspelt override": ('"custom.fillBelowTo"', '"custom.fillBelow"'),
    "text for a number": ('"decimals": 2', '"decimals": "2"'),
}


def type_check(folder: Path, dashboard: str) -> subprocess.CompletedProcess[str]:
    # As a literal rather than an import, so that unknown keys are errors too.
    source = folder / "dashboard.ts"
    source.write_text(
        'import type { Dashboard } from "./schema";\n'
        f"export const dashboard: Dashboard = {dashboard};"
    )
    options = ("--noEmit", "--strict", "--skipLibCheck", "--module", "preserve")
    return harness.run(folder / "node_modules/.bin/tsc", *options, source, cwd=folder)


def main() -> None:
    dashboards = ROOT / "config/grafana/dashboards"
    with harness.scratch() as folder:
        shutil.copytree(ROOT / "tests/interop/grafana", folder, dirs_exist_ok=True)
        install = (harness.tool("npm"), "ci", "--ignore-scripts", "--no-audit")
        harness.succeeds("the schema installs", *install, cwd=folder)

        for path in sorted(dashboards.glob("*.json")):
            text = path.read_text()
            result = type_check(folder, text)
            check(result.returncode == 0, f"{path.name} fits the schema", result.stdout)
            ids = [panel["id"] for panel in json.loads(text)["panels"]]
            check(len(set(ids)) == len(ids), f"{path.name} repeats no panel id", ids)

        text = (dashboards / "meter.json").read_text()
        for mistake, (right, wrong) in MISTAKES.items():
            result = type_check(folder, text.replace(right, wrong, 1))
            check("dashboard.ts(" in result.stdout, f"{mistake} would be caught")
    harness.finish()


if __name__ == "__main__":
    main()
