#include "irrsig/signer/audit.h"

#include <pwd.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "irrsig/signer/audit_file.h"

static json_t *
name_or_null(struct span name)
{
	return json_from_span_or_null(span_head(name, MAX_AUDIT_NAME_SIZE));
}

void
audit_add_names(struct audit *audit, struct span class_name, struct span key,
    const char *certificate, const char *refusal)
{
	if (audit->records == NULL)
		audit->records = must(json_array());
	json_array_append_new(audit->records,
	    must(json_pack("{s:o, s:o, s:o, s:o}", "class", name_or_null(class_name), "key",
		name_or_null(key), "certificate", json_from_str(certificate), "detail",
		json_from_str(refusal))));
}

/* A stray line such as "passwd: ..." parses as an object whose key is a secret. */
struct span
audit_key_of(const struct object *object)
{
	return object->signable != NULL ? span_head(buf_span(&object->key), MAX_AUDIT_NAME_SIZE)
					: SPAN("");
}

void
audit_add(struct audit *audit, const struct object *object, const char *certificate,
    const char *refusal)
{
	audit_add_names(audit, object != NULL ? buf_span(&object->class_name) : SPAN(""),
	    object != NULL ? audit_key_of(object) : SPAN(""), certificate, refusal);
}

static json_t *
common_fields(const struct audit *audit, bool is_signed)
{
	const struct peer *peer = audit->peer;
	struct passwd entry, *found = NULL;
	char strings[4096];

	if (peer->is_local)
		getpwuid_r(peer->uid, &entry, strings, sizeof(strings), &found);
	return must(json_pack("{s:o, s:s, s:o, s:o, s:o, s:o, s:o}", "time",
	    json_from_time(time(NULL)), "event", is_signed ? "signed" : "refused", "user",
	    json_from_str(found != NULL ? entry.pw_name : NULL), "uid",
	    peer->is_local ? json_integer(peer->uid) : json_null(), "pid",
	    peer->is_local ? json_integer(peer->pid) : json_null(), "address",
	    json_from_str(peer->is_local ? NULL : peer->address), "signer",
	    audit->signer != NULL
		? json_from_span(span_head(span_of(audit->signer), MAX_AUDIT_NAME_SIZE))
		: json_null()));
}

bool
audit_commit(struct audit *audit, const char *path, bool is_signed, struct error *err)
{
	json_t *common = common_fields(audit, is_signed);
	struct buf lines = { 0 };
	bool ok;

	for (size_t i = 0; i < json_array_size(audit->records); i++) {
		json_t *record = must(json_copy(common));

		json_object_update(record, json_array_get(audit->records, i));
		if (!is_signed && json_is_null(json_object_get(record, "detail")))
			json_object_set_new(record, "detail",
			    json_from_str("a request is signed whole or not at all"));
		json_print(record, &lines);
		buf_add_char(&lines, '\n');
	}
	ok = path != NULL ? audit_file_append(path, buf_span(&lines), err)
			  : file_write_fd(STDERR_FILENO, "the audit log", buf_span(&lines), err);
	buf_free(&lines);
	json_decref(common);
	json_decref(audit->records);
	audit->records = NULL;
	return ok;
}
