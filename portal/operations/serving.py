"""The portal's web server."""

import errno
import ipaddress
import socket
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connections
from waitress import create_server

from processing.errors import ParameterError

_THREADS = 6  # A browser opens up to six connections to one host.
MOST_HEADER_BYTES = 65_536  # With the address.
LONGEST_CONTENT_TYPE = 1000
MOST_CONNECTIONS = 100
IDLE_S = 120


def open_listener(host: str, port: int, *, or_any: bool = False) -> socket.socket:
    """Take the port. Port 0 means any that is free, and `or_any` falls back on that."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ParameterError(f"--host {host!r} is no known name or address. Try 127.0.0.1.") from None
    family, *_, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if or_any and port:
            return open_listener(host, 0)
        raise _cannot_listen(host, port, error) from None


def _cannot_listen(host: str, port: int, error: OSError) -> ParameterError:
    if error.errno == errno.EADDRINUSE:
        return ParameterError(
            f"Port {port} on {host} is in use, perhaps by another arraywatch. "
            "Stop that program, or choose another port with --port (0 takes any free one)."
        )
    if error.errno == errno.EACCES:
        return ParameterError(f"This user may not open port {port}. Give a --port above 1023.")
    return ParameterError(f"Cannot listen on {host}, port {port}: {error.strerror}. Give a --host of this machine.")


def host_names(host: str, bound_to: str) -> list[str]:
    """The names by which a browser may ask for a server that listens on `host`, the one to print first."""
    if ipaddress.ip_address(bound_to).is_unspecified:
        return ["[::1]" if ":" in bound_to else "127.0.0.1", socket.gethostname()]
    return [f"[{name}]" if ":" in name else name for name in (host.strip("[]"), bound_to)]


def _with_short_types(application: WSGIApplication) -> WSGIApplication:
    """Django parses this header before any middleware, in a time that grows with the square of its length."""

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if len(environ.get("CONTENT_TYPE", "")) <= LONGEST_CONTENT_TYPE:
            return application(environ, start_response)
        start_response("431 Request Header Fields Too Large", [("Content-Type", "text/plain")])
        return [f"Content-Type may have {LONGEST_CONTENT_TYPE:,} characters.\n".encode()]

    return guarded


def serve(listener: socket.socket, host: str) -> None:
    """Print the address, and answer requests until interrupted."""
    bound_to, port = listener.getsockname()[:2]
    names = host_names(host, bound_to)
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, *names]
    connections.close_all()
    server = create_server(
        _with_short_types(get_wsgi_application()),
        sockets=[listener],
        threads=_THREADS,
        max_request_header_size=MOST_HEADER_BYTES,
        max_request_body_size=settings.LARGEST_UPLOAD_BYTES + 1,  # It stores a whole body before the portal sees any.
        connection_limit=MOST_CONNECTIONS,
        channel_timeout=IDLE_S,
        ident="arraywatch",
        # Links and the check of a form's origin need the true scheme, and the rate limits the true client.
        trusted_proxy=settings.PROXY or ("::1" if ":" in bound_to else "127.0.0.1"),
        trusted_proxy_headers="x-forwarded-proto x-forwarded-for",
    )
    print(f"The portal is at http://{names[0]}:{port}/ (Ctrl-C stops it)", flush=True)
    server.run()
