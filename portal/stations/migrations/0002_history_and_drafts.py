from typing import Any

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


def mark_designed_versions(apps: Any, schema_editor: Any) -> None:
    for table in apps.get_model("stations", "BeamTable").objects.filter(designed=True):
        if last := table.station.beam_table_versions.order_by("number").last():
            last.design_fingerprint = table.design_fingerprint
            last.save()


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="beamtableversion",
            name="action",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddField(
            model_name="beamtableversion",
            name="author",
            field=models.CharField(
                blank=True, help_text="Empty if no person is known to have made it.", max_length=150
            ),
        ),
        migrations.AddField(
            model_name="beamtableversion",
            name="comment",
            field=models.CharField(blank=True, max_length=500),
        ),
        migrations.AddField(
            model_name="beamtableversion",
            name="design_fingerprint",
            field=models.CharField(blank=True, help_text="Empty if a person chose the beams.", max_length=64),
        ),
        migrations.AddField(
            model_name="beamtableversion",
            name="summary",
            field=models.CharField(blank=True, help_text="How it differs from the version before.", max_length=200),
        ),
        migrations.CreateModel(
            name="BeamDraft",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=80)),
                ("beams", models.JSONField()),
                ("parameters", models.JSONField()),
                ("design_fingerprint", models.CharField(blank=True, max_length=64)),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "changed_in",
                    models.JSONField(
                        default=dict, help_text="By the name of a beam, the revision that last changed it."
                    ),
                ),
                ("edited", models.DateTimeField(default=django.utils.timezone.now)),
                ("edited_by", models.CharField(max_length=150)),
                (
                    "base",
                    models.ForeignKey(
                        help_text="The last version of the table that it knows of.",
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.beamtableversion",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="beam_drafts", to="stations.station"
                    ),
                ),
            ],
            options={
                "verbose_name": "draft beam table",
                "ordering": ["station_id", "name"],
                "constraints": [models.UniqueConstraint(fields=("station", "name"), name="one_draft_per_name")],
            },
        ),
        migrations.RunPython(mark_designed_versions, migrations.RunPython.noop),
    ]
