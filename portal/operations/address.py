"""The flags that say where the portal listens."""

import argparse

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000


def add_address_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", metavar="H", default=DEFAULT_HOST, help=f"default: {DEFAULT_HOST}, this machine only")
    parser.add_argument(
        "--port", metavar="P", type=_port, default=DEFAULT_PORT, help=f"default: {DEFAULT_PORT}; 0 takes any free port"
    )


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port. Give a whole number from 0 to 65535.")
    return int(text)
