#!/bin/sh
# Runs cargo with the toolchain that compiles to wasm32-unknown-unknown, for example:
#
#     scripts/guest-cargo.sh build --release --target wasm32-unknown-unknown
#
# It prefers toolchains in the same order as `host build`, so the two share their compiled files.
set -eu

# These are meant for native code. CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS is for wasm.
unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS CARGO_BUILD_RUSTFLAGS

has_target() {
    libdir=$("$1" --print target-libdir --target wasm32-unknown-unknown 2>/dev/null) || return 1
    set -- "$libdir"/libstd-*.rlib
    [ -e "$1" ]
}

toolchain=${TACTUS_WASM_TOOLCHAIN:-}
if [ -z "$toolchain" ]; then
    PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
    if has_target rustc; then RUSTC=rustc exec cargo "$@"; fi
    version=$(/usr/bin/rustc --version 2>/dev/null | cut -d' ' -f2)
    toolchain=${XDG_CACHE_HOME:-$HOME/.cache}/tactus/rust-$version
    problem="no Rust toolchain here compiles to wasm32-unknown-unknown"
    fix="run $(dirname "$0")/setup-wasm.sh"
else
    problem="TACTUS_WASM_TOOLCHAIN is $toolchain, which has no bin/rustc for wasm32-unknown-unknown"
    fix="correct the variable, or unset it"
fi

if ! has_target "$toolchain/bin/rustc"; then
    printf 'error: %s\nhelp: %s\n' "$problem" "$fix" >&2
    exit 2
fi
bin=$(cd "$toolchain/bin" && pwd)
RUSTC=$bin/rustc exec "$bin/cargo" "$@"
