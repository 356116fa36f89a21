#!/bin/sh
# Makes sure that the compiler on PATH has wasm32-wasip2, for which two test plugins are built.
set -eu

has_target() {
    set -- "$(rustc --print target-libdir --target wasm32-wasip2)"/libstd-*.rlib
    [ -e "$1" ]
}

has_target && exit
command -v rustup >/dev/null && timeout 120 rustup target add wasm32-wasip2 && has_target && exit
cat >&2 <<'END'
error: the tests of WASI need Rust's standard library for wasm32-wasip2, and rustup cannot add it here
help: install Rust from https://rustup.rs, and with internet access run `rustup target add wasm32-wasip2`
      `make build`, `make demo` and `make dist` do not need it
END
exit 2
