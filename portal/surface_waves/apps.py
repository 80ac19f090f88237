from django.apps import AppConfig
from django.db.models.signals import pre_delete


class SurfaceWavesConfig(AppConfig):
    name = "portal.surface_waves"

    def ready(self) -> None:
        from portal.events.models import Event
        from portal.events.signals import events_edited, review_saved
        from portal.surface_waves.reviewing import delete_directed, follow_edit, record_verdicts

        review_saved.connect(record_verdicts)
        events_edited.connect(follow_edit)
        pre_delete.connect(delete_directed, sender=Event)
