#!/bin/sh
# Runs a command as root under Debian's kernel in QEMU, for the drivers that tests need.
#
# The guest sees this machine's files read-only, may write to $TMPDIR, and has no network. It has a
# parallel port, a second serial port, two CAN controllers on one bus, and QEMU's `edu` PCI card.
# The kernel is unpacked into target/vm on first use. Nothing is installed, and no root is needed.
set -eu

[ $# -gt 0 ] || { echo "usage: vm.sh COMMAND [ARGUMENT...]" >&2; exit 2; }
script=$(realpath "$0")
cache=${script%/*/*}/target/vm
PATH=$PATH:${script%/*/*}/target/packages/bin
image=$cache/$(cksum <"$script" | cut -d ' ' -f 1)

modules="virtio_pci 9pnet_virtio 9p can_raw vcan kvaser_pci parport_pc ppdev uio_pci_generic
    uhid hid_cp2112 i2c_dev i2c_stub ti_ads1015 ds4424"

# Downloads the kernel and BusyBox into the current folder. The arguments are options for apt.
download() {
    kernel=$(apt-cache "$@" depends linux-image-amd64 | awk '$1 == "Depends:" { print $2 }')
    [ -n "$kernel" ] && apt-get -qq "$@" -o APT::Sandbox::User=root download "$kernel" busybox-static
}

unpack() {
    mkdir -p lists/partial all root/bin root/host
    own="-o Dir::State::Lists=$PWD/lists -o Dir::Cache=$PWD"
    # shellcheck disable=SC2086
    download || { apt-get -qq $own -o APT::Sandbox::User=root update || true; download $own; } || {
        echo "cannot download Debian's linux-image-amd64 and busybox-static" >&2
        exit 1
    }
    for package in ./*.deb; do dpkg-deb -x "$package" all; done
    [ -d all/lib ] || ln -s usr/lib all/lib
    find all -type f -name busybox -path '*/bin/*' -exec cp {} root/bin/ ';'
    version=$(ls all/lib/modules)
    /sbin/depmod -b all "$version"
    # shellcheck disable=SC2086
    /sbin/modprobe -d all -S "$version" -C /dev/null --show-depends -a $modules |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >order
    while read -r module; do
        cp "$module" root/
        echo "${module##*/}"
    done <order >root/modules

    cat >root/init <<'INIT'
#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in $(cat /modules); do
    case $module in
    i2c-stub*) insmod "/$module" chip_addr=0x48,0x10 ;;
    *) insmod "/$module" ;;
    esac
done
mount -t 9p -o ro,trans=virtio,msize=512000,cache=loose host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t devtmpfs dev /host/dev
mkdir /host/dev/shm /host/dev/pts
mount -t devpts pts /host/dev/pts
mount -t tmpfs shm /host/dev/shm
cp /bin/busybox /host/dev/shm
ip link set lo up
export TMPDIR=/dev/shm HOME=/dev/shm PATH=/usr/sbin:/usr/bin:/sbin:/bin
chroot /host /bin/sh -c "$(cat /job)" 2>&1 | cat
poweroff -f
INIT
    chmod +x root/init
    cp all/boot/vmlinuz-* vmlinuz
}

mkdir -p "$cache"
work=$(mktemp -d "$cache/run.XXXXXX")
trap 'rm -rf "$work"' EXIT
(
    flock 9
    [ ! -d "$image" ] || exit 0
    mkdir "$work/image" "$work/unpacked"
    cd "$work/unpacked"
    unpack >&2
    mv vmlinuz root ../image
    mv ../image "$image"
) 9>"$cache/lock"

quote() { printf "'%s' " "$(printf %s "$1" | sed "s/'/'\\\\''/g")"; }
cp -R "$image/root" "$work"
{
    printf 'cd %s && ' "$(quote "$PWD")"
    for argument; do quote "$argument"; done
    printf '; echo "exit status $?"\n'
} >"$work/root/job"
cd "$work"
(cd root && find . | bin/busybox cpio -o -H newc 2>/dev/null) >initrd

timeout 600 qemu-system-x86_64 -accel tcg -cpu Nehalem -m 1G -nodefaults -display none -no-reboot \
    -kernel "$image/vmlinuz" -initrd initrd \
    -append "console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests" \
    -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
    -serial file:console -serial null -parallel null -device edu \
    -object can-bus,id=bus -device kvaser_pci,canbus=bus -device kvaser_pci,canbus=bus || true
tr -d '\r' <console
grep -q '^exit status 0' console
