"""Runs ministack, with our corrections, on a free loopback port. Prints the port, and ends when its input closes."""

import asyncio
import os
import signal
import socket
import sys
import threading

from hypercorn.asyncio import serve
from hypercorn.config import Config


def end_with_input():
    """The input also closes if the test is killed. Each Lambda function is a process in this one's group."""
    sys.stdin.read()
    os.killpg(os.getpid(), signal.SIGKILL)


def main():
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    # The emulator tells functions to call AWS at this port. It reads the port as it loads, so it is loaded afterwards.
    os.environ["GATEWAY_PORT"] = str(port)
    import corrections
    from ministack.app import app

    corrections.apply()
    threading.Thread(target=end_with_input, daemon=True).start()
    print(port, flush=True)
    # Keyward reuses a connection for longer than the five seconds for which Hypercorn would keep it open.
    config = Config.from_mapping(bind=[f"fd://{listener.detach()}"], keep_alive_timeout=3600, loglevel="WARNING")
    asyncio.run(serve(app, config))


if __name__ == "__main__":
    main()
