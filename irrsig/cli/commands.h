/* The commands of the irrsig program. */
#ifndef IRRSIG_CLI_COMMANDS_H
#define IRRSIG_CLI_COMMANDS_H

#include "irrsig/config/command.h"

extern const struct command anchor_accept_command, anchor_status_command, anchor_tal_command,
    anchor_update_command;
extern const struct command db_approve_command, db_attach_command, db_clear_command,
    db_detach_command, db_explain_command, db_export_command, db_import_command, db_init_command,
    db_reverify_command, db_show_command, db_status_command, db_sync_command;
extern const struct command ca_anchor_command, ca_child_command, ca_init_command, ca_parent_command,
    ca_repository_command, ca_revoke_command, ca_roa_command, ca_rollover_command,
    ca_signer_command, ca_status_command, ca_sync_command;
extern const struct command canon_command, inspect_command, lab_command, sign_command,
    verify_command;

#endif
