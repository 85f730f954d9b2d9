#include "irrsig/cli/db_criteria.h"

#include "canon/schema.h"
#include "irrsig/config/suggest.h"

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
check_class(struct db *db, const char *class_name, struct error *err)
{
	bool exists;

	if (class_name == NULL || schema_is_usual_class(span_of(class_name)))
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
