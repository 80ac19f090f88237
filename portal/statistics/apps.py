from typing import Any

from django.apps import AppConfig
from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models.signals import post_migrate, pre_migrate

from portal.statistics.triggers import DAY_TRIGGERS


class StatisticsConfig(AppConfig):
    name = "portal.statistics"

    def ready(self) -> None:
        pre_migrate.connect(_before_migrating, sender=self)
        post_migrate.connect(_after_migrating, sender=self)


def _before_migrating(using: str, plan: Any = None, **_: Any) -> None:
    """A table that a trigger reads cannot be altered."""
    if plan:
        DAY_TRIGGERS.drop(using)


def _after_migrating(using: str, plan: Any = None, **_: Any) -> None:
    """Put the triggers back. Should this never run, the next reader of a summary does it."""
    from django.db.migrations.executor import MigrationExecutor

    from portal.statistics.store import discard_outdated

    executor = MigrationExecutor(connection) if plan and using == DEFAULT_DB_ALIAS else None
    if executor and not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        discard_outdated()
