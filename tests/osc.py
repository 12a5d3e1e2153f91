"""A python-osc server on loopback that keeps what it gets."""

import threading
from collections import defaultdict
from contextlib import contextmanager

from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer


@contextmanager
def osc_server(port=0):
    """Its port, and the arguments of the messages so far, by address."""
    received, dispatcher = defaultdict(list), Dispatcher()
    dispatcher.set_default_handler(lambda address, *arguments: received[address].append(list(arguments)))
    with BlockingOSCUDPServer(("127.0.0.1", port), dispatcher) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server.server_address[1], received
        finally:
            server.shutdown()
