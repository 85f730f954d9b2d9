# .ci/run names this file in MAKEFILES, so that the default build fails on any of these warnings in
# the source.  The tests keep the usual flags.
STRICT_CFLAGS = -Wconversion -Wshadow -Werror
base/%.o canon/%.o irrsig/%.o rpki/%.o sql/%.o: AM_CFLAGS += $(STRICT_CFLAGS)
