"""Finds a site's tag at the centre in argv[1] by URI and by browse path, and prints what it saw as JSON."""

import asyncio
import json
import sys

from asyncua import Client


class Changes(asyncio.Queue):
    def datachange_notification(self, _node, value, _data):
        self.put_nowait(value)


async def main():
    async with Client(sys.argv[1], timeout=60) as client:
        site = await client.get_namespace_index("urn:tagbridge:north")
        line = await client.get_namespace_index("urn:tagbridge:north/line")
        node = await client.nodes.objects.get_child([f"{site}:north", f"{line}:line", f"{line}:plc", f"{line}:parts"])
        changes = Changes()
        subscription = await client.create_subscription(50, changes)
        await subscription.subscribe_data_change(node)
        async with asyncio.timeout(60):
            while (notified := await changes.get()) is None:
                pass
        print(json.dumps([node.nodeid.Identifier, str(await node.read_value()), str(notified)]))


asyncio.run(main())
