#!/bin/sh
# Builds three subnets in network namespaces, and lets BACnet devices on them look for each other.
# The arguments go to `host run`.
set -eu
PATH=$PATH:/usr/sbin:/sbin
here=$(dirname "$(realpath "$0")")
target=$here/../../target

# Start again as the first process of new namespaces, so that everything ends with this script.
if [ "${TACTUS_EXAMPLE_INSIDE-}" != 1 ]; then
    [ "$(id -u)" = 0 ] || user=--map-root-user
    TACTUS_EXAMPLE_INSIDE=1 exec unshare ${user:+"$user"} --net --mount --pid --kill-child "$0" "$@"
fi
mount -t tmpfs run /run

# This namespace is the router, with a switch for each subnet.
echo 1 >/proc/sys/net/ipv4/ip_forward
for subnet in 192.0.2 198.51.100 203.0.113; do
    ip link add "sw$subnet" up type bridge
    ip address add "$subnet.254/24" dev "sw$subnet"
done

# Each machine is a namespace, named by its address.
for address in 192.0.2.1 192.0.2.10 198.51.100.1 198.51.100.10 203.0.113.5 203.0.113.6; do
    ip netns add "$address"
    ip link add "$address" up master "sw${address%.*}" type veth peer eth0 netns "$address"
    ip -n "$address" address add "$address/24" broadcast + dev eth0
    ip -n "$address" link set eth0 up
    ip -n "$address" route add default via "${address%.*}.254"
done

nsenter --net=/run/netns/192.0.2.1 "$target/release/host" run "$here/subnets.toml" "$@" >&2 &
host=$!

device() {
    nsenter --net="/run/netns/$2" "$target/venv/bin/python" "$here/device.py" "$@" >"/run/found.$1" &
}
device 1 192.0.2.10 --inspect 192.0.2.1
device 2 198.51.100.1 --peer 192.0.2.1
device 3 198.51.100.10
device 4 203.0.113.5 --register 192.0.2.1
device 5 203.0.113.6 --register 198.51.100.1

# Each device reports once, and then goes on answering the others.
for _ in $(seq 900); do
    if [ -z "$(find /run -name 'found.*' -empty)" ] || ! kill -0 "$host"; then break; fi
    sleep 0.1
done
cat /run/found.*
kill -TERM "$host"
wait "$host"
