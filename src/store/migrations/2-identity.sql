-- What a calibration was made on, and what totals are of. A row from format 1 takes the present.
ALTER TABLE calibrations ADD instrument TEXT;
ALTER TABLE totals ADD liquid TEXT;
