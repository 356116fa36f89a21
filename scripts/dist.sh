#!/bin/sh
# Packs what `make build` has left as an archive in the folder $1, and prints the archive's path.
set -eu
mkdir -p "$1"
out=$(realpath "$1")
cd "$(dirname "$0")/.."
umask 022

version=$(target/release/host --version | cut -d' ' -f2)
native=$(rustc --print host-tuple)
name=tactus-$version-${native%%-*}-linux
work=$(mktemp -d "$out/partial.XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
top=$work/$name
mkdir -p "$top/bin" "$top/lib" "$top/plugins" "$top/completions" "$top/licenses"

install -s target/release/host "$top/bin"
install -m 644 target/release/libtactus_fmu.so "$top/lib"
set --
for manifest in plugins/*/Cargo.toml; do
    set -- "$@" "$(basename "$(dirname "$manifest")")"
done
for plugin; do
    install -m 644 "target/plugins/$plugin.wasm" "$top/plugins"
done

# These keep their paths, so that the links in the docs and the includes in C hold.
tar -c --exclude-vcs --exclude=__pycache__ --exclude='.*_cache' --exclude='*.key' \
    README.md LICENSE-MIT LICENSE-APACHE docs examples python board wit guest-sdk/c scripts/cc.sh \
    plugins/*.c plugins/risc/primes.s | tar -x --no-same-owner -C "$top"

# Turns the checkout's paths and build steps into the package's.
bacpypes=$(grep '^bacpypes3==' scripts/requirements.txt)
# shellcheck disable=SC2016 # The variables are those of the examples' scripts.
find "$top/examples" "$top/docs" -type f \( -name '*.toml' -o -name '*.md' -o -name '*.sh' -o -name '*.py' \) \
    ! -name building.md ! -name install.md -exec sed -i -E \
    -e '/^    make build$/d' \
    -e "s|^    make build target/venv/installed\$|    pip install $bacpypes|" \
    -e 's|^    make demo( {1,24})?|    bin/host run examples/speed-limiter|' \
    -e 's|^target=(.*)/target$|root=\1|' \
    -e 's|"\$target/venv/bin/python"|python3|' \
    -e 's|\$target/release/host|$root/bin/host|' \
    -e 's|target/release/host|bin/host|g' \
    -e 's|target/plugins|plugins|g' \
    -e 's|target/([a-z-]+\.fmu)|\1|g' {} +

"$top/bin/host" completions bash >"$top/completions/host.bash"
"$top/bin/host" completions zsh >"$top/completions/_host"
"$top/bin/host" completions fish >"$top/completions/host.fish"

scripts/notices.py "$native" tactus-cli >"$top/licenses/program-and-library.txt"
scripts/notices.py wasm32-unknown-unknown "$@" >"$top/licenses/plugins.txt"
for source in plugins/*.c; do
    plugin=target/${source%.c}.wasm
    if [ -e "$plugin" ]; then
        install -m 644 "$plugin" "$top/plugins"
        install -m 644 "${WASI_LIBC_LICENSE:-/usr/share/doc/wasi-libc/copyright}" "$top/licenses/wasi-libc.txt"
    fi
done

tar -c --sort=name --owner=0 --group=0 --numeric-owner --mode=go-w,a+rX -C "$work" -f "$work/archive" "$name"
gzip -n "$work/archive"
mv "$work/archive.gz" "$out/$name.tar.gz"
echo "$out/$name.tar.gz"
