"""The home folder, which holds the database, the archive, the caches and the secret key."""

import os
import secrets
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path

from processing.errors import ArraywatchError


def default_home() -> Path:
    return user_data_path("arraywatch", appauthor=False)


def _named_home() -> Path:
    return Path(os.environ.get("ARRAYWATCH_HOME") or default_home()).expanduser()


def demo_home() -> Path:
    """A home of its own inside the user's, unless the user's is that one already."""
    home = _named_home()
    return home if home.name == "demo" else home / "demo"


def open_home() -> Path:
    """The folder named by ARRAYWATCH_HOME, created if need be."""
    home = _named_home().resolve()
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(home, error) from None
    return home


def secret_key(home: Path) -> str:
    """This home's own key, generated on first use and readable by its owner alone."""
    path = home / "secret-key"
    try:
        with FileLock(home / "setup.lock"):
            path.touch(mode=0o600)
            if not path.read_text().strip():
                path.write_text(secrets.token_urlsafe(50))
            return path.read_text().strip()
    except OSError as error:
        raise _unusable(home, error) from None


def _unusable(home: Path, error: OSError) -> ArraywatchError:
    return ArraywatchError(
        f"{home} cannot be used as the home: {error.strerror}. Set ARRAYWATCH_HOME to a folder that you can write to."
    )
