"""The monitor as the service sees it."""

import asyncio
import threading

from streamclean.monitor.access import listen
from streamclean.monitor.feed import Feed
from streamclean.sinks.sink import Batch, Status
from streamclean.stream import Layout


class Monitor:
    """A sink that serves the page, /metrics and /healthz from a thread of its own, from the moment it is made.

    Args:
        address: `[HOST:]PORT`. The host is 127.0.0.1 by default, and port 0 takes any free port.
        token: What viewers must show. Beyond loopback one is made if none is given, and `url` then holds it.
    """

    def __init__(self, address: str, token: str | None = None) -> None:
        from streamclean.monitor.server import Server  # aiohttp is slow to import, and most runs have no monitor

        listener, access = listen(address, token)
        self.url = access.url
        self._feed = Feed()
        self._server = Server(self._feed, access)
        serving = self._server.serve(listener)
        self._thread = threading.Thread(target=asyncio.run, args=(serving,), name="monitor", daemon=True)
        self._thread.start()

    def open(self, layout: Layout, delay_s: float) -> None:
        """Tell viewers the channels."""
        self._feed.put(layout)

    def write(self, batch: Batch) -> None:
        """Hand the batch to the server's thread."""
        if self._thread.is_alive():  # or nothing would ever take it
            self._feed.put(batch)

    def report(self, status: Status) -> None:
        """Hand the status to the server's thread."""
        if self._thread.is_alive():
            self._feed.put(status)

    def close(self) -> None:
        """Drop the viewers and free the port."""
        self._server.stop()
        self._thread.join(timeout=5)
