-- A database with schema version 1, as release 0.1.0 wrote it for the lab in this folder (pg_dump).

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
		IS DISTINCT FROM (status, reason, alert);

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
    AS $$
DECLARE
	qualified text := (SELECT format('%I.%I', nspname, relname)
		FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE pg_class.oid = relation);
BEGIN
	EXECUTE format('CREATE OR REPLACE FUNCTION irrsig.attached_rows() '
		'RETURNS TABLE (pk uuid, source text, content text) LANGUAGE sql STABLE AS %L',
		'SELECT r.pk, upper(r.source::text), r.object_text::text FROM ' || qualified || ' r');
	PERFORM FROM irrsig.attached_rows() LIMIT 1;
	UPDATE irrsig.state SET attached_table = qualified;
END $$;

CREATE FUNCTION irrsig.attached_rows() RETURNS TABLE(pk uuid, source text, content text)
    LANGUAGE sql STABLE
    AS $$ SELECT NULL::uuid, NULL::text, NULL::text WHERE false $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE irrsig.marks (
    name uuid NOT NULL,
    prefix_signed_at timestamp with time zone,
    origin_signed_at timestamp with time zone,
    valid_until timestamp with time zone NOT NULL,
    seals uuid[] NOT NULL,
    alert text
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

CREATE FUNCTION irrsig.digest(content bytea) RETURNS uuid
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$ SELECT encode(substr(sha256(content), 1, 16), 'hex')::uuid $$;

CREATE FUNCTION irrsig.forget(ids uuid[]) RETURNS void
    LANGUAGE sql
    AS $$
	WITH gone AS (
		DELETE FROM irrsig.objects o USING unnest(ids) AS doomed (id) WHERE o.id = doomed.id
		RETURNING o.source, o.class, o.key, o.status, o.reason
	)
	INSERT INTO irrsig.events (source, class, key, old_status, old_reason)
	SELECT * FROM gone WHERE status <> 'unsigned'
$$;

CREATE FUNCTION irrsig.is_current(wanted uuid, judged uuid) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
	RETURN EXISTS (SELECT FROM irrsig.attached_rows() r
		WHERE r.pk = wanted AND irrsig.digest(convert_to(r.content, 'UTF8')) = judged);
END $$;

CREATE FUNCTION irrsig.rfc3339(t timestamp with time zone) RETURNS text
    LANGUAGE sql STABLE
    AS $$ SELECT to_char(t AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"') $$;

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

CREATE TABLE irrsig.paths (
    id uuid NOT NULL,
    url text NOT NULL,
    lead text NOT NULL,
    evidence_until timestamp with time zone NOT NULL,
    checked_at timestamp with time zone NOT NULL,
    used_at timestamp with time zone DEFAULT now() NOT NULL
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
    o.anchor,
    GREATEST(o.prefix_signed_at, o.origin_signed_at) AS signed_at,
    o.valid_until,
    GREATEST(o.checked_at, LEAST(a.checked_at, b.checked_at)) AS checked_at,
    m.alert,
    o.id,
    o.name,
    o.digest,
    o.generation,
    o."position",
    o.attached,
    o.unsigned_policy,
    o.text
   FROM ((((irrsig.objects o
     LEFT JOIN irrsig.paths a ON ((a.id = COALESCE(o.prefix_path, o.origin_path))))
     LEFT JOIN irrsig.paths b ON ((b.id = COALESCE(o.origin_path, o.prefix_path))))
     LEFT JOIN irrsig.marks m ON ((m.name = o.name)))
     CROSS JOIN LATERAL ( SELECT ((o.status = 'valid'::text) AND (((statement_timestamp() <= o.valid_until) AND (o.checked_at <= (statement_timestamp() + '00:05:00'::interval)) AND (statement_timestamp() <= a.evidence_until) AND (statement_timestamp() <= b.evidence_until)) IS NOT TRUE)) AS lapsed) x)
  WHERE ((NOT o.attached) OR irrsig.is_current(o.id, o.digest));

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

CREATE TABLE irrsig.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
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
    annotated.alert
   FROM irrsig.annotated;

COPY irrsig.events (id, at, source, class, key, old_status, old_reason, status, reason, detail, alert) FROM stdin;
1	2026-12-21 12:44:21.78263+00	TEST	route	192.0.2.128/25AS64498	valid	\N	\N	\N	\N	\N
2	2026-12-21 12:44:21.806637+00	TEST	route	192.0.2.0/25AS64497	valid	\N	unsigned	\N	\N	stripped
3	2026-12-21 12:44:21.806683+00	TEST	route	192.0.2.128/25AS64499	\N	\N	invalid	signature-mismatch	line 5: the signed attributes have changed, or rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer is not the signer's certificate (RFC 7909 3.3)	\N
\.

COPY irrsig.marks (name, prefix_signed_at, origin_signed_at, valid_until, seals, alert) FROM stdin;
29241d92-b665-3bb1-e7e7-e31ca29200a0	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	\N
e5ff1875-b56a-68ef-3261-d6d2e50ce21b	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{92c12aff-1afb-6d6a-cd3c-7cb29c829493}	\N
693bf2a4-6013-ca5b-6abd-45ff61e2aabb	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	2036-12-18 12:44:17+00	{470fd53a-bc81-e6c7-55ba-2fac66f2e302}	stripped
\.

COPY irrsig.migrations (version, applied_at) FROM stdin;
1	2026-12-21 12:44:21.247568+00
\.

COPY irrsig.objects (id, name, digest, "position", generation, attached, source, class, key, prefix, range_first, range_last, origin, as_first, as_last, status, reason, detail, anchor, checked_at, due_at, valid_until, prefix_signed_at, origin_signed_at, prefix_path, origin_path, paths, seals, counting_seals, authentic, unsigned_policy, text) FROM stdin;
29241d92-b665-3bb1-e7e7-e31ca29200a0	29241d92-b665-3bb1-e7e7-e31ca29200a0	fa5e9d75-6560-b38d-cee0-2bd71d56f7e2	0	1	f	TEST	route	192.0.2.0/24AS64496	192.0.2.0/24	192.0.2.0	192.0.2.255	64496	\N	\N	valid	\N	\N	lab	2026-12-21 12:44:21+00	\N	2036-12-18 12:44:17+00	2026-12-21 12:44:21+00	2026-12-21 12:44:21+00	a8781d14-319f-90fa-89dd-8c7d61cccf1e	a8781d14-319f-90fa-89dd-8c7d61cccf1e	{a8781d14-319f-90fa-89dd-8c7d61cccf1e}	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	{d7f0ec62-56cc-169c-298f-b76b3d45f043}	t	\N	\\x726f7574653a203139322e302e322e302f32340a64657363723a204578616d706c650a6f726967696e3a20415336343439360a736f757263653a20544553540a7369676e61747572653a202020202020763d72706b6976313b0a20202020202020202020202020202020633d7273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f7369676e6572732f32377a514b5833464e4f706654355f765663614a316236673557552e6365723b0a202020202020202020202020202020206d3d73686132353657697468525341456e6372797074696f6e3b0a20202020202020202020202020202020743d323032362d31322d32315431323a34343a32315a3b0a20202020202020202020202020202020613d726f7574652b6f726967696e2b686f6c65732b6d656d6265722d6f662b7369676e61747572653b0a20202020202020202020202020202020623d654c5a7647394873457057665142542b714d50774759725159344f723144794f4d46625a6e56626f626b644f5a58493139526c6352503253305a314c0a202020202020202020202020202020202020344646564f703338325239485a4942385a77704b493872752f4c773137617a5758536b4d78495630317a70556c6b6d3250335a366f677870753057710a202020202020202020202020202020202020466666514444713233587a7849494f614277686b46444c59384c393347787471723535596231364f4748306a372b72674d4a4d6b38734a41595a54330a2020202020202020202020202020202020204951377071727539794c52474a58743948782b66345974425456366a47434f73424f2b71496c6c6a564e76426250695168633579774e51434d6444380a2020202020202020202020202020202020204b344762494f4e535549324e634b31497a6f537a6863437076784b2f677236754c6370464559546c4d2f554e53564771724964366370616c757764510a202020202020202020202020202020202020466a366b586363645336427a54556c464e74554a637963576d6f65585077465770576b327575785262773d3d0a
66c21a69-1e86-5233-b363-f2c59a6646f8	66c21a69-1e86-5233-b363-f2c59a6646f8	e991410d-9c78-8828-e224-39e41b6ded1f	3	1	f	TEST	route	10.0.0.0/8AS1	10.0.0.0/8	10.0.0.0	10.255.255.255	1	\N	\N	unsigned	\N	\N	\N	2026-12-21 12:44:21+00	\N	\N	\N	\N	\N	\N	\N	\N	\N	f	\N	\\x726f7574653a2031302e302e302e302f380a64657363723a204578616d706c650a6f726967696e3a204153310a736f757263653a20544553540a
693bf2a4-6013-ca5b-6abd-45ff61e2aabb	693bf2a4-6013-ca5b-6abd-45ff61e2aabb	0d1581b2-96e6-0bfe-787b-7af2b935d505	1	1	f	TEST	route	192.0.2.0/25AS64497	192.0.2.0/25	192.0.2.0	192.0.2.127	64497	\N	\N	unsigned	\N	\N	\N	2026-12-21 12:44:21+00	\N	\N	\N	\N	\N	\N	\N	\N	\N	f	\N	\\x726f7574653a203139322e302e322e302f32350a64657363723a204578616d706c650a6f726967696e3a20415336343439370a736f757263653a20544553540a
90b43dad-2f1d-1917-03a6-bf838f908c72	90b43dad-2f1d-1917-03a6-bf838f908c72	f91ca956-ccc9-8487-0ca4-79c1384ab8b3	2	2	f	TEST	route	192.0.2.128/25AS64499	192.0.2.128/25	192.0.2.128	192.0.2.255	64499	\N	\N	invalid	signature-mismatch	line 5: the signed attributes have changed, or rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer is not the signer's certificate (RFC 7909 3.3)	\N	2026-12-21 12:44:21+00	\N	\N	\N	\N	\N	\N	{a8781d14-319f-90fa-89dd-8c7d61cccf1e}	{e5621255-3f61-c0c3-0028-3abfa15c5c4a}	\N	f	\N	\\x726f7574653a203139322e302e322e3132382f32350a64657363723a204578616d706c650a6f726967696e3a20415336343439390a736f757263653a20544553540a7369676e61747572653a202020202020763d72706b6976313b0a20202020202020202020202020202020633d7273796e633a2f2f686f6c6465722e6c61622e6578616d706c652f7265706f2f7369676e6572732f32377a514b5833464e4f706654355f765663614a316236673557552e6365723b0a202020202020202020202020202020206d3d73686132353657697468525341456e6372797074696f6e3b0a20202020202020202020202020202020743d323032362d31322d32315431323a34343a32315a3b0a20202020202020202020202020202020613d726f7574652b6f726967696e2b686f6c65732b6d656d6265722d6f662b7369676e61747572653b0a20202020202020202020202020202020623d3157356a43455035756c796d4c754f64694a6f6454416c67744d6a69624e413064382f56324a756b636b344b454d756c715862572f424b46352f68360a202020202020202020202020202020202020414a6661367a3033304a66376e4f6a524165763556575474616c752f344935486c355347734e755a706439557a2b5a6a5959767146335350782b55490a202020202020202020202020202020202020556e302b71726959382f69457051754346796d6a4c346d464357726d333143734b6948436b414c494a44486e544b665452656c796339794d7033496e0a2020202020202020202020202020202020204f332b4d454d696a4539453864574579624e37695462675a6e483151514e4d6847706e64443649686f714a5133327734446f5846314a31773662686a0a20202020202020202020202020202020202043374351576d57324f4f37764845454e35564b63737377412b58616f4b5a4d6734417276664e4c47387257567768774931462f74647358484275386c0a2020202020202020202020202020202020204b2f7050624a70464f396e453867666d436356756a72523631314d71347672307a6d42792f7278682f773d3d0a
\.

COPY irrsig.paths (id, url, lead, evidence_until, checked_at, used_at) FROM stdin;
a8781d14-319f-90fa-89dd-8c7d61cccf1e	rsync://holder.lab.example/repo/signers/27zQKX3FNOpfT5_vVcaJ1b6g5WU.cer	192.0.2.0/24 , AS64496	2036-12-18 12:44:17+00	2026-12-21 12:44:21+00	2026-12-21 12:44:21.749599+00
\.

COPY irrsig.queue (id) FROM stdin;
\.

COPY irrsig.sources (name, generation, imported_at) FROM stdin;
TEST	2	2026-12-21 12:44:21.749599+00
\.

COPY irrsig.state (only_row, attached_table, full_run, reverified_at) FROM stdin;
t	\N	f	2026-12-21 12:44:21.980504+00
\.

SELECT pg_catalog.setval('irrsig.events_id_seq', 3, true);

ALTER TABLE ONLY irrsig.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.marks
    ADD CONSTRAINT marks_pkey PRIMARY KEY (name);

ALTER TABLE ONLY irrsig.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY irrsig.objects
    ADD CONSTRAINT objects_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.paths
    ADD CONSTRAINT paths_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (id);

ALTER TABLE ONLY irrsig.sources
    ADD CONSTRAINT sources_pkey PRIMARY KEY (name);

ALTER TABLE ONLY irrsig.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (only_row);

CREATE INDEX events_key ON irrsig.events USING btree (key);

CREATE INDEX objects_due ON irrsig.objects USING btree (due_at) WHERE (due_at IS NOT NULL);

CREATE INDEX objects_indeterminate ON irrsig.objects USING btree (id) WHERE (status = 'indeterminate'::text);

CREATE INDEX objects_key ON irrsig.objects USING btree (key);

CREATE INDEX objects_origin ON irrsig.objects USING btree (origin) WHERE (origin IS NOT NULL);

CREATE INDEX objects_paths ON irrsig.objects USING gin (paths) WHERE (paths IS NOT NULL);

CREATE INDEX objects_prefix ON irrsig.objects USING spgist (prefix) WHERE (prefix IS NOT NULL);

CREATE TRIGGER announce AFTER INSERT ON irrsig.events REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION irrsig.announce();

