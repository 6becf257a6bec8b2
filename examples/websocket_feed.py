"""Prints each message of an exchange's websocket as one line, for `streamer replay -` to read from a pipe.

    pip install websockets
    python examples/websocket_feed.py ADDRESS --send '{"method": "subscribe", ...}' | streamer replay - ...

docs/vendors.md has the options with which Streamer reads each exchange's messages.
"""

import argparse
import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable

from websockets.exceptions import InvalidURI, WebSocketException
from websockets.sync.client import ClientConnection, connect

LOGIN = re.compile(r"auth|log[io]n", re.IGNORECASE)
ANSWER = re.compile(rb"auth|log[io]n|error|fail", re.IGNORECASE)
LOGIN_SECONDS, RECONNECT_SECONDS = 10, 2
MOST_MESSAGE_BYTES = 2**24


def show(message: str | bytes) -> bytes:
    data = message.encode() if isinstance(message, str) else message
    try:
        # In JSON a line break can only be white space.
        sys.stdout.buffer.write(b" ".join(data.splitlines()) + b"\n")
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        os._exit(0)  # The reader has gone, and an ordinary exit would try to flush again.
    return data


def await_login(exchange: ClientConnection) -> None:
    """An exchange may drop a subscription that comes before it has answered the login."""
    deadline = time.monotonic() + LOGIN_SECONDS
    with contextlib.suppress(TimeoutError):
        while time.monotonic() < deadline:
            if ANSWER.search(show(exchange.recv(deadline - time.monotonic()))):
                return


def printed_by(command: str) -> Callable[[], str]:
    return lambda: subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.strip()


def relay(address: str, greetings: list[str | Callable[[], str]]) -> None:
    """Until the exchange closes the connection."""
    with connect(address, max_size=MOST_MESSAGE_BYTES) as exchange:
        for place, greeting in enumerate(greetings, 1):
            text = greeting() if callable(greeting) else greeting
            exchange.send(text)
            if place < len(greetings) and LOGIN.search(text) and "subscribe" not in text.lower():
                await_login(exchange)
        for message in exchange:
            show(message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("address", help="the websocket, as wss://HOST/PATH")
    parser.add_argument("--send", action="append", default=[], help="a message to send first; repeatable")
    parser.add_argument(
        "--send-from",
        action="append",
        dest="send",
        type=printed_by,
        metavar="COMMAND",
        help="send what this command prints; it runs for each connection, so it can make a fresh token",
    )
    parser.add_argument("--reconnects", type=float, default="inf", help="how often; by default for ever")
    arguments = parser.parse_args()
    while True:
        failure = None
        try:
            relay(arguments.address, arguments.send)
        except InvalidURI:
            parser.error("the address must start with ws:// or wss://")
        except subprocess.CalledProcessError as error:
            failure = f"The command of --send-from failed with status {error.returncode}"
        except (OSError, WebSocketException) as error:
            failure = f"The websocket failed: {error}"
        if arguments.reconnects < 1:
            sys.exit(failure)
        arguments.reconnects -= 1
        print(
            f"{failure or 'The websocket closed'}. Connecting again; trades may be missed.", file=sys.stderr
        )
        time.sleep(RECONNECT_SECONDS)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
