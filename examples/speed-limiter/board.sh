#!/bin/sh
# Compiles the reader's software, starts it as a process of its own, and runs board.toml with it.
# The arguments go to `host run`.
set -eu
here=$(dirname "$(realpath "$0")")
root=$here/../..
program=$(mktemp)
trap 'rm -f "$program"' EXIT

"${CC:-cc}" -O2 "$here/software.c" "$root/board/targets/posix.c" -o "$program"
"$program" 7450 &
board=$!
trap 'rm -f "$program"; kill "$board" 2>/dev/null || true' EXIT
"$root/target/release/host" run "$here/board.toml" "$@"
