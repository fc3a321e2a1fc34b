-- What a batch's figures were worked out with. The yield is spelled as in the configuration.
ALTER TABLE batches ADD ethanol_yield TEXT;
ALTER TABLE batches ADD head_pressure_kpa REAL;
