-- A database with schema version 7, as the second release wrote it for the lab in this folder (pg_dump).

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA irrsig;

CREATE FUNCTION irrsig.absorb() RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
	-- Triggers log all other changes.  See migration 7.
	PERFORM irrsig.log_change(array_agg(id)) FROM pg_temp.incoming i
	WHERE (SELECT id FROM irrsig.objects WHERE id = i.id) IS NULL;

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
		authentic, unsigned_policy, text)
	= (excluded.name, excluded.digest, excluded.source, excluded.class, excluded.key,
		excluded.prefix, excluded.range_first, excluded.range_last, excluded.origin,
		excluded.as_first, excluded.as_last, excluded.status, excluded.reason, excluded.detail,
		excluded.anchor, excluded.checked_at, excluded.due_at, excluded.valid_until,
		excluded.prefix_signed_at, excluded.origin_signed_at, excluded.prefix_path,
		excluded.origin_path, excluded.paths, excluded.seals, excluded.counting_seals,
		excluded.authentic, excluded.unsigned_policy, coalesce(excluded.text, o.text));
END $$;

CREATE FUNCTION irrsig.absorb_paths(is_run boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.announce() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
	PERFORM pg_notify('irrsig_events',
		json_build_object('first', min(id), 'last', max(id), 'count', count(*))::text)
	FROM added HAVING count(*) > 0;
	RETURN NULL;
END $$;

CREATE FUNCTION irrsig.attach(relation regclass) RETURNS void
    LANGUAGE plpgsql
    AS $_$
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
END $_$;

CREATE FUNCTION irrsig.attached_row(uuid) RETURNS TABLE(source text, content bytea, suppressed boolean)
    LANGUAGE sql STABLE
    AS $$SELECT NULL, NULL::bytea, false WHERE false$$;

CREATE FUNCTION irrsig.attached_rows() RETURNS TABLE(id uuid, pk uuid, own_source text, class text, key text, source text, content bytea, suppressed boolean)
    LANGUAGE sql STABLE
    AS $$SELECT NULL::uuid, NULL::uuid, NULL, NULL, NULL, NULL, NULL::bytea, false WHERE false$$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE irrsig.marks (
    name uuid NOT NULL,
    prefix_signed_at timestamp with time zone,
    origin_signed_at timestamp with time zone,
    valid_until timestamp with time zone NOT NULL,
    seals uuid[] NOT NULL,
    alert text,
    approved_until timestamp with time zone
);

CREATE FUNCTION irrsig.attack(m irrsig.marks, status text, authentic boolean, seals uuid[], prefix_signed_at timestamp with time zone, origin_signed_at timestamp with time zone, at timestamp with time zone) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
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

CREATE FUNCTION irrsig.bytes(content text) RETURNS bytea
    LANGUAGE sql STABLE PARALLEL SAFE
    AS $$ SELECT convert_to(content, 'SQL_ASCII') $$;

CREATE FUNCTION irrsig.can_read(relation regclass, wanted name) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
	SELECT EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = wanted
		AND NOT attisdropped AND has_column_privilege(relation, attnum, 'SELECT'))
$$;

CREATE FUNCTION irrsig.changed_since(place bigint, since timestamp with time zone, with_protected boolean) RETURNS SETOF uuid
    LANGUAGE sql STABLE
    AS $$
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

CREATE FUNCTION irrsig.define_attached(all_rows text, one_row text) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.detach() RETURNS void
    LANGUAGE sql
    AS $$
	SELECT irrsig.define_attached(NULL, NULL);
	DELETE FROM irrsig.objects WHERE attached;
	DELETE FROM irrsig.attached;
	UPDATE irrsig.state SET attached_table = NULL;
$$;

CREATE FUNCTION irrsig.digest(content bytea) RETURNS uuid
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$ SELECT encode(substr(sha256(content), 1, 16), 'hex')::uuid $$;

CREATE FUNCTION irrsig.finish_first_loads() RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.follow_attached(is_first boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.follow_queue() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
	PERFORM irrsig.finish_first_loads();
	RETURN NULL;
END $$;

CREATE FUNCTION irrsig.forget(ids uuid[]) RETURNS void
    LANGUAGE sql
    AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.name, o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT source, class, key, status, reason FROM gone
	WHERE status <> 'unsigned' OR (SELECT alert FROM irrsig.marks WHERE name = gone.name) IS NOT NULL
$$;

CREATE FUNCTION irrsig.hold_back(objects regclass, of_source text) RETURNS SETOF text
    LANGUAGE plpgsql
    AS $_$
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
END $_$;

CREATE FUNCTION irrsig.is_ahead(ours bytea[], theirs bytea[]) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
	SELECT (bool_or(a.version > b.version) AND bool_and(a.version >= b.version OR a.is_only_seen)) IS TRUE
	FROM irrsig.stamps(ours) a JOIN irrsig.stamps(theirs) b USING (ca)
$$;

CREATE FUNCTION irrsig.is_current(wanted uuid, judged uuid) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE irrsig.digest(content) = judged);
END $$;

CREATE TABLE irrsig.objects (
    id uuid NOT NULL,
    name uuid NOT NULL,
    digest uuid NOT NULL,
    "position" bigint NOT NULL,
    generation integer NOT NULL,
    attached boolean NOT NULL,
    source text NOT NULL,
    class text NOT NULL,
    key text NOT NULL,
    prefix cidr,
    range_first inet,
    range_last inet,
    origin bigint,
    as_first bigint,
    as_last bigint,
    status text NOT NULL,
    reason text,
    detail text,
    anchor text,
    checked_at timestamp with time zone NOT NULL,
    due_at timestamp with time zone,
    valid_until timestamp with time zone,
    prefix_signed_at timestamp with time zone,
    origin_signed_at timestamp with time zone,
    prefix_path uuid,
    origin_path uuid,
    paths uuid[],
    seals uuid[],
    counting_seals uuid[],
    authentic boolean NOT NULL,
    unsigned_policy text,
    text bytea
);

CREATE FUNCTION irrsig.is_newer(stored irrsig.objects, our_paths uuid[], our_time timestamp with time zone) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.is_outdated(paths uuid[]) RETURNS boolean
    LANGUAGE plpgsql STABLE STRICT
    AS $$
BEGIN
	RETURN EXISTS (SELECT FROM pg_temp.outdated_paths WHERE id = ANY (paths) AND NOT is_confirmed);
END $$;

CREATE FUNCTION irrsig.is_suppressed(wanted uuid) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE suppressed);
END $$;

CREATE FUNCTION irrsig.lapsed_since(since timestamp with time zone) RETURNS SETOF uuid
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    AS $$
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

CREATE FUNCTION irrsig.log_alerts() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.log_attached() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.log_change(objects uuid[] DEFAULT NULL::uuid[], prefixes cidr[] DEFAULT NULL::cidr[], paths uuid[] DEFAULT NULL::uuid[], path_ends timestamp with time zone[] DEFAULT NULL::timestamp with time zone[], source text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.log_objects() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.log_paths() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
	PERFORM irrsig.log_change(paths => array_agg(id), path_ends => array_agg(ends))
	FROM (SELECT id, min(evidence_until) AS ends FROM (TABLE old_rows UNION ALL TABLE new_rows) r
		GROUP BY id HAVING min(evidence_until) <> max(evidence_until)) changed;
	RETURN NULL;
END $$;

CREATE FUNCTION irrsig.log_source() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
	PERFORM irrsig.log_change(source => NEW.name);
	RETURN NULL;
END $$;

CREATE FUNCTION irrsig.mirror_status(name text) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
	SELECT jsonb_build_object('serial', state->'serial', 'published_at', state->'published_at',
		'synced_at', irrsig.rfc3339(synced_at), 'failing_since', irrsig.rfc3339(failing_since),
		'error', error)
	FROM irrsig.mirrors WHERE source = name
$$;

CREATE FUNCTION irrsig.renumber_attached() RETURNS void
    LANGUAGE sql
    AS $$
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

CREATE FUNCTION irrsig.rfc3339(t timestamp with time zone) RETURNS text
    LANGUAGE sql STABLE
    AS $$ SELECT to_char(t AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"') $$;

CREATE FUNCTION irrsig.settle(claimed uuid[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION irrsig.stamps(manifests bytea[]) RETURNS TABLE(ca bytea, version bytea, is_good boolean, is_only_seen boolean)
    LANGUAGE sql IMMUTABLE
    AS $$
	SELECT substr(s, 1, 16), substr(s, 17, 28), get_byte(s, 44) = 1, get_byte(s, 45) = 1
	FROM unnest(manifests) AS s
$$;

CREATE FUNCTION irrsig.suppression_test(relation regclass) RETURNS text
    LANGUAGE plpgsql
    AS $$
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

CREATE TABLE irrsig.attached (
    id uuid NOT NULL,
    source text NOT NULL,
    class text NOT NULL,
    key text NOT NULL,
    suppressed boolean NOT NULL,
    is_initial boolean NOT NULL
);

CREATE TABLE irrsig.paths (
    id uuid NOT NULL,
    url text NOT NULL,
    lead text NOT NULL,
    evidence_until timestamp with time zone NOT NULL,
    checked_at timestamp with time zone NOT NULL,
    used_at timestamp with time zone DEFAULT now() NOT NULL,
    issuers text,
    manifests bytea[],
    is_valid boolean DEFAULT true NOT NULL,
    is_current boolean DEFAULT true NOT NULL,
    asked_at timestamp with time zone NOT NULL,
    evidence_at timestamp with time zone NOT NULL,
    run_start timestamp with time zone
);

CREATE VIEW irrsig.annotated AS
 SELECT o.source,
    o.class,
    o.key,
    o.prefix,
    o.range_first,
    o.range_last,
    o.origin,
    o.as_first,
    o.as_last,
        CASE
            WHEN x.lapsed THEN 'indeterminate'::text
            ELSE o.status
        END AS status,
        CASE
            WHEN x.lapsed THEN 'repository-invalid'::text
            ELSE o.reason
        END AS reason,
        CASE
            WHEN x.lapsed THEN 'the evidence has run out; "irrsig db reverify" looks again'::text
            ELSE o.detail
        END AS detail,
        CASE
            WHEN (NOT x.lapsed) THEN o.anchor
            ELSE NULL::text
        END AS anchor,
        CASE
            WHEN (NOT x.lapsed) THEN GREATEST(o.prefix_signed_at, o.origin_signed_at)
            ELSE NULL::timestamp with time zone
        END AS signed_at,
        CASE
            WHEN (NOT x.lapsed) THEN o.valid_until
            ELSE NULL::timestamp with time zone
        END AS valid_until,
    GREATEST(o.checked_at,
        CASE
            WHEN (o.paths IS NOT NULL) THEN ( SELECT min(paths.checked_at) AS min
               FROM irrsig.paths
              WHERE (paths.id = ANY (o.paths)))
            ELSE NULL::timestamp with time zone
        END) AS checked_at,
    m.alert,
    o.id,
    o.name,
    o.digest,
    o.generation,
    o."position",
    o.attached,
    o.unsigned_policy,
    o.text,
        CASE
            WHEN (o.paths IS NOT NULL) THEN ( SELECT min(paths.asked_at) AS min
               FROM irrsig.paths
              WHERE (paths.id = ANY (o.paths)))
            ELSE NULL::timestamp with time zone
        END AS fetched_at,
        CASE
            WHEN (NOT o.attached) THEN false
            WHEN (current_setting('irrsig.as_of_last_run'::text, true) = 'on'::text) THEN (( SELECT attached.suppressed
               FROM irrsig.attached
              WHERE (attached.id = o.id)) IS TRUE)
            ELSE irrsig.is_suppressed(o.id)
        END AS suppressed,
    x.lapsed,
    (x.lapsed AND (statement_timestamp() > o.valid_until)) AS has_expired
   FROM ((((irrsig.objects o
     LEFT JOIN irrsig.paths a ON ((a.id = COALESCE(o.prefix_path, o.origin_path))))
     LEFT JOIN irrsig.paths b ON ((b.id = COALESCE(o.origin_path, o.prefix_path))))
     LEFT JOIN irrsig.marks m ON ((m.name = o.name)))
     CROSS JOIN LATERAL ( SELECT ((o.status = 'valid'::text) AND (((statement_timestamp() <= o.valid_until) AND (o.checked_at <= (statement_timestamp() + '00:05:00'::interval)) AND (statement_timestamp() <= a.evidence_until) AND (statement_timestamp() <= b.evidence_until)) IS NOT TRUE)) AS lapsed) x)
  WHERE ((NOT o.attached) OR (current_setting('irrsig.as_of_last_run'::text, true) = 'on'::text) OR irrsig.is_current(o.id, o.digest));

CREATE TABLE irrsig.attached_sources (
    name text NOT NULL,
    is_loaded boolean DEFAULT false NOT NULL
);

CREATE TABLE irrsig.changes (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    objects uuid[],
    prefixes cidr[],
    paths uuid[],
    path_ends timestamp with time zone[],
    source text
);
ALTER TABLE ONLY irrsig.changes ALTER COLUMN objects SET STORAGE EXTERNAL;
ALTER TABLE ONLY irrsig.changes ALTER COLUMN paths SET STORAGE EXTERNAL;

ALTER TABLE irrsig.changes ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME irrsig.changes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE irrsig.events (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    source text NOT NULL,
    class text NOT NULL,
    key text NOT NULL,
    old_status text,
    old_reason text,
    status text,
    reason text,
    detail text,
    alert text
);

ALTER TABLE irrsig.events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME irrsig.events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE VIEW irrsig.filter_results AS
 SELECT v.source,
    v.class,
    v.key,
    v.prefix,
    v.range_first,
    v.range_last,
    v.origin,
    v.as_first,
    v.as_last,
    v.status,
    v.reason,
    v.detail,
    v.anchor,
    v.signed_at,
    v.valid_until,
    v.checked_at,
    v.alert,
    v.id,
    v.name,
    v.digest,
    v.generation,
    v."position",
    v.attached,
    v.unsigned_policy,
    v.text,
    v.fetched_at,
    v.suppressed,
    v.lapsed,
    v.has_expired,
    t.is_set,
    t.is_route,
    u.drop_invalid,
    (u.drop_invalid AND
        CASE
            WHEN ((NOT t.is_route) OR (v.status = 'valid'::text)) THEN true
            ELSE ( SELECT (bool_or((p.origin = v.origin)) IS NOT FALSE)
               FROM irrsig.objects o,
                LATERAL ( SELECT annotated.origin
                       FROM irrsig.annotated
                      WHERE ((annotated.id = o.id) AND (NOT annotated.lapsed) AND (annotated.alert IS NULL) AND (NOT annotated.suppressed))
                     OFFSET 0) p
              WHERE (((o.prefix)::inet >>= (v.prefix)::inet) AND (o.prefix_path IS NOT NULL) AND (o.status = 'valid'::text) AND (o.class = ANY (ARRAY['route'::text, 'route6'::text]))))
        END) AS prefer_signed,
    ((t.is_set OR ((v.status = 'valid'::text) AND (v.alert IS NULL))) AND (NOT v.suppressed)) AS valid_only
   FROM irrsig.annotated v,
    LATERAL ( SELECT (v.class = ANY (ARRAY['route'::text, 'route6'::text])) AS is_route,
            (v.class = ANY (ARRAY['as-set'::text, 'filter-set'::text, 'peering-set'::text, 'route-set'::text, 'rtr-set'::text])) AS is_set) t,
    LATERAL ( SELECT ((t.is_set OR ((v.status <> ALL (ARRAY['invalid'::text, 'malformed'::text])) AND (v.alert IS NULL))) AND (NOT v.suppressed)) AS drop_invalid) u;

CREATE VIEW irrsig.filtered AS
 SELECT filter_results.source,
    filter_results.class,
    filter_results.key,
    filter_results.prefix,
    filter_results.origin,
    filter_results.status,
    filter_results.reason,
    filter_results.alert,
    filter_results.suppressed,
    filter_results.lapsed,
    filter_results.drop_invalid,
    filter_results.prefer_signed,
    filter_results.valid_only
   FROM irrsig.filter_results;

CREATE UNLOGGED TABLE irrsig.leases (
    pid integer NOT NULL,
    backend_start timestamp with time zone NOT NULL,
    ends_at timestamp with time zone NOT NULL
);

CREATE TABLE irrsig.manifests (
    ca bytea NOT NULL,
    version bytea NOT NULL,
    learned_at timestamp with time zone NOT NULL
);

CREATE TABLE irrsig.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE irrsig.mirrors (
    source text NOT NULL,
    state jsonb DEFAULT '{}'::jsonb NOT NULL,
    generation integer,
    classes text,
    synced_at timestamp with time zone,
    failing_since timestamp with time zone,
    error text
);

CREATE TABLE irrsig.path_records (
    id uuid NOT NULL,
    record bytea NOT NULL
);

CREATE TABLE irrsig.queue (
    id uuid NOT NULL
);

CREATE TABLE irrsig.sources (
    name text NOT NULL,
    generation integer NOT NULL,
    imported_at timestamp with time zone NOT NULL
);

CREATE TABLE irrsig.state (
    only_row boolean DEFAULT true NOT NULL,
    attached_table text,
    full_run boolean DEFAULT false NOT NULL,
    reverified_at timestamp with time zone,
    CONSTRAINT state_only_row_check CHECK (only_row)
);

CREATE VIEW irrsig.verdicts AS
 SELECT annotated.source,
    annotated.class,
    annotated.key,
    annotated.prefix,
    annotated.range_first,
    annotated.range_last,
    annotated.origin,
    annotated.as_first,
    annotated.as_last,
    annotated.status,
    annotated.reason,
    annotated.detail,
    annotated.anchor,
    annotated.signed_at,
    annotated.valid_until,
    annotated.checked_at,
    annotated.alert,
    annotated.fetched_at,
    annotated.suppressed
   FROM irrsig.annotated;

COPY irrsig.attached (id, source, class, key, suppressed, is_initial) FROM stdin;
\.

COPY irrsig.attached_sources (name, is_loaded) FROM stdin;
\.

COPY irrsig.changes (id, at, objects, prefixes, paths, path_ends, source) FROM stdin;
1	2026-12-30 04:09:08.889321+00	\N	\N	\N	\N	\N
\.

COPY irrsig.events (id, at, source, class, key, old_status, old_reason, status, reason, detail, alert) FROM stdin;
1	2026-12-21 12:44:21.78263+00	TEST	route	192.0.2.128/25AS64498	valid	\N	\N	\N	\N	\N
2	2026-12-21 12:44:21.806637+00	TEST	route	192.0.2.0/25AS64497	valid	\N	unsigned	\N	\N	stripped
3	2026-12-21 12:44:21.806683+00	TEST	route	192.0.2.128/25AS64499	\N	\N	invalid	signature-mismatch	line 5: the signed attributes have changed, or rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer is not the signer's certificate (RFC 7909 3.3)	\N
\.

COPY irrsig.leases (pid, backend_start, ends_at) FROM stdin;
30096	2026-12-30 04:09:08.948165+00	2026-12-30 04:09:18.956287+00
\.

COPY irrsig.manifests (ca, version, learned_at) FROM stdin;
\\x4fd646e8ec25e9ce9e23ec1e99f88de7	\\x000000006b291df60000000000000000000000000000000000000002	2026-12-30 04:09:08.986509+00
\\xcf1631f6d43bef445a25ee014e26ba34	\\x000000006b291df60000000000000000000000000000000000000002	2026-12-30 04:09:08.986509+00
\\xe453b34dab46cdd5d4949e133cb43bec	\\x000000006b291df50000000000000000000000000000000000000001	2026-12-30 04:09:08.986509+00
\.

COPY irrsig.marks (name, prefix_signed_at, origin_signed_at, valid_until, seals, alert, approved_until) FROM stdin;
29241d92-b665-3bb1-e7e7-e31ca29200a0	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	\N	\N
e5ff1875-b56a-68ef-3261-d6d2e50ce21b	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{92c12aff-1afb-6d6a-cd3c-7cb29c829493}	\N	\N
693bf2a4-6013-ca5b-6abd-45ff61e2aabb	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{470fd53a-bc81-e6c7-55ba-2fac66f2e302}	stripped	\N
\.

COPY irrsig.migrations (version, applied_at) FROM stdin;
1	2026-12-21 12:44:21.247568+00
2	2026-12-30 04:09:08.80882+00
3	2026-12-30 04:09:08.80882+00
4	2026-12-30 04:09:08.80882+00
5	2026-12-30 04:09:08.80882+00
6	2026-12-30 04:09:08.80882+00
7	2026-12-30 04:09:08.80882+00
\.

COPY irrsig.mirrors (source, state, generation, classes, synced_at, failing_since, error) FROM stdin;
\.

COPY irrsig.objects (id, name, digest, "position", generation, attached, source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status, reason, detail, anchor, checked_at, due_at, valid_until, prefix_signed_at, origin_signed_at, prefix_path, origin_path, paths, seals, counting_seals, authentic, unsigned_policy, text) FROM stdin;
29241d92-b665-3bb1-e7e7-e31ca29200a0	29241d92-b665-3bb1-e7e7-e31ca29200a0	fa5e9d75-6560-b38d-cee0-2bd71d56f7e2	0	1	f	TEST	route	192.0.2.0/24AS64496	192.0.2.0/24	192.0.2.0	192.0.2.255	64496	\N	\N	valid	\N	\N	lab	2026-12-22 00:00:00+00	\N	2036-12-18 12:44:17+00	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	a8781d14-319f-90fa-89dd-8c7d61cccf1e	a8781d14-319f-90fa-89dd-8c7d61cccf1e	{a8781d14-319f-90fa-89dd-8c7d61cccf1e}	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	t	\N	\\x726f7574653a203139322e302e322e302f32340a64657363723a204578616d706c650a6f726967696e3a20415336343439360a736f757263653a20544553540a7369676e61747572653a202020202020763d72706b6976313b0a20202020202020202020202020202020633d7273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f7369676e6572732f32377a514b5833464e4f706654355f765663614a316236673557552e6365723b0a202020202020202020202020202020206d3d73686132353657697468525341456e6372797074696f6e3b0a20202020202020202020202020202020743d323032362d31322d32315431323a34343a32315a3b0a20202020202020202020202020202020613d726f7574652b6f726967696e2b686f6c65732b6d656d6265722d6f662b7369676e61747572653b0a20202020202020202020202020202020623d654c5a7647394873457057665142542b714d50774759725159344f723144794f4d46625a6e56626f626b644f5a58493139526c6352503253305a314c0a202020202020202020202020202020202020344646564f703338325239485a4942385a77704b493872752f4c773137617a5758536b4d78495630317a70556c6b6d3250335a366f677870753057710a202020202020202020202020202020202020466666514444713233587a7849494f614277686b46444c59384c393347787471723535596231364f4748306a372b72674d4a4d6b38734a41595a54330a2020202020202020202020202020202020204951377071727539794c52474a58743948782b66345974425456366a47434f73424f2b71496c6c6a564e76426250695168633579774e51434d6444380a2020202020202020202020202020202020204b344762494f4e535549324e634b31497a6f537a6863437076784b2f677236754c6370464559546c4d2f554e53564771724964366370616c757764510a202020202020202020202020202020202020466a366b586363645336427a54556c464e74554a637963576d6f65585077465770576b327575785262773d3d0a
66c21a69-1e86-5233-b363-f2c59a6646f8	66c21a69-1e86-5233-b363-f2c59a6646f8	e991410d-9c78-8828-e224-39e41b6ded1f	3	1	f	TEST	route	10.0.0.0/8AS1	10.0.0.0/8	10.0.0.0	10.255.255.255	1	\N	\N	unsigned	\N	\N	\N	2026-12-22 00:00:00+00	\N	\N	\N	\N	\N	\N	\N	\N	\N	f	\N	\\x726f7574653a2031302e302e302e302f380a64657363723a204578616d706c650a6f726967696e3a204153310a736f757263653a20544553540a
693bf2a4-6013-ca5b-6abd-45ff61e2aabb	693bf2a4-6013-ca5b-6abd-45ff61e2aabb	0d1581b2-96e6-0bfe-787b-7af2b935d505	1	1	f	TEST	route	192.0.2.0/25AS64497	192.0.2.0/25	192.0.2.0	192.0.2.127	64497	\N	\N	unsigned	\N	\N	\N	2026-12-22 00:00:00+00	\N	\N	\N	\N	\N	\N	\N	\N	\N	f	\N	\\x726f7574653a203139322e302e322e302f32350a64657363723a204578616d706c650a6f726967696e3a20415336343439370a736f757263653a20544553540a
90b43dad-2f1d-1917-03a6-bf838f908c72	90b43dad-2f1d-1917-03a6-bf838f908c72	f91ca956-ccc9-8487-0ca4-79c1384ab8b3	2	2	f	TEST	route	192.0.2.128/25AS64499	192.0.2.128/25	192.0.2.128	192.0.2.255	64499	\N	\N	invalid	signature-mismatch	line 5: the signed attributes have changed, or rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer is not the signer's certificate (RFC 7909 3.3)	\N	2026-12-22 00:00:00+00	\N	\N	\N	\N	\N	\N	{a8781d14-319f-90fa-89dd-8c7d61cccf1e}	{e5621255-3f61-c0c3-0028-3abfa15c5c4a}	\N	f	\N	\\x726f7574653a203139322e302e322e3132382f32350a64657363723a204578616d706c650a6f726967696e3a20415336343439390a736f757263653a20544553540a7369676e61747572653a202020202020763d72706b6976313b0a20202020202020202020202020202020633d7273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f7369676e6572732f32377a514b5833464e4f706654355f765663614a316236673557552e6365723b0a202020202020202020202020202020206d3d73686132353657697468525341456e6372797074696f6e3b0a20202020202020202020202020202020743d323032362d31322d32315431323a34343a32315a3b0a20202020202020202020202020202020613d726f7574652b6f726967696e2b686f6c65732b6d656d6265722d6f662b7369676e61747572653b0a20202020202020202020202020202020623d3157356a43455035756c796d4c754f64694a6f6454416c67744d6a69624e413064382f56324a756b636b344b454d756c715862572f424b46352f68360a202020202020202020202020202020202020414a6661367a3033304a66376e4f6a524165763556575474616c752f344935486c355347734e755a706439557a2b5a6a5959767146335350782b55490a202020202020202020202020202020202020556e302b71726959382f69457051754346796d6a4c346d464357726d333143734b6948436b414c494a44486e544b665452656c796339794d7033496e0a2020202020202020202020202020202020204f332b4d454d696a4539453864574579624e37695462675a6e483151514e4d6847706e64443649686f714a5133327734446f5846314a31773662686a0a20202020202020202020202020202020202043374351576d57324f4f37764845454e35564b63737377412b58616f4b5a4d6734417276664e4c47387257567768774931462f74647358484275386c0a2020202020202020202020202020202020204b2f7050624a70464f396e453867666d436356756a72523631314d71347672307a6d42792f7278682f773d3d0a
\.

COPY irrsig.path_records (id, record) FROM stdin;
a8781d14-319f-90fa-89dd-8c7d61cccf1e	\\xafb1f2a38a3995e3fd9ec7f9f1008c3f2e494d91c1f4b291d8fae01aa83d4828ce8c48fba61a5a35535b1a7a221890f0df2e9942c9917ae5bcf8f3c5d5e8bd99d7ef1064b73956ffdde1e6d460c0841d65e8515a0be855ec517a3531b814e1360000000000000000000000000000000000000002313739373835363735370000000000000000000000000000323131333231373035370000000000000000000000000000007273796e633a2f2f616e63686f722e6c61622e6578616d706c652f7265706f2f58444d346f467649354e30476263305348734461325f58722d346f2f46745a57366c717051413278647133454e35387079392d6e75796f2e6365720000871584a9e61a1ab1815e1ef417a252387b314ac90cbe7a6a9c22c2dde96abc48dee974fbe88c40864a3a2130b7f49d2f0ead735c5ed42f25f603984c46c3d9dea39fe6fa20ea5238de863b4a86225fd88868355b93f344e00768764e53e1b7cae91276cd8e82e5f4250b64eec9a9b9bae44b9fc5e453b34dab46cdd5d4949e133cb43bec000000006b291df5000000000000000000000000000000000000000101007273796e633a2f2f72656769737472792e6c61622e6578616d706c652f7265706f2f36524a327a5936433566516c4332547579616d357575524c6e38552e63657200007273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f36524a327a5936433566516c4332547579616d357575524c6e38552e6d6674007273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f36524a327a5936433566516c4332547579616d357575524c6e38552e63726c000000
\.

COPY irrsig.paths (id, url, lead, evidence_until, checked_at, used_at, issuers, manifests, is_valid, is_current, asked_at, evidence_at, run_start) FROM stdin;
a8781d14-319f-90fa-89dd-8c7d61cccf1e	rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer	192.0.2.0/24 , AS64496	2036-12-18 12:44:17+00	2026-12-22 00:00:00+00	2026-12-30 04:09:09.006036+00	rsync://registry.lab.example/repo/6RJ2zY6C5fQlC2Tuyam5uuRLn8U.cer\nrsync://anchor.lab.example/repo/XDM4oFvI5N0Gbc0SHsDa2_Xr-4o/FtZW6lqpQA2xdq3EN58py9-nuyo.cer\nrsync://anchor.lab.example/repo/XDM4oFvI5N0Gbc0SHsDa2_Xr-4o.cer\n	{"\\\\xe453b34dab46cdd5d4949e133cb43bec000000006b291df500000000000000000000000000000000000000010100","\\\\xcf1631f6d43bef445a25ee014e26ba34000000006b291df600000000000000000000000000000000000000020100","\\\\x4fd646e8ec25e9ce9e23ec1e99f88de7000000006b291df600000000000000000000000000000000000000020100"}	t	t	2026-12-30 04:09:08.957503+00	2026-12-30 04:09:08.986509+00	2026-12-30 04:09:08.957503+00
\.

COPY irrsig.queue (id) FROM stdin;
\.

COPY irrsig.sources (name, generation, imported_at) FROM stdin;
TEST	2	2026-12-21 12:44:21.749599+00
\.

COPY irrsig.state (only_row, attached_table, full_run, reverified_at) FROM stdin;
t	\N	f	2026-12-30 04:09:09.019958+00
\.

SELECT pg_catalog.setval('irrsig.changes_id_seq', 1, true);

SELECT pg_catalog.setval('irrsig.events_id_seq', 3, true);

ALTER TABLE ONLY irrsig.attached
    ADD CONSTRAINT attached_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.attached_sources
    ADD CONSTRAINT attached_sources_pkey PRIMARY KEY (name);

ALTER TABLE ONLY irrsig.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.leases
    ADD CONSTRAINT leases_pkey PRIMARY KEY (pid);

ALTER TABLE ONLY irrsig.manifests
    ADD CONSTRAINT manifests_pkey PRIMARY KEY (ca);

ALTER TABLE ONLY irrsig.marks
    ADD CONSTRAINT marks_pkey PRIMARY KEY (name);

ALTER TABLE ONLY irrsig.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY irrsig.mirrors
    ADD CONSTRAINT mirrors_pkey PRIMARY KEY (source);

ALTER TABLE ONLY irrsig.objects
    ADD CONSTRAINT objects_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.path_records
    ADD CONSTRAINT path_records_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.paths
    ADD CONSTRAINT paths_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.sources
    ADD CONSTRAINT sources_pkey PRIMARY KEY (name);

ALTER TABLE ONLY irrsig.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (only_row);

CREATE INDEX changes_at ON irrsig.changes USING btree (at);

CREATE INDEX events_key ON irrsig.events USING btree (key);

CREATE INDEX objects_attached_name ON irrsig.objects USING btree (name) WHERE attached;

CREATE INDEX objects_checked ON irrsig.objects USING btree (checked_at) WHERE (paths IS NOT NULL);

CREATE INDEX objects_due ON irrsig.objects USING btree (due_at) WHERE (due_at IS NOT NULL);

CREATE INDEX objects_holder_signed ON irrsig.objects USING spgist (prefix) WHERE ((prefix_path IS NOT NULL) AND (status = 'valid'::text) AND (class = ANY (ARRAY['route'::text, 'route6'::text])));

CREATE INDEX objects_indeterminate ON irrsig.objects USING btree (id) WHERE (status = 'indeterminate'::text);

CREATE INDEX objects_key ON irrsig.objects USING btree (key);

CREATE INDEX objects_origin ON irrsig.objects USING btree (origin) WHERE (origin IS NOT NULL);

CREATE INDEX objects_paths ON irrsig.objects USING gin (paths) WHERE (paths IS NOT NULL);

CREATE INDEX objects_prefix ON irrsig.objects USING spgist (prefix) WHERE (prefix IS NOT NULL);

CREATE INDEX objects_valid_until ON irrsig.objects USING btree (valid_until) WHERE (status = 'valid'::text);

CREATE INDEX paths_evidence_until ON irrsig.paths USING btree (evidence_until);

CREATE TRIGGER announce AFTER INSERT ON irrsig.events REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION irrsig.announce();

CREATE TRIGGER follow_delete AFTER DELETE ON irrsig.queue FOR EACH STATEMENT EXECUTE FUNCTION irrsig.follow_queue();

CREATE TRIGGER log_delete AFTER DELETE ON irrsig.attached REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();

CREATE TRIGGER log_delete AFTER DELETE ON irrsig.marks REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_alerts();

CREATE TRIGGER log_delete AFTER DELETE ON irrsig.objects REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();

CREATE TRIGGER log_insert AFTER INSERT ON irrsig.attached REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();

CREATE CONSTRAINT TRIGGER log_insert AFTER INSERT ON irrsig.sources DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION irrsig.log_source();

CREATE TRIGGER log_update AFTER UPDATE ON irrsig.attached REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_attached();

CREATE TRIGGER log_update AFTER UPDATE ON irrsig.marks REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_alerts();

CREATE TRIGGER log_update AFTER UPDATE ON irrsig.objects REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_objects();

CREATE TRIGGER log_update AFTER UPDATE ON irrsig.paths REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION irrsig.log_paths();

ALTER TABLE ONLY irrsig.path_records
    ADD CONSTRAINT path_records_id_fkey FOREIGN KEY (id) REFERENCES irrsig.paths(id) ON DELETE CASCADE;

