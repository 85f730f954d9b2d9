-- An operator can approve that an object loses its signature, or goes back to an older one.
ALTER TABLE irrsig.marks ADD approved_until timestamptz;

-- Takes in the rows of "incoming", with their events and marks.
CREATE OR REPLACE FUNCTION irrsig.absorb() RETURNS void LANGUAGE plpgsql AS $$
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

CREATE OR REPLACE FUNCTION irrsig.forget(ids uuid[]) RETURNS void LANGUAGE sql AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.name, o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT source, class, key, status, reason FROM gone
	WHERE status <> 'unsigned' OR (SELECT alert FROM irrsig.marks WHERE name = gone.name) IS NOT NULL
$$;

REVOKE ALL ON ALL FUNCTIONS IN SCHEMA irrsig FROM PUBLIC;
GRANT EXECUTE ON FUNCTION irrsig.is_current, irrsig.is_suppressed TO PUBLIC;
