# clang-tidy on single files, with the flags of the real build.  Run in a configured build folder:
#   make -k -j2 -f ../../.ci/lint.mk tidy FILES='base/buf.c ...'
include Makefile

# The last folder is where the example finds <irrsig.h>.
LINT_FLAGS = $(DEFS) $(AM_CPPFLAGS) -idirafter $(top_srcdir)/irrsig -std=c11
TIDY_FILES = $(addprefix tidy/,$(FILES))

.PHONY: tidy $(TIDY_FILES)
tidy: $(TIDY_FILES)
$(TIDY_FILES): $(BUILT_SOURCES)

# The static analyzer takes most of the time, nearly all of it in the few functions that use up its
# budget.  So it gets the budget of its shallow mode.  A test is a long straight line of calls, in which
# it finds little, so tests get only the other checks.
LINT_FLAGS += -Xclang -analyzer-config -Xclang max-nodes=75000
tidy/tests/%: TIDY_OPTIONS = '--checks=-clang-analyzer-*'

# Huge pages save the analyzer a quarter of its time.
$(TIDY_FILES): export GLIBC_TUNABLES = glibc.malloc.hugetlb=1
$(TIDY_FILES): tidy/%:
	output=$$(clang-tidy --quiet $(TIDY_OPTIONS) $(top_srcdir)/$* -- $(LINT_FLAGS) 2>&1) || \
		{ printf '%s\n' "$$output"; exit 1; }
