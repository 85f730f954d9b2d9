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
	ADD issuers	text,			-- the URLs of the CAs' certificates, a line each
	ADD manifests	bytea[],		-- see irrsig.stamps()
	ADD is_valid	boolean NOT NULL DEFAULT true,
	ADD is_current	boolean NOT NULL DEFAULT true,	-- the certificate still gives this result
	ADD asked_at	timestamptz,		-- when the repositories were asked about that
	ADD evidence_at	timestamptz,		-- the same, or when one of its manifests was learned
	ADD run_start	timestamptz;		-- tells which run has written this
UPDATE irrsig.paths SET is_current = evidence_until > '-infinity',
	asked_at = least(checked_at, now()), evidence_at = least(checked_at, now());
ALTER TABLE irrsig.paths ALTER asked_at SET NOT NULL, ALTER evidence_at SET NOT NULL;

CREATE INDEX objects_checked ON irrsig.objects (checked_at) WHERE paths IS NOT NULL;

-- Each writer renews its row while it runs.  See sql/writer.c.
CREATE UNLOGGED TABLE irrsig.leases (
	pid		integer PRIMARY KEY,
	backend_start	timestamptz NOT NULL,
	ends_at		timestamptz NOT NULL
);

-- Each element is a struct manifest_stamp.  A result does not depend on a manifest that is only seen.
CREATE FUNCTION irrsig.stamps(manifests bytea[])
RETURNS TABLE (ca bytea, version bytea, is_good boolean, is_only_seen boolean)
LANGUAGE sql IMMUTABLE AS $$
	SELECT substr(s, 1, 16), substr(s, 17, 28), get_byte(s, 44) = 1, get_byte(s, 45) = 1
	FROM unnest(manifests) AS s
$$;

-- Whether ours has a later manifest of some CA than theirs, and an earlier one of none.
CREATE FUNCTION irrsig.is_ahead(ours bytea[], theirs bytea[]) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
	SELECT (bool_or(a.version > b.version) AND bool_and(a.version >= b.version OR a.is_only_seen)) IS TRUE
	FROM irrsig.stamps(ours) a JOIN irrsig.stamps(theirs) b USING (ca)
$$;

-- Takes in what a writer has found out about paths, from "incoming_paths".  Findings that are older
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
-- An attached row may have gone since.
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
