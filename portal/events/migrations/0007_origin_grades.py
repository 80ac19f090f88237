from typing import Any

from django.db import migrations
from django.db.models import OuterRef, Subquery


def copy_grades(apps: Any, schema_editor: Any) -> None:
    """So far, an event's grade was that of its one automatic origin."""
    using = schema_editor.connection.alias
    event = apps.get_model("events", "Event").objects.using(using).filter(pk=OuterRef("event"))
    origins = apps.get_model("events", "Origin").objects.using(using).filter(status="automatic", secondary=False)
    origins.update(grade=Subquery(event.values("grade")), screened_by=Subquery(event.values("screened_by")))


class Migration(migrations.Migration):
    dependencies = [("events", "0006_matches")]

    operations = [migrations.RunPython(copy_grades, migrations.RunPython.noop)]
