-- The present schema of irrsig's database, in an order that is meant for reading.
--
-- Do not load this file into a real database.  "irrsig db init" makes the same schema from the files
-- in sql/migrations/, and tests/system/database_schema.sh checks that the two agree.
--
-- Only the views irrsig.verdicts and irrsig.filtered, the table irrsig.events and the channel
-- irrsig_events are an interface.  docs/database.md and docs/filters.md describe them.
--
-- The parts are:
--   1. Small helpers
--   2. Objects and their sources
--   3. Certificate paths and their evidence
--   4. Alerts and events
--   5. The work that writers share
--   6. IRRd's table
--   7. Storing paths and verdicts
--   8. Proofs and ROAs
--   9. Verdicts and filters, as readers see them
--  10. The log of changes
--  11. Privileges
--
-- Some functions use temporary tables (pg_temp) of the calling writer.  sql/incoming.c makes them.

CREATE SCHEMA irrsig;

-- One row for each migration that has been applied.  The highest number is the schema's version.
CREATE TABLE irrsig.migrations (
	version		integer PRIMARY KEY,
	applied_at	timestamptz NOT NULL DEFAULT now()
);
INSERT INTO irrsig.migrations SELECT generate_series(1, 10);

-- 1. Small helpers

-- Returns the first half of a SHA-256 hash.  The type uuid holds such 16 bytes without overhead.
CREATE FUNCTION irrsig.digest(content bytea) RETURNS uuid LANGUAGE sql IMMUTABLE PARALLEL SAFE
	AS $$ SELECT encode(substr(sha256(content), 1, 16), 'hex')::uuid $$;

-- Returns the bytes of a text.  Converting to SQL_ASCII changes no byte and refuses none, whatever
-- the database's encoding is.
CREATE FUNCTION irrsig.bytes(content text) RETURNS bytea LANGUAGE sql STABLE PARALLEL SAFE
	AS $$ SELECT convert_to(content, 'SQL_ASCII') $$;

-- Formats a time as irrsig prints it.
CREATE FUNCTION irrsig.rfc3339(t timestamptz) RETURNS text LANGUAGE sql STABLE
	AS $$ SELECT to_char(t AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"') $$;

-- 2. Objects and their sources

-- One row for each IRR source that has been imported or mirrored.
CREATE TABLE irrsig.sources (
	name		text PRIMARY KEY,
	generation	integer NOT NULL,	-- how many imports and rounds of changes there have been
	imported_at	timestamptz NOT NULL,	-- the time of the last one
	objects		bigint NOT NULL DEFAULT 0,	-- how many it has, since counting them takes long
	files		integer NOT NULL DEFAULT 0	-- in its last dump, or 0 if that is unknown
);

-- One row for each RPSL object, with its stored verdict.  sql/row.c writes the columns in this order.
CREATE TABLE irrsig.objects (
	-- The object's identity and place.
	id		uuid PRIMARY KEY,	-- the same as name, or the id in irrsig.attached
	name		uuid NOT NULL,		-- a hash of source, class and key
	digest		uuid NOT NULL,		-- a hash of the text, by irrsig.digest()
	position	bigint NOT NULL,	-- with generation, the order in which objects arrived
	generation	integer NOT NULL,	-- the source's generation when it arrived
	attached	boolean NOT NULL,	-- the text is in IRRd's table, and not here
	source		text NOT NULL,		-- the name of the IRR source
	class		text NOT NULL,		-- such as route or aut-num
	key		text NOT NULL,		-- the RPSL primary key

	-- The resources in the key, for searches.  Each is NULL if the class has no such resource.
	prefix		cidr,
	range_first	inet,			-- the first and the last address
	range_last	inet,
	origin		bigint,			-- the origin AS of a route
	as_first	bigint,			-- the first and the last AS number
	as_last		bigint,

	-- The verdict.  Readers use irrsig.verdicts, which also checks that it still holds.
	status		text NOT NULL,		-- valid, invalid, indeterminate, unsigned or malformed
	reason		text,			-- the cause, as a word for programs
	detail		text,			-- the cause, as a sentence for people
	anchor		text,			-- the trust anchor of a valid verdict
	checked_at	timestamptz NOT NULL,	-- the time as of which the object was verified
	due_at		timestamptz,		-- when a signature next starts or ends
	valid_until	timestamptz,		-- when a valid verdict ends at the latest

	-- The signatures that count, which are those of the holders of the prefix and of the origin.
	prefix_signed_at timestamptz,		-- their signing times
	origin_signed_at timestamptz,
	prefix_path	uuid,			-- their rows in irrsig.paths
	origin_path	uuid,

	paths		uuid[],			-- the rows in irrsig.paths of all signatures
	seals		uuid[],			-- a hash of each signature with what it signs
	counting_seals	uuid[],			-- the same, for the signatures that count
	authentic	boolean NOT NULL,	-- each signature matches its certificate
	unsigned_policy	text,			-- policy attributes that no counting signature covers
	text		bytea,			-- the object's text, unless it is attached

	-- It is imported and unsigned, is no set, and has no member-of.  Nearly all objects are plain, and
	-- a filter judges them by their keys alone, unless irrsig.watched() has them.
	is_plain	boolean NOT NULL DEFAULT true
);

-- These serve look-ups by key, by origin and by prefix.
--
-- An SP-GiST index of PostgreSQL 15 can lose rows if it has both families: inet_spg_picksplit() stops
-- looking for a second family once two addresses have no bit in common.  So each family has its own
-- index, and a query must name the conditions of both.  GiST has no such fault, but is much slower.
CREATE INDEX objects_key ON irrsig.objects (key);
CREATE INDEX objects_origin ON irrsig.objects (origin) WHERE origin IS NOT NULL;
CREATE INDEX objects_prefix4 ON irrsig.objects USING spgist (prefix)
	WHERE prefix IS NOT NULL AND coalesce(family(prefix), 4) = 4;
CREATE INDEX objects_prefix6 ON irrsig.objects USING spgist (prefix) WHERE coalesce(family(prefix), 4) <> 4;
-- Gives an export its order.  It is built much faster with two columns than with three.
CREATE INDEX objects_order ON irrsig.objects (source, ((generation::bigint << 32) + position));
-- Finds the few objects that are not plain.
CREATE INDEX objects_not_plain ON irrsig.objects (id) WHERE NOT is_plain;
-- Finds the objects that rest on a path whose result has changed.
CREATE INDEX objects_paths ON irrsig.objects USING gin (paths) WHERE paths IS NOT NULL;
-- Finds the objects with a signature that has started or ended since the last run.
CREATE INDEX objects_due ON irrsig.objects (due_at) WHERE due_at IS NOT NULL;
-- Finds the objects that each run verifies again.
CREATE INDEX objects_indeterminate ON irrsig.objects (id) WHERE status = 'indeterminate';
-- Finds the verdicts that were made as of a future time.
CREATE INDEX objects_checked ON irrsig.objects (checked_at) WHERE paths IS NOT NULL;
-- Finds the valid verdicts that have expired between two times.
CREATE INDEX objects_valid_until ON irrsig.objects (valid_until) WHERE status = 'valid';
-- Finds the attached objects that share a mark, and so an alert.
CREATE INDEX objects_attached_name ON irrsig.objects (name) WHERE attached;

-- One row for each mirrored source, which says how far its mirroring has come.
CREATE TABLE irrsig.mirrors (
	source		text PRIMARY KEY,
	state		jsonb NOT NULL DEFAULT '{}',	-- the serial and the like; see irrsig/mirror/target.h
	generation	integer,	-- the source's generation when the state last matched its objects
	classes		text,		-- the setting "classes" under which the objects were loaded
	synced_at	timestamptz,	-- the end of the last sync that succeeded
	failing_since	timestamptz,	-- the first failure since then
	error		text,		-- the message of the last failure
	is_addition	boolean NOT NULL DEFAULT false	-- other sources were loaded before its first sync
);

-- Returns what "db status" and the daemon show of a mirror.  Only the ROAs have vrps and fresh_until.
CREATE FUNCTION irrsig.mirror_status(name text) RETURNS jsonb LANGUAGE sql STABLE AS $$
	SELECT jsonb_build_object('serial', state->'serial', 'published_at', state->'published_at',
		'synced_at', irrsig.rfc3339(synced_at), 'failing_since', irrsig.rfc3339(failing_since),
		'error', error)
		|| jsonb_strip_nulls(jsonb_build_object('vrps', state->'vrps', 'fresh_until', state->'fresh_until'))
	FROM irrsig.mirrors WHERE source = name
$$;

-- 3. Certificate paths and their evidence

-- One row for each result of validating one certificate.  Another result is another row, so a
-- routinely reissued manifest moves evidence_until here and touches no object.
--
-- asked_at, evidence_at and run_start are by the server's clock, so that the writers' clocks need
-- not agree.
--
-- A path is proven once a valid verdict has rested on it.  Anyone can copy a certificate to another
-- URL, which gives a valid path, but only the holder of its key can sign an object with that URL.
-- irrsigd watches the proven paths between its runs.
CREATE TABLE irrsig.paths (
	id		uuid PRIMARY KEY,	-- a hash of the URL and of the result
	url		text NOT NULL,		-- the URL of the signer's certificate
	lead		text NOT NULL,		-- resources that help to find its RRDP server
	evidence_until	timestamptz NOT NULL,	-- valid verdicts that rest on the path lapse after this
	checked_at	timestamptz NOT NULL,	-- the time as of which it was last validated
	used_at		timestamptz NOT NULL DEFAULT now(),	-- an unused row is deleted a day after this
	issuers		text,			-- the URLs of the CAs' certificates, one on each line
	manifests	bytea[],		-- the manifests that were used; see irrsig.stamps()
	is_valid	boolean NOT NULL DEFAULT true,	-- the result is a valid path
	is_current	boolean NOT NULL DEFAULT true,	-- the certificate still gives this result
	asked_at	timestamptz NOT NULL,	-- when the repositories were last asked about it
	evidence_at	timestamptz NOT NULL,	-- the same, or when one of its manifests was learned
	run_start	timestamptz,		-- the start of the run that wrote the row
	is_proven	boolean NOT NULL DEFAULT false,
	is_wide_outage	boolean NOT NULL DEFAULT false	-- it fails at an anchor, or at a CA near one
);

-- Finds the paths whose evidence has run out between two times.
CREATE INDEX paths_evidence_until ON irrsig.paths (evidence_until);
-- Finds the paths whose grace has run out between two times.
CREATE INDEX paths_checked ON irrsig.paths (checked_at);

-- The hashes of the files in which a valid path was found.  While they stay the same, a reverify run
-- need not check the files again.  A path may have no record.
CREATE TABLE irrsig.path_records (
	id		uuid PRIMARY KEY REFERENCES irrsig.paths ON DELETE CASCADE,
	record		bytea NOT NULL		-- rpki/validate/path_record.c has the format
);

-- The newest good manifest of each CA that any writer has seen.  It shows which writer has the
-- older evidence.
CREATE TABLE irrsig.manifests (
	ca		bytea PRIMARY KEY,	-- a hash of the CA's key and its manifest's URL
	version		bytea NOT NULL,		-- thisUpdate and number; a newer one sorts higher
	learned_at	timestamptz NOT NULL	-- when a writer first stored this version
);

-- Unpacks paths.manifests, in which each element is a struct manifest_stamp.  A result does not
-- depend on a manifest that is only seen.
CREATE FUNCTION irrsig.stamps(manifests bytea[])
RETURNS TABLE (ca bytea, version bytea, is_good boolean, is_only_seen boolean)
LANGUAGE sql IMMUTABLE AS $$
	SELECT substr(s, 1, 16), substr(s, 17, 28), get_byte(s, 44) = 1, get_byte(s, 45) = 1
	FROM unnest(manifests) AS s
$$;

-- Returns true if `ours` has a later manifest than `theirs` for some CA, and an earlier one for none.
CREATE FUNCTION irrsig.is_ahead(ours bytea[], theirs bytea[]) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
	SELECT (bool_or(a.version > b.version) AND bool_and(a.version >= b.version OR a.is_only_seen)) IS TRUE
	FROM irrsig.stamps(ours) a JOIN irrsig.stamps(theirs) b USING (ca)
$$;

-- 4. Alerts and events

-- The newest valid signatures that each object has had, and its alert.  A mark outlives its object,
-- because otherwise deleting the object and adding it again would hide an attack.
CREATE TABLE irrsig.marks (
	name		uuid PRIMARY KEY,	-- objects.name
	prefix_signed_at timestamptz,		-- the signing times, as in irrsig.objects
	origin_signed_at timestamptz,
	valid_until	timestamptz NOT NULL,	-- -infinity once they have failed, or their loss is approved
	seals		uuid[] NOT NULL,	-- objects.counting_seals
	alert		text,			-- stripped, rolled-back or NULL
	approved_until	timestamptz		-- until then, the operator allows one such change
);

-- Returns the alert that a new verdict raises for an object with the mark `m`, or NULL (RFC 7909
-- section 6).  If the marked signatures are still there, they have failed by themselves, and that is
-- no attack.
CREATE FUNCTION irrsig.attack(m irrsig.marks, status text, authentic boolean, seals uuid[],
	prefix_signed_at timestamptz, origin_signed_at timestamptz, at timestamptz)
RETURNS text LANGUAGE sql IMMUTABLE AS $$
	SELECT CASE
	WHEN m.name IS NULL OR m.seals <@ seals THEN NULL
	WHEN status = 'valid' THEN
		CASE WHEN prefix_signed_at < m.prefix_signed_at OR origin_signed_at < m.origin_signed_at
			OR greatest(prefix_signed_at, origin_signed_at)
				< greatest(m.prefix_signed_at, m.origin_signed_at)
		THEN 'rolled-back' END
	WHEN at <= m.valid_until AND NOT (status = 'indeterminate' AND authentic) THEN 'stripped'
	END
$$;

-- One row for each change of an object's status, reason or alert.
CREATE TABLE irrsig.events (
	id		bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	at		timestamptz NOT NULL DEFAULT clock_timestamp(),
	source		text NOT NULL,		-- these three name the object
	class		text NOT NULL,
	key		text NOT NULL,
	old_status	text,			-- the verdict before; NULL for a new object
	old_reason	text,
	status		text,			-- the verdict after; NULL for a deleted object
	reason		text,
	detail		text,
	alert		text			-- the alert after the change
);

-- Finds the history of one object.
CREATE INDEX events_key ON irrsig.events (key);

-- Sends one notification on the channel irrsig_events for each statement that adds events.
CREATE FUNCTION irrsig.announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM pg_notify('irrsig_events',
		json_build_object('first', min(id), 'last', max(id), 'count', count(*))::text)
	FROM added HAVING count(*) > 0;
	RETURN NULL;
END $$;
CREATE TRIGGER announce AFTER INSERT ON irrsig.events REFERENCING NEW TABLE AS added
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.announce();

-- 5. The work that writers share

-- The ids of the objects that wait to be verified.
CREATE TABLE irrsig.queue (id uuid PRIMARY KEY);

-- Facts about the whole database.
CREATE TABLE irrsig.state (
	only_row	boolean PRIMARY KEY DEFAULT true CHECK (only_row),	-- forbids a second row
	attached_table	text,			-- the name of IRRd's table, if one is attached
	full_run	boolean NOT NULL DEFAULT false,	-- all objects were queued, and some still are
	reverified_at	timestamptz,		-- the end of the last reverify run
	grace		interval NOT NULL DEFAULT '3 days',	-- how long a proof outlasts its evidence
	lacks_indexes	boolean NOT NULL DEFAULT false	-- during a first sync; see sql/indexes.c
);
INSERT INTO irrsig.state DEFAULT VALUES;

-- One row for each connected writer, which renews it while it runs.  Other writers end the session
-- of a writer whose lease has run out.  See sql/writer.c.
CREATE UNLOGGED TABLE irrsig.leases (
	pid		integer PRIMARY KEY,	-- the server's process for the writer's session
	backend_start	timestamptz NOT NULL,	-- tells that process from a later one with the same pid
	ends_at		timestamptz NOT NULL	-- when the lease runs out
);

-- 6. IRRd's table
--
-- "irrsig db attach" lets irrsig verify the objects in IRRd's own table, without copying their text.

-- The rows of the attached table, as the last run found them.  IRRd gives each row a new pk when it
-- reloads a source, so a row is known by its source, class and key.
CREATE TABLE irrsig.attached (
	id		uuid PRIMARY KEY,	-- a hash of the next three, and the id in irrsig.objects
	source		text NOT NULL,		-- these three are as IRRd spells them
	class		text NOT NULL,
	key		text NOT NULL,
	suppressed	boolean NOT NULL,	-- IRRd hides the row from its own answers
	is_initial	boolean NOT NULL	-- it came with the first attach, and so makes no event
);

-- The sources in the attached table.  irrsig.log_attached() keeps the list up to date.
CREATE TABLE irrsig.attached_sources (
	name		text PRIMARY KEY,	-- in upper case
	is_loaded	boolean NOT NULL DEFAULT false	-- its first rows have all got their verdicts
);

-- Makes two functions from the given queries.  irrsig.attached_rows() returns all of IRRd's rows,
-- and irrsig.attached_row() finds one by its id.  They are functions because a view would stop IRRd
-- from altering its table.  While no table is attached, they return nothing.
CREATE FUNCTION irrsig.define_attached(all_rows text, one_row text) RETURNS void
	LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE OR REPLACE FUNCTION irrsig.attached_rows() RETURNS TABLE (id uuid, '
		'pk uuid, own_source text, class text, key text, source text, content bytea, '
		'suppressed boolean) LANGUAGE sql STABLE AS %L',
		coalesce(all_rows, 'SELECT NULL::uuid, NULL::uuid, NULL, NULL, NULL, NULL, NULL::bytea, '
			'false WHERE false'));
	EXECUTE format('CREATE OR REPLACE FUNCTION irrsig.attached_row(uuid) RETURNS TABLE ('
		'source text, content bytea, suppressed boolean) LANGUAGE sql STABLE AS %L',
		coalesce(one_row, 'SELECT NULL, NULL::bytea, false WHERE false'));
END $$;
SELECT irrsig.define_attached(NULL, NULL);

-- Returns true if a table has this column, and the current role may read it.
CREATE FUNCTION irrsig.can_read(relation regclass, wanted name) RETURNS boolean LANGUAGE sql STABLE
AS $$
	SELECT EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = wanted
		AND NOT attisdropped AND has_column_privilege(relation, attnum, 'SELECT'))
$$;

-- Returns the SQL condition under which IRRd hides a row.  An older IRRd lacks some of the columns.
CREATE FUNCTION irrsig.suppression_test(relation regclass) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	test text := 'false';
	rule record;
BEGIN
	FOR rule IN SELECT * FROM (VALUES ('rpki_status', '{valid,not_found}'),
			('scopefilter_status', '{in_scope}'), ('route_preference_status', '{visible}'))
		AS rules (name, visible) JOIN pg_attribute ON attrelid = relation AND attname = name
	LOOP
		IF irrsig.can_read(relation, rule.name) THEN
			test := test || format(' OR r.%I::text <> ALL (%L)', rule.name, rule.visible);
		ELSE
			RAISE WARNING 'may not read %.%, so rows that IRRd suppresses will not show as such',
				relation, rule.name;
		END IF;
	END LOOP;
	RETURN format('(%s) IS TRUE', test);
END $$;

-- Attaches IRRd's table, or attaches it again, and queues the rows that need a verdict.
CREATE FUNCTION irrsig.attach(relation regclass) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	qualified text := (SELECT format('%I.%I', nspname, relname)
		FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE pg_class.oid = relation);
	is_first boolean := (SELECT attached_table IS NULL FROM irrsig.state);
	results text := format('upper(r.source::text), irrsig.bytes(coalesce(r.object_text::text, %L)), %s',
		'', irrsig.suppression_test(relation));
	class text := 'r.object_class::text';
	key text := 'r.rpsl_pk::text';
	is_wanted text := '(r.rpsl_pk, r.source, r.object_class) = (a.key, a.source, a.class)';
BEGIN
	IF NOT (irrsig.can_read(relation, 'rpsl_pk') AND irrsig.can_read(relation, 'object_class')) THEN
		RAISE WARNING 'cannot read the columns rpsl_pk and object_class of %, so its rows are known '
			'by pk, which IRRd changes at each full reload', qualified;
		class := quote_literal('');
		key := 'r.pk::text';
		is_wanted := 'r.pk = a.key::uuid AND r.source::text = a.source';
	END IF;
	PERFORM irrsig.define_attached(
		format('SELECT irrsig.digest(irrsig.bytes(%1$L || r.source::text || %1$L || %2$s || %1$L || %3$s)), '
			'r.pk, r.source::text, %2$s, %3$s, %4$s FROM %5$s r', E'\n', class, key, results, qualified),
		format('SELECT %s FROM irrsig.attached a JOIN %s r ON %s WHERE a.id = $1 LIMIT 1',
			results, qualified, is_wanted));
	UPDATE irrsig.state SET attached_table = qualified;
	IF NOT is_first THEN
		PERFORM irrsig.renumber_attached();
	END IF;
	PERFORM irrsig.follow_attached(is_first);
	ANALYZE irrsig.attached, irrsig.queue;
END $$;

-- Gives the stored verdicts the ids that their rows have now, after a change in how rows are known.
CREATE FUNCTION irrsig.renumber_attached() RETURNS void LANGUAGE sql AS $$
	WITH present AS MATERIALIZED (
		SELECT id, pk, source, irrsig.digest(content) AS digest FROM irrsig.attached_rows() r
		WHERE NOT EXISTS (SELECT FROM irrsig.objects WHERE id = r.id)
	), pairs AS (
		SELECT o.id AS old_id, p.id FROM irrsig.objects o JOIN present p ON p.pk = o.id
		UNION SELECT o.id, p.id FROM irrsig.objects o JOIN present p USING (source, digest)
		WHERE o.attached AND NOT EXISTS (SELECT FROM irrsig.attached_rows() WHERE id = o.id)
	)
	UPDATE irrsig.objects o SET id = chosen.id
	FROM (SELECT DISTINCT ON (id) * FROM pairs) chosen WHERE o.id = chosen.old_id AND o.attached
$$;

-- Queues the new and the changed rows, and forgets those that have gone.  It compares all rows,
-- because IRRd's `updated` times do not follow commit order, and its deleted rows leave no trace.
CREATE FUNCTION irrsig.follow_attached(is_first boolean) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	WITH present AS MATERIALIZED (
		SELECT id, own_source, class, key, suppressed, irrsig.digest(content) AS digest
		FROM irrsig.attached_rows()
	), removed AS (
		DELETE FROM irrsig.attached a WHERE NOT EXISTS (SELECT FROM present WHERE id = a.id)
	), added AS (
		INSERT INTO irrsig.attached SELECT id, own_source, class, key, suppressed, is_first
		FROM present p WHERE NOT EXISTS (SELECT FROM irrsig.attached WHERE id = p.id)
		ON CONFLICT DO NOTHING
	), hidden_or_shown AS (
		UPDATE irrsig.attached a SET suppressed = p.suppressed FROM present p
		WHERE p.id = a.id AND p.suppressed <> a.suppressed
	)
	INSERT INTO irrsig.queue SELECT p.id FROM present p LEFT JOIN irrsig.objects o USING (id)
	WHERE o.digest IS DISTINCT FROM p.digest ON CONFLICT DO NOTHING;

	PERFORM irrsig.forget(ARRAY(SELECT id FROM irrsig.objects o
		WHERE attached AND NOT EXISTS (SELECT FROM irrsig.attached WHERE id = o.id)));
END $$;

-- Marks the new sources as loaded, once no new row waits for its verdict.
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

-- Repeats that check whenever objects leave the queue.
CREATE FUNCTION irrsig.follow_queue() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM irrsig.finish_first_loads();
	RETURN NULL;
END $$;
CREATE TRIGGER follow_delete AFTER DELETE ON irrsig.queue
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.follow_queue();

-- Detaches the table and deletes its verdicts.  The marks stay, as they do for any object that goes.
-- A run drops what is left in the queue.
CREATE FUNCTION irrsig.detach() RETURNS void LANGUAGE sql AS $$
	SELECT irrsig.define_attached(NULL, NULL);
	DELETE FROM irrsig.objects WHERE attached;
	DELETE FROM irrsig.attached;
	UPDATE irrsig.state SET attached_table = NULL;
$$;

-- Returns true if IRRd's row still has the text that was verified.  Readers may call this function
-- and the next, though they may not read IRRd's table, which holds password hashes.
CREATE FUNCTION irrsig.is_current(wanted uuid, judged uuid) RETURNS boolean
	LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE irrsig.digest(content) = judged);
END $$;

-- Returns true if IRRd hides the row now.
CREATE FUNCTION irrsig.is_suppressed(wanted uuid) RETURNS boolean
	LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE suppressed);
END $$;

-- 7. Storing paths and verdicts
--
-- A writer copies its results into temporary tables, and then calls these functions.  They ensure
-- that older evidence never replaces newer evidence.  docs/database.md explains the rules.

-- Stores what a writer has found out about paths, from "incoming_paths".  Findings that are older
-- than the stored ones change nothing, and are listed in "outdated_paths".
--
-- A path that was checked as of a future time is corrected only by a reverify run, because that run
-- has also queued the path's objects.
CREATE FUNCTION irrsig.absorb_paths(is_run boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	moment timestamptz := clock_timestamp();
	our_start timestamptz := (SELECT started_at FROM pg_temp.run);
	future_version bytea := int8send(extract(epoch FROM moment + interval '5 minutes')::bigint);
BEGIN
	WITH stamps AS MATERIALIZED (
		SELECT i.id, s.ca, s.version, s.is_good AND s.version < future_version AS is_good,
			s.is_only_seen, m.version AS known, m.learned_at
		FROM pg_temp.incoming_paths i, irrsig.stamps(i.manifests) s
			LEFT JOIN LATERAL (SELECT * FROM irrsig.manifests
				WHERE ca = s.ca AND version < future_version OFFSET 0) m ON true
	), compared AS (
		SELECT id, bool_or(known > version) IS TRUE AS is_behind,
			max(CASE WHEN known >= version THEN learned_at WHEN is_good THEN moment END) AS learned_at
		FROM stamps WHERE NOT is_only_seen GROUP BY id
	), learned AS (
		INSERT INTO irrsig.manifests
		SELECT DISTINCT ON (ca) ca, version, moment FROM stamps
		WHERE is_good AND (known < version) IS NOT FALSE ORDER BY ca, version DESC
		ON CONFLICT (ca) DO UPDATE SET version = excluded.version, learned_at = moment
	), judged AS (
		SELECT i.*, t.*, p.asked_at < our_start AS is_older_than_run,
			-- A writer with older manifests may still use a result that the newer ones gave too.
			c.is_behind AND i.is_current AND p.is_current
				AND p.evidence_at >= c.learned_at AS is_confirmed,
			CASE WHEN c.is_behind
				-- It may also end a valid path that rests on still older ones.
				THEN (p.is_valid AND p.is_current AND NOT i.is_valid AND NOT i.is_current
					AND irrsig.is_ahead(i.manifests, p.manifests)) IS TRUE
				ELSE p.id IS NULL OR p.is_current = i.is_current
					OR (t.evidence_at, t.asked_at) >= (p.evidence_at, p.asked_at)
					OR p.run_start IS NOT DISTINCT FROM our_start OR p.evidence_at > moment
			END AS wins
		FROM pg_temp.incoming_paths i LEFT JOIN compared c USING (id)
			LEFT JOIN LATERAL (SELECT * FROM irrsig.paths WHERE id = i.id OFFSET 0) p ON true,
			LATERAL (SELECT least(our_start + i.asked_after * interval '1 second', moment) AS at) a,
			LATERAL (SELECT a.at AS asked_at, greatest(a.at, c.learned_at) AS evidence_at) t
	), stored AS (
		INSERT INTO irrsig.paths AS p (id, url, lead, issuers, manifests, evidence_until, checked_at,
			is_valid, is_current, asked_at, evidence_at, run_start)
		SELECT id, url, lead, issuers, manifests, evidence_until, checked_at, is_valid, is_current,
			asked_at, evidence_at, our_start FROM judged WHERE wins
		ON CONFLICT (id) DO UPDATE SET is_current = excluded.is_current,
			issuers = coalesce(excluded.issuers, p.issuers), manifests = excluded.manifests,
			is_valid = CASE WHEN excluded.is_current THEN excluded.is_valid ELSE p.is_valid END,
			evidence_until = CASE WHEN excluded.is_current THEN excluded.evidence_until
				WHEN excluded.is_valid THEN p.evidence_until ELSE '-infinity' END,
			checked_at = CASE WHEN NOT excluded.is_current THEN p.checked_at
				WHEN is_run AND p.checked_at > moment THEN excluded.checked_at
				ELSE greatest(p.checked_at, excluded.checked_at) END,
			asked_at = least(greatest(p.asked_at, excluded.asked_at), moment),
			evidence_at = least(greatest(p.evidence_at, excluded.evidence_at), moment),
			run_start = CASE WHEN excluded.evidence_at >= p.evidence_at THEN our_start
				ELSE p.run_start END
	)
	INSERT INTO pg_temp.outdated_paths
	SELECT id, is_confirmed IS TRUE, is_older_than_run IS TRUE FROM judged WHERE NOT wins;

	-- An outdated record does no harm: it no longer matches the files, and so is not used.
	INSERT INTO irrsig.path_records AS r SELECT id, record FROM pg_temp.incoming_paths i
	WHERE record IS NOT NULL AND EXISTS (SELECT FROM irrsig.paths WHERE id = i.id OFFSET 0)
	ON CONFLICT (id) DO UPDATE SET record = excluded.record WHERE r.record <> excluded.record;
END $$;

-- Returns true if a verdict that rests on these paths is outdated.
CREATE FUNCTION irrsig.is_outdated(paths uuid[]) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
	RETURN EXISTS (SELECT FROM pg_temp.outdated_paths WHERE id = ANY (paths) AND NOT is_confirmed);
END $$;

-- Makes the outdated verdicts in a table indeterminate, so that each run verifies them again.  They
-- cannot be dropped, because a new text must be stored.  Returns the statuses that it has replaced.
CREATE FUNCTION irrsig.hold_back(objects regclass, of_source text) RETURNS SETOF text
	LANGUAGE plpgsql AS $$
BEGIN
	IF NOT EXISTS (SELECT FROM pg_temp.outdated_paths WHERE NOT is_confirmed) THEN
		RETURN;
	END IF;
	RETURN QUERY EXECUTE format($q$
		UPDATE %1$s o SET status = 'indeterminate', reason = 'repository-invalid',
			detail = 'it was verified with older evidence than the database has; '
				'"irrsig db reverify" looks again',
			anchor = NULL, valid_until = NULL, prefix_signed_at = NULL, origin_signed_at = NULL,
			prefix_path = NULL, origin_path = NULL, counting_seals = NULL, unsigned_policy = NULL
		FROM (SELECT id, status FROM %1$s
			WHERE ($1 IS NULL OR source = $1 AND NOT attached) AND irrsig.is_outdated(paths)) old
		WHERE o.id = old.id RETURNING old.status$q$, objects) USING of_source;
END $$;

-- Returns true if a stored verdict is newer than ours on the same text.  If the two rest on different
-- paths and the stored ones are all current, the newer evidence decides.
CREATE FUNCTION irrsig.is_newer(stored irrsig.objects, our_paths uuid[], our_time timestamptz)
RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	our_evidence_at timestamptz;
BEGIN
	IF stored.paths IS NOT DISTINCT FROM our_paths THEN
		RETURN stored.checked_at > our_time AND stored.checked_at <= clock_timestamp()
			AND stored.status <> 'indeterminate';
	END IF;
	our_evidence_at := (SELECT min(evidence_at) FROM irrsig.paths WHERE id = ANY (our_paths));
	RETURN (SELECT bool_and(p.is_current) AND bool_or(p.id <> ALL (our_paths) AND (
			EXISTS (SELECT FROM pg_temp.disputed_paths WHERE id = p.id)
			OR p.evidence_at > our_evidence_at
				AND p.run_start IS DISTINCT FROM (SELECT started_at FROM pg_temp.run)))
		FROM irrsig.paths p WHERE p.id = ANY (stored.paths)) IS TRUE;
END $$;

-- Stores the objects in "incoming", updates their marks, and adds their events.  It logs the new
-- objects itself, and the triggers of part 10 log all other changes.
CREATE FUNCTION irrsig.absorb_objects() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	new_ids uuid[];
BEGIN
	WITH added AS (
		SELECT id, source, attached FROM pg_temp.incoming i
		WHERE (SELECT id FROM irrsig.objects WHERE id = i.id) IS NULL
	), counted AS (
		UPDATE irrsig.sources SET objects = objects + a.count
		FROM (SELECT source, count(*) FROM added WHERE NOT attached GROUP BY source) a WHERE name = a.source
	)
	SELECT array_agg(id) INTO new_ids FROM added;
	PERFORM irrsig.log_change(new_ids);

	WITH judged AS (
		SELECT i.id, i.name, i.source, i.class, i.key, i.status, i.reason, i.detail,
			i.prefix_signed_at, i.origin_signed_at, i.valid_until, i.counting_seals,
			o.status AS old_status, o.reason AS old_reason, m AS mark,
			irrsig.attack(m, i.status, i.authentic, i.seals, i.prefix_signed_at,
				i.origin_signed_at, i.checked_at) AS attack,
			m.approved_until > clock_timestamp() AS is_approved,
			m.seals <@ i.seals AS intact,
			CASE WHEN i.attached AND o.id IS NULL
				THEN (SELECT is_initial FROM irrsig.attached WHERE id = i.id) END AS is_initial,
			i.prefix_signed_at < m.prefix_signed_at
				OR i.origin_signed_at < m.origin_signed_at AS older,
			i.prefix_signed_at > m.prefix_signed_at OR i.origin_signed_at > m.origin_signed_at
				OR greatest(i.prefix_signed_at, i.origin_signed_at)
					> greatest(m.prefix_signed_at, m.origin_signed_at) AS newer
		FROM pg_temp.incoming i
			LEFT JOIN irrsig.objects o ON o.id = i.id
			LEFT JOIN irrsig.marks m ON m.name = i.name
	), alerted AS (
		SELECT *, CASE WHEN NOT uses_approval
				THEN coalesce(attack, CASE WHEN newer IS NOT TRUE THEN (mark).alert END) END AS alert,
			status = 'valid' AND (uses_approval OR attack IS NULL AND older IS NOT TRUE) AS advances
		FROM judged, LATERAL (SELECT attack IS NOT NULL AND is_approved IS TRUE AS uses_approval) u
	), marked AS (
		INSERT INTO irrsig.marks
		SELECT DISTINCT ON (name) name,
			CASE WHEN advances THEN prefix_signed_at ELSE (mark).prefix_signed_at END,
			CASE WHEN advances THEN origin_signed_at ELSE (mark).origin_signed_at END,
			CASE WHEN advances THEN valid_until
				WHEN uses_approval OR intact AND status = 'invalid' THEN '-infinity'
				ELSE (mark).valid_until END,
			CASE WHEN advances THEN counting_seals ELSE (mark).seals END, alert,
			CASE WHEN NOT uses_approval THEN (mark).approved_until END
		FROM alerted WHERE advances OR (mark).name IS NOT NULL ORDER BY name, attack
		ON CONFLICT (name) DO UPDATE
		SET (prefix_signed_at, origin_signed_at, valid_until, seals, alert, approved_until)
			= (excluded.prefix_signed_at, excluded.origin_signed_at, excluded.valid_until,
				excluded.seals, excluded.alert, excluded.approved_until)
		WHERE marks IS DISTINCT FROM excluded
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason, status, reason, detail, alert)
	SELECT source, class, key, old_status, old_reason, status, reason, detail, alert FROM alerted
	WHERE CASE WHEN old_status IS NULL
		THEN alert IS NOT NULL OR (status <> 'unsigned' AND is_initial IS NOT TRUE)
		ELSE (old_status, old_reason, (mark).alert) IS DISTINCT FROM (status, reason, alert) END;

	INSERT INTO irrsig.objects AS o SELECT * FROM pg_temp.incoming
	ON CONFLICT (id) DO UPDATE SET (name, digest, source, class, key, prefix, range_first, range_last,
		origin, as_first, as_last, status, reason, detail, anchor, checked_at, due_at, valid_until,
		prefix_signed_at, origin_signed_at, prefix_path, origin_path, paths, seals, counting_seals,
		authentic, unsigned_policy, text, is_plain)
	= (excluded.name, excluded.digest, excluded.source, excluded.class, excluded.key,
		excluded.prefix, excluded.range_first, excluded.range_last, excluded.origin,
		excluded.as_first, excluded.as_last, excluded.status, excluded.reason, excluded.detail,
		excluded.anchor, excluded.checked_at, excluded.due_at, excluded.valid_until,
		excluded.prefix_signed_at, excluded.origin_signed_at, excluded.prefix_path,
		excluded.origin_path, excluded.paths, excluded.seals, excluded.counting_seals,
		excluded.authentic, excluded.unsigned_policy, coalesce(excluded.text, o.text), excluded.is_plain);
END $$;

-- Stores the verdicts in "incoming" on objects that a writer has claimed from the queue.  Those that
-- are outdated stay in the queue.  An import may have replaced a text since it was claimed, and has
-- then stored its verdict too.  An attached row may have gone since.
CREATE FUNCTION irrsig.settle(claimed uuid[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	outdated uuid[];
BEGIN
	DELETE FROM pg_temp.incoming i WHERE CASE WHEN attached
		THEN (SELECT id FROM irrsig.attached WHERE id = i.id) IS NULL
		ELSE digest IS DISTINCT FROM (SELECT digest FROM irrsig.objects WHERE id = i.id) END;
	outdated := ARRAY(SELECT id FROM pg_temp.incoming WHERE irrsig.is_outdated(paths));
	DELETE FROM pg_temp.incoming i WHERE paths IS NOT NULL AND (
		SELECT o.digest = i.digest AND (irrsig.is_outdated(i.paths)
			OR irrsig.is_newer(o, i.paths, i.checked_at))
		FROM irrsig.objects o WHERE o.id = i.id);
	PERFORM irrsig.hold_back('pg_temp.incoming', NULL);
	PERFORM irrsig.absorb();
	INSERT INTO pg_temp.tried AS t SELECT unnest(outdated), 1
	ON CONFLICT (id) DO UPDATE SET times = t.times + 1;
	DELETE FROM irrsig.queue
	WHERE id = ANY (ARRAY(SELECT unnest(claimed) EXCEPT SELECT unnest(outdated)));
END $$;

-- Whether a signature of the object still waits for its certificate.  Such a one has no path yet.
CREATE FUNCTION irrsig.is_pending(status text, seals uuid[], paths uuid[]) RETURNS boolean
LANGUAGE sql IMMUTABLE
	AS $$ SELECT status = 'indeterminate' AND cardinality(seals) > coalesce(cardinality(paths), 0) $$;

-- Signed texts that were replaced or deleted before their verdict came.  They stay in the queue,
-- because the next text raises an alert if one of them turns out to be valid.
CREATE TABLE irrsig.replaced (
	id		uuid PRIMARY KEY DEFAULT gen_random_uuid(),
	source		text NOT NULL,
	text		bytea NOT NULL
);

CREATE FUNCTION irrsig.keep_replaced() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
	kept uuid;
BEGIN
	IF TG_OP = 'DELETE' OR new.digest <> old.digest THEN
		INSERT INTO irrsig.replaced (source, text) VALUES (old.source, old.text) RETURNING id INTO kept;
		INSERT INTO irrsig.queue VALUES (kept);
		IF to_regclass('pg_temp.awaited') IS NOT NULL THEN
			INSERT INTO pg_temp.awaited VALUES (kept);
		END IF;
	END IF;
	RETURN NULL;
END $$;
CREATE TRIGGER keep_replaced AFTER UPDATE OR DELETE ON irrsig.objects FOR EACH ROW
	WHEN (NOT old.attached AND irrsig.is_pending(old.status, old.seals, old.paths))
	EXECUTE FUNCTION irrsig.keep_replaced();

-- A replaced text that is valid advances the mark, and the present text is then judged against it.
CREATE FUNCTION irrsig.settle_replaced(claimed uuid[], incomplete uuid[]) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	WITH judged AS (
		DELETE FROM irrsig.replaced WHERE id = ANY (claimed) AND id <> ALL (incomplete) RETURNING id
	), results AS (
		DELETE FROM pg_temp.incoming WHERE id IN (TABLE judged) RETURNING *
	), marked AS (
		INSERT INTO irrsig.marks AS m
		SELECT DISTINCT ON (name) name, prefix_signed_at, origin_signed_at, valid_until, counting_seals
		FROM results WHERE status = 'valid' AND irrsig.is_outdated(paths) IS NOT TRUE
		ORDER BY name, greatest(prefix_signed_at, origin_signed_at) DESC
		ON CONFLICT (name) DO UPDATE SET (prefix_signed_at, origin_signed_at, valid_until, seals)
			= (excluded.prefix_signed_at, excluded.origin_signed_at, excluded.valid_until, excluded.seals)
		WHERE greatest(excluded.prefix_signed_at, excluded.origin_signed_at)
			> greatest(m.prefix_signed_at, m.origin_signed_at)
		RETURNING name
	), queued AS (
		INSERT INTO irrsig.queue TABLE marked ON CONFLICT DO NOTHING
	)
	INSERT INTO pg_temp.awaited TABLE marked ON CONFLICT DO NOTHING;
END $$;

-- The first load of a source causes no events, and neither do the verdicts that follow it later.
CREATE FUNCTION irrsig.skip_first_verdict() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF EXISTS (SELECT FROM irrsig.objects o WHERE (o.key, o.class, o.source) = (new.key, new.class, new.source)
			AND irrsig.is_pending(o.status, o.seals, o.paths)
			AND o.digest = (SELECT digest FROM pg_temp.incoming WHERE id = o.id))
		AND NOT EXISTS (SELECT FROM irrsig.events e
			WHERE (e.key, e.class, e.source) = (new.key, new.class, new.source)) THEN
		RETURN NULL;
	END IF;
	RETURN new;
END $$;
CREATE TRIGGER skip_first_verdict BEFORE INSERT ON irrsig.events FOR EACH ROW
	WHEN (new.old_reason = 'fetch-failed' AND new.status IS NOT NULL AND new.alert IS NULL)
	EXECUTE FUNCTION irrsig.skip_first_verdict();

-- Deletes objects.  It adds an event for each, unless the object was unsigned and had no alert.
CREATE FUNCTION irrsig.forget(ids uuid[]) RETURNS void LANGUAGE sql AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.name, o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT source, class, key, status, reason FROM gone
	WHERE status <> 'unsigned' OR (SELECT alert FROM irrsig.marks WHERE name = gone.name) IS NOT NULL
$$;

-- Keeps the number of each source's objects.  Those who add objects count them by themselves.
CREATE FUNCTION irrsig.count_deleted() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	UPDATE irrsig.sources SET objects = objects - d.count
	FROM (SELECT source, count(*) FROM old_rows WHERE NOT attached GROUP BY source) d WHERE name = d.source;
	RETURN NULL;
END $$;
CREATE TRIGGER count_deleted AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.count_deleted();

-- 8. Proofs and ROAs

-- The newest validly signed text of each class and key, from whichever source.  A proof outlasts an
-- edit of its copies and an outage of the RPKI.  A row stays when its proof has ended, so that nobody
-- can bring the text back in another source.
CREATE TABLE irrsig.proofs (
	id		uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),	-- for the queue
	key		text NOT NULL,
	class		text NOT NULL,
	prefix		cidr,			-- these two are NULL unless it is a route
	origin		bigint,
	has_ended	boolean NOT NULL,	-- irrsig.live_proofs also checks the time
	is_withdrawn	boolean NOT NULL,	-- by a deletion, or by the operator
	prefix_signed_at timestamptz NOT NULL,	-- -infinity unless the prefix's holder has signed
	origin_signed_at timestamptz NOT NULL,	-- likewise
	valid_until	timestamptz NOT NULL,
	path		uuid NOT NULL,		-- the rows of irrsig.paths that it needs
	second_path	uuid,
	paths		uuid[] NOT NULL,	-- those of all signatures in the text
	has_failing_signature boolean NOT NULL,	-- which anyone may have added
	seals		uuid[] NOT NULL,	-- objects.counting_seals
	sources		text[] NOT NULL,	-- those that have had a valid copy with these signatures
	digest		uuid NOT NULL,
	text		bytea NOT NULL,
	PRIMARY KEY (key, class)
);

-- These two find the proofs that cover a route, and those of them that have its origin.
CREATE INDEX proofs_prefix ON irrsig.proofs USING gist (prefix inet_ops)
	WHERE NOT has_ended AND prefix_signed_at > '-infinity' AND prefix IS NOT NULL;
CREATE INDEX proofs_origin ON irrsig.proofs (origin, prefix) WHERE NOT has_ended;
-- These two find the proofs that use a path, and those that expire between two times.
CREATE INDEX proofs_paths ON irrsig.proofs USING gin (paths) WITH (fastupdate = off) WHERE NOT has_ended;
CREATE INDEX proofs_valid_until ON irrsig.proofs (valid_until) WHERE NOT has_ended;

-- The proofs that count now.  A path's checked_at is the last time at which it was found good.
CREATE VIEW irrsig.live_proofs AS
SELECT p.*, g.grace_ends_at FROM irrsig.proofs p,
	LATERAL (SELECT (SELECT min(checked_at) FROM irrsig.paths WHERE id = ANY (ARRAY[p.path, p.second_path]))
		+ (SELECT grace FROM irrsig.state) AS grace_ends_at) g
WHERE NOT p.has_ended AND statement_timestamp() <= p.valid_until
	AND statement_timestamp() <= g.grace_ends_at;

-- Returns the proofs that use a path and have not been marked as ended.
CREATE FUNCTION irrsig.proofs_on(wanted uuid) RETURNS SETOF irrsig.proofs LANGUAGE sql STABLE AS $$
	SELECT * FROM irrsig.proofs WHERE paths @> ARRAY[wanted] AND NOT has_ended OFFSET 0
$$;

-- Returns the proofs on a path that must be verified by themselves, because no object has their text.
CREATE FUNCTION irrsig.lone_proofs_on(wanted uuid) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT id FROM irrsig.proofs_on(wanted) p
	WHERE (SELECT true FROM irrsig.objects WHERE key = p.key AND digest = p.digest LIMIT 1) IS NULL
$$;

-- Makes proofs of the valid rows of a query that has the columns of irrsig.objects.  A text becomes
-- the proof if it is newer, and the signature of the prefix's holder counts first.  Once a proof is
-- withdrawn, the same or an older text becomes the proof only in a source that had the withdrawn one.
--
-- A failing signature can make a revoked text seem indeterminate.  So a copy with the proof's own
-- signatures replaces its text only to get rid of such a one.
CREATE FUNCTION irrsig.offer_proofs(copies text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format($q$
		WITH offered AS (
			SELECT c.key, c.class, c.source, c.digest, c.valid_until, c.paths, c.counting_seals AS seals, t.*,
				CASE WHEN c.class IN ('route', 'route6') THEN c.prefix END AS prefix,
				CASE WHEN c.class IN ('route', 'route6') THEN c.origin END AS origin,
				p.sources, p.is_withdrawn, p.seals = c.counting_seals AS is_same,
				p.digest = c.digest AS has_same_text, p.has_failing_signature AS was_failing,
				(t.prefix_signed_at, t.origin_signed_at) > (p.prefix_signed_at, p.origin_signed_at) AS is_newer,
				p.id IS NULL OR t.prefix_signed_at > p.prefix_signed_at OR p.prefix_signed_at = '-infinity'
					AND t.origin_signed_at > p.origin_signed_at AS supersedes,
				p.id IS NOT NULL AND EXISTS (SELECT FROM irrsig.live_proofs WHERE id = p.id) AS is_live,
				coalesce(c.text, (SELECT text FROM irrsig.objects WHERE id = c.id AND digest = c.digest),
					(SELECT content FROM irrsig.attached_row(c.id)
						WHERE irrsig.digest(content) = c.digest)) AS text
			FROM (%s) c LEFT JOIN irrsig.proofs p USING (key, class),
				LATERAL (SELECT coalesce(c.prefix_signed_at, '-infinity') AS prefix_signed_at,
					coalesce(c.origin_signed_at, '-infinity') AS origin_signed_at,
					coalesce(c.prefix_path, c.origin_path) AS path,
					nullif(c.origin_path, coalesce(c.prefix_path, c.origin_path)) AS second_path,
					NOT c.seals <@ c.counting_seals AS has_failing_signature) t
			WHERE c.status = 'valid' AND c.valid_until >= clock_timestamp()
				AND c.checked_at <= clock_timestamp() + interval '5 minutes'
				-- A copy that was rolled back in its own source is not the newest that we have seen.
				AND NOT EXISTS (SELECT FROM irrsig.marks m
					WHERE m.name = c.name AND m.alert IS NOT NULL AND NOT m.seals <@ c.seals)
		), eligible AS (
			SELECT *, array_agg(source) OVER (PARTITION BY key, class, seals)
					|| CASE WHEN NOT supersedes THEN sources END AS all_sources,
				is_live AND is_same AND NOT has_same_text
					AND (has_failing_signature OR NOT was_failing) AS keeps_text
			FROM offered WHERE text IS NOT NULL AND (supersedes OR CASE
				WHEN is_live THEN is_newer OR is_same OR has_same_text
				ELSE NOT is_withdrawn OR source = ANY (sources) END)
		), best AS (
			SELECT DISTINCT ON (key, class) *, CASE WHEN cardinality(all_sources) = 1 THEN all_sources
				ELSE ARRAY(SELECT DISTINCT unnest(all_sources) ORDER BY 1) END AS new_sources
			FROM eligible
			ORDER BY key, class, prefix_signed_at DESC, origin_signed_at DESC, keeps_text, has_failing_signature
		), noted AS (
			UPDATE irrsig.proofs p SET sources = b.new_sources FROM best b
			WHERE (p.key, p.class) = (b.key, b.class) AND b.keeps_text AND b.sources <> b.new_sources
		)
		INSERT INTO irrsig.proofs AS p (key, class, prefix, origin, has_ended, is_withdrawn, prefix_signed_at,
			origin_signed_at, valid_until, path, second_path, paths, has_failing_signature, seals, sources,
			digest, text)
		SELECT key, class, prefix, origin, false, false, prefix_signed_at, origin_signed_at, valid_until,
			path, second_path, paths, has_failing_signature, seals, new_sources, digest, text
		FROM best WHERE keeps_text IS NOT TRUE
		ON CONFLICT (key, class) DO UPDATE SET (has_ended, is_withdrawn, prefix_signed_at, origin_signed_at,
			valid_until, path, second_path, paths, has_failing_signature, seals, sources, digest, text)
		= (false, false, excluded.prefix_signed_at, excluded.origin_signed_at, excluded.valid_until,
			excluded.path, excluded.second_path, excluded.paths, excluded.has_failing_signature,
			excluded.seals, excluded.sources, excluded.digest, excluded.text)
		WHERE p.has_ended OR (p.valid_until, p.path, p.second_path, p.paths, p.seals, p.sources, p.digest)
			IS DISTINCT FROM (excluded.valid_until, excluded.path, excluded.second_path, excluded.paths,
				excluded.seals, excluded.sources, excluded.digest)
		$q$, copies);
END $$;

-- Ends proofs.  A stored copy that is still valid may then take the place of each.
CREATE FUNCTION irrsig.end_proofs(ids uuid[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	IF ids = '{}' THEN
		RETURN;
	END IF;
	UPDATE irrsig.proofs SET has_ended = true WHERE id = ANY (ids) AND NOT has_ended;
	PERFORM irrsig.offer_proofs(format($q$
		SELECT o.* FROM irrsig.proofs p JOIN irrsig.objects o USING (key, class)
		WHERE p.id = ANY (%L) AND (SELECT NOT lapsed FROM irrsig.annotated WHERE id = o.id)$q$, ids));
END $$;

-- Ends proofs at the operator's word, except where the alert of another copy still stands.
CREATE FUNCTION irrsig.withdraw_proofs(wanted uuid[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	ids uuid[] := ARRAY(SELECT id FROM irrsig.proofs p WHERE id = ANY (wanted) AND NOT EXISTS (
		SELECT FROM irrsig.objects o JOIN irrsig.marks m USING (name)
		WHERE (o.key, o.class) = (p.key, p.class) AND m.alert IS NOT NULL));
BEGIN
	UPDATE irrsig.proofs SET is_withdrawn = true WHERE id = ANY (ids);
	PERFORM irrsig.end_proofs(ids);
END $$;

-- Lets the verdicts of a query count for the proofs.  An invalid one ends the proof with that text.
CREATE FUNCTION irrsig.update_proofs(verdicts text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	refuted uuid[];
BEGIN
	EXECUTE format($q$SELECT ARRAY(SELECT p.id FROM (%s) v JOIN irrsig.proofs p USING (key, class, digest)
		WHERE v.status = 'invalid' AND NOT p.has_ended)$q$, verdicts) INTO refuted;
	PERFORM irrsig.end_proofs(refuted);
	PERFORM irrsig.offer_proofs(verdicts);
END $$;

-- Marks the proofs that time has ended.  Each run calls it.  A path that is still current may only be
-- waiting for its server, so its proofs count again if it is found good.
CREATE FUNCTION irrsig.end_old_proofs() RETURNS void LANGUAGE sql AS $$
	SELECT irrsig.end_proofs(ARRAY(
		SELECT id FROM irrsig.proofs WHERE NOT has_ended AND valid_until < statement_timestamp()
		UNION SELECT p.id FROM irrsig.paths a, irrsig.proofs_on(a.id) p
		WHERE NOT a.is_current AND a.id IN (p.path, p.second_path)
			AND a.checked_at < statement_timestamp() - (SELECT grace FROM irrsig.state)))
$$;

-- Returns true if proofs have ended only because no reverify run has looked at their paths.
CREATE FUNCTION irrsig.are_proofs_neglected() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
	oldest timestamptz := statement_timestamp() - (SELECT grace FROM irrsig.state);
BEGIN
	IF (SELECT reverified_at FROM irrsig.state) >= oldest THEN
		RETURN false;
	END IF;
	RETURN EXISTS (SELECT FROM irrsig.paths a, irrsig.proofs_on(a.id) p
		WHERE a.checked_at < oldest AND a.id IN (p.path, p.second_path)
			AND p.valid_until >= statement_timestamp());
END $$;

-- A proof ends when no source has its key any more.
CREATE FUNCTION irrsig.end_deleted_proofs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	UPDATE irrsig.proofs SET has_ended = true, is_withdrawn = true WHERE id = ANY (ARRAY(
		SELECT p.id FROM old_rows d, LATERAL (SELECT id FROM irrsig.proofs
			WHERE key = d.key AND class = d.class AND NOT is_withdrawn OFFSET 0) p
		WHERE (SELECT true FROM irrsig.objects WHERE key = d.key AND class = d.class LIMIT 1) IS NULL));
	RETURN NULL;
END $$;
CREATE TRIGGER end_proofs AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.end_deleted_proofs();

-- Stores the objects in "incoming", and updates their proofs.  A change that uses up the operator's
-- approval ends the proof.
CREATE FUNCTION irrsig.absorb() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	approved uuid[] := ARRAY(SELECT name FROM pg_temp.incoming i
		WHERE (SELECT approved_until FROM irrsig.marks WHERE name = i.name) IS NOT NULL);
BEGIN
	PERFORM irrsig.absorb_objects();
	IF approved <> '{}' THEN
		PERFORM irrsig.withdraw_proofs(ARRAY(SELECT p.id FROM pg_temp.incoming i
			JOIN irrsig.marks m USING (name) JOIN irrsig.proofs p USING (key, class)
			WHERE name = ANY (approved) AND m.approved_until IS NULL));
	END IF;
	IF EXISTS (SELECT FROM pg_temp.incoming WHERE paths IS NOT NULL) THEN
		PERFORM irrsig.update_proofs('TABLE pg_temp.incoming');
	END IF;
END $$;

-- Takes the verdicts on queued proofs and on replaced texts from "incoming".  No object has these.
CREATE FUNCTION irrsig.settle_proofs(claimed uuid[], incomplete uuid[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
	ids uuid[] := ARRAY(SELECT id FROM irrsig.proofs WHERE id = ANY (claimed)
		UNION ALL SELECT id FROM irrsig.replaced WHERE id = ANY (claimed) EXCEPT SELECT unnest(incomplete));
BEGIN
	IF ids = '{}' THEN
		RETURN;
	END IF;
	UPDATE pg_temp.incoming i SET text = coalesce((SELECT text FROM irrsig.replaced WHERE id = i.id),
		(SELECT text FROM irrsig.proofs WHERE id = i.id AND digest = i.digest AND NOT has_ended))
	WHERE id = ANY (ids);
	PERFORM irrsig.update_proofs(format($q$SELECT * FROM pg_temp.incoming i
		WHERE id = ANY (%L) AND text IS NOT NULL AND irrsig.is_outdated(paths) IS NOT TRUE
			AND (SELECT true FROM irrsig.objects WHERE key = i.key AND class = i.class LIMIT 1)$q$, ids));
END $$;

-- One row for each validated ROA payload (VRP), after SLURM.
CREATE TABLE irrsig.vrps (
	id		uuid PRIMARY KEY,	-- of its route in irrsig.objects_and_vrps
	prefix		cidr NOT NULL,
	max_length	smallint NOT NULL,
	asn		bigint NOT NULL,
	expires		timestamptz NOT NULL,	-- infinity if the file gives no time
	key		text NOT NULL		-- of that route, such as 192.0.2.0/24AS64496/ML24
);

-- These serve the same look-ups as the indexes of irrsig.objects, under the same conditions.
CREATE INDEX vrps_prefix4 ON irrsig.vrps USING spgist (prefix) WHERE coalesce(family(prefix), 4) = 4;
CREATE INDEX vrps_prefix6 ON irrsig.vrps USING spgist (prefix) WHERE coalesce(family(prefix), 4) <> 4;
CREATE INDEX vrps_asn ON irrsig.vrps (asn, prefix);
CREATE INDEX vrps_key ON irrsig.vrps (key);
-- Finds the VRPs that expire between two times.
CREATE INDEX vrps_expires ON irrsig.vrps (expires);

-- All VRPs, in a form in which a look-up by prefix uses the index of each family.
CREATE VIEW irrsig.vrps_by_prefix AS
SELECT * FROM irrsig.vrps WHERE coalesce(family(prefix), 4) = 4
UNION ALL SELECT * FROM irrsig.vrps WHERE coalesce(family(prefix), 4) <> 4;

-- The stored objects, and a route in the source RPKI for each VRP.  Neither half may have a WHERE,
-- because the planner could then no longer use their indexes in a join.
CREATE VIEW irrsig.objects_and_vrps AS
SELECT id, name, digest, position, generation, attached, source, class, key, prefix, range_first,
	range_last, origin, as_first, as_last, status, reason, detail, anchor, checked_at, valid_until,
	prefix_signed_at, origin_signed_at, prefix_path, origin_path, paths, seals, unsigned_policy, text,
	false AS is_vrp, NULL::timestamptz AS expires
FROM irrsig.objects
UNION ALL
SELECT id, id, id, 0::bigint, 0, false, 'RPKI'::text,
	CASE family(prefix) WHEN 4 THEN 'route' ELSE 'route6' END, key, prefix, set_masklen(prefix::inet, -1),
	set_masklen(broadcast(prefix), -1), asn, NULL, NULL, 'unsigned'::text, NULL, NULL, NULL,
	(SELECT imported_at FROM irrsig.sources WHERE name = 'RPKI'), NULL,
	NULL, NULL, NULL, NULL, NULL, NULL, NULL,
	convert_to(concat(CASE family(prefix) WHEN 4 THEN 'route:          ' ELSE 'route6:         ' END, prefix,
		E'\ndescr:          irrsig has made this object from a ROA in the RPKI.\nmax-length:     ', max_length,
		E'\norigin:         AS', asn, E'\nsource:         RPKI\n'), 'SQL_ASCII'),
	true, expires
FROM irrsig.vrps;

-- Has one row once ROAs are loaded.
CREATE TABLE irrsig.roa_file (
	only_row	boolean PRIMARY KEY DEFAULT true CHECK (only_row),	-- forbids a second row
	fresh_until	timestamptz NOT NULL	-- the file's time plus max-age; later, ROAs hide nothing
);

-- 9. Verdicts and filters, as readers see them

-- Each object with its verdict as of now, and with the internal columns that irrsig's queries need.
--
-- A valid verdict lapses by itself when it expires, or when no run has renewed its evidence.  One
-- that was made as of a later time, beyond the allowance for clock skew, says nothing about now.
--
-- An attached row is left out if IRRd has changed it since it was verified.  IRRd's changes are in
-- no log, so sql/feed.c sets irrsig.as_of_last_run, and then sees the rows as the last run found them.
CREATE VIEW irrsig.annotated AS
SELECT o.source, o.class, o.key, o.prefix, o.range_first, o.range_last, o.origin, o.as_first,
	o.as_last,
	CASE WHEN x.lapsed THEN 'indeterminate' ELSE o.status END AS status,
	CASE WHEN x.lapsed THEN 'repository-invalid' ELSE o.reason END AS reason,
	CASE WHEN x.lapsed THEN 'the evidence has run out; "irrsig db reverify" looks again'
		ELSE o.detail END AS detail,
	CASE WHEN NOT x.lapsed THEN o.anchor END AS anchor,
	CASE WHEN NOT x.lapsed THEN greatest(o.prefix_signed_at, o.origin_signed_at) END AS signed_at,
	CASE WHEN NOT x.lapsed THEN o.valid_until END AS valid_until,
	greatest(o.checked_at, CASE WHEN o.paths IS NOT NULL
		THEN (SELECT min(checked_at) FROM irrsig.paths WHERE id = ANY (o.paths)) END) AS checked_at,
	m.alert, o.id, o.name, o.digest, o.generation, o.position, o.attached, o.unsigned_policy, o.text,
	CASE WHEN o.paths IS NOT NULL
		THEN (SELECT min(asked_at) FROM irrsig.paths WHERE id = ANY (o.paths)) END AS fetched_at,
	CASE WHEN NOT o.attached THEN false
		WHEN current_setting('irrsig.as_of_last_run', true) = 'on'
		THEN (SELECT suppressed FROM irrsig.attached WHERE id = o.id) IS TRUE
		ELSE irrsig.is_suppressed(o.id) END AS suppressed,
	x.lapsed, x.lapsed AND statement_timestamp() > o.valid_until AS has_expired,
	o.is_vrp,
	o.status = 'indeterminate' AND (SELECT bool_or(is_wide_outage) FROM irrsig.paths
		WHERE id = ANY (o.paths)) IS TRUE AS is_in_outage,
	o.seals, o.prefix_signed_at, o.origin_signed_at
FROM irrsig.objects_and_vrps o
	LEFT JOIN irrsig.paths a ON a.id = coalesce(o.prefix_path, o.origin_path)
	LEFT JOIN irrsig.paths b ON b.id = coalesce(o.origin_path, o.prefix_path)
	LEFT JOIN irrsig.marks m ON m.name = o.name
	CROSS JOIN LATERAL (SELECT o.status = 'valid' AND (statement_timestamp() <= o.valid_until
		AND o.checked_at <= statement_timestamp() + interval '5 minutes'
		AND statement_timestamp() <= a.evidence_until
		AND statement_timestamp() <= b.evidence_until) IS NOT TRUE AS lapsed) x
WHERE (NOT o.attached OR current_setting('irrsig.as_of_last_run', true) = 'on'
		OR irrsig.is_current(o.id, o.digest))
	AND (NOT o.is_vrp OR statement_timestamp() <= o.expires)
	-- This is always true.  It lets a look-up by prefix use the index of each family.
	AND (coalesce(family(o.prefix), 4) = 4 OR coalesce(family(o.prefix), 4) <> 4);

-- The public columns of that view.
CREATE VIEW irrsig.verdicts AS
SELECT source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status,
	reason, detail, anchor, signed_at, valid_until, checked_at, alert, fetched_at, suppressed
FROM irrsig.annotated;

-- Each object with the facts that the rules of the filters test.  irrsig/filter/rules.c has the rules.
--
-- Anyone can put thousands of proofs or VRPs on a prefix that they hold.  So each look-up reads only
-- 16 of those that cover a route, and then asks for the route's own origin at each shorter prefix.
-- The limit is a subquery, because the planner would otherwise hope to reach it soon without the index.
CREATE VIEW irrsig.rule_facts AS
SELECT v.*, t.is_set, t.is_route, r.roa,
	t.is_route AND NOT v.is_vrp AND (SELECT statement_timestamp() <= fresh_until FROM irrsig.roa_file)
		IS TRUE AND r.roa IS NOT DISTINCT FROM 'invalid' AS is_hidden_by_roa,
	(SELECT format('%s-%s AS%s', prefix, max_length, asn) FROM irrsig.vrps_by_prefix
		WHERE prefix >>= v.prefix AND statement_timestamp() <= expires LIMIT (SELECT 1)) AS covering_vrp,
	v.class <> '' AND (v.range_first IS NOT NULL OR v.origin IS NOT NULL OR v.as_first IS NOT NULL
		OR NOT t.is_route AND v.class NOT IN ('as-block', 'aut-num', 'inetnum', 'inet6num')) AS has_key,
	-- The key of a proof that protects the prefix against this route, or NULL.
	CASE WHEN t.is_route AND v.status <> 'valid' AND NOT v.is_vrp THEN (
		SELECT CASE WHEN count(*) = 0 OR bool_or(origin = v.origin) THEN NULL
			WHEN count(*) = 16 AND (SELECT true FROM generate_series(0, masklen(v.prefix)) n,
				LATERAL (SELECT FROM irrsig.live_proofs WHERE origin = v.origin
					AND prefix = set_masklen(v.prefix, n) AND prefix_signed_at > '-infinity'
					OFFSET 0) p LIMIT 1) THEN NULL
			WHEN r.roa = 'valid' THEN NULL ELSE min(key) END
		FROM (SELECT key, origin FROM irrsig.live_proofs
			WHERE prefix >>= v.prefix AND prefix_signed_at > '-infinity' LIMIT (SELECT 16)) covering)
	END AS opposing_proof,
	-- The verdict might be valid, if not for a fault that is ours or is widespread.
	v.alert IS NULL AND (v.lapsed AND NOT v.has_expired OR v.is_in_outage) AS is_in_doubt,
	-- These two are set if the key has a proof, unless this copy is valid and at least as new.
	CASE WHEN d.needs_proof THEN p.text END AS proof_text,
	CASE WHEN d.needs_proof THEN (SELECT string_agg(uuid_send(seal), '') FROM unnest(p.seals) seal)
		END AS proof_seals
FROM irrsig.annotated v LEFT JOIN irrsig.proofs p ON (p.key, p.class) = (v.key, v.class),
	LATERAL (SELECT v.class IN ('route', 'route6') AS is_route,
		v.class IN ('as-set', 'filter-set', 'peering-set', 'route-set', 'rtr-set') AS is_set) t,
	-- RFC 6811 section 2
	LATERAL (SELECT CASE WHEN t.is_route AND v.prefix IS NOT NULL AND EXISTS (SELECT FROM irrsig.roa_file) THEN (
		SELECT CASE WHEN count(*) = 0 THEN 'not-found'
			WHEN v.origin = 0 THEN 'invalid'
			WHEN bool_or(asn = v.origin AND max_length >= masklen(v.prefix)) THEN 'valid'
			WHEN count(*) = 16 AND (SELECT true FROM generate_series(0, masklen(v.prefix)) n,
				LATERAL (SELECT FROM irrsig.vrps WHERE asn = v.origin
					AND prefix = set_masklen(v.prefix, n) AND max_length >= masklen(v.prefix)
					AND statement_timestamp() <= expires OFFSET 0) p LIMIT 1) THEN 'valid'
			ELSE 'invalid' END
		FROM (SELECT asn, max_length FROM irrsig.vrps_by_prefix
			WHERE prefix >>= v.prefix AND statement_timestamp() <= expires LIMIT (SELECT 16)) covering)
		END AS roa) r,
	LATERAL (SELECT CASE WHEN p.id IS NULL THEN false
		WHEN v.status = 'valid' AND CASE WHEN p.prefix_signed_at > '-infinity'
			THEN v.prefix_signed_at >= p.prefix_signed_at ELSE v.origin_signed_at >= p.origin_signed_at END
			THEN false
		ELSE (SELECT true FROM irrsig.live_proofs WHERE id = p.id) IS TRUE END AS needs_proof) d;

-- The filters for readers in SQL.  Each column spells out one column of the table in
-- irrsig/filter/rules.c, and tests/system/filter_model.sh holds the two to the same results.
CREATE VIEW irrsig.filtered AS
SELECT source, class, key, prefix, origin, status, reason, alert, suppressed, lapsed, d.drop_invalid,
	d.drop_invalid AND opposing_proof IS NULL AS prefer_signed,
	(is_set OR status = 'valid') AND d.drop_invalid AS valid_only,
	NOT suppressed AND NOT is_hidden_by_roa AND (status <> 'malformed' OR has_key)
		AND opposing_proof IS NULL AS holder_first,
	roa
FROM irrsig.rule_facts,
	LATERAL (SELECT NOT suppressed AND NOT is_hidden_by_roa AND (is_set
		OR status NOT IN ('invalid', 'malformed')
			AND (alert IS NULL OR is_route AND status = 'indeterminate')) AS drop_invalid) d;

-- 10. The log of changes
--
-- irrsigd reads this log to keep the snapshot of its whois port up to date.

-- One row for each statement that may have changed what a filter keeps.  Each is written under the
-- writers' lock, so the ids follow commit order.  A reader's place is the last id that it has read.
CREATE TABLE irrsig.changes (
	id		bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	at		timestamptz NOT NULL DEFAULT clock_timestamp(),
	objects		uuid[],		-- the objects that have changed
	prefixes	cidr[],		-- the routes within these may have changed too
	paths		uuid[],		-- the paths whose evidence ends at another time than before
	path_ends	timestamptz[],	-- for each path, the earlier of the two times
	source		text		-- a large new source, after which readers load everything again
);
-- Hashes do not compress, so the server is told not to try.
ALTER TABLE irrsig.changes ALTER objects SET STORAGE EXTERNAL, ALTER paths SET STORAGE EXTERNAL;
-- Finds the rows that are old enough to be deleted.
CREATE INDEX changes_at ON irrsig.changes (at);
-- This row gives the first reader a place.
INSERT INTO irrsig.changes DEFAULT VALUES;

-- Adds a row to the log, and deletes those that are more than an hour old.  The newest of the old
-- rows stays, because it is the place of each reader of a quiet database.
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

-- Logs the first import of a source as a whole, because a trigger on new objects would slow its
-- COPY.  This trigger is deferred, so that it runs when that import has the writers' lock.
CREATE FUNCTION irrsig.log_source() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF (SELECT objects FROM irrsig.sources WHERE name = NEW.name) > 50000 THEN
		PERFORM irrsig.log_change(source => NEW.name);
	ELSE
		PERFORM irrsig.log_change(array_agg(id)) FROM irrsig.objects WHERE source = NEW.name;
	END IF;
	RETURN NULL;
END $$;
CREATE CONSTRAINT TRIGGER log_insert AFTER INSERT ON irrsig.sources INITIALLY DEFERRED
	FOR EACH ROW EXECUTE FUNCTION irrsig.log_source();

-- Logs the objects that were deleted, or changed in a way that a filter can see.  This function and
-- the next two compare rows by grouping.  A join's plan would be cached, and might suit only a few rows.
CREATE FUNCTION irrsig.log_objects() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'DELETE' THEN
		PERFORM irrsig.log_change(array_agg(id)) FROM old_rows;
		RETURN NULL;
	END IF;
	PERFORM irrsig.log_change(array_agg(DISTINCT id))
	FROM (SELECT id FROM (TABLE old_rows UNION ALL TABLE new_rows) r
		GROUP BY id, name, digest, prefix, status, valid_until, prefix_path, origin_path, paths,
			CASE WHEN checked_at > now() THEN checked_at END
		HAVING count(*) = 1) changed;
	RETURN NULL;
END $$;
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.objects
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();
CREATE TRIGGER log_delete AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();

-- Logs the objects that have gained or lost an alert.  An imported object's id is its name.  An
-- attached row may have the same name, and so the same alert.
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

-- Logs the paths whose evidence or grace ends at another time than before, with the earliest of these
-- times.  Only a reader can tell whether a renewal came too late for it, since it sees the commit
-- later.  Each run moves the grace, so that counts only if it was near its end.
CREATE FUNCTION irrsig.log_paths() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
	grace interval := (SELECT grace FROM irrsig.state);
BEGIN
	PERFORM irrsig.log_change(paths => array_agg(id), path_ends => array_agg(ends))
	FROM (SELECT id, CASE WHEN bool_or(is_wide_outage) <> bool_and(is_wide_outage) THEN '-infinity'
			ELSE least(min(evidence_until), min(checked_at) + grace) END AS ends
		FROM (TABLE old_rows UNION ALL TABLE new_rows) r GROUP BY id
		HAVING min(evidence_until) <> max(evidence_until) OR bool_or(is_wide_outage) <> bool_and(is_wide_outage)
			OR min(checked_at) <> max(checked_at)
				AND min(checked_at) + grace < clock_timestamp() + interval '1 hour') changed;
	RETURN NULL;
END $$;
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.paths
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_paths();

-- Logs the attached rows that have gone, or that IRRd has hidden or shown, and keeps the list of
-- attached sources.  A new hidden row is logged too, because it may have a stored verdict already.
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

-- Logs that the routes within these prefixes may have changed.  With very many prefixes a full load is
-- cheaper, so the log starts afresh, and each reader loses its place.
CREATE FUNCTION irrsig.log_prefixes(prefixes cidr[], objects uuid[] DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
	IF cardinality(prefixes) > 50000 THEN
		PERFORM pg_advisory_xact_lock(hashtext('irrsig'), 1);
		DELETE FROM irrsig.changes;
		INSERT INTO irrsig.changes DEFAULT VALUES;
	ELSIF prefixes IS NOT NULL OR objects IS NOT NULL THEN
		PERFORM irrsig.log_change(coalesce(objects, '{}'), prefixes);
	END IF;
END $$;

-- Logs the routes within the prefix of each changed proof, and the copies of any other object.  The
-- look-up is planned each time, because a first sync does without the index; see sql/indexes.c.
CREATE FUNCTION irrsig.log_proofs() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
	keys text[] := ARRAY(SELECT key FROM changed_rows WHERE prefix IS NULL);
	copies uuid[];
BEGIN
	IF keys <> '{}' THEN
		EXECUTE 'SELECT array_agg(id) FROM irrsig.objects WHERE key IN (SELECT unnest($1))' INTO copies USING keys;
	END IF;
	PERFORM irrsig.log_prefixes((SELECT array_agg(prefix) FROM changed_rows WHERE prefix IS NOT NULL), copies);
	RETURN NULL;
END $$;
CREATE TRIGGER log_insert AFTER INSERT ON irrsig.proofs REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_proofs();
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.proofs REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_proofs();

-- Logs each VRP that comes or goes, and the routes within it.  An update changes only the time of expiry,
-- and that happens often, so it counts only if the old or the new time is near.
CREATE FUNCTION irrsig.log_vrps() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'UPDATE' THEN
		PERFORM irrsig.log_prefixes(array_agg(prefix), array_agg(id))
		FROM (TABLE old_rows UNION ALL TABLE changed_rows) r WHERE expires < clock_timestamp() + interval '10 minutes';
	ELSE
		PERFORM irrsig.log_prefixes(array_agg(prefix), array_agg(id)) FROM changed_rows;
	END IF;
	RETURN NULL;
END $$;
CREATE TRIGGER log_insert AFTER INSERT ON irrsig.vrps REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_vrps();
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.vrps
	REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_vrps();
CREATE TRIGGER log_delete AFTER DELETE ON irrsig.vrps REFERENCING OLD TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_vrps();

-- Returns the routes within these prefixes.
CREATE FUNCTION irrsig.routes_within(prefixes cidr[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT o.id FROM (SELECT DISTINCT unnest(prefixes)) p (prefix), LATERAL (SELECT id FROM irrsig.objects
		WHERE prefix <<= p.prefix AND class IN ('route', 'route6')
			AND (coalesce(family(prefix), 4) = 4 OR coalesce(family(prefix), 4) <> 4) OFFSET 0) o
$$;

-- Returns the objects on which these proofs have an effect.
CREATE FUNCTION irrsig.objects_under(ids uuid[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT irrsig.routes_within(ARRAY(SELECT prefix FROM irrsig.proofs WHERE id = ANY (ids)))
	UNION ALL SELECT o.id FROM irrsig.proofs p,
		LATERAL (SELECT id FROM irrsig.objects WHERE key = p.key OFFSET 0) o
	WHERE p.id = ANY (ids) AND p.prefix IS NULL
$$;

-- Returns the objects that a filter must judge in full even if they are plain, since an alert or
-- a proof may decide.  It is no SQL function, so that the planner always puts the result into a hash.
CREATE FUNCTION irrsig.watched() RETURNS SETOF uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN QUERY SELECT name FROM irrsig.marks WHERE alert IS NOT NULL
	UNION SELECT irrsig.objects_under(ARRAY(SELECT id FROM irrsig.proofs WHERE NOT has_ended));
END $$;

-- Returns the objects that a filter may treat differently only because time has passed: a verdict has
-- lapsed, or a proof or a VRP has ended.  The clock may also have been set back.
CREATE FUNCTION irrsig.lapsed_since(since timestamptz) RETURNS SETOF uuid
	LANGUAGE plpgsql STABLE SET enable_seqscan = off AS $$
DECLARE
	early timestamptz := least(since, statement_timestamp());
	late timestamptz := greatest(since, statement_timestamp());
	grace interval := (SELECT grace FROM irrsig.state);
	ended_proofs uuid[] := ARRAY(
		SELECT id FROM irrsig.proofs WHERE NOT has_ended AND valid_until BETWEEN early AND late
		UNION ALL SELECT p.id FROM irrsig.paths a, irrsig.proofs_on(a.id) p
		WHERE a.checked_at BETWEEN early - grace AND late - grace);
	ended_vrps cidr[] := ARRAY(SELECT prefix FROM irrsig.vrps WHERE expires BETWEEN early AND late);
BEGIN
	RETURN QUERY SELECT id FROM irrsig.objects
		WHERE status = 'valid' AND valid_until BETWEEN early AND late
	UNION ALL SELECT id FROM irrsig.objects WHERE paths IS NOT NULL
		AND checked_at BETWEEN early + interval '5 minutes' AND late + interval '5 minutes'
	UNION ALL SELECT o.id FROM irrsig.paths p,
		LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[p.id] OFFSET 0) o
		WHERE p.evidence_until BETWEEN early AND late;
	IF ended_proofs <> '{}' OR ended_vrps <> '{}' THEN
		RETURN QUERY SELECT irrsig.objects_under(ended_proofs)
		UNION ALL SELECT irrsig.routes_within(ended_vrps)
		UNION ALL SELECT id FROM irrsig.vrps WHERE expires BETWEEN early AND late;
	END IF;
END $$;

-- Returns the objects that a reader must read again, unless a source is new to it.
CREATE FUNCTION irrsig.changed_since(place bigint, since timestamptz)
RETURNS SETOF uuid LANGUAGE sql STABLE SET enable_seqscan = off AS $$
	WITH log AS (
		SELECT * FROM irrsig.changes WHERE id > place
	), late_paths AS (
		SELECT DISTINCT p.id FROM log, unnest(log.paths, log.path_ends) AS p (id, ends)
		WHERE p.ends <= greatest(since, statement_timestamp())
	)
	SELECT unnest(objects) FROM log
	UNION SELECT irrsig.lapsed_since(since)
	UNION SELECT o.id FROM late_paths p,
		LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[p.id] OFFSET 0) o
	UNION SELECT irrsig.objects_under(ARRAY(SELECT p.id FROM late_paths a, irrsig.proofs_on(a.id) p))
	UNION SELECT irrsig.routes_within(ARRAY(SELECT unnest(prefixes) FROM log))
$$;

-- Returns a text that changes whenever a reader must load everything again, although the log is silent.
-- It is NULL while a backup is being restored, because pg_dump makes the triggers after all rows.
CREATE FUNCTION irrsig.epoch() RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN (SELECT concat_ws(' ', count(*), max(t.oid), (SELECT grace FROM irrsig.state),
			(SELECT statement_timestamp() <= fresh_until FROM irrsig.roa_file))
		FROM pg_trigger t WHERE tgname = 'log_update' AND tgrelid = ANY (
			'{irrsig.objects,irrsig.marks,irrsig.paths,irrsig.proofs,irrsig.vrps,irrsig.attached}'::regclass[])
		HAVING count(*) = 6);
END $$;

-- 11. Privileges

-- Only the owner may call the functions, apart from the two that the views call for a reader.
REVOKE ALL ON ALL FUNCTIONS IN SCHEMA irrsig FROM PUBLIC;
GRANT EXECUTE ON FUNCTION irrsig.is_current, irrsig.is_suppressed TO PUBLIC;

-- The role irrsig_reader may read the interface, and nothing else.  It belongs to the whole cluster,
-- so another database may have made it already.
DO $$ BEGIN
	IF to_regrole('irrsig_reader') IS NULL THEN
		CREATE ROLE irrsig_reader NOLOGIN;
	END IF;
END $$;
GRANT USAGE ON SCHEMA irrsig TO irrsig_reader;
GRANT SELECT ON irrsig.verdicts, irrsig.filtered, irrsig.events TO irrsig_reader;
