-- What flowed through a line. Within a slice the flow and the strength are steady, so a batch or a
-- cut can begin at any time. Slices of a batch lose their uptime, and are kept for good.
CREATE TABLE slices (
    id INTEGER PRIMARY KEY,
    meter_id INTEGER NOT NULL,
    uptime INTEGER,
    started INTEGER NOT NULL,
    ended INTEGER NOT NULL,
    -- The product that its strength was worked out for, and that product's laboratory correction.
    product TEXT,
    calibration_id INTEGER,
    density_kg_m3 REAL,
    temperature_c REAL,
    pressure_kpa REAL,
    calibrated INTEGER,
    peak_kg_s REAL NOT NULL,
    -- These three decide whether the next slice can be joined to it.
    steps INTEGER NOT NULL,
    mass_drift_kg REAL NOT NULL,
    component_drift_kg REAL NOT NULL,
    -- The sums, as api/run.rs describes them.
    mass_kg REAL NOT NULL,
    mass_error_kg REAL NOT NULL,
    timing_variance REAL NOT NULL,
    misplaced_kg REAL NOT NULL,
    reverse_kg REAL NOT NULL,
    unknown_kg REAL NOT NULL,
    out_of_spec_kg REAL NOT NULL,
    component_kg REAL NOT NULL,
    component_low_kg REAL NOT NULL,
    component_high_kg REAL NOT NULL,
    litres REAL NOT NULL,
    litres_error REAL NOT NULL,
    unknown_seconds REAL NOT NULL,
    gap_seconds REAL NOT NULL
) STRICT;
CREATE INDEX slices_by_meter ON slices (meter_id, ended);
CREATE INDEX slices_by_uptime ON slices (uptime) WHERE uptime IS NOT NULL;

-- Where each meter's slices end, and what its own totalizer showed then.
CREATE TABLE flow_checkpoints (
    meter TEXT PRIMARY KEY,
    time INTEGER NOT NULL,
    meter_total_kg REAL,
    flow_kg_s REAL NOT NULL,
    peak_kg_s REAL NOT NULL
) STRICT, WITHOUT ROWID;

-- A cut lasts from its time to the next one, or to the end of the batch that holds it.
CREATE TABLE cuts (
    id INTEGER PRIMARY KEY,
    meter TEXT NOT NULL,
    batch_id INTEGER NOT NULL,
    time INTEGER NOT NULL,
    name TEXT NOT NULL
) STRICT;
CREATE INDEX cuts_by_meter ON cuts (meter, time);

-- Derived from the slices: a batch's sums, as JSON. They are counted again when the batch no
-- longer has the times, product and correction noted here.
CREATE TABLE runs (
    batch_id INTEGER PRIMARY KEY,
    started INTEGER,
    ended INTEGER,
    product TEXT,
    calibration_id INTEGER,
    sums TEXT NOT NULL
) STRICT;

-- A calibration with a product corrects only that product, from its batch on. Its value is an
-- offset in kg/m3, which applies together with the sugar content.
ALTER TABLE calibrations ADD product TEXT;
ALTER TABLE calibrations ADD sugar_g_l REAL;

-- The pressure that a density was measured under, and US proof.
ALTER TABLE history ADD line_pressure_kpa REAL;
ALTER TABLE history ADD proof REAL;
ALTER TABLE curves ADD line_pressure_kpa REAL;
ALTER TABLE curves ADD proof REAL;

-- The flow, and the meter's lifetime totals.
ALTER TABLE history ADD mass_flow_kg_s REAL;
ALTER TABLE history ADD mass_kg REAL;
ALTER TABLE history ADD component_kg REAL;
ALTER TABLE history ADD component_litres REAL;
ALTER TABLE history ADD proof_gallons REAL;
ALTER TABLE history ADD unmeasured_mass_kg REAL;
ALTER TABLE history ADD reverse_mass_kg REAL;

-- A meter's limits from `time` on, as JSON. A row is added whenever they change.
CREATE TABLE limits (
    id INTEGER PRIMARY KEY,
    meter TEXT NOT NULL,
    time INTEGER NOT NULL,
    limits TEXT NOT NULL
) STRICT;
CREATE INDEX limits_by_meter ON limits (meter, time);
