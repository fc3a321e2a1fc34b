-- How much heavier than its density the liquid may have been, while gas never let up.
ALTER TABLE history ADD gas_allowance_kg_m3 REAL;
ALTER TABLE curves ADD gas_allowance_kg_m3 REAL;
