-- The filters, and the log that lets irrsigd follow them.  docs/filters.md describes both.  The view
-- irrsig.filtered is an interface.

CREATE INDEX objects_holder_signed ON irrsig.objects USING spgist (prefix)
	WHERE prefix_path IS NOT NULL AND status = 'valid' AND class IN ('route', 'route6');
CREATE INDEX objects_valid_until ON irrsig.objects (valid_until) WHERE status = 'valid';
CREATE INDEX objects_attached_name ON irrsig.objects (name) WHERE attached;
CREATE INDEX paths_evidence_until ON irrsig.paths (evidence_until);

-- This is the one definition of the filters.  OFFSET 0 makes the planner look each protecting route
-- up in the indexes, whatever it guesses of their number.
CREATE VIEW irrsig.filter_results AS
SELECT v.*, t.is_set, t.is_route, u.drop_invalid,
	u.drop_invalid AND CASE WHEN NOT t.is_route OR v.status = 'valid' THEN true ELSE (
		SELECT bool_or(p.origin = v.origin) IS NOT FALSE
		FROM irrsig.objects o, LATERAL (SELECT origin FROM irrsig.annotated
			WHERE id = o.id AND NOT lapsed AND alert IS NULL AND NOT suppressed OFFSET 0) p
		WHERE o.prefix >>= v.prefix
			AND o.prefix_path IS NOT NULL AND o.status = 'valid' AND o.class IN ('route', 'route6'))
	END AS prefer_signed,
	(t.is_set OR v.status = 'valid' AND v.alert IS NULL) AND NOT v.suppressed AS valid_only
FROM irrsig.annotated v,
	LATERAL (SELECT v.class IN ('route', 'route6') AS is_route,
		v.class IN ('as-set', 'filter-set', 'peering-set', 'route-set', 'rtr-set') AS is_set) t,
	LATERAL (SELECT (t.is_set OR v.status NOT IN ('invalid', 'malformed') AND v.alert IS NULL)
		AND NOT v.suppressed AS drop_invalid) u;

CREATE VIEW irrsig.filtered AS
SELECT source, class, key, prefix, origin, status, reason, alert, suppressed, lapsed, drop_invalid,
	prefer_signed, valid_only
FROM irrsig.filter_results;

-- One row for each statement that may have changed what a filter keeps.  Each is written under the
-- writers' lock, so the numbers follow commit order.
CREATE TABLE irrsig.changes (
	id		bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	at		timestamptz NOT NULL DEFAULT clock_timestamp(),
	objects		uuid[],
	prefixes	cidr[],		-- those that the objects had, if their holders had signed them
	paths		uuid[],		-- their evidence ends at another time than before
	path_ends	timestamptz[],	-- for each path, the earlier of the two times
	source		text		-- all objects of a first import
);
ALTER TABLE irrsig.changes ALTER objects SET STORAGE EXTERNAL, ALTER paths SET STORAGE EXTERNAL;
CREATE INDEX changes_at ON irrsig.changes (at);
INSERT INTO irrsig.changes DEFAULT VALUES;

-- The newest of the old rows stays, because it is the place of each reader of a quiet database.
CREATE FUNCTION irrsig.log_change(objects uuid[] DEFAULT NULL, prefixes cidr[] DEFAULT NULL,
	paths uuid[] DEFAULT NULL, path_ends timestamptz[] DEFAULT NULL, source text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	IF objects IS NULL AND paths IS NULL AND source IS NULL THEN
		RETURN;
	END IF;
	PERFORM pg_advisory_xact_lock(hashtext('irrsig'), 1);
	DELETE FROM irrsig.changes WHERE id < (SELECT id FROM irrsig.changes
		WHERE at < now() - interval '1 hour' ORDER BY at DESC LIMIT 1);
	INSERT INTO irrsig.changes (objects, prefixes, paths, path_ends, source)
	VALUES (objects, prefixes, paths, path_ends, source);
END $$;

-- New objects are logged by irrsig.absorb(), since a trigger would slow the COPY of a first import.
-- This trigger is deferred, so that it runs when that import has the writers' lock.
CREATE FUNCTION irrsig.log_source() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM irrsig.log_change(source => NEW.name);
	RETURN NULL;
END $$;
CREATE CONSTRAINT TRIGGER log_insert AFTER INSERT ON irrsig.sources INITIALLY DEFERRED
	FOR EACH ROW EXECUTE FUNCTION irrsig.log_source();

-- The triggers below compare rows by grouping.  A join's plan would be cached, and might be one
-- that only suits a few rows.
CREATE FUNCTION irrsig.log_objects() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'DELETE' THEN
		PERFORM irrsig.log_change(array_agg(id), array_agg(prefix) FILTER (WHERE prefix_path IS NOT NULL))
		FROM old_rows;
		RETURN NULL;
	END IF;
	PERFORM irrsig.log_change(array_agg(DISTINCT id),
		array_agg(DISTINCT prefix) FILTER (WHERE prefix_path IS NOT NULL))
	FROM (SELECT id, prefix, prefix_path FROM (TABLE old_rows UNION ALL TABLE new_rows) r
		GROUP BY id, name, digest, prefix, status, valid_until, prefix_path, origin_path,
			CASE WHEN checked_at > now() THEN checked_at END
		HAVING count(*) = 1) changed;
	RETURN NULL;
END $$;
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.objects
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();
CREATE TRIGGER log_delete AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();

-- An imported object's id is its name.  An attached row may have the same name, and so the same alert.
CREATE FUNCTION irrsig.log_alerts() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
	names uuid[];
BEGIN
	IF TG_OP = 'DELETE' THEN
		names := ARRAY(SELECT name FROM old_rows WHERE alert IS NOT NULL);
	ELSE
		names := ARRAY(SELECT name FROM (TABLE old_rows UNION ALL TABLE new_rows) r
			WHERE alert IS NOT NULL GROUP BY name HAVING count(*) = 1);
	END IF;
	IF names <> '{}' THEN
		PERFORM irrsig.log_change(names
			|| ARRAY(SELECT id FROM irrsig.objects WHERE attached AND name = ANY (names)));
	END IF;
	RETURN NULL;
END $$;
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.marks
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_alerts();
CREATE TRIGGER log_delete AFTER DELETE ON irrsig.marks REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_alerts();

-- Only a reader can tell whether a renewal came too late for it, since it sees the commit later.
CREATE FUNCTION irrsig.log_paths() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM irrsig.log_change(paths => array_agg(id), path_ends => array_agg(ends))
	FROM (SELECT id, min(evidence_until) AS ends FROM (TABLE old_rows UNION ALL TABLE new_rows) r
		GROUP BY id HAVING min(evidence_until) <> max(evidence_until)) changed;
	RETURN NULL;
END $$;
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.paths
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_paths();

-- The sources of the attached table.  A new one is loaded once no new row waits for its verdict.
CREATE TABLE irrsig.attached_sources (
	name		text PRIMARY KEY,
	is_loaded	boolean NOT NULL DEFAULT false
);

CREATE FUNCTION irrsig.finish_first_loads() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	IF NOT EXISTS (SELECT FROM irrsig.attached_sources WHERE NOT is_loaded) THEN
		RETURN;
	END IF;
	IF NOT EXISTS (SELECT FROM irrsig.queue q
		WHERE (SELECT id FROM irrsig.objects WHERE id = q.id) IS NULL
			AND (SELECT id FROM irrsig.attached WHERE id = q.id) IS NOT NULL) THEN
		UPDATE irrsig.attached_sources SET is_loaded = true WHERE NOT is_loaded;
	END IF;
END $$;
INSERT INTO irrsig.attached_sources SELECT DISTINCT upper(source) FROM irrsig.attached;
SELECT irrsig.finish_first_loads();

CREATE FUNCTION irrsig.follow_queue() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM irrsig.finish_first_loads();
	RETURN NULL;
END $$;
CREATE TRIGGER follow_delete AFTER DELETE ON irrsig.queue
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.follow_queue();

-- A row that comes back under a new id may have a stored verdict already, so it is logged too.
CREATE FUNCTION irrsig.log_attached() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'DELETE' THEN
		DELETE FROM irrsig.attached_sources s WHERE name IN (SELECT upper(source) FROM changed_rows)
			AND (SELECT true FROM irrsig.attached WHERE upper(source) = s.name LIMIT 1) IS NULL;
	ELSIF TG_OP = 'INSERT' THEN
		INSERT INTO irrsig.attached_sources SELECT DISTINCT upper(source) FROM changed_rows
		ON CONFLICT DO NOTHING;
		PERFORM irrsig.finish_first_loads();
		PERFORM irrsig.log_change(array_agg(id)) FROM changed_rows WHERE NOT is_initial AND suppressed;
	ELSE
		PERFORM irrsig.log_change(array_agg(id)) FROM changed_rows;
	END IF;
	RETURN NULL;
END $$;
CREATE TRIGGER log_insert AFTER INSERT ON irrsig.attached REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.attached REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();
CREATE TRIGGER log_delete AFTER DELETE ON irrsig.attached REFERENCING OLD TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();

-- The objects whose verdicts may have lapsed, or come back, only because time has passed.  The three
-- parts follow the three rules in irrsig.annotated.  The clock may also have been set back.
CREATE FUNCTION irrsig.lapsed_since(since timestamptz) RETURNS SETOF uuid
	LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
DECLARE
	early timestamptz := least(since, statement_timestamp());
	late timestamptz := greatest(since, statement_timestamp());
BEGIN
	RETURN QUERY SELECT id FROM irrsig.objects
		WHERE status = 'valid' AND valid_until BETWEEN early AND late
	UNION ALL SELECT id FROM irrsig.objects WHERE paths IS NOT NULL
		AND checked_at BETWEEN early + interval '5 minutes' AND late + interval '5 minutes'
	UNION ALL SELECT o.id FROM irrsig.paths p,
		LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[p.id] OFFSET 0) o
		WHERE p.evidence_until BETWEEN early AND late;
END $$;

-- The objects that a reader must read again, besides those of the sources that are new to it.
-- `with_protected` adds the routes within the signed prefixes that have changed.
CREATE FUNCTION irrsig.changed_since(place bigint, since timestamptz, with_protected boolean)
RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	WITH log AS (
		SELECT * FROM irrsig.changes WHERE id > place
	), changed AS (
		SELECT unnest(objects) AS id FROM log
		UNION SELECT irrsig.lapsed_since(since)
		UNION SELECT o.id FROM log, unnest(log.paths, log.path_ends) AS p (id, ends),
			LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[p.id] OFFSET 0) o
		WHERE p.ends <= greatest(since, statement_timestamp())
	), signed AS (
		SELECT unnest(prefixes) AS prefix FROM log
		UNION SELECT (SELECT prefix FROM irrsig.objects WHERE id = c.id AND prefix_path IS NOT NULL)
		FROM changed c
		UNION SELECT o.prefix FROM log, LATERAL (SELECT prefix FROM irrsig.objects
			WHERE source = log.source AND prefix_path IS NOT NULL AND status = 'valid' OFFSET 0) o
		WHERE log.source IS NOT NULL
	)
	SELECT id FROM changed
	UNION SELECT o.id FROM signed s, LATERAL (SELECT id FROM irrsig.objects
		WHERE prefix <<= s.prefix AND class IN ('route', 'route6') OFFSET 0) o
	WHERE with_protected AND s.prefix IS NOT NULL
$$;

REVOKE ALL ON FUNCTION irrsig.log_change, irrsig.log_source, irrsig.log_objects, irrsig.log_alerts,
	irrsig.log_paths, irrsig.finish_first_loads, irrsig.follow_queue, irrsig.log_attached,
	irrsig.lapsed_since, irrsig.changed_since FROM PUBLIC;
