"""The real server, in a process of its own."""

import os
import re
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection

from tests.conftest import ROOT


@contextmanager
def serving(home, **environment):
    """Yields the server's process id, and a function that asks it."""
    environment = {**os.environ, "ARRAYWATCH_HOME": str(home), "DATABASE_URL": "", **environment}
    command = [sys.executable, ROOT / "manage.py", "serve", "--port", "0"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:

        def ask(address, body=None, method="POST", **headers):
            with closing(HTTPConnection("127.0.0.1", port, timeout=300)) as connection:
                named = {name.replace("_", "-"): value for name, value in headers.items()}
                connection.request("GET" if body is None else method, address, body, named)
                response = connection.getresponse()
                response.text = response.read().decode()
                return response

        try:
            port = int(re.search(r":(\d+)/", server.stdout.readline())[1])
            yield server.pid, ask
        finally:
            server.kill()
