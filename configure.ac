AC_PREREQ([2.71])
AC_INIT([irrsig], [0.1.0])
AC_CONFIG_SRCDIR([canon/canon.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects nostdinc no-define tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_AWK
AM_PROG_AR
LT_INIT([disable-static])
AM_CONDITIONAL([STATIC_LIBRARY], [test "$enable_static" = yes])
PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"],
	[AC_MSG_ERROR([pkg-config is missing; on Debian, install the package pkgconf])])

dnl IRRSIG_LIBRARY(VARIABLE, pkg-config module, Debian package)
AC_DEFUN([IRRSIG_LIBRARY], [
	PKG_CHECK_MODULES([$1], [$2], [],
		[AC_MSG_ERROR([$2 is missing; on Debian, install the package $3])])
	DEPS_CFLAGS="$DEPS_CFLAGS $[]$1[]_CFLAGS"
	DEPS_LIBS="$DEPS_LIBS $[]$1[]_LIBS"
])
IRRSIG_LIBRARY([CRYPTO], [libcrypto >= 3.0], [libssl-dev])
IRRSIG_LIBRARY([PCRE2], [libpcre2-8 >= 10.30], [libpcre2-dev])
IRRSIG_LIBRARY([JANSSON], [jansson >= 2.13], [libjansson-dev])
IRRSIG_LIBRARY([ZLIB], [zlib], [zlib1g-dev])
IRRSIG_LIBRARY([LZMA], [liblzma], [liblzma-dev])
IRRSIG_LIBRARY([ZSTD], [libzstd >= 1.4], [libzstd-dev])
dnl Debian has no pkg-config file for libbz2.
AC_CHECK_LIB([bz2], [BZ2_bzDecompress], [DEPS_LIBS="$DEPS_LIBS -lbz2"],
	[AC_MSG_ERROR([libbz2 is missing; on Debian, install the package libbz2-dev])])
IRRSIG_LIBRARY([CURL], [libcurl >= 7.85], [libcurl4-openssl-dev])
IRRSIG_LIBRARY([XML], [libxml-2.0], [libxml2-dev])
dnl Only the programs need these five, so libirrsig does without.
PKG_CHECK_MODULES([PQ], [libpq], [],
	[AC_MSG_ERROR([libpq is missing; on Debian, install the package libpq-dev])])
PKG_CHECK_MODULES([JOSE], [jose], [],
	[AC_MSG_ERROR([libjose is missing; on Debian, install the package libjose-dev])])
PKG_CHECK_MODULES([YAJL], [yajl >= 2], [],
	[AC_MSG_ERROR([libyajl is missing; on Debian, install the package libyajl-dev])])
PKG_CHECK_MODULES([SECCOMP], [libseccomp], [],
	[AC_MSG_ERROR([libseccomp is missing; on Debian, install the package libseccomp-dev])])
PKG_CHECK_MODULES([EVENT], [libevent >= 2.1.12], [],
	[AC_MSG_ERROR([libevent is missing; on Debian, install the package libevent-dev])])
AC_SEARCH_LIBS([pthread_create], [pthread], [],
	[AC_MSG_ERROR([POSIX threads are missing; on Debian, install the package libc6-dev])])
AC_SUBST([DEPS_CFLAGS])
AC_SUBST([DEPS_LIBS])

PKG_CHECK_MODULES([CMOCKA], [cmocka >= 1.1], [have_cmocka=yes], [have_cmocka=no
	AC_MSG_WARN([cmocka is missing, and make check needs it; on Debian, install the package libcmocka-dev])])
dnl For the tests' HTTPS server.  It comes in one package with libcrypto.
PKG_CHECK_MODULES([SSL], [libssl >= 3.0])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

dnl IRRSIG_TRY_FLAG(VARIABLE, flag) adds the flag if a program builds with it and draws no warning.
AC_DEFUN([IRRSIG_TRY_FLAG], [
	AC_MSG_CHECKING([whether $CC takes $2])
	saved_CFLAGS=$CFLAGS
	CFLAGS="$CFLAGS -Werror $2"
	AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <string.h>]])],
		[AC_MSG_RESULT([yes]); $1="$[]$1 $2"], [AC_MSG_RESULT([no])])
	CFLAGS=$saved_CFLAGS
])
AC_ARG_ENABLE([hardening],
	[AS_HELP_STRING([--disable-hardening], [add no compiler or linker flags for hardening])])
AS_IF([test "$enable_hardening" != no], [
	dnl The system or the packager may already have chosen a level.
	AC_CHECK_DECL([_FORTIFY_SOURCE], [],
		[IRRSIG_TRY_FLAG([HARDENING_CFLAGS], [-D_FORTIFY_SOURCE=2])])
	IRRSIG_TRY_FLAG([HARDENING_CFLAGS], [-fstack-protector-strong])
	IRRSIG_TRY_FLAG([HARDENING_CFLAGS], [-fstack-clash-protection])
	IRRSIG_TRY_FLAG([HARDENING_CFLAGS], [-fcf-protection])
	IRRSIG_TRY_FLAG([HARDENING_CFLAGS], [-Wformat -Werror=format-security])
	dnl For the shared library, libtool drops this one.
	IRRSIG_TRY_FLAG([HARDENING_LDFLAGS], [-fPIE -pie])
	IRRSIG_TRY_FLAG([HARDENING_LDFLAGS], [-Wl,-z,relro])
	IRRSIG_TRY_FLAG([HARDENING_LDFLAGS], [-Wl,-z,now])
	IRRSIG_TRY_FLAG([HARDENING_LDFLAGS], [-Wl,-z,noexecstack])
])
AC_SUBST([HARDENING], [${enable_hardening:-yes}])
AC_SUBST([HARDENING_CFLAGS])
AC_SUBST([HARDENING_LDFLAGS])

AC_CONFIG_FILES([Makefile irrsig/irrsig.pc])
AC_OUTPUT
