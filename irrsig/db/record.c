#include "irrsig/db/record.h"

#include <pthread.h>

#include "base/memo.h"
#include "irrsig/db/evidence.h"
#include "rpki/validate/path_record.h"

struct recorded_path {
	struct path_row row;
	struct buf record, stamps;
	atomic_bool is_proven, is_wide_outage;
};

struct recorder {
	enum coverage coverage;
	time_t run_start;
	struct memo *by_chain; /* a valid path's anchor and certificates -> its recorded_path */
	struct memo *by_id;
	pthread_mutex_t lock; /* for the list, and for each path's stamps */
	ARRAY(struct recorded_path *) paths;
	struct buf rows;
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
	recorder->by_chain = memo_new(NULL);
	recorder->by_id = memo_new(NULL);
	pthread_mutex_init(&recorder->lock, NULL);
	return recorder;
}

void
recorder_free(struct recorder *recorder)
{
	for (size_t i = 0; i < recorder->paths.len; i++) {
		struct recorded_path *recorded = recorder->paths.at[i];

		free(recorded->row.url);
		free(recorded->row.lead);
		free(recorded->row.issuers);
		buf_free(&recorded->record);
		buf_free(&recorded->stamps);
		free(recorded);
	}
	free(recorder->paths.at);
	memo_free(recorder->by_chain);
	memo_free(recorder->by_id);
	pthread_mutex_destroy(&recorder->lock);
	buf_free(&recorder->rows);
	free(recorder);
}

struct span
recorder_paths(struct recorder *recorder)
{
	recorder->rows.len = 0;
	for (size_t i = 0; i < recorder->paths.len; i++) {
		struct recorded_path *recorded = recorder->paths.at[i];

		recorded->row.manifests = buf_span(&recorded->stamps);
		recorded->row.is_proven = recorded->is_proven;
		recorded->row.is_wide_outage = recorded->is_wide_outage;
		row_add_path(&recorded->row, &recorder->rows);
	}
	return buf_span(&recorder->rows);
}

static struct recorded_path *
add_path(struct recorder *recorder, const struct verdict *verdict,
    const struct signature_result *checked, time_t now)
{
	const struct uuid id =
	    record_path_id(checked->signature.url, checked->path, recorder->coverage);
	const struct claims claims = claims_of_object(&verdict->object);
	struct recorded_path *recorded = memo_claim(recorder->by_id, span_bytes(&id, sizeof(id)));
	struct buf lead = { 0 };
	struct query query = { 0 };

	if (recorded != NULL)
		return recorded;
	recorded = xcalloc(1, sizeof(*recorded));
	recorded->is_wide_outage = checked->path->is_in_wide_outage;
	query_start(&query, verdict->query.validator, FETCH_USUAL);
	record_of_path(&query, checked->path, &claims, recorder->coverage, &recorded->record);
	query_free(&query);
	coverage_print_parts(&verdict->object, ALL_PARTS, ",", &lead);
	recorded->row = (struct path_row){
		.id = id,
		.url = span_dup(checked->signature.url),
		.lead = buf_take(&lead),
		.checked_at = now,
		.is_current = true,
		.record = buf_span(&recorded->record),
	};
	evidence_describe(checked->path, recorder->run_start, &recorded->stamps, &recorded->row);
	pthread_mutex_lock(&recorder->lock);
	*PUSH(&recorder->paths) = recorded;
	pthread_mutex_unlock(&recorder->lock);
	memo_fill(recorder->by_id, span_bytes(&id, sizeof(id)), recorded);
	return recorded;
}

/* A valid path's id follows from its certificates and its anchor, so it is worked out once. */
static struct recorded_path *
find_or_add_path(struct recorder *recorder, const struct verdict *verdict,
    const struct signature_result *checked, time_t now, struct buf *key)
{
	struct recorded_path *recorded;

	if (checked->path->fault != NULL)
		return add_path(recorder, verdict, checked, now);
	buf_set(key, span_of(checked->path->anchor));
	for (const struct path_node *node = checked->path; node != NULL; node = node->issuer)
		buf_add(key, span_bytes(&node->file->id, sizeof(node->file->id)));
	recorded = memo_claim(recorder->by_chain, buf_span(key));
	if (recorded == NULL) {
		recorded = add_path(recorder, verdict, checked, now);
		memo_fill(recorder->by_chain, buf_span(key), recorded);
	}
	return recorded;
}

/* Objects with other resources may name the same URL, and each adds the stamps of its holders. */
static void
add_new_stamps(struct recorder *recorder, struct recorded_path *recorded, struct span stamps)
{
	struct buf *all = &recorded->stamps;

	pthread_mutex_lock(&recorder->lock);
	for (size_t at = 0; at < stamps.len; at += MANIFEST_STAMP_SIZE)
		if (all->len < (size_t)MAX_SEARCH_CAS * MANIFEST_STAMP_SIZE &&
		    memmem(buf_str(all), all->len, stamps.ptr + at, MANIFEST_STAMP_SIZE) == NULL)
			buf_add(all, span_bytes(stamps.ptr + at, MANIFEST_STAMP_SIZE));
	pthread_mutex_unlock(&recorder->lock);
}

bool
recorder_end_try(struct recorder *recorder, struct verdict *verdict, time_t now)
{
	struct buf stamps = { 0 };

	for (size_t i = 0; i < verdict->count; i++) {
		const struct signature_result *checked = &verdict->signatures[i];
		const struct claims claims = claims_of_object(&verdict->object);

		verdict->query.session.mode = FETCH_USUAL;
		if (checked->path != NULL && checked->path->anchor == NULL) {
			struct recorded_path *recorded = add_path(recorder, verdict, checked, now);

			if (evidence_of_holders(&verdict->query, &claims, checked->path->url,
				&stamps))
				recorded->is_wide_outage = true;
			add_new_stamps(recorder, recorded, buf_span(&stamps));
		} else if (checked->is_pending && verdict->query.session.has_stalled) {
			/* The holder's server then is a known one, and waits behind no stranger's.
			 */
			char *url = span_dup(checked->signature.url);

			evidence_of_holders(&verdict->query, &claims, url, &stamps);
			free(url);
		}
	}
	buf_free(&stamps);
	return verdict->count == 0 || query_end_try(&verdict->query);
}

struct uuid
record_seal(struct span canonical, const struct signature *signature, struct buf *scratch)
{
	buf_set(scratch, canonical);
	buf_add(scratch, buf_span(&signature->value));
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
	struct recorded_path *recorded;
	struct uuid path, seal;

	/* A pending signature puts the decision on an alert off until the verdict is complete. */
	row->authentic = row->authentic && (checked->matches || checked->is_pending);
	if (checked->path == NULL && !checked->is_pending)
		return;
	seal = record_seal(buf_span(&checked->canonical), &checked->signature, scratch);
	row->seals.at[row->seals.len++] = seal;
	if (checked->is_pending)
		return;
	recorded = find_or_add_path(recorder, verdict, checked, row->checked_at, scratch);
	path = recorded->row.id;
	row->paths.at[row->paths.len++] = path;
	row->due_at = earlier(row->due_at, next_start_or_end(&checked->signature, row->checked_at));
	if (checked->counts) {
		row->counting_seals.at[row->counting_seals.len++] = seal;
		atomic_store_explicit(&recorded->is_proven, true, memory_order_relaxed);
	}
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
	if (object->signable != NULL && !object->signable->is_set && object->has_key) {
		row->addresses = part_range(object, PART_PREFIX);
		row->as_numbers = part_range(object, PART_ORIGIN);
		row->is_as_block = span_is(row->class_name, "as-block");
	}
	row->status = status_name(verdict->status);
	row->reason = reason_name(verdict->fault.reason);
	row->detail = row->reason != NULL ? verdict->fault.text : NULL;
	row->due_at = row->valid_until = TIME_NEVER;
	row->authentic = verdict->count > 0;
	row->is_plain = !row->attached && verdict->status == STATUS_UNSIGNED &&
	    !span_ends(row->class_name, "-set") && object_find(object, "member-of") == NULL;
	for (size_t i = 0; i < verdict->count; i++)
		fill_signature(recorder, verdict, &verdict->signatures[i], row, scratch);
	if (verdict->status == STATUS_VALID)
		fill_valid(verdict, row, scratch);
}
