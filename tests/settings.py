"""The product's settings in a throwaway home. TEST_DATABASE_URL runs the tests on PostgreSQL."""

import atexit
import os
import shutil
import tempfile

_home = tempfile.mkdtemp(prefix="arraywatch-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)

os.environ["ARRAYWATCH_HOME"] = _home
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
for _name in ("ARRAYWATCH_WINDOW_S", "ARRAYWATCH_RETENTION_DAYS", "ARRAYWATCH_PRIVATE", "CELERY_BROKER_URL"):
    os.environ.pop(_name, None)
os.environ.pop("ARRAYWATCH_AGENCY", None)

from portal.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
