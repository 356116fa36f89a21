#!/bin/sh
# Type-checks the scripts of the report and the live page, with a pinned TypeScript under target/.
set -eu
cd "$(dirname "$0")/.."

tools=target/pages
if ! cmp -s scripts/pages/package-lock.json $tools/installed; then
    # Other builds of Node.js bring their own npm, and conflict with Debian's.
    command -v npm >/dev/null || echo npm | scripts/install-packages.sh /dev/stdin
    mkdir -p $tools
    cp scripts/pages/package.json scripts/pages/package-lock.json $tools
    npm ci --prefix $tools --ignore-scripts --no-audit --no-fund --loglevel error
    cp scripts/pages/package-lock.json $tools/installed
fi
$tools/node_modules/.bin/tsc --project scripts/pages --strict --checkJs --noEmit
