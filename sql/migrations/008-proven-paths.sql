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
