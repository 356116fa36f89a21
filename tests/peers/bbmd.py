"""bacpypes3 as a bare broadcast management device: `bbmd.py ADDRESS/PREFIX PEER`."""

import asyncio
import sys

from bacpypes3.comm import Client, bind
from bacpypes3.ipv4.link import BBMDLinkLayer
from bacpypes3.pdu import PDU, IPv4Address


class Discard(Client[PDU]):
    """Stands in for the layers above, so that only forwarding costs time."""

    async def confirmation(self, pdu: PDU) -> None:
        pass


async def main(address: str, peer: str) -> None:
    bbmd = BBMDLinkLayer(IPv4Address(address))
    bbmd.add_peer(IPv4Address(f"{peer}/32"))
    bind(Discard(), bbmd)
    await asyncio.Event().wait()


asyncio.run(main(*sys.argv[1:]))
