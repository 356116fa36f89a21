"""One bacpypes3 device. It looks for four others, prints what it found, and keeps answering."""

# bacpypes3 has annotations, but does not mark its package as typed.
# mypy: disable-error-code="import-untyped"

import argparse
import asyncio

from bacpypes3.app import Application
from bacpypes3.comm import bind
from bacpypes3.ipv4.app import BBMDApplication, ForeignApplication, NormalApplication
from bacpypes3.ipv4.service import BVLLServiceElement
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address

OTHERS = 4
ATTEMPTS = 60


def start(options: argparse.Namespace) -> Application:
    device = DeviceObject(
        objectIdentifier=("device", options.number),
        objectName=f"device {options.number}",
    )
    address = IPv4Address(f"{options.address}/24")
    if options.peer:
        bbmd = BBMDApplication(device, address)
        bbmd.add_peer(IPv4Address(f"{options.address}/32"))
        bbmd.add_peer(IPv4Address(f"{options.peer}/32"))
        return bbmd
    if options.register:
        foreign = ForeignApplication(device, address)
        foreign.register(IPv4Address(options.register), 60)
        return foreign
    return NormalApplication(device, address)


async def discover(application: Application) -> list[int]:
    """Broadcasts Who-Is until all the others answer the same one."""
    found: list[int] = []
    for _ in range(ATTEMPTS):
        answers = await application.who_is(timeout=1)
        found = sorted(answer.iAmDeviceIdentifier[1] for answer in answers)
        if len(found) >= OTHERS:
            break
    return found


async def inspect(application: NormalApplication, bbmd: IPv4Address) -> list[str]:
    """Reads both tables of a BBMD."""
    client = BVLLServiceElement()
    bind(client, application.normal)
    peers = await client.read_broadcast_distribution_table(bbmd, 30)
    foreign = await client.read_foreign_device_table(bbmd, 30)
    return [
        f"  {bbmd} lists the BBMD {peer} with mask {peer.netmask}" for peer in peers
    ] + [
        f"  {bbmd} lists the foreign device {entry.fdAddress} for {entry.fdTTL} s"
        for entry in foreign
    ]


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("number", type=int)
    parser.add_argument("address")
    role = parser.add_mutually_exclusive_group()
    role.add_argument("--peer", help="be a BBMD, with this peer")
    role.add_argument("--register", help="be a foreign device of this BBMD")
    role.add_argument("--inspect", help="also print the tables of this BBMD")
    options = parser.parse_args()

    application = start(options)
    found = await discover(application)
    lines = [f"device {options.number} at {options.address} found {found}"]
    if options.inspect and isinstance(application, NormalApplication):
        lines += await inspect(application, IPv4Address(options.inspect))
    print("\n".join(lines), flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main())
