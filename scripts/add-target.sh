#!/bin/sh
# Makes sure that the compiler on PATH has the standard library for the target $1.
set -eu
target=$1

has_target() {
    set -- "$(rustc --print target-libdir --target "$target")"/libstd-*.rlib
    [ -e "$1" ]
}

has_target && exit
command -v rustup >/dev/null && timeout 120 rustup target add "$target" && has_target && exit
cat >&2 <<END
error: the tests need Rust's standard library for $target, and rustup cannot add it here
help: install Rust from https://rustup.rs, and with internet access run 'rustup target add $target'
      make build, make demo and make dist do not need it
END
exit 2
