from django.apps import AppConfig
from django.db.models.signals import post_delete, post_migrate, post_save


class EventsConfig(AppConfig):
    name = "portal.events"

    def ready(self) -> None:
        from portal.events.models import Event, Site, StationMatch
        from portal.events.presets import add_presets_to_new_database
        from portal.events.retiring import delete_detection, note_retirement
        from portal.events.sites import relabel_events

        post_migrate.connect(add_presets_to_new_database, sender=self)
        post_delete.connect(note_retirement, sender=Event)
        post_delete.connect(delete_detection, sender=StationMatch)
        post_save.connect(relabel_events, sender=Site)
        post_delete.connect(relabel_events, sender=Site)
