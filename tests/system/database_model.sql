-- What database_model.sh expects of irrsig.verdicts and irrsig.events.  Mirrors are numbered from
-- the oldest to the newest, and a writer judges by one of them.
CREATE SCHEMA model;
SET search_path = model;

CREATE TABLE contents (dump integer, text text);
\copy contents FROM 'contents' WITH (DELIMITER ' ')

CREATE TABLE output (mirror integer, line jsonb);

-- The row that a fresh "verify --json" stands for, with each mirror and each text.  A cache that was
-- filled from the mirror can give a second row, since it keeps withdrawn certificates.  Two
-- signatures on one object cover a part each, so both count.
CREATE MATERIALIZED VIEW fresh AS
SELECT DISTINCT mirror, line->>'file' AS text, line->>'class' AS class, line->>'key' AS key, certificates,
	jsonb_strip_nulls(jsonb_build_object(
		'status', line->'status', 'reason', line->'reason', 'detail', line->'detail',
		'anchor', anchor, 'signed_at', signed_at, 'valid_until', valid_until)) AS verdict
FROM output,
	LATERAL (SELECT array_agg(s->>'certificate') AS certificates
		FROM jsonb_array_elements(line->'signatures') s WHERE s->>'certificate' <> '') signers,
	LATERAL (SELECT min(s->>'anchor') AS anchor, max(s->>'signed_at')::timestamptz AS signed_at,
			min(s->>'valid_until')::timestamptz AS valid_until
		FROM jsonb_array_elements(line->'signatures') s WHERE line->>'status' = 'valid') counting;
CREATE INDEX ON fresh (text);

-- The columns that follow from an object's key.
CREATE FUNCTION columns_of(class text, key text) RETURNS jsonb LANGUAGE sql AS $$
	SELECT jsonb_strip_nulls(jsonb_build_object(
		'prefix', CASE WHEN (host(whole), host(broadcast(whole))) = (low, high) THEN whole END,
		'range_first', low, 'range_last', high,
		'origin', CASE WHEN class <> 'as-block' THEN substring(key, 'AS(\d+)$')::bigint END,
		'as_first', substring(key, '^AS(\d+) ?-')::bigint,
		'as_last', substring(key, '- ?AS(\d+)$')::bigint))
	FROM (SELECT substring(key, '^(.*/\d+)')::cidr AS prefix) route,
		LATERAL (SELECT coalesce(host(prefix), substring(key, '^([\d.]+) ?-')) AS low,
			coalesce(host(broadcast(prefix)), substring(key, '- ?([\d.]+)$')) AS high) ends,
		inet_merge(low::inet, high::inet) AS whole
$$;

-- For each certificate, the oldest mirror that agrees with all that the view has shown.
CREATE TABLE known (certificate text PRIMARY KEY, mirror integer NOT NULL);

-- The view after the last step.  No mirror older than `oldest` may be behind an object's verdict.
CREATE TABLE shown (source text, key text, text text, since integer, verdict jsonb, oldest integer,
	is_in_doubt boolean);

CREATE VIEW stored_dumps AS
SELECT source, substring(key, '^DUMP-(\d+)$')::integer AS dump FROM irrsig.verdicts
WHERE class = 'mntner' AND source IN ('ONE', 'TWO');

CREATE VIEW expected AS
SELECT DISTINCT source, class, key, text, certificates
FROM stored_dumps JOIN contents USING (dump) JOIN fresh USING (text) WHERE mirror = 0;

CREATE VIEW actual AS
SELECT source, class, key, checked_at,
	jsonb_strip_nulls(jsonb_build_object('status', status, 'reason', reason, 'detail', detail,
		'anchor', anchor, 'signed_at', signed_at, 'valid_until', valid_until)) AS verdict,
	jsonb_strip_nulls(jsonb_build_object('prefix', prefix, 'range_first', range_first,
		'range_last', range_last, 'origin', origin, 'as_first', as_first, 'as_last', as_last))
		AS columns
FROM irrsig.verdicts WHERE class <> 'mntner' AND source IN ('ONE', 'TWO');

CREATE VIEW object_faults AS
SELECT concat_ws(' ', source, key, fault) FROM expected FULL JOIN actual USING (source, class, key),
	LATERAL (SELECT CASE
		WHEN verdict IS NULL THEN 'is missing from the view'
		WHEN text IS NULL THEN 'is in the view, but not in the dump'
		WHEN columns <> columns_of(class, key)
			THEN format('has %s, not %s', columns, columns_of(class, key))
		WHEN checked_at > clock_timestamp() + '5 minutes' THEN 'was checked in the future'
	END AS fault) found
WHERE fault IS NOT NULL
UNION ALL
SELECT format('%s %s is %s without a certificate', source, key, status)
FROM irrsig.verdicts WHERE source = 'FORGED' AND class = 'route' AND status <> 'indeterminate';

-- An unsigned object without an alert comes and goes with no event, so it equals no object here.
CREATE VIEW event_faults AS
WITH replayed AS (
	SELECT *, concat_ws(' ', coalesce(status, 'unsigned'), reason) AS result,
		concat_ws(' ', coalesce(old_status, 'unsigned'), old_reason) AS origin,
		lag(concat_ws(' ', coalesce(status, 'unsigned'), reason), 1, 'unsigned') OVER w AS before,
		lag(alert) OVER w AS old_alert, lead(id) OVER w IS NULL AS is_last
	FROM irrsig.events WINDOW w AS (PARTITION BY source, class, key ORDER BY id)
)
SELECT format('%s %s: event %s starts from "%s", after "%s"', source, key, id, origin, before)
FROM replayed WHERE origin <> before
UNION ALL
SELECT format('%s %s: event %s changes nothing', source, key, id)
FROM replayed WHERE (old_status, old_reason, old_alert) IS NOT DISTINCT FROM (status, reason, alert)
UNION ALL
SELECT format('%s %s: the events end with "%s", and the view has "%s"', source, key, heard, seen)
FROM (SELECT * FROM replayed WHERE is_last) e FULL JOIN irrsig.verdicts v USING (source, class, key),
	concat_ws(' ', coalesce(e.result, 'unsigned'), e.alert) AS heard,
	concat_ws(' ', coalesce(v.status, 'unsigned'), v.reason, v.alert) AS seen
WHERE heard <> seen AND NOT EXISTS (
	-- A lapse makes no event.
	SELECT FROM shown s WHERE (s.source, s.key) = (v.source, v.key) AND s.is_in_doubt
		AND seen = replace(heard, 'valid', 'indeterminate repository-invalid'));

-- The objects whose verdict no fresh "verify" gives with this mirror.
CREATE FUNCTION lagging(number integer) RETURNS SETOF text LANGUAGE sql SET search_path = model AS $$
	SELECT concat_ws(' ', source, key, verdict) FROM expected e JOIN actual a USING (source, class, key)
	WHERE NOT EXISTS (SELECT FROM fresh WHERE (mirror, text, verdict) = (number, e.text, a.verdict))
$$;

-- The objects that are valid either in the view or with this mirror, but not in both.
CREATE FUNCTION disputed(number integer) RETURNS TABLE (key text, status text)
LANGUAGE sql SET search_path = model AS $$
	SELECT e.key, a.verdict->>'status'
	FROM expected e JOIN actual a USING (source, class, key) JOIN fresh f USING (text)
	WHERE mirror = number AND (a.verdict->>'status' = 'valid') <> (f.verdict->>'status' = 'valid')
$$;

-- What an import has learnt about a certificate counts for all its objects.  This needs `shown` as it
-- was before the import.
CREATE VIEW unshared_revocations AS
SELECT DISTINCT format('%s %s is valid, although its certificate is revoked', other.source, other.key)
FROM expected e JOIN actual a USING (source, class, key) LEFT JOIN shown s USING (source, key, text),
	(SELECT * FROM expected JOIN actual USING (source, class, key)) other
WHERE s.verdict IS NULL AND a.verdict->>'reason' = 'certificate-revoked'
	AND other.verdict->>'status' = 'valid' AND other.certificates @> e.certificates;

-- The runs that have ended well since the last check, with the step at which each started.
CREATE TABLE finished (mirror integer, step integer);

-- Returns the faults.  `newest` is the newest mirror that any writer has had so far, and `slowest`
-- the oldest one among the writers of this step.  `is_cut_short` says that one of them was online,
-- and did not get to wait for all its files.
CREATE FUNCTION check_step(this_step integer, slowest integer, newest integer, is_cut_short boolean)
RETURNS SETOF text LANGUAGE plpgsql SET search_path = model AS $$
DECLARE
	object record;
	oldest integer;
	agrees integer;
	may_doubt boolean;
	is_excused boolean;
	result shown[] := '{}';
	learnt known[] := '{}';
BEGIN
	FOR object IN
		SELECT source, key, text, certificates, a.verdict, s.verdict AS old_verdict, s.oldest,
			s.is_in_doubt, coalesce(s.since, this_step) AS since,
			(SELECT max(mirror) FROM finished WHERE step > s.since) AS reverified
		FROM expected JOIN actual a USING (source, class, key)
			LEFT JOIN shown s USING (source, key, text)
	LOOP
		-- A run that ends well leaves no verdict older than its own mirror.
		oldest := greatest(0, object.oldest, object.reverified);

		-- No verdict is written from a mirror older than what the database has shown.
		IF object.verdict IS DISTINCT FROM object.old_verdict THEN
			oldest := greatest(oldest, (SELECT min(coalesce(mirror, 0))
				FROM unnest(object.certificates) certificate LEFT JOIN known USING (certificate)));
		END IF;
		SELECT min(mirror) INTO agrees FROM fresh
		WHERE text = object.text AND verdict = object.verdict AND mirror BETWEEN oldest AND newest;

		-- A writer that is behind cannot know the verdict on a new text, and one that is ahead can
		-- put others in doubt.  An online writer stores an object before its files have arrived.
		-- That lasts until a run with the newest mirror.
		SELECT object.is_in_doubt OR object.old_verdict IS NULL AND slowest < newest
			OR is_cut_short AND object.verdict->>'detail' LIKE '%is still being fetched%'
			OR count(DISTINCT verdict) > 1 INTO may_doubt
		FROM fresh
		WHERE text = object.text AND mirror BETWEEN coalesce(object.oldest, oldest) AND newest;
		is_excused := may_doubt AND object.verdict->>'status' = 'indeterminate'
			AND object.reverified IS DISTINCT FROM newest;

		-- A revocation rests on one CRL alone.  So a writer that is behind may name it as the fault of
		-- an object that is not valid anyway.
		SELECT is_excused OR object.verdict->>'reason' = 'certificate-revoked'
			AND (slowest < newest OR object.reverified IS NULL) AND bool_or(verdict = object.verdict)
			AND NOT bool_or(mirror = oldest AND verdict->>'status' = 'valid') INTO is_excused
		FROM fresh WHERE text = object.text AND mirror <= newest;
		IF agrees IS NULL AND is_excused IS NOT TRUE THEN
			RETURN NEXT format('%s %s (%s) has %s', object.source, object.key, object.text,
				object.verdict);
			RETURN QUERY SELECT format('  mirrors %s%s give %s', array_agg(mirror ORDER BY mirror),
				CASE WHEN max(mirror) < oldest THEN ', which are too old,' END, verdict)
			FROM fresh WHERE text = object.text AND mirror <= newest
			GROUP BY verdict ORDER BY max(mirror);
		END IF;
		oldest := coalesce(agrees, oldest);
		result := result || (object.source, object.key, object.text, object.since, object.verdict,
			oldest, agrees IS NULL)::shown;
		IF cardinality(object.certificates) = 1 THEN
			learnt := learnt || (object.certificates[1], oldest)::known;
		END IF;
	END LOOP;

	DELETE FROM finished;
	DELETE FROM shown;
	INSERT INTO shown SELECT * FROM unnest(result);
	INSERT INTO known SELECT certificate, max(mirror) FROM unnest(learnt) GROUP BY 1
	ON CONFLICT (certificate) DO UPDATE SET mirror = greatest(known.mirror, excluded.mirror);
	RETURN QUERY TABLE object_faults UNION ALL TABLE event_faults;
END $$;
