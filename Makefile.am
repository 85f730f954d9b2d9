# Lists have one file a line and close with $(END), so that adding a file changes one line.
END =

ACLOCAL_AMFLAGS = -I build-aux/m4

# -iquote keeps our headers out of the search for <...>, where some share a name with the system's.
AM_CPPFLAGS = -iquote $(top_srcdir) -iquote $(top_builddir) -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' \
	-DOPENSSL_API_COMPAT=30000 -DOPENSSL_NO_DEPRECATED $(DEPS_CFLAGS) $(EVENT_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra $(HARDENING_CFLAGS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)

# All but the programs.  They and the tests link it whole; libirrsig shows only its public calls.
noinst_LTLIBRARIES = libcore.la libprogram.la
libcore_la_LIBADD = $(DEPS_LIBS)
libcore_la_SOURCES = \
	base/buf.c \
	base/buf.h \
	base/cancel.h \
	base/client.c \
	base/client.h \
	base/counted.h \
	base/encoding.c \
	base/encoding.h \
	base/error.c \
	base/error.h \
	base/file.c \
	base/file.h \
	base/hash.c \
	base/hash.h \
	base/json.c \
	base/json.h \
	base/limits.h \
	base/mem.c \
	base/mem.h \
	base/memo.c \
	base/memo.h \
	base/notice.c \
	base/notice.h \
	base/number.c \
	base/number.h \
	base/pattern.c \
	base/pattern.h \
	base/span.c \
	base/span.h \
	base/strings.c \
	base/strings.h \
	base/subprocess.c \
	base/subprocess.h \
	base/table.c \
	base/table.h \
	base/text.c \
	base/text.h \
	base/time.c \
	base/time.h \
	base/url.c \
	base/url.h \
	base/workers.c \
	base/workers.h \
	canon/canon.c \
	canon/canon.h \
	canon/line.h \
	canon/numbers.c \
	canon/numbers.h \
	canon/object.c \
	canon/object.h \
	canon/policy.c \
	canon/policy.h \
	canon/prepare.c \
	canon/prepare.h \
	canon/reader.c \
	canon/reader.h \
	canon/schema.c \
	canon/schema.h \
	canon/selection.c \
	canon/selection.h \
	canon/signature.c \
	canon/signature.h \
	canon/source.c \
	canon/source.h \
	irrsig/bulk.c \
	irrsig/bulk.h \
	irrsig/config/config.c \
	irrsig/config/config.h \
	irrsig/config/file.c \
	irrsig/config/suggest.c \
	irrsig/config/suggest.h \
	irrsig/coverage.c \
	irrsig/coverage.h \
	irrsig/credential.c \
	irrsig/credential.h \
	irrsig/db/connections.c \
	irrsig/db/connections.h \
	irrsig/db/import.c \
	irrsig/db/import.h \
	irrsig/db/lookup.c \
	irrsig/db/lookup.h \
	irrsig/db/path_check.c \
	irrsig/db/path_check.h \
	irrsig/db/record.c \
	irrsig/db/record.h \
	irrsig/db/reverify.c \
	irrsig/db/reverify.h \
	irrsig/db/stored_objects.c \
	irrsig/db/stored_objects.h \
	irrsig/irrsig.c \
	irrsig/report/describe.c \
	irrsig/report/describe.h \
	irrsig/report/explain.c \
	irrsig/report/inspect.c \
	irrsig/report/inspect.h \
	irrsig/report/report.c \
	irrsig/report/report.h \
	irrsig/sign.c \
	irrsig/sign.h \
	irrsig/trust/anchor_set.c \
	irrsig/trust/anchor_set.h \
	irrsig/trust/prefetch.c \
	irrsig/trust/prefetch.h \
	irrsig/trust/trust.c \
	irrsig/trust/trust.h \
	irrsig/verify.c \
	irrsig/verify.h \
	rpki/anchor/anchor_state.c \
	rpki/anchor/anchor_state.h \
	rpki/anchor/key_sets.c \
	rpki/anchor/roll.h \
	rpki/anchor/tak_lookup.c \
	rpki/anchor/tak_lookup.h \
	rpki/anchor/timer.c \
	rpki/anchor/tracker.c \
	rpki/anchor/tracker.h \
	rpki/anchor/trust_anchor.c \
	rpki/anchor/trust_anchor.h \
	rpki/ca/anchor_roll.c \
	rpki/ca/anchor_roll.h \
	rpki/ca/ca.c \
	rpki/ca/ca.h \
	rpki/ca/child.c \
	rpki/ca/child.h \
	rpki/ca/exchange.c \
	rpki/ca/exchange.h \
	rpki/ca/instance.c \
	rpki/ca/instance.h \
	rpki/ca/issue.c \
	rpki/ca/issue.h \
	rpki/ca/lab.c \
	rpki/ca/lab.h \
	rpki/ca/local.c \
	rpki/ca/local.h \
	rpki/ca/parent.c \
	rpki/ca/parent.h \
	rpki/ca/products.c \
	rpki/ca/products.h \
	rpki/ca/publisher.c \
	rpki/ca/publisher.h \
	rpki/ca/request.c \
	rpki/ca/request.h \
	rpki/ca/rollover.c \
	rpki/ca/rollover.h \
	rpki/ca/signers.c \
	rpki/ca/signers.h \
	rpki/ca/state.c \
	rpki/ca/state.h \
	rpki/ca/state_load.c \
	rpki/ca/status.c \
	rpki/ca/status.h \
	rpki/ca/sync.c \
	rpki/fetch/cache.c \
	rpki/fetch/cache.h \
	rpki/fetch/cache_layout.h \
	rpki/fetch/direct.c \
	rpki/fetch/direct.h \
	rpki/fetch/fetcher.h \
	rpki/fetch/guard.c \
	rpki/fetch/guard.h \
	rpki/fetch/hosts.c \
	rpki/fetch/hosts.h \
	rpki/fetch/http.c \
	rpki/fetch/http.h \
	rpki/fetch/mirror.c \
	rpki/fetch/mirror.h \
	rpki/fetch/notification.c \
	rpki/fetch/notification.h \
	rpki/fetch/online.c \
	rpki/fetch/online.h \
	rpki/fetch/replica.c \
	rpki/fetch/replica.h \
	rpki/fetch/replica_file.c \
	rpki/fetch/replica_file.h \
	rpki/fetch/rrdp.c \
	rpki/fetch/rrdp.h \
	rpki/fetch/rrdp_xml.c \
	rpki/fetch/rrdp_xml.h \
	rpki/fetch/rsync.c \
	rpki/fetch/rsync.h \
	rpki/fetch/server_log.c \
	rpki/fetch/server_log.h \
	rpki/fetch/sources.c \
	rpki/fetch/sources.h \
	rpki/fetch/staging.c \
	rpki/fetch/staging.h \
	rpki/fetch/sweep.c \
	rpki/fetch/transfer.h \
	rpki/object/cert.c \
	rpki/object/cert.h \
	rpki/object/cms.c \
	rpki/object/cms.h \
	rpki/object/crl.c \
	rpki/object/crl.h \
	rpki/object/der.c \
	rpki/object/der.h \
	rpki/object/extensions.c \
	rpki/object/extensions.h \
	rpki/object/key.c \
	rpki/object/key.h \
	rpki/object/key_cache.c \
	rpki/object/key_cache.h \
	rpki/object/key_file.c \
	rpki/object/manifest.c \
	rpki/object/manifest.h \
	rpki/object/name.c \
	rpki/object/name.h \
	rpki/object/profile.c \
	rpki/object/profile.h \
	rpki/object/resources.c \
	rpki/object/resources.h \
	rpki/object/rfc3779.c \
	rpki/object/rfc3779.h \
	rpki/object/signed_data.c \
	rpki/object/signed_data.h \
	rpki/object/tak.c \
	rpki/object/tak.h \
	rpki/object/tal.c \
	rpki/object/tal.h \
	rpki/protocol/identity.c \
	rpki/protocol/identity.h \
	rpki/protocol/message.c \
	rpki/protocol/message.h \
	rpki/protocol/publication.c \
	rpki/protocol/publication.h \
	rpki/protocol/setup.c \
	rpki/protocol/setup.h \
	rpki/protocol/updown.c \
	rpki/protocol/updown.h \
	rpki/protocol/xml.c \
	rpki/protocol/xml.h \
	rpki/repository/publishers.c \
	rpki/repository/publishers.h \
	rpki/repository/query.c \
	rpki/repository/query.h \
	rpki/repository/repository.c \
	rpki/repository/repository.h \
	rpki/repository/store.c \
	rpki/repository/store.h \
	rpki/repository/writer.c \
	rpki/repository/writer.h \
	rpki/validate/cert_file.c \
	rpki/validate/cert_file.h \
	rpki/validate/child_index.c \
	rpki/validate/child_index.h \
	rpki/validate/locate.c \
	rpki/validate/locate.h \
	rpki/validate/manifest_version.c \
	rpki/validate/manifest_version.h \
	rpki/validate/memory.c \
	rpki/validate/memory.h \
	rpki/validate/path.c \
	rpki/validate/path.h \
	rpki/validate/path_node.c \
	rpki/validate/path_node.h \
	rpki/validate/path_record.c \
	rpki/validate/path_record.h \
	rpki/validate/pubpoint.c \
	rpki/validate/pubpoint.h \
	rpki/validate/query.c \
	rpki/validate/query.h \
	rpki/validate/root.c \
	rpki/validate/root.h \
	rpki/validate/search.c \
	rpki/validate/search.h \
	rpki/validate/validator.c \
	rpki/validate/validator.h \
	sql/db.c \
	sql/db.h \
	sql/query.c \
	sql/query.h \
	sql/row.c \
	sql/row.h \
	sql/schema.c \
	sql/schema.h \
	sql/store.c \
	sql/store.h \
	$(END)

# In the order of their numbers.  One that has been released never changes.
MIGRATIONS = \
	$(srcdir)/sql/migrations/001-verdicts.sql \
	$(srcdir)/sql/migrations/002-path-records.sql \
	$(END)
CLEANFILES = sql/migrations.inc
BUILT_SOURCES = sql/migrations.inc
sql/schema.lo: sql/migrations.inc
sql/migrations.inc: $(srcdir)/sql/embed.sh $(MIGRATIONS)
	$(AM_V_GEN)$(MKDIR_P) sql && $(SHELL) $(srcdir)/sql/embed.sh $(MIGRATIONS) >$@.new && mv $@.new $@

# A release that adds a call raises the first and the last number of the version; none takes one away.
lib_LTLIBRARIES = libirrsig.la
libirrsig_la_SOURCES =
libirrsig_la_LIBADD = libcore.la
libirrsig_la_LDFLAGS = $(AM_LDFLAGS) -version-info 0:0:0 -export-symbols-regex '^irrsig_'
include_HEADERS = irrsig/irrsig.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = irrsig/irrsig.pc

# What the programs share: options, the terminal, and the HTTP server.
libprogram_la_LIBADD = $(EVENT_LIBS)
libprogram_la_SOURCES = \
	irrsig/config/command.h \
	irrsig/config/options.c \
	irrsig/config/options.h \
	irrsig/report/terminal.c \
	irrsig/report/terminal.h \
	irrsig/server/connection.c \
	irrsig/server/connection.h \
	irrsig/server/pool.c \
	irrsig/server/pool.h \
	irrsig/server/request.c \
	irrsig/server/request.h \
	irrsig/server/server.c \
	irrsig/server/server.h \
	irrsig/server/socket.c \
	irrsig/server/socket.h \
	$(END)

# The programs are built in bin/, since irrsig/ is a source folder.
sbin_PROGRAMS = bin/irrsig-pubd bin/irrsigd
bin_irrsig_pubd_LDADD = libprogram.la libcore.la
bin_irrsig_pubd_SOURCES = \
	irrsig/pubd/main.c \
	irrsig/pubd/serve.c \
	irrsig/pubd/serve.h \
	$(END)

bin_irrsigd_LDADD = libprogram.la libcore.la
bin_irrsigd_SOURCES = \
	irrsig/daemon/audit.c \
	irrsig/daemon/audit.h \
	irrsig/daemon/background.c \
	irrsig/daemon/background.h \
	irrsig/daemon/gate.c \
	irrsig/daemon/gate_entry.c \
	irrsig/daemon/gate_entry.h \
	irrsig/daemon/keyring.c \
	irrsig/daemon/keyring.h \
	irrsig/daemon/main.c \
	irrsig/daemon/metrics.c \
	irrsig/daemon/metrics.h \
	irrsig/daemon/policy.c \
	irrsig/daemon/policy.h \
	irrsig/daemon/routes.c \
	irrsig/daemon/routes.h \
	irrsig/daemon/service.c \
	irrsig/daemon/service.h \
	irrsig/daemon/sign.c \
	irrsig/daemon/status.c \
	irrsig/daemon/verify.c \
	$(END)

bin_PROGRAMS = bin/irrsig
bin_irrsig_LDADD = libprogram.la libcore.la
bin_irrsig_SOURCES = \
	irrsig/cli/anchor.c \
	irrsig/cli/ca.c \
	irrsig/cli/ca.h \
	irrsig/cli/ca_child.c \
	irrsig/cli/ca_keys.c \
	irrsig/cli/ca_setup.c \
	irrsig/cli/canon.c \
	irrsig/cli/db_read.c \
	irrsig/cli/db_write.c \
	irrsig/cli/input.c \
	irrsig/cli/input.h \
	irrsig/cli/inspect.c \
	irrsig/cli/lab.c \
	irrsig/cli/main.c \
	irrsig/cli/remote.c \
	irrsig/cli/remote.h \
	irrsig/cli/sign.c \
	irrsig/cli/verify.c \
	$(END)

# Each page is made from its namesake in docs/man/, with the paths of this installation.
man_MANS = \
	man/irrsig-pubd.8 \
	man/irrsig.1 \
	man/irrsig.conf.5 \
	man/irrsigd.8 \
	man/libirrsig.3 \
	$(END)
MANUAL = $(man_MANS:man/%=docs/man/%)
CLEANFILES += $(man_MANS)
$(man_MANS): $(MANUAL) Makefile
	$(AM_V_GEN)$(MKDIR_P) man && sed 's|[@]sysconfdir@|$(sysconfdir)|g' $(srcdir)/docs/$@ >$@.new && mv $@.new $@

# bash-completion looks for a file with the command's name.
completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = contrib/completion/irrsig
COMPLETION_LINKS = irrsig-pubd irrsigd

# An irrsig.conf that is there is never replaced, and one that was edited is never removed.
INSTALLED_CONF = $(DESTDIR)$(sysconfdir)/irrsig/irrsig.conf
install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(completiondir)' '$(DESTDIR)$(sysconfdir)/irrsig/tals'
	cd '$(DESTDIR)$(completiondir)' && rm -f $(COMPLETION_LINKS) && \
		for name in $(COMPLETION_LINKS); do $(LN_S) irrsig $$name || exit; done
	test -e '$(INSTALLED_CONF)' || test -h '$(INSTALLED_CONF)' || \
		$(INSTALL_DATA) $(srcdir)/contrib/irrsig.conf '$(INSTALLED_CONF)'

uninstall-local:
	for name in $(COMPLETION_LINKS); do rm -f '$(DESTDIR)$(completiondir)'/$$name; done
	! cmp -s $(srcdir)/contrib/irrsig.conf '$(INSTALLED_CONF)' || rm -f '$(INSTALLED_CONF)'

installcheck-local:
	IRRSIG='$(DESTDIR)$(bindir)/irrsig' sbindir='$(DESTDIR)$(sbindir)' srcdir='$(abs_top_srcdir)' \
		sh $(srcdir)/tests/system/installed.sh

# Each unit test is a cmocka program, made from the .c file of the same name.
UNIT_TESTS = \
	tests/unit/base/escaping \
	tests/unit/base/file \
	tests/unit/base/number \
	tests/unit/base/time \
	tests/unit/base/url \
	tests/unit/canon/as3257 \
	tests/unit/canon/canon \
	tests/unit/canon/idempotence \
	tests/unit/canon/object \
	tests/unit/canon/prepare \
	tests/unit/canon/reader \
	tests/unit/canon/signature \
	tests/unit/irrsig/cli/anchor_commands \
	tests/unit/irrsig/daemon/freshness \
	tests/unit/irrsig/library \
	tests/unit/irrsig/respelling \
	tests/unit/irrsig/verifier \
	tests/unit/rpki/anchor/limits \
	tests/unit/rpki/anchor/roll \
	tests/unit/rpki/anchor/roll_key_sets \
	tests/unit/rpki/anchor/tak \
	tests/unit/rpki/ca/ca \
	tests/unit/rpki/ca/limits \
	tests/unit/rpki/ca/provisioning \
	tests/unit/rpki/fetch/cache \
	tests/unit/rpki/fetch/damage \
	tests/unit/rpki/fetch/deadlines \
	tests/unit/rpki/fetch/disk \
	tests/unit/rpki/fetch/fetch \
	tests/unit/rpki/fetch/guard \
	tests/unit/rpki/fetch/hosts \
	tests/unit/rpki/fetch/limits \
	tests/unit/rpki/fetch/replica \
	tests/unit/rpki/fetch/rrdp \
	tests/unit/rpki/fetch/rrdp_samples \
	tests/unit/rpki/object/cert \
	tests/unit/rpki/object/crl \
	tests/unit/rpki/object/key_cache \
	tests/unit/rpki/object/manifest \
	tests/unit/rpki/object/resources \
	tests/unit/rpki/object/tal \
	tests/unit/rpki/protocol/protocol \
	tests/unit/rpki/repository/limits \
	tests/unit/rpki/repository/query \
	tests/unit/rpki/validate/cost \
	tests/unit/rpki/validate/independence \
	tests/unit/rpki/validate/loops \
	tests/unit/rpki/validate/memory \
	tests/unit/rpki/validate/model \
	tests/unit/rpki/validate/path \
	tests/unit/rpki/validate/path_record \
	tests/unit/rpki/validate/pubpoint \
	tests/unit/support/caps \
	tests/unit/support/key_pool \
	$(END)

# Each system test is a POSIX shell script that prints TAP, and is given $IRRSIG and $srcdir.
SYSTEM_TESTS = \
	tests/system/bounds.sh \
	tests/system/contrib.sh \
	tests/system/daemon.sh \
	tests/system/daemon_database.sh \
	tests/system/database.sh \
	tests/system/database_reverify.sh \
	tests/system/delegation.sh \
	tests/system/gate.sh \
	tests/system/guides.sh \
	tests/system/hardening.sh \
	tests/system/linking.sh \
	tests/system/manual.sh \
	tests/system/openapi.sh \
	tests/system/pubd.sh \
	tests/system/rollover.sh \
	tests/system/sign.sh \
	tests/system/standards.sh \
	tests/system/tak.sh \
	tests/system/tools.sh \
	tests/system/trouble.sh \
	tests/system/upgrade.sh \
	tests/system/validators.sh \
	tests/system/vectors.sh \
	tests/system/verify.sh \
	$(END)

tests_libsupport_la_LIBADD = $(SSL_LIBS)
# Programs that make data for the system tests and the benchmarks, which find them in $builddir.
TEST_TOOLS = \
	tests/bench/generate \
	tests/bench/internet \
	tests/bench/load \
	tests/bench/serve \
	tests/system/peer \
	tests/system/publisher \
	tests/system/scenes \
	$(END)

tests_bench_generate_SOURCES = \
	tests/bench/common.c \
	tests/bench/common.h \
	tests/bench/generate.c \
	$(END)

tests_bench_internet_SOURCES = \
	tests/bench/common.c \
	tests/bench/common.h \
	tests/bench/internet.c \
	tests/bench/rrdp_file.c \
	tests/bench/rrdp_file.h \
	$(END)

tests_bench_serve_LDADD = libcore.la $(SSL_LIBS)
tests_system_peer_LDADD = libcore.la $(EVENT_LIBS)
tests_unit_rpki_fetch_deadlines_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=clock_monotonic

# Shell scripts that print their figures.  Only "make bench" runs them.
BENCHMARKS = \
	tests/bench/bulk.sh \
	tests/bench/daemon.sh \
	tests/bench/database.sh \
	tests/bench/growth.sh \
	tests/bench/internet.sh \
	tests/bench/revocation.sh \
	$(END)

tests_libsupport_la_SOURCES = \
	tests/support/counting.c \
	tests/support/counting.h \
	tests/support/feed.c \
	tests/support/feed.h \
	tests/support/hierarchy.c \
	tests/support/hierarchy.h \
	tests/support/require.h \
	tests/support/rolling.c \
	tests/support/rolling.h \
	tests/support/rpsl.c \
	tests/support/rpsl.h \
	tests/support/server.c \
	tests/support/server.h \
	tests/support/signing.c \
	tests/support/signing.h \
	tests/support/site.c \
	tests/support/site.h \
	tests/support/succession.c \
	tests/support/succession.h \
	tests/support/tamper.c \
	tests/support/tamper.h \
	tests/support/unit.c \
	tests/support/unit.h \
	tests/support/world.c \
	tests/support/world.h \
	$(END)

# The model test and the fuzzing target "repository" share a test RPKI and a naive validator.
MODEL = \
	tests/model/archive.c \
	tests/model/archive.h \
	tests/model/naive.c \
	tests/model/naive.h \
	tests/model/sample.c \
	tests/model/sample.h \
	tests/model/scene.c \
	tests/model/scene.h \
	$(END)
tests_unit_rpki_validate_model_SOURCES = \
	$(MODEL) \
	tests/model/events.c \
	tests/model/servers.c \
	tests/model/servers.h \
	tests/model/story.c \
	tests/model/story.h \
	tests/model/strangers.c \
	tests/model/verifier.c \
	tests/model/verifier.h \
	tests/unit/rpki/validate/model.c \
	$(END)

# Every process of a test loads this, so it takes neither the build's sanitizers nor its libraries.
tests/support/key_pool.so: $(srcdir)/tests/support/key_pool.c $(srcdir)/tests/support/require.h
	$(AM_V_CCLD)$(MKDIR_P) tests/support && $(CC) $(AM_CPPFLAGS) $(CPPFLAGS) -std=c11 -Wall -Wextra \
		-O1 -fPIC -shared -Wl,-z,lazy -o $@ $(srcdir)/tests/support/key_pool.c
CLEANFILES += tests/support/key_pool.so tests/support/primes

# One program replays all fuzzing targets.  Only tests/fuzz/run.sh builds the other, with clang.
EXTRA_PROGRAMS = tests/fuzz/fuzzer
FUZZ_TESTS = tests/fuzz/replay
FUZZ_TARGETS = \
	$(MODEL) \
	irrsig/daemon/gate.c \
	irrsig/daemon/gate_entry.c \
	irrsig/daemon/metrics.c \
	irrsig/daemon/policy.c \
	tests/fuzz/daemon.c \
	tests/fuzz/fetch.c \
	tests/fuzz/fixture.c \
	tests/fuzz/fixture.h \
	tests/fuzz/mutate.c \
	tests/fuzz/promise.c \
	tests/fuzz/protocol.c \
	tests/fuzz/repository.c \
	tests/fuzz/rpki.c \
	tests/fuzz/script.c \
	tests/fuzz/script.h \
	tests/fuzz/target.c \
	tests/fuzz/target.h \
	tests/fuzz/text.c \
	$(END)
FUZZ_STAND_INS = -Wl,--wrap=RAND_bytes,--wrap=client_call,--wrap=cms_parse,--wrap=key_generate
tests_fuzz_fuzzer_SOURCES = tests/fuzz/fuzzer.c $(FUZZ_TARGETS)
tests_fuzz_fuzzer_LDADD = libprogram.la $(LDADD)
tests_fuzz_fuzzer_LDFLAGS = $(AM_LDFLAGS) $(FUZZ_STAND_INS) -fsanitize=fuzzer
tests_fuzz_replay_SOURCES = tests/fuzz/replay.c $(FUZZ_TARGETS)
tests_fuzz_replay_LDADD = libprogram.la $(LDADD)
tests_fuzz_replay_LDFLAGS = $(AM_LDFLAGS) $(FUZZ_STAND_INS)

if HAVE_CMOCKA
check_DATA = tests/support/key_pool.so
check_LTLIBRARIES = tests/libsupport.la
check_PROGRAMS = $(UNIT_TESTS) $(FUZZ_TESTS) $(TEST_TOOLS)
# The long ones start first, and the short ones fill the gaps.
TESTS = $(SYSTEM_TESTS) $(FUZZ_TESTS) $(UNIT_TESTS)
else
check-local:
	@echo 'The tests need cmocka; on Debian, install libcmocka-dev and configure again.' >&2; exit 1
endif

LDADD = tests/libsupport.la libcore.la $(CMOCKA_LIBS)
TEST_EXTENSIONS = .sh
LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/build-aux/tap-driver.sh
SH_LOG_DRIVER = $(LOG_DRIVER)
# Each process of each test has so many MiB.
SH_LOG_COMPILER = sh $(srcdir)/tests/support/pooled.sh sh $(srcdir)/tests/support/capped.sh 1024 sh
LOG_COMPILER = $(SH_LOG_COMPILER) $(srcdir)/tests/support/cmocka.sh
AM_TESTS_ENVIRONMENT = export XDG_STATE_HOME='$(abs_top_builddir)/tests/no-state' \
	CMOCKA_MESSAGE_OUTPUT=TAP IRRSIG='$(abs_top_builddir)/bin/irrsig' \
	BUILT_WITH='$(CC) $(CFLAGS)' HARDENING='$(HARDENING)' \
	BUILD_COMMAND='$(CC) $(CFLAGS) $(LDFLAGS)' \
	builddir='$(abs_top_builddir)' srcdir='$(abs_top_srcdir)';

.PHONY: bench
bench: $(bin_PROGRAMS) $(sbin_PROGRAMS) $(TEST_TOOLS)
	@$(AM_TESTS_ENVIRONMENT) for script in $(BENCHMARKS); do sh "$$srcdir/$$script" || exit; done

EXTRA_DIST = \
	$(BENCHMARKS) \
	$(MANUAL) \
	$(MIGRATIONS) \
	$(SYSTEM_TESTS) \
	LICENSE \
	README.md \
	autogen.sh \
	contrib/check.sh \
	contrib/common.sh \
	contrib/debian/changelog \
	contrib/debian/clean \
	contrib/debian/control \
	contrib/debian/copyright \
	contrib/debian/irrsig.dirs \
	contrib/debian/irrsig.docs \
	contrib/debian/irrsig.install \
	contrib/debian/irrsig.lintian-overrides \
	contrib/debian/irrsig.postinst \
	contrib/debian/irrsig.prerm \
	contrib/debian/libirrsig-dev.examples \
	contrib/debian/libirrsig-dev.install \
	contrib/debian/libirrsig-dev.lintian-overrides \
	contrib/debian/libirrsig0.install \
	contrib/debian/libirrsig0.lintian-overrides \
	contrib/debian/rules \
	contrib/debian/source/format \
	contrib/demo.sh \
	contrib/example.c \
	contrib/irrd/README.md \
	contrib/irrd/nginx.conf \
	contrib/irrsig.conf \
	contrib/package.sh \
	contrib/systemd/irrsig-pubd.service \
	contrib/systemd/irrsig.sysusers \
	contrib/systemd/irrsigd.service \
	docs/anchors.md \
	docs/architecture.md \
	docs/ca.md \
	docs/canonical-form.md \
	docs/certificates.md \
	docs/configuration.md \
	docs/daemon.md \
	docs/database.md \
	docs/fetching.md \
	docs/formats.md \
	docs/guide-holder.md \
	docs/guide-operator.md \
	docs/guide-registry.md \
	docs/installing.md \
	docs/limits.md \
	docs/openapi.json \
	docs/publication.md \
	docs/security.md \
	docs/signing.md \
	docs/speed.md \
	docs/standards.md \
	docs/verdicts.md \
	docs/verifying.md \
	sql/embed.sh \
	tests/bench/lib.sh \
	tests/fuzz/inputs \
	tests/fuzz/run.sh \
	tests/support/capped.sh \
	tests/support/cmocka.sh \
	tests/support/key_pool.c \
	tests/support/own_mounts.sh \
	tests/support/pooled.sh \
	tests/system/ca.sh \
	tests/system/db.sh \
	tests/system/installed.sh \
	tests/system/irrsigd.sh \
	tests/system/lib.sh \
	tests/system/openapi.jq \
	tests/system/postgres.sh \
	tests/system/released \
	tests/system/transcript.awk \
	$(END)
