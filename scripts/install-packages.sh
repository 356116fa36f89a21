#!/bin/sh
# Installs those of the Debian packages listed in the file $1 that are missing.
#
# It removes nothing. A package that conflicts with an installed one, as Debian's QEMU does with a
# newer qemu-utils, is unpacked instead, and its programs appear in target/packages/bin.
set -eu

list=${1:?usage: install-packages.sh LIST}
packages=$(sed 's/#.*//' "$list")
script=$(realpath "$0")
aside=${script%/*/*}/target/packages

if ! command -v apt-get >/dev/null; then
    echo "this machine has no apt-get: install the equivalents of $list yourself" >&2
    exit 0
fi

set --
for package in $packages; do
    [ -e "$aside/$package.unpacked" ] ||
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

plan() {
    apt-get --simulate install --no-install-recommends "$@"
}

# Unpacks the package $1, and all that it needs and this machine lacks.
unpack() (
    echo "unpacking $1 into $aside, because installing it would remove another package" >&2
    mkdir -p "$aside/downloads" "$aside/bin"
    cd "$aside/downloads"
    plan "$1" | awk '$1 == "Inst" { print $2 }' | xargs apt-get -qq -o APT::Sandbox::User=root download
    for archive in ./*.deb; do dpkg-deb -x "$archive" ../root; done
    for program in $(dpkg-deb -c ./"$1"_*.deb | awk '$6 ~ /^\.\/usr\/bin\/./ { print $6 }'); do
        cat >"../bin/${program##*/}" <<'END'
#!/bin/sh
root=${0%/*}/../root
libraries=$(printf %s: "$root"/usr/lib/*-linux-gnu "$root"/lib/*-linux-gnu)
LD_LIBRARY_PATH=${libraries%:} exec "$root/usr/bin/${0##*/}" "$@"
END
        chmod +x "../bin/${program##*/}"
    done
    rm ./*.deb
    touch "../$1.unpacked"
)

echo "installing the Debian packages $*" >&2
as_root apt-get -qq update || echo "some package lists could not be updated" >&2
conflicting=
if plan "$@" | grep -q '^Remv'; then
    for package; do
        shift
        if plan "$package" | grep -q '^Remv'; then
            conflicting="$conflicting $package"
        else
            set -- "$@" "$package"
        fi
    done
fi
as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
    install --no-install-recommends --no-remove "$@" >/dev/null
for package in $conflicting; do unpack "$package"; done
