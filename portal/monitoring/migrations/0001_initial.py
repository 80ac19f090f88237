import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("events", "0001_initial"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ArrivalCheck",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("time_s", models.FloatField()),
                ("channels", models.TextField(help_text="One on each line.")),
                ("values", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["station", "time_s"], name="checks_by_station")],
            },
        ),
        migrations.CreateModel(
            name="BeamHour",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("hour", models.IntegerField(help_text="Hours since 1970.")),
                ("names", models.JSONField()),
                ("values", models.BinaryField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="events.site"
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("station", "hour", "site"), name="one_beam_hour")],
            },
        ),
        migrations.CreateModel(
            name="LimitHour",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("hour", models.IntegerField(help_text="Hours since 1970.")),
                ("names", models.JSONField()),
                ("values", models.BinaryField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="events.site"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("site", "hour"), name="one_limit_hour")],
            },
        ),
        migrations.CreateModel(
            name="NoiseDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("hour", models.IntegerField(help_text="Hours since 1970.")),
                ("names", models.JSONField()),
                ("values", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("station", "hour"), name="one_noise_day")],
            },
        ),
        migrations.CreateModel(
            name="NoiseHour",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("hour", models.IntegerField(help_text="Hours since 1970.")),
                ("names", models.JSONField()),
                ("values", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="stations.station",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("station", "hour"), name="one_noise_hour")],
            },
        ),
        migrations.CreateModel(
            name="SiteCalibration",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("wave", models.CharField(max_length=1)),
                ("place", models.CharField(help_text="It holds only while the site stays there.", max_length=32)),
                ("correction", models.FloatField()),
                ("sigma", models.FloatField()),
                ("event_count", models.PositiveIntegerField()),
                (
                    "site",
                    models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name="+", to="events.site"),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("site", "station", "wave"), name="one_site_calibration")
                ],
            },
        ),
    ]
