"""When a site's description changed.

It comes from several tables and from the waveform headers, so a change is dated when the service first sees it. That
is never too early: a client that asks what is new since its last query misses nothing.
"""

from datetime import datetime

from django.utils import timezone

from portal.exchange.fdsn.models import SiteEdition
from portal.jobs.ledger import fingerprint
from processing.formats.inventory import ListedSite


class Editions:
    def __init__(self) -> None:
        self._known = {(one.network, one.site): one for one in SiteEdition.objects.all()}
        self._new: list[SiteEdition] = []

    def updated(self, listed: ListedSite) -> datetime:
        network, code, digest = listed.site.network, listed.site.code, fingerprint(listed)
        edition = self._known.get((network, code))
        if edition is None or edition.fingerprint != digest:
            edition = SiteEdition(network=network, site=code, fingerprint=digest, noticed=timezone.now())
            self._new.append(edition)
        return edition.noticed

    def save(self) -> None:
        SiteEdition.objects.bulk_create(
            self._new,
            update_conflicts=True,
            unique_fields=["network", "site"],
            update_fields=["fingerprint", "noticed"],
        )
