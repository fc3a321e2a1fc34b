-- How a meter's alarm stood just after the event, as JSON.
ALTER TABLE events ADD alarm TEXT;

-- What an output must know after a restart, such as the last event that a receiver has taken.
CREATE TABLE output_state (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT, WITHOUT ROWID;
