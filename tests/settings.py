"""The product's settings in a throwaway home. TEST_DATABASE_URL runs the tests on PostgreSQL."""

import atexit
import os
import shutil
import sys
import tempfile

_home = tempfile.mkdtemp(prefix="arraywatch-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)

os.environ["ARRAYWATCH_HOME"] = _home
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
for _name in ("ARRAYWATCH_WINDOW_S", "ARRAYWATCH_RETENTION_DAYS", "ARRAYWATCH_PRIVATE", "CELERY_BROKER_URL"):
    os.environ.pop(_name, None)
for _name in ("ARRAYWATCH_AGENCY", "ARRAYWATCH_HTTPS", "ARRAYWATCH_PROXY"):
    os.environ.pop(_name, None)
os.environ["ARRAYWATCH_RATE_LIMITS"] = "off"  # All tests are one client. Those of the limits set their own.
for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")  # Each core runs tests of its own.
# Containers often forbid bytecode files. Each command that a test starts would then compile the whole project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

from portal.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
