/* The alerts that a signature was stripped or rolled back, and the operator's say in them. */
#ifndef SQL_ALERTS_H
#define SQL_ALERTS_H

#include "sql/select.h"

/* Clears the alerts, and accepts the current state of those objects as intended by their holders.
 */
bool alerts_clear(struct db *db, const struct criteria *criteria, int64_t *cleared,
    struct error *err);

/*
 * For a day, lets each of those objects lose its signature or go back to an older one, once,
 * without an alert.  This includes objects that have been deleted.  The handler gets "SOURCE CLASS
 * KEY" of each that has had a valid signature.  The caller then commits.
 */
bool alerts_approve(struct db *db, const struct criteria *criteria, db_row_handler *handler,
    void *arg, struct error *err);

/* Gives the name of the alert that the verdict would raise, or leaves `attack` empty. */
bool alerts_predict(struct db *db, const struct object_row *row, struct buf *attack,
    struct error *err);

#endif
