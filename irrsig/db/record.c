#include "irrsig/db/record.h"

#include <pthread.h>

#include "base/memo.h"
#include "irrsig/db/evidence.h"
#include "rpki/validate/path_record.h"

struct recorder {
	enum coverage coverage;
	time_t run_start;
	struct memo *ids;  /* a valid path's anchor and certificates -> uuid */
	struct memo *seen; /* uuid -> a mark */
	pthread_mutex_t lock;
	struct buf paths;
};

static void
add_holding(const struct family_resources *holding, struct buf *out)
{
	buf_add_str(out, holding != NULL ? "\n" : "\n?");
	for (size_t i = 0; holding != NULL && i < holding->ranges.len; i++) {
		range_print(&holding->ranges.at[i], out);
		buf_add_char(out, ' ');
	}
}

/*
 * Serial numbers and issuers are left out, so that a key rollover above the signer changes no id.
 * The text of a fault is the verdict's detail.  Indeterminate objects get a new one in each run.
 */
struct uuid
record_path_id(struct span url, const struct path_node *path, enum coverage coverage)
{
	struct buf text = { 0 };
	struct error ignored;
	struct uuid id;

	buf_add(&text, url);
	buf_printf(&text, "\n%d %s %s\n", (int)coverage,
	    path->fault != NULL ? reason_name(path->fault->reason)
				: time_text(path->valid_until).str,
	    path->anchor != NULL ? path->anchor : "");
	if (path->fault != NULL && reason_is_certain(path->fault->reason))
		buf_printf(&text, "%s\n", path->fault->text);
	if (path->cert != NULL && cert_check_signer(path->cert, &ignored))
		buf_add_str(&text, key_id_text(key_id(path->cert->key)).str);
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		add_holding(path->resources.of[family], &text);
	id = uuid_of(buf_span(&text));
	buf_free(&text);
	return id;
}

void
record_of_path(struct query *query, const struct path_node *path, const struct claims *claims,
    enum coverage coverage, struct buf *out)
{
	path_record_make(query, path, claims, out);
	if (out->len > 0)
		buf_add_char(out, (char)coverage);
}

bool
record_of_path_holds(struct query *query, const char *url, enum coverage coverage,
    struct span record, time_t *evidence_until, struct buf *stamps)
{
	if (record.len == 0 || record.ptr[record.len - 1] != (char)coverage)
		return false;
	return path_record_check(query, url, span_head(record, record.len - 1), evidence_until,
	    stamps);
}

struct uuid
record_name(struct span source, const struct object *object)
{
	struct buf text = { 0 };
	struct uuid name;

	buf_room(&text, source.len + object->class_name.len + object->key.len + 2);
	buf_add(&text, source);
	buf_add_char(&text, '\n');
	buf_add(&text, object->has_key ? buf_span(&object->class_name) : SPAN(""));
	buf_add_char(&text, '\n');
	buf_add(&text, object->has_key ? buf_span(&object->key) : object->paragraph.text);
	name = uuid_of(buf_span(&text));
	buf_free(&text);
	return name;
}

struct recorder *
recorder_new(enum coverage coverage, time_t run_start)
{
	struct recorder *recorder = xcalloc(1, sizeof(*recorder));

	recorder->coverage = coverage;
	recorder->run_start = run_start;
	recorder->ids = memo_new(free);
	recorder->seen = memo_new(NULL);
	pthread_mutex_init(&recorder->lock, NULL);
	return recorder;
}

void
recorder_free(struct recorder *recorder)
{
	memo_free(recorder->ids);
	memo_free(recorder->seen);
	pthread_mutex_destroy(&recorder->lock);
	buf_free(&recorder->paths);
	free(recorder);
}

struct span
recorder_paths(const struct recorder *recorder)
{
	return buf_span(&recorder->paths);
}

static struct uuid
add_path(struct recorder *recorder, const struct verdict *verdict,
    const struct signature_result *checked, time_t now)
{
	struct path_row row = {
		.id = record_path_id(checked->signature.url, checked->path, recorder->coverage),
		.checked_at = now,
		.is_current = true,
	};
	const struct span key = span_bytes(row.id.bytes, sizeof(row.id.bytes));
	const struct claims claims = claims_of_object(&verdict->object);
	struct buf lead = { 0 }, record = { 0 }, stamps = { 0 };
	struct query query = { 0 };

	if (memo_claim(recorder->seen, key) != NULL)
		return row.id;
	query_start(&query, verdict->query.validator, FETCH_USUAL);
	record_of_path(&query, checked->path, &claims, recorder->coverage, &record);
	query_free(&query);
	coverage_print_parts(&verdict->object, ALL_PARTS, ",", &lead);
	row.url = span_dup(checked->signature.url);
	row.lead = buf_take(&lead);
	row.record = buf_span(&record);
	evidence_describe(checked->path, recorder->run_start, &stamps, &row);
	pthread_mutex_lock(&recorder->lock);
	row_add_path(&row, &recorder->paths);
	pthread_mutex_unlock(&recorder->lock);
	memo_fill(recorder->seen, key, recorder);
	buf_free(&record);
	buf_free(&stamps);
	free(row.issuers);
	free(row.url);
	free(row.lead);
	return row.id;
}

/* A valid path's id follows from its certificates and its anchor, so it is worked out once. */
static struct uuid
path_id(struct recorder *recorder, const struct verdict *verdict,
    const struct signature_result *checked, time_t now, struct buf *key)
{
	struct uuid *id;

	if (checked->path->fault != NULL)
		return add_path(recorder, verdict, checked, now);
	buf_set(key, span_of(checked->path->anchor));
	for (const struct path_node *node = checked->path; node != NULL; node = node->issuer)
		buf_add(key, span_bytes(&node->file->id, sizeof(node->file->id)));
	id = memo_claim(recorder->ids, buf_span(key));
	if (id == NULL) {
		id = xcalloc(1, sizeof(*id));
		*id = add_path(recorder, verdict, checked, now);
		memo_fill(recorder->ids, buf_span(key), id);
	}
	return *id;
}

static struct uuid
hash_of_signature(const struct signature_result *checked, struct buf *scratch)
{
	buf_set(scratch, buf_span(&checked->canonical));
	buf_add(scratch, buf_span(&checked->signature.value));
	return uuid_of(buf_span(scratch));
}

/* The first moment from now at which the signature starts or ends. */
static time_t
next_start_or_end(const struct signature *signature, time_t now)
{
	if (signature->signed_at - MAX_CLOCK_SKEW > now)
		return signature->signed_at - MAX_CLOCK_SKEW;
	return signature->expires >= now ? earlier(signature->expires + 1, TIME_NEVER) : TIME_NEVER;
}

static void
fill_signature(struct recorder *recorder, const struct verdict *verdict,
    const struct signature_result *checked, struct object_row *row, struct buf *scratch)
{
	struct uuid path, seal;

	row->authentic = row->authentic && checked->matches;
	if (checked->path == NULL)
		return;
	path = path_id(recorder, verdict, checked, row->checked_at, scratch);
	seal = hash_of_signature(checked, scratch);
	row->paths.at[row->paths.len++] = path;
	row->seals.at[row->seals.len++] = seal;
	row->due_at = earlier(row->due_at, next_start_or_end(&checked->signature, row->checked_at));
	if (checked->counts)
		row->counting_seals.at[row->counting_seals.len++] = seal;
	if (checked == verdict->parts[PART_PREFIX].longest)
		row->prefix.path = path;
	if (checked == verdict->parts[PART_ORIGIN].longest)
		row->origin.path = path;
}

static bool
is_signed(const struct verdict *verdict, struct span name)
{
	for (size_t i = 0; i < verdict->count; i++)
		if (verdict->signatures[i].counts &&
		    selection_find(&verdict->signatures[i].signature.attributes, name) != NULL)
			return true;
	return false;
}

static void
fill_valid(const struct verdict *verdict, struct object_row *row, struct buf *scratch)
{
	const struct object *object = &verdict->object;

	row->anchor = verdict->anchor;
	row->valid_until = earlier(verdict->valid_until, TIME_NEVER - 1);
	row->prefix.counts = verdict->parts[PART_PREFIX].longest != NULL;
	row->prefix.signed_at = verdict->parts[PART_PREFIX].signed_at;
	row->origin.counts = verdict->parts[PART_ORIGIN].longest != NULL;
	row->origin.signed_at = verdict->parts[PART_ORIGIN].signed_at;
	scratch->len = 0;
	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct span name = object->attributes.at[i].name;

		if (schema_content(name) == CONTENT_POLICY && !is_signed(verdict, name))
			selection_add_once(scratch, name);
	}
	if (scratch->len > 0)
		row->unsigned_policy = span_head(buf_span(scratch), scratch->len - 1);
}

void
recorder_fill(struct recorder *recorder, const struct verdict *verdict, struct object_row *row,
    struct buf *scratch)
{
	const struct object *object = &verdict->object;

	row->class_name = buf_span(&object->class_name);
	row->key = buf_span(&object->key);
	if (object->signable != NULL && object->has_key) {
		row->addresses = part_range(object, PART_PREFIX);
		row->as_numbers = part_range(object, PART_ORIGIN);
		row->is_as_block = span_is(row->class_name, "as-block");
	}
	row->status = status_name(verdict->status);
	row->reason = reason_name(verdict->fault.reason);
	row->detail = row->reason != NULL ? verdict->fault.text : NULL;
	row->due_at = row->valid_until = TIME_NEVER;
	row->authentic = verdict->count > 0;
	for (size_t i = 0; i < verdict->count; i++)
		fill_signature(recorder, verdict, &verdict->signatures[i], row, scratch);
	if (verdict->status == STATUS_VALID)
		fill_valid(verdict, row, scratch);
}
