"""Sends a frame on VLAN 42 out of an interface, and prints the first one that comes in."""

import socket
import struct
import sys

ALL_PROTOCOLS = 3
SOL_PACKET = 263
PACKET_AUXDATA = 8

with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as link:
    link.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    link.bind((sys.argv[1], ALL_PROTOCOLS))
    link.settimeout(60)
    link.send(bytes.fromhex("020000000001 020000000002 8100 002a 88b5") + b"hello")
    frame, [(_, _, side)], _, _ = link.recvmsg(2000, 100)
    (tag,) = struct.unpack_from("H", side, 16)
    print(f"vlan {tag}: {frame[14:].decode()}")
