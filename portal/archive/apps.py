from typing import Any

from django.apps import AppConfig
from django.db.models.signals import pre_save


class ArchiveConfig(AppConfig):
    name = "portal.archive"

    def ready(self) -> None:
        pre_save.connect(_element_saved, sender="stations.Element")


def _element_saved(instance: Any, raw: bool, **_: Any) -> None:
    """Not for `loaddata`, which restores the ledger too. The import is late so that `--help` stays quick."""
    from portal.archive.adoption import note_adopted_data

    if not raw:
        note_adopted_data(instance)
