#!/bin/sh
# Sets up a Rust toolchain that compiles to wasm32-unknown-unknown, unless there is one already.
#
# It asks rustup for the target. Where rustup is absent or cannot download, it installs Debian's
# Rust and compiles the standard library for wasm into the user's cache folder.
# With --debian it goes straight to Debian's Rust.
#
# `host doctor --setup-script` prints this file, so it must not rely on any other.
set -eu

target=wasm32-unknown-unknown
cache=${XDG_CACHE_HOME:-$HOME/.cache}/tactus

say() {
    echo "setup-wasm: $*" >&2
}

fail() {
    say "error: $*"
    exit 1
}

# Whether the compiler $1 has a standard library for wasm.
has_target() {
    libdir=$("$1" --print target-libdir --target $target 2>/dev/null) || return 1
    set -- "$libdir"/libstd-*.rlib
    [ -e "$1" ]
}

# A standard library serves only the compiler that built it, so the version is in the folder's name.
debian_toolchain() {
    echo "$cache/rust-$(/usr/bin/rustc --version 2>/dev/null | cut -d' ' -f2)"
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_packages() {
    missing=
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    say "installing the Debian packages$missing"
    as_root apt-get -qq update || say "some package lists could not be updated"
    # shellcheck disable=SC2086 # One word per package.
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install --no-install-recommends --no-remove $missing >/dev/null ||
        fail "cannot install$missing; install Rust from https://rustup.rs and run this again"
}

# Compiles the standard library in the empty folder $1, and puts it in the folder $2.
build_std() (
    cd "$1"
    printf '[package]\nname = "empty"\nedition = "2024"\n[lib]\npath = "lib.rs"\n[workspace]\n' \
        >Cargo.toml
    : >lib.rs
    unset CARGO_ENCODED_RUSTFLAGS CARGO_BUILD_BUILD_DIR
    RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_INCREMENTAL=0 \
        RUSTFLAGS='-Cembed-bitcode=yes -Zforce-unstable-if-unmarked' \
        /usr/bin/cargo build --quiet --release --target $target --target-dir target \
        -Zbuild-std=std,panic_abort
    deps=target/$target/release/deps
    rm "$deps"/libempty-*
    mkdir -p "$2"
    cp "$deps"/*.rlib "$deps"/*.rmeta "$2"
)

# Makes the folder $1 a toolchain. The sysroot goes in a wrapper because RUSTFLAGS would override it
# anywhere else.
write_programs() {
    mkdir "$1/bin"
    cat >"$1/bin/rustc" <<'END'
#!/bin/sh
exec /usr/bin/rustc --sysroot "$(dirname "$(dirname "$(readlink -f "$0")")")" "$@"
END
    cat >"$1/bin/cargo" <<'END'
#!/bin/sh
bin=$(dirname "$(readlink -f "$0")")
PATH=$bin:$PATH RUSTC=$bin/rustc SYSROOT=$(dirname "$bin") exec /usr/bin/cargo "$@"
END
    chmod +x "$1/bin/rustc" "$1/bin/cargo"
    ln -s /usr/bin/cargo-clippy "$1/bin/cargo-clippy"
}

set_up_debian() {
    command -v apt-get >/dev/null ||
        fail "neither rustup nor apt-get can supply $target; install Rust from https://rustup.rs"
    install_packages rustc-web cargo-web rust-web-src rust-web-clippy
    lld=lld-$(/usr/bin/rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
    install_packages "$lld"

    toolchain=$(debian_toolchain)
    say "compiling the standard library for $target into $toolchain (about a minute)"
    mkdir -p "$cache"
    work=$(mktemp -d "$cache/partial.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    trap 'exit 1' HUP INT TERM
    rustlib=$work/toolchain/lib/rustlib
    mkdir "$work/empty"
    build_std "$work/empty" "$rustlib/$target/lib"

    # Macros and build scripts need the native library, and rustc looks for the linker beside it.
    native=$(/usr/bin/rustc --print host-tuple)
    mkdir -p "$rustlib/$native/bin"
    ln -s "/usr/lib/rustlib/$native/lib" "$rustlib/$native/lib"
    ln -s "/usr/bin/$lld" "$rustlib/$native/bin/rust-lld"
    write_programs "$work/toolchain"
    echo 'pub fn f() {}' | "$work/toolchain/bin/rustc" - --crate-type cdylib --target $target \
        -o "$work/probe.wasm" || fail "the new toolchain cannot link a module"

    # Another set-up may have finished meanwhile, and builds may be using its result.
    has_target "$toolchain/bin/rustc" && return
    rm -rf "$toolchain"
    mv -T "$work/toolchain" "$toolchain"
}

main() {
    case $* in
    '')
        PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
        if has_target rustc || has_target "$(debian_toolchain)/bin/rustc"; then return; fi
        if command -v rustup >/dev/null; then
            say "adding $target with rustup"
            if timeout 120 rustup target add $target && has_target rustc; then return; fi
            say "rustup cannot add it; using Debian's Rust for models"
        fi
        ;;
    --debian) if has_target "$(debian_toolchain)/bin/rustc"; then return; fi ;;
    *) fail "usage: setup-wasm.sh [--debian]" ;;
    esac
    set_up_debian
}

# The script itself may be on standard input, where no command must read it.
main "$@" </dev/null
