import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("events", "0001_initial"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("station_silent", "Station Silent"),
                            ("station_back", "Station Back"),
                            ("event_at_site", "Event At Site"),
                        ],
                        max_length=16,
                    ),
                ),
                ("text", models.TextField()),
                ("site", models.CharField(blank=True, max_length=60)),
                ("origin_time", models.DateTimeField(blank=True, null=True)),
                ("raised", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("mailed", models.DateTimeField(blank=True, null=True)),
                ("posted", models.DateTimeField(blank=True, null=True)),
                ("tried", models.DateTimeField(blank=True, null=True)),
                ("error", models.CharField(blank=True, max_length=200)),
                (
                    "event",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="alert",
                        to="events.event",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="alerts",
                        to="stations.station",
                    ),
                ),
            ],
        ),
    ]
