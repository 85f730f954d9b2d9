/* Draws paths as trees. */
#include <string.h>

#include "base/text.h"
#include "canon/line.h"
#include "canon/secret.h"
#include "irrsig/report/report.h"

#define MARGIN 2
#define BRANCH "`-- "
#define STEP (sizeof(BRANCH) - 1)
#define RANGES_SHOWN 12

/* Prints one line of a tree, and escapes all of it. */
static void PRINTF_LIKE(3, 4) print_row(struct buf *out, size_t indent, const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	buf_printf(out, "%*s", (int)indent, "");
	text_escape(buf_span(&text), out);
	buf_add_char(out, '\n');
	buf_free(&text);
}

static void
print_fault(const struct error *fault, size_t indent, bool colour, struct buf *out)
{
	buf_printf(out, "%*s", (int)indent, "");
	report_word("FAILED", reason_status(fault->reason), colour, out);
	print_row(out, 5, "%s: %s", reason_name(fault->reason), fault->text);
}

static size_t
print_node(const struct path_node *node, bool colour, struct buf *out)
{
	const size_t indent = MARGIN + STEP * (node->depth - 1);
	const struct cert *cert = node->cert;
	struct buf resources = { 0 };

	if (node->issuer != NULL)
		print_row(out, indent - STEP, BRANCH "%s %s", cert->is_ca ? "CA" : "signer",
		    node->url);
	else if (node->anchor != NULL)
		print_row(out, indent, "anchor %s %s", node->anchor, node->url);
	else
		print_row(out, indent, "(no anchor) %s", node->url);
	if (cert != NULL) {
		resources_print(&cert->resources, RANGES_SHOWN, &resources);
		print_row(out, indent, "resources  %s", buf_str(&resources));
		print_row(out, indent, "dates      %s to %s", time_text(cert->not_before).str,
		    time_text(cert->not_after).str);
	}
	if (node->own_fault != NULL)
		print_fault(node->own_fault, indent, colour, out);
	buf_free(&resources);
	return indent;
}

size_t
report_path(const struct path_node *node, bool colour, struct buf *out)
{
	size_t indent = MARGIN;

	for (size_t depth = 1; depth <= node->depth; depth++) {
		const struct path_node *at = node;

		while (at->depth > depth)
			at = at->issuer;
		indent = print_node(at, colour, out);
	}
	return indent;
}

static void
print_signature(const struct object *object, const struct signature_result *checked, size_t indent,
    struct buf *out)
{
	const struct signature *signature = &checked->signature;
	struct buf parts = { 0 };

	if (!signature->parsed)
		return;
	print_row(out, indent, "dates      %s to %s", time_text(signature->signed_at).str,
	    signature->expires != TIME_NEVER ? time_text(signature->expires).str
					     : "the end of its certificate");
	if (checked->path == NULL || checked->path->cert == NULL)
		return;
	coverage_print_parts(object, checked->covers, "and", &parts);
	print_row(out, indent, "covers     %s",
	    parts.len > 0 ? buf_str(&parts) : "nothing for certain");
	if (checked->matches)
		print_row(out, indent, "signature  matches the certificate's key");
	buf_free(&parts);
}

/* Whether report_path() marks this fault at one of the path's certificates. */
static bool
is_marked_in_path(const struct path_node *path, const struct error *fault)
{
	for (const struct path_node *node = path; node != NULL; node = node->issuer)
		if (error_equal(node->own_fault, fault))
			return true;
	return false;
}

static bool
has_secret(const struct object *object)
{
	struct buf value = { 0 };
	bool is_whole = true;

	for (size_t i = 0; is_whole && i < object->attributes.len; i++) {
		value.len = 0;
		is_whole = object_shown_value(object, &object->attributes.at[i], &value);
	}
	buf_free(&value);
	return !is_whole;
}

/* A canonical line joins the lines of its attribute, so a secret may stand anywhere in it. */
static void
print_canonical(const struct object *object, struct span rest, struct buf *out)
{
	const bool must_cut = has_secret(object);
	struct span line;

	if (rest.len > 0)
		print_row(out, MARGIN, "canonical bytes:");
	while (line_next(&rest, '\n', &line)) {
		const struct span shown = must_cut ? secret_cut(line) : line;

		print_row(out, MARGIN, "| %.*s%s", (int)shown.len, shown.ptr,
		    shown.len < line.len ? "[hidden]" : "");
	}
}

static void
explain_signature(const struct object *object, const struct signature_result *checked, bool colour,
    size_t max_canonical, struct buf *out)
{
	const struct path_node *path = checked->path;
	const size_t above = path != NULL ? report_path(path, colour, out) : MARGIN;
	const size_t indent = above + (path != NULL ? STEP : 0);

	print_row(out, above, "%s%.*s %.*s, signed at line %zu", path != NULL ? BRANCH : "",
	    QUOTE(buf_span(&object->class_name)), QUOTE(buf_span(&object->key)),
	    checked->signature.line);
	print_signature(object, checked, indent, out);
	if (checked->fault.reason != REASON_NONE && !is_marked_in_path(path, &checked->fault))
		print_fault(&checked->fault, indent, colour, out);
	if (checked->canonical.len > max_canonical)
		print_row(out, MARGIN,
		    "the %zu canonical bytes are too long to be shown here; "
		    "\"irrsig canon\" prints them",
		    checked->canonical.len);
	else
		print_canonical(object, buf_span(&checked->canonical), out);
	buf_add_char(out, '\n');
}

void
report_explanation(const struct verdict *verdict, bool colour, size_t max_canonical,
    struct buf *out)
{
	for (size_t i = 0; i < verdict->count; i++)
		explain_signature(&verdict->object, &verdict->signatures[i], colour,
		    max_canonical / verdict->count, out);
	if (verdict_has_own_fault(verdict)) {
		print_row(out, MARGIN, "the object as a whole");
		print_fault(&verdict->fault, MARGIN, colour, out);
		buf_add_char(out, '\n');
	}
}
