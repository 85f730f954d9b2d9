#!/bin/sh
# Prints the path, the media type and the text of each file, for irrsig/daemon/endpoint_page.c.
set -eu
for file; do
	path=/${file##*/}
	case $path in
	/index.html) path=/ type=text/html ;;
	*.css) type=text/css ;;
	*.js) type=text/javascript ;;
	*.svg) type=image/svg+xml ;;
	*)
		echo "$0: $file: unknown media type" >&2
		exit 1
		;;
	esac
	echo "{ \"$path\", \"$type; charset=utf-8\","
	sh "$(dirname "$0")/../../sql/embed.sh" "$file"
	echo '},'
done
