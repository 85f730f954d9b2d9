#!/bin/sh
# Prints each file that it is given as the initializer of a C string, for sql/schema.c.
set -eu
for file; do
	echo '(const char *)(const unsigned char[]){'
	od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
	echo '0 },'
done
