#include "rpki/anchor/tak_lookup.h"

/* Returns how many TAK objects the manifest lists, and gives one of them. */
static size_t
count_taks(const struct manifest *manifest, const struct manifest_entry **file)
{
	size_t count = 0;

	for (size_t i = 0; i < manifest->files.len; i++)
		if (span_ends(span_of(manifest->files.at[i].name), ".tak")) {
			*file = &manifest->files.at[i];
			count++;
		}
	return count;
}

static bool
check_tak(struct query *query, const struct path_node *root, const char *url, const struct tak *tak,
    struct error *err)
{
	const struct path_node *node =
	    query_child(query, root, query_adopt(query, url, buf_span(&tak->cms->cert_der)));

	if (node->fault != NULL) {
		*err = *node->fault;
		return false;
	}
	if (tak->format != TAK_DRAFT_05 && !key_equal(tak->current.key, root->cert->key))
		return refuse(err, "%s: its current key is not its anchor's (RFC 9691 2.3)", url);
	return true;
}

bool
tak_check_format(const struct tak *tak, struct tak_reader reader, struct error *err)
{
	if ((tak->format == TAK_DRAFT_05) == reader.is_multi_key)
		return true;
	return refuse(err, "has the format %s, which needs %s in [anchor %s]",
	    tak_format_name(tak->format),
	    reader.is_multi_key ? "\"mode = auto\" or \"mode = manual\"" : "\"mode = multi-key\"",
	    reader.name);
}

static enum tak_result
look_up(struct query *query, const struct tal *tal, struct tak_reader reader, struct tak *tak,
    struct buf *bytes, struct error *err)
{
	const struct path_node *root = root_of_tal(query, tal);
	const struct pubpoint *point = root_fresh_pubpoint(query, root, err);
	const struct manifest_entry *file = NULL;
	size_t count;
	char *url;
	bool ok;

	if (point == NULL)
		return TAK_FAILED;
	count = count_taks(point->current->manifest, &file);
	if (count != 1) {
		refuse(err, "%s: lists %zu TAK objects, not one (RFC 9691 2.3)",
		    root->cert->manifest, count);
		return count == 0 ? TAK_NONE : TAK_INVALID;
	}
	if (!manifest_entry_get(file, point->ca, query_fetcher(query), query->session.mode, bytes,
		err))
		return TAK_FAILED;
	url = manifest_entry_url(file, point->ca);
	if (!tak_parse(tak, buf_span(bytes), err))
		ok = fail_within(err, REASON_NONE, "%s", url);
	else
		ok = check_tak(query, root, url, tak, err);
	if (ok && !tak_check_format(tak, reader, err))
		ok = fail_within(err, REASON_NONE, "%s", url);
	free(url);
	return ok ? TAK_FOUND : TAK_INVALID;
}

enum tak_result
tak_lookup(struct query *query, const struct tal *tal, struct tak_reader reader, struct tak *tak,
    struct error *err)
{
	struct buf bytes = { 0 };
	const enum tak_result result = look_up(query, tal, reader, tak, &bytes, err);

	buf_free(&bytes);
	return result;
}

bool
tak_check_published(struct query *query, const struct tal *tal, struct tak_reader reader,
    struct span bytes, struct error *err)
{
	struct buf published = { 0 };
	struct tak tak = { 0 };
	bool ok = look_up(query, tal, reader, &tak, &published, err) == TAK_FOUND;

	if (ok && !span_equal(bytes, buf_span(&published)))
		ok = fail(err, REASON_REPOSITORY_INVALID,
		    "not the TAK that its anchor's manifest lists (RFC 9691 2.3)");
	tak_free(&tak);
	buf_free(&published);
	return ok;
}
