"""A Dask scheduler or, given its address, a worker. It keeps to 127.0.0.1 and prints its own."""

import asyncio
import sys

LOOPBACK = "127.0.0.1"


def keep_to_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and arguments[1][0] != LOOPBACK:
        raise SystemExit(f"{event} {arguments[1]}")


async def serve(scheduler=None):
    from distributed import Scheduler, Worker

    local = {"host": LOOPBACK, "port": 0, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    node = (
        Worker(scheduler, nthreads=1, local_directory=".", **local)
        if scheduler
        else Scheduler(**local)
    )
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(keep_to_loopback)
    asyncio.run(serve(*sys.argv[1:]))
