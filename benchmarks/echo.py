"""The floor for dispatch latency: a bare asyncua client that echoes a value after one synced write."""

import asyncio
import os
import sys
from pathlib import Path

from asyncua import Client


async def echo(url, asked, answer, interval_ms, directory):
    file = os.open(Path(directory) / "echo", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    async with Client(url, timeout=60, watchdog_intervall=60) as client:

        class Handler:
            async def datachange_notification(self, node, value, data):
                os.write(file, b"%d\n" % value)
                os.fsync(file)
                await client.get_node(answer).write_value(value)

        subscription = await client.create_subscription(float(interval_ms), Handler())
        await subscription.subscribe_data_change(client.get_node(asked))
        print("subscribed", flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(echo(*sys.argv[1:]))
