"""Django settings. Everything that a user may change comes from the environment: see docs/settings.md."""

import ipaddress
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import environ

from portal.home import open_home, secret_key
from processing.errors import ParameterError

env = environ.Env()

HOME = open_home()
ARCHIVE_ROOT = HOME / "archive"
BULLETIN_ROOT = HOME / "bulletins"
CACHE_ROOT = HOME / "cache"

# Compiled kernels and travel-time tables are kept beside their source, for all homes, unless that is read-only.
if not os.access(Path(__file__).parent, os.W_OK):
    os.environ.setdefault("NUMBA_CACHE_DIR", str(CACHE_ROOT / "numba"))


def _window_s() -> int:
    text = os.environ.get("ARRAYWATCH_WINDOW_S") or "3600"
    if not text.isdecimal() or int(text) < 60 or 86400 % int(text):
        raise ParameterError(f"ARRAYWATCH_WINDOW_S is {text!r}. Give 60 seconds or more that divide a day, like 3600.")
    return int(text)


def _seconds(name: str, default_s: int) -> int:
    if not (text := os.environ.get(name) or str(default_s)).isdecimal() or len(text) > 9:
        raise ParameterError(f"{name} is {text!r}. Give a whole number of seconds, like {default_s}.")
    return int(text)


def _switch(name: str) -> bool:
    if (text := os.environ.get(name, "").lower()) not in ("", "0", "no", "false", "off", "1", "yes", "true", "on"):
        raise ParameterError(f"{name} is {os.environ[name]!r}. Give 1 to turn it on, or 0.")
    return text in ("1", "yes", "true", "on")


def _url(name: str, example: str, *schemes: str) -> str:
    if (url := os.environ.get(name, "")) and url.partition("://")[0] not in schemes:
        raise ParameterError(f"{name} must look like {example}. Unset it to do without.")
    return url


def _retention_days() -> int | None:
    text = os.environ.get("ARRAYWATCH_RETENTION_DAYS")
    if text and not (text.isdecimal() and 1 <= int(text) <= 100_000):
        raise ParameterError(
            f"ARRAYWATCH_RETENTION_DAYS is {text!r}. Give 1 day or more, like 90, or unset it to keep all waveforms."
        )
    return int(text) if text else None


def _agency() -> str:
    text = os.environ.get("ARRAYWATCH_AGENCY", "")
    if text and not (text.isascii() and text.replace("_", "").isalnum() and len(text) <= 8):
        raise ParameterError(f"ARRAYWATCH_AGENCY is {text!r}. Give up to 8 letters, digits and underscores, like NAO.")
    return text


def _proxy() -> str:
    text = os.environ.get("ARRAYWATCH_PROXY", "")
    try:
        return text if text in ("", "*") else str(ipaddress.ip_address(text))
    except ValueError:
        raise ParameterError(f"ARRAYWATCH_PROXY is {text!r}. Give the proxy's IP address, like 10.0.0.5.") from None


def _rate_limits() -> dict[str, int]:
    """In a minute. 0 means no limit."""
    limits = {"password": 10, "name": 30, "token": 60, "costly": 3000, "heavy": 60}
    if (text := os.environ.get("ARRAYWATCH_RATE_LIMITS", "")).lower() == "off":
        return dict.fromkeys(limits, 0)
    for kind, _, most in (part.partition("=") for part in text.replace(",", " ").split()):
        if kind not in limits or not most.isdecimal() or len(most) > 5:
            raise ParameterError(
                f"ARRAYWATCH_RATE_LIMITS is {text!r}. Give off, or limits for a minute like costly=600,heavy=10. "
                f"The kinds are {', '.join(limits)}."
            )
        limits[kind] = int(most)
    return limits


def _database() -> dict[str, Any]:
    url = os.environ.get("DATABASE_URL")
    if url and url.partition(":")[0] not in ("postgres", "postgresql", "sqlite"):
        raise ParameterError("DATABASE_URL must look like postgres://host/arraywatch. Unset it to use SQLite.")
    database = env.db_url_config(url) if url else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "db.sqlite3"}
    if str(database["ENGINE"]).endswith("sqlite3"):
        # A deferred transaction that reads and then writes fails at once if another writer came in between.
        database["OPTIONS"] = {
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
        }
    return database


WINDOW_S = _window_s()
RETENTION_DAYS = _retention_days()
AGENCY = _agency()
DATABASES = {"default": _database()}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

BULLETIN_WAIT_S = _seconds("ARRAYWATCH_BULLETIN_WAIT_S", 6 * 3600)
CELERY_BROKER_URL = _url("CELERY_BROKER_URL", "redis://host/0", "redis", "rediss", "redis+socket")

SILENT_AFTER_S = _seconds("ARRAYWATCH_SILENT_AFTER_S", 1800)
PORTAL_URL = _url("ARRAYWATCH_PORTAL_URL", "https://host/", "http", "https")
ALERT_WEBHOOK = _url("ARRAYWATCH_ALERT_WEBHOOK", "https://host/path", "http", "https")
ALERT_MAIL = os.environ.get("ARRAYWATCH_ALERT_MAIL", "").replace(",", " ").split()
DEFAULT_FROM_EMAIL = os.environ.get("ARRAYWATCH_MAIL_FROM") or "arraywatch@localhost"
EMAIL_TIMEOUT = 10
if _mail_url := _url("EMAIL_URL", "smtp+tls://user:password@host:587", "smtp", "smtp+tls", "smtp+ssl"):
    globals().update({name: value for name, value in env.email_url_config(_mail_url).items() if value})

SECRET_KEY = secret_key(HOME)
DEBUG = False
PRIVATE = _switch("ARRAYWATCH_PRIVATE")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *env.str("ARRAYWATCH_ALLOWED_HOSTS", "").replace(",", " ").split()]

PROXY = _proxy()
HTTPS = _switch("ARRAYWATCH_HTTPS")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 86400 if HTTPS else 0
SECURE_REDIRECT_EXEMPT = ["^health/$", "^metrics$"]  # Monitoring on the same machine does not pass the proxy.
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'"],
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly and Swagger UI write styles.
        "img-src": ["'self'", "data:", "blob:"],  # Plotly saves a picture through a blob.
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

DATA_UPLOAD_MAX_MEMORY_SIZE = 2_621_440
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000  # The admin's form of an array has about ten for each element.
DATA_UPLOAD_MAX_NUMBER_FILES = 10
LARGEST_UPLOAD_BYTES = 32_000_000

RATE_LIMITS = _rate_limits()
_IN_MEMORY = {"BACKEND": "django.core.cache.backends.locmem.LocMemCache", "OPTIONS": {"MAX_ENTRIES": 5000}}
CACHES = {name: _IN_MEMORY | {"LOCATION": name} for name in ("default", *RATE_LIMITS)}

INSTALLED_APPS = [
    "portal.accounts",
    "portal.jobs",
    "portal.stations",
    "portal.archive",
    "portal.masters",
    "portal.detections",
    "portal.events",
    "portal.waveforms",
    "portal.discriminants",
    "portal.source_types",
    "portal.monitoring",
    "portal.structure",
    "portal.surface_waves",
    "portal.statistics",
    "portal.exchange",
    "portal.exchange.fdsn",
    "portal.tuning",
    "portal.operations",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_filters",
    "rest_framework",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "portal.accounts.access.AccessMiddleware",
    "portal.accounts.sizes.SizeMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
]

ROOT_URLCONF = "portal.urls"
CSRF_FAILURE_VIEW = "portal.pages.errors.stale_form"

# A checkout keeps templates/ and static/ at its root; a wheel carries them inside the package.
_PACKAGE = Path(__file__).resolve().parent
_ASSETS = _PACKAGE.parent if (_PACKAGE.parent / "manage.py").is_file() else _PACKAGE / "_assets"
_PLOTLY = find_spec("plotly")
assert _PLOTLY is not None
assert _PLOTLY.origin is not None

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.pages.frame.simulated_stations",
            ],
            "builtins": ["django.templatetags.static", "portal.pages.frame"],
        },
    },
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static", ("plotly", Path(_PLOTLY.origin).parent / "package_data")]
WHITENOISE_USE_FINDERS = True

REST_FRAMEWORK = {
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "portal.exchange.api.inspection.DeclaredSchema",
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "arraywatch",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SORT_OPERATIONS": False,
    "SORT_OPERATION_PARAMETERS": False,
    "POSTPROCESSING_HOOKS": ["portal.exchange.api.schema.complete"],
}

# With DEBUG off, Django would only send its errors by mail.
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"timed": {"format": "%(asctime)s %(levelname)s %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "timed"}},
    "loggers": {name: {"handlers": ["stderr"], "level": "ERROR"} for name in ("django", "waitress")}
    | {"portal": {"handlers": ["stderr"], "level": "WARNING", "propagate": False}},
}

AUTHENTICATION_BACKENDS = ["portal.accounts.roles.RoleBackend"]
LOGIN_URL, LOGIN_REDIRECT_URL = "login", "dashboard"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_TZ = True
