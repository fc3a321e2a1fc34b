-- The name of a batch's [[product]].
ALTER TABLE batches ADD product TEXT;
