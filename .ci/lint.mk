# clang-tidy on single files, with the flags of the real build.  Run in a configured build folder:
#   make -k -j2 -f ../../.ci/lint.mk tidy FILES='base/buf.c ...'
include Makefile

# The last folder is where the example finds <irrsig.h>.
LINT_FLAGS = $(DEFS) $(AM_CPPFLAGS) -idirafter $(top_srcdir)/irrsig -std=c11
TIDY_FILES = $(addprefix tidy/,$(FILES))

.PHONY: tidy $(TIDY_FILES)
tidy: $(TIDY_FILES)
$(TIDY_FILES): $(BUILT_SOURCES)

# A test is a long straight line of calls, in which the analyzer finds little but spends much time.
# It gets the budget of the analyzer's shallow mode.
tidy/tests/%: LINT_FLAGS += -Xclang -analyzer-config -Xclang max-nodes=75000

# Huge pages save the analyzer a quarter of its time.
$(TIDY_FILES): export GLIBC_TUNABLES = glibc.malloc.hugetlb=1
$(TIDY_FILES): tidy/%:
	output=$$(clang-tidy --quiet $(top_srcdir)/$* -- $(LINT_FLAGS) 2>&1) || \
		{ printf '%s\n' "$$output"; exit 1; }
