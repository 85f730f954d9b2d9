-- IRRd gives each row a new pk when it reloads a source, so a row is known by source, class and key.

-- The rows of the attached table, as of the last run.
CREATE TABLE irrsig.attached (
	id		uuid PRIMARY KEY,	-- a hash of the next three, and the id in irrsig.objects
	source		text NOT NULL,		-- these three are as IRRd spells them
	class		text NOT NULL,
	key		text NOT NULL,
	suppressed	boolean NOT NULL,
	is_initial	boolean NOT NULL	-- it came with the first attach, and so makes no event
);

-- Makes irrsig.attached_rows(), which gives all of IRRd's rows, and irrsig.attached_row(), which
-- finds one by its id.  They are functions because a view would stop IRRd from altering its table.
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
DROP FUNCTION irrsig.attached_rows;
SELECT irrsig.define_attached(NULL, NULL);

-- Converting to SQL_ASCII changes no byte and refuses none, whatever the database's encoding is.
CREATE FUNCTION irrsig.bytes(content text) RETURNS bytea LANGUAGE sql STABLE PARALLEL SAFE
	AS $$ SELECT convert_to(content, 'SQL_ASCII') $$;

CREATE FUNCTION irrsig.can_read(relation regclass, wanted name) RETURNS boolean LANGUAGE sql STABLE
AS $$
	SELECT EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = wanted
		AND NOT attisdropped AND has_column_privilege(relation, attnum, 'SELECT'))
$$;

-- The condition under which IRRd hides a row.  An older IRRd lacks some of these columns.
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

-- Compares all rows, because IRRd's `updated` times do not follow commit order, and its deleted rows
-- leave no trace.  It queues the new and the changed ones, and forgets those that have gone.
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

CREATE OR REPLACE FUNCTION irrsig.attach(relation regclass) RETURNS void LANGUAGE plpgsql AS $$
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

-- The marks stay, as they do for any object that goes.  A run drops what is left in the queue.
CREATE FUNCTION irrsig.detach() RETURNS void LANGUAGE sql AS $$
	SELECT irrsig.define_attached(NULL, NULL);
	DELETE FROM irrsig.objects WHERE attached;
	DELETE FROM irrsig.attached;
	UPDATE irrsig.state SET attached_table = NULL;
$$;

-- Readers may ask these two, though they may not read IRRd's table, which holds password hashes.
CREATE OR REPLACE FUNCTION irrsig.is_current(wanted uuid, judged uuid) RETURNS boolean
	LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE irrsig.digest(content) = judged);
END $$;

CREATE FUNCTION irrsig.is_suppressed(wanted uuid) RETURNS boolean
	LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_row(wanted) WHERE suppressed);
END $$;

SELECT irrsig.attach(to_regclass(attached_table)) FROM irrsig.state
WHERE to_regclass(attached_table) IS NOT NULL;
SELECT irrsig.detach() FROM irrsig.state
WHERE attached_table IS NOT NULL AND to_regclass(attached_table) IS NULL;

-- A valid verdict lapses by itself when no run has renewed its evidence.  One that was made as of
-- a later time, beyond the allowance for clock skew, says nothing about now.
--
-- IRRd's own changes are in no log.  So sql/feed.c sets irrsig.as_of_last_run, and then sees the
-- attached rows as the last run found them.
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
	x.lapsed, x.lapsed AND statement_timestamp() > o.valid_until AS has_expired
FROM irrsig.objects o
	LEFT JOIN irrsig.paths a ON a.id = coalesce(o.prefix_path, o.origin_path)
	LEFT JOIN irrsig.paths b ON b.id = coalesce(o.origin_path, o.prefix_path)
	LEFT JOIN irrsig.marks m ON m.name = o.name
	CROSS JOIN LATERAL (SELECT o.status = 'valid' AND (statement_timestamp() <= o.valid_until
		AND o.checked_at <= statement_timestamp() + interval '5 minutes'
		AND statement_timestamp() <= a.evidence_until
		AND statement_timestamp() <= b.evidence_until) IS NOT TRUE AS lapsed) x
WHERE NOT o.attached OR current_setting('irrsig.as_of_last_run', true) = 'on'
	OR irrsig.is_current(o.id, o.digest);

CREATE OR REPLACE VIEW irrsig.verdicts AS
SELECT source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status,
	reason, detail, anchor, signed_at, valid_until, checked_at, alert, fetched_at, suppressed
FROM irrsig.annotated;
