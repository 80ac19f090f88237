from django.apps import AppConfig
from django.db.models.signals import post_delete, post_save


class MastersConfig(AppConfig):
    name = "portal.masters"

    def ready(self) -> None:
        from portal.masters.changes import note_change
        from portal.masters.models import Master

        post_save.connect(note_change, sender=Master)
        post_delete.connect(note_change, sender=Master)
