#!/bin/sh
# Checks the page's JavaScript with ESLint and TypeScript, which npm installs in build/javascript.
set -eu
cd "$(dirname "$0")/.."
tools=build/javascript

# ESLint looks for the modules that its configuration imports beside that file.
mkdir -p "$tools"
cp .ci/package.json .ci/package-lock.json .ci/eslint.config.mjs "$tools"
(cd "$tools" && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error)

status=0
"$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.mjs" --max-warnings 0 irrsig/web || status=1
"$tools/node_modules/.bin/tsc" --project .ci/tsconfig.json || status=1
exit "$status"
