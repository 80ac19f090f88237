from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.apps import AppConfig


class DiscriminantsConfig(AppConfig):
    name = "portal.discriminants"

    def ready(self) -> None:
        from portal.events.signals import events_edited

        events_edited.connect(_follow_edit)


def _follow_edit(times: Collection[datetime], **_: Any) -> list[str]:
    from portal.discriminants.measuring import measure_now  # Loads the signal processing.

    return measure_now(times)
