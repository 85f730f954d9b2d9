# Each folder lists its files in its own local.am.
# Lists have one file a line and close with $(END), so that adding a file changes one line.
END =

ACLOCAL_AMFLAGS = -I build-aux/m4

# -iquote keeps our headers out of the search for <...>, where some share a name with the system's.
AM_CPPFLAGS = -iquote $(top_srcdir) -iquote $(top_builddir) -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' \
	-DOPENSSL_API_COMPAT=30000 -DOPENSSL_NO_DEPRECATED $(DEPS_CFLAGS) $(PQ_CFLAGS) $(JOSE_CFLAGS) $(YAJL_CFLAGS) $(EVENT_CFLAGS) $(SECCOMP_CFLAGS) $(CMOCKA_CFLAGS)
# -fPIC lets the same objects go into the programs and into libirrsig.
AM_CFLAGS = -std=c11 -fPIC -pthread -Wall -Wextra $(HARDENING_CFLAGS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)
ARFLAGS = cr

# libtool takes longer than the linker, and only libirrsig needs it.
LINK = $(CCLD) $(AM_CFLAGS) $(CFLAGS) $(AM_LDFLAGS) $(LDFLAGS) -o $@

# libcore is all that libirrsig needs; it shows only its public calls.  libdb adds PostgreSQL and mirrors, and
# libprogram adds options, the terminal, the HTTP server, the whois port, the gate and the signers.
noinst_LIBRARIES = libcore.a libdb.a libprogram.a
LIBCORE = libcore.a $(DEPS_LIBS)
LIBDB = libdb.a $(PQ_LIBS) $(JOSE_LIBS) $(YAJL_LIBS)
LIBPROGRAM = libprogram.a $(EVENT_LIBS)
libcore_a_SOURCES =
libdb_a_SOURCES =
libprogram_a_SOURCES =

# The programs are built in bin/, since irrsig/ is a source folder.
bin_PROGRAMS =
sbin_PROGRAMS =

BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = \
	CONTRIBUTING.md \
	LICENSE \
	README.md \
	autogen.sh \
	$(END)

include $(srcdir)/base/local.am
include $(srcdir)/canon/local.am
include $(srcdir)/canon/input/local.am
include $(srcdir)/canon/registry/local.am
include $(srcdir)/contrib/local.am
include $(srcdir)/docs/local.am
include $(srcdir)/irrsig/local.am
include $(srcdir)/irrsig/cli/local.am
include $(srcdir)/irrsig/config/local.am
include $(srcdir)/irrsig/core/local.am
include $(srcdir)/irrsig/daemon/local.am
include $(srcdir)/irrsig/db/local.am
include $(srcdir)/irrsig/filter/local.am
include $(srcdir)/irrsig/gate/local.am
include $(srcdir)/irrsig/mirror/local.am
include $(srcdir)/irrsig/pubd/local.am
include $(srcdir)/irrsig/report/local.am
include $(srcdir)/irrsig/roa/local.am
include $(srcdir)/irrsig/server/local.am
include $(srcdir)/irrsig/signer/local.am
include $(srcdir)/irrsig/trust/local.am
include $(srcdir)/irrsig/web/local.am
include $(srcdir)/irrsig/whois/local.am
include $(srcdir)/rpki/anchor/local.am
include $(srcdir)/rpki/ca/local.am
include $(srcdir)/rpki/fetch/local.am
include $(srcdir)/rpki/object/local.am
include $(srcdir)/rpki/protocol/local.am
include $(srcdir)/rpki/repository/local.am
include $(srcdir)/rpki/validate/local.am
include $(srcdir)/sql/local.am
include $(srcdir)/tests/local.am
