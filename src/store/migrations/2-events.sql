-- The severity of an event that concerns an alarm. `meter` is empty for the daemon's own events.
ALTER TABLE events ADD severity TEXT;
