-- A path is proven once a valid verdict has rested on it.  Anyone can copy a certificate to another
-- URL, which gives a valid path, but only the holder of its key can sign an object with that URL.
-- irrsigd watches the proven paths between its runs, and fetches for them on threads of their own.
ALTER TABLE irrsig.paths ADD is_proven boolean NOT NULL DEFAULT false;
UPDATE irrsig.paths SET is_proven = true WHERE id IN (
	SELECT unnest(ARRAY[prefix_path, origin_path]) FROM irrsig.objects WHERE status = 'valid');

-- An unsigned route with a stray byte or an unusual attribute name is not malformed, although
-- older releases have stored it as such.
INSERT INTO irrsig.queue SELECT id FROM irrsig.objects
WHERE status = 'malformed' AND prefix IS NOT NULL ON CONFLICT DO NOTHING;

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

REVOKE ALL ON FUNCTION irrsig.is_pending, irrsig.keep_replaced, irrsig.settle_replaced,
	irrsig.skip_first_verdict FROM PUBLIC;
