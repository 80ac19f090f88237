"""Open an unpacked home with today's code, and print what it holds as JSON. It needs a process of its own."""

import io
import json
import sys
from pathlib import Path

from tests.promises.homes import answers, open_home, row_counts


def failed_pages(key, found):
    from django.test import Client

    addresses = ["/", "/bulletins/2024-05-02/", "/statistics/", "/thresholds/", "/source-types/", "/operations/"]
    for subject in "events/?grade=A,B,C", "events/?status=rejected", "masters/", "dispersion/":
        addresses += [f"/{subject.partition('/')[0]}/{one['id']}/" for one in found[subject][:4]]
    addresses += [f"/stations/{one['code']}/" for one in found["stations/"][:2]]
    addresses += [f"/figures/detections/{found['detections/'][0]['id']}/"]
    client = Client(headers={"Authorization": f"Bearer {key}", "Host": "localhost"})
    return [address for address in addresses if client.get(address).status_code != 200]


def reviewed():
    from portal.events.models import Event

    decided = Event.objects.filter(preferred_origin__method="analyst").order_by("pk")
    return list(decided.values_list("pk", "preferred_origin__status", "preferred_origin__latitude"))


def look(home):
    key = json.loads((home / "record.json").read_text())["key"]
    open_home(home)
    from django.core.management import call_command

    from portal.jobs.models import Job

    seen = {"rows": row_counts(home), "answers": answers(key), "reviewed": reviewed()}
    seen["failed_pages"] = failed_pages(key, seen["answers"])
    call_command("reprocess", "--start", "2024-05-02", "--end", "2024-05-04", "--workers", "1", stdout=io.StringIO())
    return seen | {
        "reviewed_later": reviewed(),
        "failed_jobs": list(Job.objects.exclude(error="").values_list("error")),
    }


if __name__ == "__main__":
    print(json.dumps(look(Path(sys.argv[1]))))
