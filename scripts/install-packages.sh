#!/bin/sh
# Installs those of the Debian packages listed in the file $1 that are missing.
set -eu

list=${1:?usage: install-packages.sh LIST}
packages=$(sed 's/#.*//' "$list")

if ! command -v apt-get >/dev/null; then
    echo "this machine has no apt-get: install the equivalents of $list yourself" >&2
    exit 0
fi

set --
for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

echo "installing the Debian packages $*" >&2
as_root apt-get -qq update || echo "some package lists could not be updated" >&2
as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
    install --no-install-recommends --no-remove "$@" >/dev/null
