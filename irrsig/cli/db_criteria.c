#include "irrsig/cli/db_criteria.h"

#include "irrsig/config/setting.h"
#include "irrsig/config/suggest.h"

/* These are spelled right, even if the database has no such object. */
#define USUAL_CLASSES                                                                              \
	"as-block|as-set|aut-num|domain|filter-set|inet-rtr|inet6num|inetnum|irt|key-cert|mntner|" \
	"organisation|peering-set|person|role|route|route-set|route6|rtr-set"

static bool
refuse_source(const char *source, const char *known, struct error *err)
{
	if (source == NULL || known[0] == '\0')
		return fail(err, REASON_REFUSED,
		    "the database has no source yet; run \"irrsig db import\" or \"irrsig db attach\"");
	error_set(err, REASON_REFUSED, "the database has no source \"%s\"", source);
	if (suggest(span_of(source), known, err))
		return false;
	return fail(err, REASON_REFUSED, "the database has no source \"%s\"; give one of %s",
	    source, known);
}

static bool
check_source(struct db *db, const char *source, struct error *err)
{
	struct buf known = { 0 };
	bool exists;

	if (!select_has_source(db, source, &exists, err))
		return false;
	if (exists)
		return true;
	if (select_source_names(db, &known, err))
		refuse_source(source, buf_str(&known), err);
	buf_free(&known);
	return false;
}

static bool
is_usual_class(const char *class_name)
{
	struct error ignored;
	int position;

	return setting_parse_choice(span_of(class_name), USUAL_CLASSES, &position, &ignored);
}

static bool
check_class(struct db *db, const char *class_name, struct error *err)
{
	bool exists;

	if (class_name == NULL || is_usual_class(class_name))
		return true;
	if (!select_has_class(db, class_name, &exists, err))
		return false;
	if (exists)
		return true;
	error_set(err, REASON_REFUSED, "unknown class \"%s\"", class_name);
	suggest(span_of(class_name), USUAL_CLASSES, err);
	return false;
}

bool
db_criteria_check(struct db *db, const struct criteria *criteria, struct error *err)
{
	return check_source(db, criteria->source, err) &&
	    check_class(db, criteria->class_name, err);
}
