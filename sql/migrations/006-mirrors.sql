-- Where the mirroring of each source stands.
CREATE TABLE irrsig.mirrors (
	source		text PRIMARY KEY,
	state		jsonb NOT NULL DEFAULT '{}',	-- see irrsig/mirror/target.h
	generation	integer,	-- the source's, when the state last matched its objects
	classes		text,		-- the setting that they were loaded under
	synced_at	timestamptz,	-- the end of the last sync that succeeded
	failing_since	timestamptz,
	error		text
);

-- What "db status" and the daemon show of a mirror.
CREATE FUNCTION irrsig.mirror_status(name text) RETURNS jsonb LANGUAGE sql STABLE AS $$
	SELECT jsonb_build_object('serial', state->'serial', 'published_at', state->'published_at',
		'synced_at', irrsig.rfc3339(synced_at), 'failing_since', irrsig.rfc3339(failing_since),
		'error', error)
	FROM irrsig.mirrors WHERE source = name
$$;
REVOKE ALL ON FUNCTION irrsig.mirror_status FROM PUBLIC;
