"""Registers the toy detector, processes a planted wave, and prints as JSON what a user then sees."""

import io
import json

import django


def main():
    django.setup()
    from portal.detections.registry import REGISTERED, Registration

    REGISTERED.append(Registration("tests.portal.detections.toy_detector", ("loudest",)))

    from django.core.management import call_command
    from django.test import Client

    from portal.database import ensure_database
    from tests.planted import Scene
    from tests.portal.detections.test_processing import archive

    ensure_database()
    archive(Scene(rate_hz=20, length_s=200).plant(100, 220, 7.0, 30, decay_s=0.7))
    call_command("process", "--workers", "1", stdout=io.StringIO())
    call_command("export", "detections", stdout=(exported := io.StringIO()))
    get = Client(SERVER_NAME="localhost").get
    filtered = get("/api/v1/detections/?detector=loudest").json()["results"]
    seen = {
        "exported": json.loads(exported.getvalue()),
        "filtered": filtered,
        "list": get("/detections/?detector=loudest").text,
        "page": get(f"/detections/{filtered[0]['id']}/").text,
        "panels": get(f"/figures/detections/{filtered[0]['id']}/").json()["panels"],
        "schema": get("/api/schema/?format=json").json(),
    }
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
