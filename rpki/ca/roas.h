/* The ROAs that a CA is to issue.  These functions change only the state; call ca_commit()
 * afterwards. */
#ifndef RPKI_CA_ROAS_H
#define RPKI_CA_ROAS_H

#include "rpki/ca/ca.h"

/* Whether the branch issues, and has the whole prefix.  One certificate must cover a ROA. */
bool branch_holds_prefix(const struct ca *ca, const struct branch *branch,
    const struct range *prefix);

/* Whether any branch does.  A ROA outside the CA's resources waits until they come back. */
bool ca_holds_prefix(const struct ca *ca, const struct range *prefix);

/* Fails if the CA can issue no ROA at all. */
bool ca_check_can_issue_roas(const struct ca *ca, struct error *err);

/* Fails unless the CA holds the prefix.  A ROA that the CA has already is no error. */
bool ca_add_roa(struct ca *ca, const struct roa *roa, struct error *err);

/* Fails if there is no such ROA. */
bool ca_remove_roa(struct ca *ca, const struct roa *roa, bool any_max_length, struct error *err);

/* Gives a notice for each ROA that is not issued. */
void ca_warn_of_unissued_roas(const struct ca *ca);

#endif
