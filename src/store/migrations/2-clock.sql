-- The machine's latest boots, as JSON: what each one's clock showed, and which rows it added.
ALTER TABLE clock ADD boots TEXT;

-- The times that earlier boots wrote in tables whose rows change. All others are the present boot's.
CREATE TABLE earlier_times (time INTEGER PRIMARY KEY, boot INTEGER NOT NULL) STRICT;
