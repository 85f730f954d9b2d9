# Checks of single files, with the flags of the real build.  Run in a configured build folder:
#   make -k -j2 -f ../../.ci/lint.mk strict tidy FILES='base/buf.c ...'
include Makefile

# The last folder is where the example finds <irrsig.h>.
LINT_FLAGS = $(DEFS) $(AM_CPPFLAGS) -idirafter $(top_srcdir)/irrsig -std=c11
STRICT_FILES = $(addprefix strict/,$(filter-out tests/%,$(FILES)))
TIDY_FILES = $(addprefix tidy/,$(FILES))

.PHONY: strict tidy $(STRICT_FILES) $(TIDY_FILES)
strict: $(STRICT_FILES)
tidy: $(TIDY_FILES)
$(STRICT_FILES) $(TIDY_FILES): $(BUILT_SOURCES)

# Some warnings come only from the optimizer.
$(STRICT_FILES): strict/%:
	$(CC) $(LINT_FLAGS) $(AM_CFLAGS) -O2 -Wall -Wextra -Wconversion -Wshadow -Werror \
		-S -o /dev/null $(top_srcdir)/$*

# Huge pages save the analyzer a quarter of its time.
$(TIDY_FILES): export GLIBC_TUNABLES = glibc.malloc.hugetlb=1
$(TIDY_FILES): tidy/%:
	output=$$(clang-tidy --quiet $(top_srcdir)/$* -- $(LINT_FLAGS) 2>&1) || \
		{ printf '%s\n' "$$output"; exit 1; }
