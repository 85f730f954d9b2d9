-- Objects, their verdicts, and what those rest on.  Only the view irrsig.verdicts, the table
-- irrsig.events and the channel irrsig_events are an interface; docs/database.md describes them.

CREATE TABLE irrsig.sources (
	name		text PRIMARY KEY,
	generation	integer NOT NULL,	-- how many imports there have been
	imported_at	timestamptz NOT NULL
);

-- One result of validating one certificate.  Another result is another row, so a routinely
-- reissued manifest moves evidence_until here and touches no object.
CREATE TABLE irrsig.paths (
	id		uuid PRIMARY KEY,	-- a hash of the URL and of the result
	url		text NOT NULL,
	lead		text NOT NULL,		-- resources that help to find its RRDP server
	evidence_until	timestamptz NOT NULL,
	checked_at	timestamptz NOT NULL,
	used_at		timestamptz NOT NULL DEFAULT now()
);

-- sql/row.c writes these columns in this order.
CREATE TABLE irrsig.objects (
	id		uuid PRIMARY KEY,	-- the same as name, or IRRd's pk
	name		uuid NOT NULL,		-- a hash of source, class and key
	digest		uuid NOT NULL,		-- the first half of the text's SHA-256
	position	bigint NOT NULL,	-- with generation, the order of the dumps
	generation	integer NOT NULL,
	attached	boolean NOT NULL,	-- the text is in IRRd's table, and not here
	source		text NOT NULL,
	class		text NOT NULL,
	key		text NOT NULL,
	prefix		cidr,
	range_first	inet,
	range_last	inet,
	origin		bigint,
	as_first	bigint,
	as_last		bigint,
	status		text NOT NULL,
	reason		text,
	detail		text,
	anchor		text,
	checked_at	timestamptz NOT NULL,
	due_at		timestamptz,		-- a signature starts or ends
	valid_until	timestamptz,
	prefix_signed_at timestamptz,		-- these four are of the signatures that count
	origin_signed_at timestamptz,
	prefix_path	uuid,
	origin_path	uuid,
	paths		uuid[],			-- of all signatures
	seals		uuid[],			-- a hash of each signature with what it signs
	counting_seals	uuid[],
	authentic	boolean NOT NULL,	-- each signature matches its certificate
	unsigned_policy	text,			-- attributes that no counting signature covers
	text		bytea
);
CREATE INDEX objects_key ON irrsig.objects (key);
CREATE INDEX objects_origin ON irrsig.objects (origin) WHERE origin IS NOT NULL;
CREATE INDEX objects_prefix ON irrsig.objects USING spgist (prefix) WHERE prefix IS NOT NULL;
CREATE INDEX objects_paths ON irrsig.objects USING gin (paths) WHERE paths IS NOT NULL;
CREATE INDEX objects_due ON irrsig.objects (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX objects_indeterminate ON irrsig.objects (id) WHERE status = 'indeterminate';

-- The newest valid signatures that each object has had.  A mark outlives its object, or deleting
-- and adding it again would hide an attack.
CREATE TABLE irrsig.marks (
	name		uuid PRIMARY KEY,
	prefix_signed_at timestamptz,
	origin_signed_at timestamptz,
	valid_until	timestamptz NOT NULL,	-- -infinity once they have failed by themselves
	seals		uuid[] NOT NULL,
	alert		text
);

CREATE TABLE irrsig.events (
	id		bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	at		timestamptz NOT NULL DEFAULT clock_timestamp(),
	source		text NOT NULL,
	class		text NOT NULL,
	key		text NOT NULL,
	old_status	text,			-- NULL for a new object
	old_reason	text,
	status		text,			-- NULL for a deleted one
	reason		text,
	detail		text,
	alert		text
);
CREATE INDEX events_key ON irrsig.events (key);

-- The objects that wait to be verified again.
CREATE TABLE irrsig.queue (id uuid PRIMARY KEY);

CREATE TABLE irrsig.state (
	only_row	boolean PRIMARY KEY DEFAULT true CHECK (only_row),
	attached_table	text,
	full_run	boolean NOT NULL DEFAULT false,	-- all objects were queued, and some still are
	reverified_at	timestamptz
);
INSERT INTO irrsig.state DEFAULT VALUES;

CREATE FUNCTION irrsig.announce() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM pg_notify('irrsig_events',
		json_build_object('first', min(id), 'last', max(id), 'count', count(*))::text)
	FROM added HAVING count(*) > 0;
	RETURN NULL;
END $$;
CREATE TRIGGER announce AFTER INSERT ON irrsig.events REFERENCING NEW TABLE AS added
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.announce();

CREATE FUNCTION irrsig.digest(content bytea) RETURNS uuid LANGUAGE sql IMMUTABLE PARALLEL SAFE
	AS $$ SELECT encode(substr(sha256(content), 1, 16), 'hex')::uuid $$;

CREATE FUNCTION irrsig.rfc3339(t timestamptz) RETURNS text LANGUAGE sql STABLE
	AS $$ SELECT to_char(t AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"') $$;

-- IRRd's rows.  This is a function because a view would stop IRRd from altering its own table.
CREATE FUNCTION irrsig.attached_rows() RETURNS TABLE (pk uuid, source text, content text)
	LANGUAGE sql STABLE AS $$ SELECT NULL::uuid, NULL::text, NULL::text WHERE false $$;

CREATE FUNCTION irrsig.attach(relation regclass) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	qualified text := (SELECT format('%I.%I', nspname, relname)
		FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE pg_class.oid = relation);
BEGIN
	EXECUTE format('CREATE OR REPLACE FUNCTION irrsig.attached_rows() '
		'RETURNS TABLE (pk uuid, source text, content text) LANGUAGE sql STABLE AS %L',
		'SELECT r.pk, upper(r.source::text), r.object_text::text FROM ' || qualified || ' r');
	PERFORM FROM irrsig.attached_rows() LIMIT 1;
	UPDATE irrsig.state SET attached_table = qualified;
END $$;

-- Readers may ask this, though they may not read IRRd's table, which holds password hashes.
CREATE FUNCTION irrsig.is_current(wanted uuid, judged uuid) RETURNS boolean
	LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_rows() r
		WHERE r.pk = wanted AND irrsig.digest(convert_to(r.content, 'UTF8')) = judged);
END $$;

-- A valid verdict lapses by itself when no run has renewed its evidence.  One that was made as of
-- a later time, beyond the allowance for clock skew, says nothing about now.
CREATE VIEW irrsig.annotated AS
SELECT o.source, o.class, o.key, o.prefix, o.range_first, o.range_last, o.origin, o.as_first,
	o.as_last,
	CASE WHEN x.lapsed THEN 'indeterminate' ELSE o.status END AS status,
	CASE WHEN x.lapsed THEN 'repository-invalid' ELSE o.reason END AS reason,
	CASE WHEN x.lapsed THEN 'the evidence has run out; "irrsig db reverify" looks again'
		ELSE o.detail END AS detail,
	o.anchor, greatest(o.prefix_signed_at, o.origin_signed_at) AS signed_at, o.valid_until,
	greatest(o.checked_at, least(a.checked_at, b.checked_at)) AS checked_at, m.alert,
	o.id, o.name, o.digest, o.generation, o.position, o.attached, o.unsigned_policy, o.text
FROM irrsig.objects o
	LEFT JOIN irrsig.paths a ON a.id = coalesce(o.prefix_path, o.origin_path)
	LEFT JOIN irrsig.paths b ON b.id = coalesce(o.origin_path, o.prefix_path)
	LEFT JOIN irrsig.marks m ON m.name = o.name
	CROSS JOIN LATERAL (SELECT o.status = 'valid' AND (statement_timestamp() <= o.valid_until
		AND o.checked_at <= statement_timestamp() + interval '5 minutes'
		AND statement_timestamp() <= a.evidence_until
		AND statement_timestamp() <= b.evidence_until) IS NOT TRUE AS lapsed) x
WHERE NOT o.attached OR irrsig.is_current(o.id, o.digest);

CREATE VIEW irrsig.verdicts AS
SELECT source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status,
	reason, detail, anchor, signed_at, valid_until, checked_at, alert
FROM irrsig.annotated;

-- RFC 7909 section 6: what a new verdict shows about an object that was once validly signed.
-- Signatures that are still there have failed by themselves, whatever the verdict.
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

-- Takes in the rows of the caller's temporary table "incoming", with their events and marks.
CREATE FUNCTION irrsig.absorb() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	WITH judged AS (
		SELECT i.id, i.name, i.source, i.class, i.key, i.status, i.reason, i.detail,
			i.prefix_signed_at, i.origin_signed_at, i.valid_until, i.counting_seals,
			o.status AS old_status, o.reason AS old_reason, m AS mark,
			irrsig.attack(m, i.status, i.authentic, i.seals, i.prefix_signed_at,
				i.origin_signed_at, i.checked_at) AS attack,
			m.seals <@ i.seals AS intact,
			i.prefix_signed_at < m.prefix_signed_at
				OR i.origin_signed_at < m.origin_signed_at AS older,
			i.prefix_signed_at > m.prefix_signed_at OR i.origin_signed_at > m.origin_signed_at
				OR greatest(i.prefix_signed_at, i.origin_signed_at)
					> greatest(m.prefix_signed_at, m.origin_signed_at) AS newer
		FROM pg_temp.incoming i
			LEFT JOIN irrsig.objects o ON o.id = i.id
			LEFT JOIN irrsig.marks m ON m.name = i.name
	), alerted AS (
		SELECT *, coalesce(attack, CASE WHEN newer IS NOT TRUE THEN (mark).alert END) AS alert,
			status = 'valid' AND attack IS NULL AND older IS NOT TRUE AS advances
		FROM judged
	), marked AS (
		INSERT INTO irrsig.marks
		SELECT DISTINCT ON (name) name,
			CASE WHEN advances THEN prefix_signed_at ELSE (mark).prefix_signed_at END,
			CASE WHEN advances THEN origin_signed_at ELSE (mark).origin_signed_at END,
			CASE WHEN advances THEN valid_until
				WHEN intact AND status = 'invalid' THEN '-infinity'
				ELSE (mark).valid_until END,
			CASE WHEN advances THEN counting_seals ELSE (mark).seals END, alert
		FROM alerted WHERE advances OR (mark).name IS NOT NULL ORDER BY name, attack
		ON CONFLICT (name) DO UPDATE SET (prefix_signed_at, origin_signed_at, valid_until, seals, alert)
			= (excluded.prefix_signed_at, excluded.origin_signed_at, excluded.valid_until,
				excluded.seals, excluded.alert)
		WHERE marks IS DISTINCT FROM excluded
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason, status, reason, detail, alert)
	SELECT source, class, key, old_status, old_reason, status, reason, detail, alert FROM alerted
	WHERE (coalesce(old_status, 'unsigned'), old_reason, (mark).alert)
		IS DISTINCT FROM (status, reason, alert);

	INSERT INTO irrsig.objects AS o SELECT * FROM pg_temp.incoming
	ON CONFLICT (id) DO UPDATE SET (name, digest, source, class, key, prefix, range_first, range_last,
		origin, as_first, as_last, status, reason, detail, anchor, checked_at, due_at, valid_until,
		prefix_signed_at, origin_signed_at, prefix_path, origin_path, paths, seals, counting_seals,
		authentic, unsigned_policy, text)
	= (excluded.name, excluded.digest, excluded.source, excluded.class, excluded.key,
		excluded.prefix, excluded.range_first, excluded.range_last, excluded.origin,
		excluded.as_first, excluded.as_last, excluded.status, excluded.reason, excluded.detail,
		excluded.anchor, excluded.checked_at, excluded.due_at, excluded.valid_until,
		excluded.prefix_signed_at, excluded.origin_signed_at, excluded.prefix_path,
		excluded.origin_path, excluded.paths, excluded.seals, excluded.counting_seals,
		excluded.authentic, excluded.unsigned_policy, coalesce(excluded.text, o.text));
END $$;

CREATE FUNCTION irrsig.forget(ids uuid[]) RETURNS void LANGUAGE sql AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT * FROM gone WHERE status <> 'unsigned'
$$;

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA irrsig FROM PUBLIC;
GRANT EXECUTE ON FUNCTION irrsig.is_current TO PUBLIC;
