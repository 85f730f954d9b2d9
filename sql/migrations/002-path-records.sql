-- The hashes of the files that a valid path was found in.  While they stay the same, a reverify run
-- need not check them again.  rpki/validate/path_record.c has the format.  A path needs no record.
CREATE TABLE irrsig.path_records (
	id		uuid PRIMARY KEY REFERENCES irrsig.paths ON DELETE CASCADE,
	record		bytea NOT NULL
);
