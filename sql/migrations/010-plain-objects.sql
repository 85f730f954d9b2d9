-- Lets filters and counts pass over plain objects quickly, gives each family its own index of
-- prefixes, and stores each VRP only once.  sql/schema.sql explains each part.

ALTER TABLE irrsig.sources ADD objects bigint NOT NULL DEFAULT 0, ADD files integer NOT NULL DEFAULT 0;
UPDATE irrsig.sources SET objects = o.count
FROM (SELECT source, count(*) FROM irrsig.objects WHERE NOT attached GROUP BY source) o WHERE name = o.source;

ALTER TABLE irrsig.state ADD lacks_indexes boolean NOT NULL DEFAULT false;
ALTER TABLE irrsig.mirrors ADD is_addition boolean NOT NULL DEFAULT false;

ALTER TABLE irrsig.objects ADD is_plain boolean NOT NULL DEFAULT true;
UPDATE irrsig.objects SET is_plain = false
WHERE attached OR status <> 'unsigned' OR class LIKE '%-set'
	OR encode(text, 'escape') COLLATE "C" ~* '[\n\r]member-of';
CREATE INDEX objects_order ON irrsig.objects (source, ((generation::bigint << 32) + position));
CREATE INDEX objects_not_plain ON irrsig.objects (id) WHERE NOT is_plain;
ANALYZE irrsig.objects;

-- The first three may have lost rows, because each held both families.
DROP INDEX irrsig.objects_prefix, irrsig.proofs_prefix, irrsig.vrps_prefix, irrsig.vrps_asn;
CREATE INDEX objects_prefix4 ON irrsig.objects USING spgist (prefix)
	WHERE prefix IS NOT NULL AND coalesce(family(prefix), 4) = 4;
CREATE INDEX objects_prefix6 ON irrsig.objects USING spgist (prefix) WHERE coalesce(family(prefix), 4) <> 4;
CREATE INDEX proofs_prefix ON irrsig.proofs USING gist (prefix inet_ops)
	WHERE NOT has_ended AND prefix_signed_at > '-infinity' AND prefix IS NOT NULL;

-- A view takes the place of the stored routes of the VRPs.
ALTER TABLE irrsig.vrps ADD key text;
UPDATE irrsig.vrps v SET key = o.key FROM irrsig.objects o WHERE o.id = v.id;
ALTER TABLE irrsig.vrps ALTER key SET NOT NULL;
DELETE FROM irrsig.objects o USING irrsig.vrps v WHERE o.id = v.id;
CREATE INDEX vrps_prefix4 ON irrsig.vrps USING spgist (prefix) WHERE coalesce(family(prefix), 4) = 4;
CREATE INDEX vrps_prefix6 ON irrsig.vrps USING spgist (prefix) WHERE coalesce(family(prefix), 4) <> 4;
CREATE INDEX vrps_asn ON irrsig.vrps (asn, prefix);
CREATE INDEX vrps_key ON irrsig.vrps (key);

CREATE VIEW irrsig.vrps_by_prefix AS
SELECT * FROM irrsig.vrps WHERE coalesce(family(prefix), 4) = 4
UNION ALL SELECT * FROM irrsig.vrps WHERE coalesce(family(prefix), 4) <> 4;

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

CREATE OR REPLACE VIEW irrsig.annotated AS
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

CREATE OR REPLACE VIEW irrsig.rule_facts AS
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

CREATE OR REPLACE FUNCTION irrsig.routes_within(prefixes cidr[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT o.id FROM (SELECT DISTINCT unnest(prefixes)) p (prefix), LATERAL (SELECT id FROM irrsig.objects
		WHERE prefix <<= p.prefix AND class IN ('route', 'route6')
			AND (coalesce(family(prefix), 4) = 4 OR coalesce(family(prefix), 4) <> 4) OFFSET 0) o
$$;

CREATE OR REPLACE FUNCTION irrsig.absorb_objects() RETURNS void LANGUAGE plpgsql AS $$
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

CREATE FUNCTION irrsig.count_deleted() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	UPDATE irrsig.sources SET objects = objects - d.count
	FROM (SELECT source, count(*) FROM old_rows WHERE NOT attached GROUP BY source) d WHERE name = d.source;
	RETURN NULL;
END $$;
CREATE TRIGGER count_deleted AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.count_deleted();

CREATE OR REPLACE FUNCTION irrsig.log_source() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF (SELECT objects FROM irrsig.sources WHERE name = NEW.name) > 50000 THEN
		PERFORM irrsig.log_change(source => NEW.name);
	ELSE
		PERFORM irrsig.log_change(array_agg(id)) FROM irrsig.objects WHERE source = NEW.name;
	END IF;
	RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION irrsig.log_proofs() RETURNS trigger LANGUAGE plpgsql AS $$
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

CREATE OR REPLACE FUNCTION irrsig.objects_under(ids uuid[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT irrsig.routes_within(ARRAY(SELECT prefix FROM irrsig.proofs WHERE id = ANY (ids)))
	UNION ALL SELECT o.id FROM irrsig.proofs p,
		LATERAL (SELECT id FROM irrsig.objects WHERE key = p.key OFFSET 0) o
	WHERE p.id = ANY (ids) AND p.prefix IS NULL
$$;

CREATE OR REPLACE FUNCTION irrsig.log_vrps() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'UPDATE' THEN
		PERFORM irrsig.log_prefixes(array_agg(prefix), array_agg(id))
		FROM (TABLE old_rows UNION ALL TABLE changed_rows) r WHERE expires < clock_timestamp() + interval '10 minutes';
	ELSE
		PERFORM irrsig.log_prefixes(array_agg(prefix), array_agg(id)) FROM changed_rows;
	END IF;
	RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION irrsig.lapsed_since(since timestamptz) RETURNS SETOF uuid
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

CREATE FUNCTION irrsig.watched() RETURNS SETOF uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN QUERY SELECT name FROM irrsig.marks WHERE alert IS NOT NULL
	UNION SELECT irrsig.objects_under(ARRAY(SELECT id FROM irrsig.proofs WHERE NOT has_ended));
END $$;

REVOKE ALL ON FUNCTION irrsig.count_deleted, irrsig.watched FROM PUBLIC;

-- Earlier versions took a signature on a set for ordinary text.
INSERT INTO irrsig.queue SELECT id FROM irrsig.objects
WHERE NOT is_plain AND class IN ('as-set', 'route-set') AND key LIKE 'AS%:%'
	AND (attached OR encode(text, 'escape') COLLATE "C" ~* 'signature')
ON CONFLICT DO NOTHING;
