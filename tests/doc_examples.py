"""Running the examples of a page under docs/, as a reader would.

A fenced block that is marked `sh` or `python` is an example. Any other block is only shown.

    for example in examples("api.md"):
        output = example.run(tmp_path, live_server.url, TOKEN=key)

The portal's usual address is replaced by the given one. A shell example fails with any of its commands, and curl fails
on an HTTP error unless it is told to show the status (-i or -w). Its `arraywatch` is this checkout's, and works on the
ARRAYWATCH_HOME that is given among the variables, not on the test database.
"""

import io
import os
import re
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from shlex import quote
from unittest.mock import patch

ROOT = Path(__file__).resolve().parents[1]
USUAL_URL = "http://127.0.0.1:8000"

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_PRELUDE = f"""set -euo pipefail
arraywatch() {{ {quote(sys.executable)} {quote(str(ROOT / "manage.py"))} "$@"; }}
curl() {{
    case " $* " in
        *" -i "* | *" -w "*) command curl --no-progress-meter "$@" ;;
        *) command curl --no-progress-meter --fail-with-body "$@" ;;
    esac
}}
"""


@dataclass(frozen=True, repr=False)
class Example:
    page: str
    line: int
    language: str
    code: str

    def __repr__(self):
        return f"docs/{self.page}:{self.line}"

    def run(self, folder, url=USUAL_URL, **variables):
        """What it prints, when it is run in this folder with these environment variables."""
        code = self.code.replace(USUAL_URL, url)
        variables = {"no_proxy": "127.0.0.1,localhost"} | {name: str(value) for name, value in variables.items()}
        if self.language == "python":
            with chdir(folder), patch.dict(os.environ, variables), redirect_stdout(io.StringIO()) as output:
                placed = "\n" * self.line + code  # So that a traceback shows the page's own lines.
                exec(compile(placed, ROOT / "docs" / self.page, "exec"), {"__name__": "__main__"})
            return output.getvalue()
        done = subprocess.run(
            ["bash", "-c", _PRELUDE + code],
            cwd=folder,
            env=os.environ | {"DATABASE_URL": ""} | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=600,
            check=False,
        )
        assert done.returncode == 0, f"{self} failed:\n{code}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        return done.stdout


def examples(page):
    """In the order of the page."""
    text = (ROOT / "docs" / page).read_text()
    blocks = (block for block in _BLOCK.finditer(text) if block[1] in ("sh", "python"))
    found = [Example(page, text.count("\n", 0, block.start()) + 1, block[1], block[2]) for block in blocks]
    assert found, f"docs/{page} has no block that is marked sh or python"
    return found
