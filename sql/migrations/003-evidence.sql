-- The age of evidence, so that several writers can share a database, and the writers' leases.
-- docs/database.md explains the rules.  sql/incoming.c makes the temporary tables that are used here.

-- The newest good manifest of each CA that any writer has seen.
CREATE TABLE irrsig.manifests (
	ca		bytea PRIMARY KEY,	-- a hash of its key and its manifest's URL
	version		bytea NOT NULL,		-- thisUpdate and number; a newer one sorts higher
	learned_at	timestamptz NOT NULL
);

-- The times here are by the server's clock, so that the writers' clocks need not agree.
ALTER TABLE irrsig.paths
	ADD issuer	text,			-- the URL of the CA's certificate
	ADD is_valid	boolean NOT NULL DEFAULT true,
	ADD is_current	boolean NOT NULL DEFAULT true,	-- the certificate still gives this result
	ADD asked_at	timestamptz,		-- when the repositories were asked about that
	ADD evidence_at	timestamptz,		-- the same, or when one of its manifests was learned
	ADD run_start	timestamptz;		-- tells which run has written this
UPDATE irrsig.paths SET is_current = evidence_until > '-infinity',
	asked_at = least(checked_at, now()), evidence_at = least(checked_at, now());
ALTER TABLE irrsig.paths ALTER asked_at SET NOT NULL, ALTER evidence_at SET NOT NULL;

-- Each writer renews its row while it runs.  See sql/writer.c.
CREATE UNLOGGED TABLE irrsig.leases (
	pid		integer PRIMARY KEY,
	backend_start	timestamptz NOT NULL,
	ends_at		timestamptz NOT NULL
);

-- Takes in what a writer has found out about paths, from "incoming_paths".  Findings that are older
-- than the stored ones change nothing, and are listed in "outdated_paths".
--
-- Each element of `manifests` is a struct manifest_stamp: 16 bytes for the CA, 28 for the version,
-- and one that tells whether the manifest is good.  A path that was checked as of a future time is
-- corrected only by a reverify run, because that run has also queued the path's objects.
CREATE FUNCTION irrsig.absorb_paths(is_run boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	moment timestamptz := clock_timestamp();
	our_start timestamptz := (SELECT started_at FROM pg_temp.run);
	future_version bytea := int8send(extract(epoch FROM moment + interval '5 minutes')::bigint);
BEGIN
	WITH stamps AS MATERIALIZED (
		SELECT i.id, s.*, m.version AS known, m.learned_at
		FROM pg_temp.incoming_paths i, unnest(i.manifests) AS stamp,
			LATERAL (SELECT substr(stamp, 1, 16) AS ca, substr(stamp, 17, 28) AS version,
				get_byte(stamp, 44) = 1 AND substr(stamp, 17, 8) < future_version AS is_good) s
			LEFT JOIN LATERAL (SELECT * FROM irrsig.manifests WHERE ca = s.ca OFFSET 0) m ON true
	), compared AS (
		SELECT id, bool_or(known > version) IS TRUE AS is_behind,
			max(CASE WHEN known >= version THEN learned_at WHEN is_good THEN moment END) AS learned_at
		FROM stamps GROUP BY id
	), learned AS (
		INSERT INTO irrsig.manifests
		SELECT DISTINCT ON (ca) ca, version, moment FROM stamps JOIN compared USING (id)
		WHERE is_good AND (known < version) IS NOT FALSE AND NOT is_behind ORDER BY ca, version DESC
		ON CONFLICT (ca) DO UPDATE SET version = excluded.version, learned_at = moment
	), judged AS (
		SELECT i.*, t.*, p.asked_at < our_start AS is_older_than_run,
			-- A writer with older manifests may still use a result that the newer ones gave too.
			c.is_behind AND i.is_current AND p.is_current
				AND p.evidence_at >= c.learned_at AS is_confirmed,
			c.is_behind IS NOT TRUE AND (p.id IS NULL OR p.is_current = i.is_current
				OR (t.evidence_at, t.asked_at) >= (p.evidence_at, p.asked_at)
				OR p.run_start = our_start OR p.evidence_at > moment) AS wins
		FROM pg_temp.incoming_paths i LEFT JOIN compared c USING (id)
			LEFT JOIN LATERAL (SELECT * FROM irrsig.paths WHERE id = i.id OFFSET 0) p ON true,
			LATERAL (SELECT least(our_start + i.asked_after * interval '1 second', moment) AS at) a,
			LATERAL (SELECT a.at AS asked_at, greatest(a.at, c.learned_at) AS evidence_at) t
	), stored AS (
		INSERT INTO irrsig.paths AS p (id, url, lead, issuer, evidence_until, checked_at, is_valid,
			is_current, asked_at, evidence_at, run_start)
		SELECT id, url, lead, issuer, evidence_until, checked_at, is_valid, is_current, asked_at,
			evidence_at, our_start FROM judged WHERE wins
		ON CONFLICT (id) DO UPDATE SET is_current = excluded.is_current,
			issuer = coalesce(excluded.issuer, p.issuer),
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

-- Whether a verdict that rests on these paths is outdated.
CREATE FUNCTION irrsig.is_outdated(paths uuid[]) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
	RETURN EXISTS (SELECT FROM pg_temp.outdated_paths WHERE id = ANY (paths) AND NOT is_confirmed);
END $$;

-- A new text must be stored even if its verdict is outdated.  It becomes indeterminate, and so is
-- verified again by each run.  Returns the statuses that it has replaced.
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

-- Whether a stored verdict is newer than another one on the same text.  If the two rest on different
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

-- Stores the verdicts in "incoming" on claimed objects.  Those that are outdated stay in the queue.
-- An import may have replaced a text since it was claimed, and has then stored its verdict too.
CREATE FUNCTION irrsig.settle(claimed uuid[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
	outdated uuid[];
BEGIN
	DELETE FROM pg_temp.incoming i WHERE NOT attached
		AND digest IS DISTINCT FROM (SELECT digest FROM irrsig.objects WHERE id = i.id);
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

-- Takes in the rows of "incoming", with their events and marks.
CREATE OR REPLACE FUNCTION irrsig.absorb() RETURNS void LANGUAGE plpgsql AS $$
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
		IS DISTINCT FROM (status, reason, alert) OR (old_status IS NULL AND alert IS NOT NULL);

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

CREATE OR REPLACE FUNCTION irrsig.forget(ids uuid[]) RETURNS void LANGUAGE sql AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.name, o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT source, class, key, status, reason FROM gone
	WHERE status <> 'unsigned' OR (SELECT alert FROM irrsig.marks WHERE name = gone.name) IS NOT NULL
$$;

-- A valid verdict lapses by itself when no run has renewed its evidence.  One that was made as of
-- a later time, beyond the allowance for clock skew, says nothing about now.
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
		THEN (SELECT min(asked_at) FROM irrsig.paths WHERE id = ANY (o.paths)) END AS fetched_at
FROM irrsig.objects o
	LEFT JOIN irrsig.paths a ON a.id = coalesce(o.prefix_path, o.origin_path)
	LEFT JOIN irrsig.paths b ON b.id = coalesce(o.origin_path, o.prefix_path)
	LEFT JOIN irrsig.marks m ON m.name = o.name
	CROSS JOIN LATERAL (SELECT o.status = 'valid' AND (statement_timestamp() <= o.valid_until
		AND o.checked_at <= statement_timestamp() + interval '5 minutes'
		AND statement_timestamp() <= a.evidence_until
		AND statement_timestamp() <= b.evidence_until) IS NOT TRUE AS lapsed) x
WHERE NOT o.attached OR irrsig.is_current(o.id, o.digest);

CREATE OR REPLACE VIEW irrsig.verdicts AS
SELECT source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status,
	reason, detail, anchor, signed_at, valid_until, checked_at, alert, fetched_at
FROM irrsig.annotated;

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA irrsig FROM PUBLIC;
GRANT EXECUTE ON FUNCTION irrsig.is_current TO PUBLIC;
