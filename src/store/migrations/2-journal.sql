-- A batch's additions, notes, milestones and result, as JSON in the form of `batch list --json`.
ALTER TABLE batches ADD journal TEXT;
ALTER TABLE batches ADD discarded INTEGER NOT NULL DEFAULT 0;
-- What the meter held. Format 1 did not keep it. A curve with a negative batch_id has left that
-- batch, and waits for any batch of the meter that comes to cover its time.
ALTER TABLE history ADD contents TEXT;
ALTER TABLE curves ADD contents TEXT;
