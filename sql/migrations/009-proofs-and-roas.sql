-- Proofs, ROAs and the filter holder-first.  sql/schema.sql shows the result in its reading order.

ALTER TABLE irrsig.state ADD grace interval NOT NULL DEFAULT '3 days';
ALTER TABLE irrsig.paths ADD is_wide_outage boolean NOT NULL DEFAULT false;
CREATE INDEX paths_checked ON irrsig.paths (checked_at);
ALTER FUNCTION irrsig.absorb RENAME TO absorb_objects;
DROP FUNCTION irrsig.changed_since;
DROP INDEX irrsig.objects_holder_signed;

-- One row for each validated ROA payload (VRP), after SLURM.  Each also has a route in irrsig.objects,
-- in the source RPKI.
CREATE TABLE irrsig.vrps (
	id		uuid PRIMARY KEY,	-- of that route
	prefix		cidr NOT NULL,
	max_length	smallint NOT NULL,
	asn		bigint NOT NULL,
	expires		timestamptz NOT NULL	-- infinity if the file gives no time
);

-- These two find the VRPs that cover a route, and those of them that have its origin.
CREATE INDEX vrps_prefix ON irrsig.vrps USING spgist (prefix);
CREATE INDEX vrps_asn ON irrsig.vrps (asn, prefix);
-- Finds the VRPs that expire between two times.
CREATE INDEX vrps_expires ON irrsig.vrps (expires);

-- Has one row once ROAs are loaded.
CREATE TABLE irrsig.roa_file (
	only_row	boolean PRIMARY KEY DEFAULT true CHECK (only_row),	-- forbids a second row
	fresh_until	timestamptz NOT NULL	-- the file's time plus max-age; later, ROAs hide nothing
);

-- Returns what "db status" and the daemon show of a mirror.  Only the ROAs have vrps and fresh_until.
CREATE OR REPLACE FUNCTION irrsig.mirror_status(name text) RETURNS jsonb LANGUAGE sql STABLE AS $$
	SELECT jsonb_build_object('serial', state->'serial', 'published_at', state->'published_at',
		'synced_at', irrsig.rfc3339(synced_at), 'failing_since', irrsig.rfc3339(failing_since),
		'error', error)
		|| jsonb_strip_nulls(jsonb_build_object('vrps', state->'vrps', 'fresh_until', state->'fresh_until'))
	FROM irrsig.mirrors WHERE source = name
$$;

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
CREATE INDEX proofs_prefix ON irrsig.proofs USING spgist (prefix)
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
	o.source = 'RPKI' AND (SELECT true FROM irrsig.vrps WHERE id = o.id) IS TRUE AS is_vrp,
	o.status = 'indeterminate' AND (SELECT bool_or(is_wide_outage) FROM irrsig.paths
		WHERE id = ANY (o.paths)) IS TRUE AS is_in_outage,
	o.seals, o.prefix_signed_at, o.origin_signed_at
FROM irrsig.objects o
	LEFT JOIN irrsig.paths a ON a.id = coalesce(o.prefix_path, o.origin_path)
	LEFT JOIN irrsig.paths b ON b.id = coalesce(o.origin_path, o.prefix_path)
	LEFT JOIN irrsig.marks m ON m.name = o.name
	CROSS JOIN LATERAL (SELECT o.status = 'valid' AND (statement_timestamp() <= o.valid_until
		AND o.checked_at <= statement_timestamp() + interval '5 minutes'
		AND statement_timestamp() <= a.evidence_until
		AND statement_timestamp() <= b.evidence_until) IS NOT TRUE AS lapsed) x
WHERE (NOT o.attached OR current_setting('irrsig.as_of_last_run', true) = 'on'
		OR irrsig.is_current(o.id, o.digest))
	AND (o.source <> 'RPKI'
		OR (SELECT statement_timestamp() > expires FROM irrsig.vrps WHERE id = o.id) IS NOT TRUE);

-- Each object with the facts that the rules of the filters test.  irrsig/filter/rules.c has the rules.
--
-- Anyone can put thousands of proofs or VRPs on a prefix that they hold.  So each look-up reads only
-- 16 of those that cover a route, and then asks for the route's own origin at each shorter prefix.
-- The limit is a subquery, because the planner would otherwise hope to reach it soon without the index.
CREATE VIEW irrsig.rule_facts AS
SELECT v.*, t.is_set, t.is_route, r.roa,
	t.is_route AND NOT v.is_vrp AND (SELECT statement_timestamp() <= fresh_until FROM irrsig.roa_file)
		IS TRUE AND r.roa IS NOT DISTINCT FROM 'invalid' AS is_hidden_by_roa,
	(SELECT format('%s-%s AS%s', prefix, max_length, asn) FROM irrsig.vrps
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
		FROM (SELECT asn, max_length FROM irrsig.vrps
			WHERE prefix >>= v.prefix AND statement_timestamp() <= expires LIMIT (SELECT 16)) covering)
		END AS roa) r,
	LATERAL (SELECT CASE WHEN p.id IS NULL THEN false
		WHEN v.status = 'valid' AND CASE WHEN p.prefix_signed_at > '-infinity'
			THEN v.prefix_signed_at >= p.prefix_signed_at ELSE v.origin_signed_at >= p.origin_signed_at END
			THEN false
		ELSE (SELECT true FROM irrsig.live_proofs WHERE id = p.id) IS TRUE END AS needs_proof) d;

-- The filters for readers in SQL.  Each column spells out one column of the table in
-- irrsig/filter/rules.c, and tests/system/filter_model.sh holds the two to the same results.
CREATE OR REPLACE VIEW irrsig.filtered AS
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

DROP VIEW irrsig.filter_results;

-- The objects that are valid now become proofs.
SELECT irrsig.offer_proofs('TABLE irrsig.objects');

-- Logs the objects that were deleted, or changed in a way that a filter can see.  This function and
-- the next two compare rows by grouping.  A join's plan would be cached, and might suit only a few rows.
CREATE OR REPLACE FUNCTION irrsig.log_objects() RETURNS trigger LANGUAGE plpgsql AS $$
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

-- Logs the paths whose evidence or grace ends at another time than before, with the earliest of these
-- times.  Only a reader can tell whether a renewal came too late for it, since it sees the commit
-- later.  Each run moves the grace, so that counts only if it was near its end.
CREATE OR REPLACE FUNCTION irrsig.log_paths() RETURNS trigger LANGUAGE plpgsql AS $$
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

-- Logs the routes within the prefix of each changed proof, and the copies of an aut-num.
CREATE FUNCTION irrsig.log_proofs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	PERFORM irrsig.log_prefixes((SELECT array_agg(prefix) FROM changed_rows WHERE prefix IS NOT NULL),
		(SELECT array_agg(o.id) FROM changed_rows p,
			LATERAL (SELECT id FROM irrsig.objects WHERE key = p.key OFFSET 0) o WHERE p.class = 'aut-num'));
	RETURN NULL;
END $$;
CREATE TRIGGER log_insert AFTER INSERT ON irrsig.proofs REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_proofs();
CREATE TRIGGER log_update AFTER UPDATE ON irrsig.proofs REFERENCING NEW TABLE AS changed_rows
	FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_proofs();

-- Logs the routes within each VRP that comes or goes.  An update changes only the time of expiry, and
-- that happens often, so it counts only if the old or the new time is near.
CREATE FUNCTION irrsig.log_vrps() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
	IF TG_OP = 'UPDATE' THEN
		PERFORM irrsig.log_prefixes(array_agg(prefix)) FROM (TABLE old_rows UNION ALL TABLE changed_rows) r
		WHERE expires < clock_timestamp() + interval '10 minutes';
	ELSE
		PERFORM irrsig.log_prefixes(array_agg(prefix)) FROM changed_rows;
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
		WHERE prefix <<= p.prefix AND class IN ('route', 'route6') OFFSET 0) o
$$;

-- Returns the objects on which these proofs have an effect.
CREATE FUNCTION irrsig.objects_under(ids uuid[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
	SELECT irrsig.routes_within(ARRAY(SELECT prefix FROM irrsig.proofs WHERE id = ANY (ids)))
	UNION ALL SELECT o.id FROM irrsig.proofs p,
		LATERAL (SELECT id FROM irrsig.objects WHERE key = p.key OFFSET 0) o
	WHERE p.id = ANY (ids) AND p.class = 'aut-num'
$$;

-- Returns the objects that a filter may treat differently only because time has passed: a verdict has
-- lapsed, or a proof or a VRP has ended.  The clock may also have been set back.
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
		UNION ALL SELECT irrsig.routes_within(ended_vrps);
	END IF;
END $$;

-- Returns the objects that a reader must read again, besides those of the sources that are new to it.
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

REVOKE ALL ON FUNCTION irrsig.proofs_on, irrsig.lone_proofs_on, irrsig.offer_proofs,
	irrsig.end_proofs, irrsig.withdraw_proofs, irrsig.update_proofs, irrsig.end_old_proofs, irrsig.are_proofs_neglected,
	irrsig.end_deleted_proofs, irrsig.absorb, irrsig.settle_proofs, irrsig.log_prefixes,
	irrsig.log_proofs, irrsig.log_vrps, irrsig.routes_within, irrsig.objects_under,
	irrsig.changed_since, irrsig.epoch FROM PUBLIC;
