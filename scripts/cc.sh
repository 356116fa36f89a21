#!/bin/sh
# Compiles a model in C to a core module: scripts/cc.sh model.c -o model.wasm
# With --found, it only says by its exit code whether this machine can.
set -eu

for clang in ${TACTUS_CLANG:-clang-19 clang}; do
    runtime=$("$clang" --target=wasm32-wasi -print-libgcc-file-name 2>/dev/null) || continue
    [ -e "$runtime" ] || continue
    [ "$*" != --found ] || exit 0
    "$clang" --target=wasm32-wasi -mexec-model=reactor -std=gnu11 -O2 -Wall \
        -Wl,--stack-first,--strip-debug -I "$(dirname "$0")/../guest-sdk/c" "$@"
    exit
done
[ "$*" = --found ] || cat >&2 <<'END'
error: no clang here compiles to wasm32-wasi
help: install clang-19, lld-19, wasi-libc and libclang-rt-19-dev-wasm32, or set TACTUS_CLANG to wasi-sdk's clang
END
exit 2
