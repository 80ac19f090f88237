import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="SourceFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("path_digest", models.CharField(max_length=64, unique=True)),
                ("signature", models.CharField(help_text="Of its size and its times of change.", max_length=64)),
                ("sites", models.JSONField(help_text="The [network, code] of each site that it has data for.")),
                ("start_s", models.FloatField(help_text="Of its first sample, if it has any.", null=True)),
                ("end_s", models.FloatField(null=True)),
                ("offset", models.BigIntegerField(default=0, help_text="Where its last whole miniSEED record ends.")),
                (
                    "edge_digest",
                    models.CharField(blank=True, help_text="Stays the same if the file merely grows.", max_length=64),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RecordedChannel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("network", models.CharField(blank=True, max_length=8)),
                ("site", models.CharField(max_length=16)),
                ("location", models.CharField(blank=True, max_length=8)),
                ("code", models.CharField(blank=True, max_length=8)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("site", "network", "location", "code"), name="one_recorded_channel")
                ],
            },
        ),
        migrations.CreateModel(
            name="DayFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.IntegerField(help_text="Days since 1970.")),
                (
                    "path",
                    models.CharField(
                        db_index=True, help_text="From the root of the archive, unless in place.", max_length=500
                    ),
                ),
                (
                    "version",
                    models.CharField(db_index=True, help_text="Names this content while it is staged.", max_length=32),
                ),
                ("in_place", models.BooleanField(default=False, help_text="It is someone else's, and only ever read.")),
                ("expired", models.BooleanField(default=False, help_text="The file is gone. Its index stays.")),
                (
                    "channel",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="day_files",
                        to="archive.recordedchannel",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Segment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_s", models.FloatField()),
                ("end_s", models.FloatField(help_text="One sample interval after the last sample.")),
                ("sampling_rate_hz", models.FloatField()),
                ("sample_count", models.IntegerField()),
                ("azimuth_deg", models.FloatField(blank=True, null=True)),
                ("dip_deg", models.FloatField(blank=True, null=True)),
                ("response", models.JSONField(blank=True, null=True)),
                ("blocks", models.BinaryField(help_text="Where to seek: see portal.archive.segments.")),
                (
                    "minute_checksums",
                    models.BinaryField(help_text="A CRC-32 for each UTC minute, from that of the first sample on."),
                ),
                (
                    "ranks",
                    models.JSONField(
                        help_text="[sample count, *rank] of each stretch: see processing.formats.overlaps."
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="segments", to="archive.dayfile"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StreamPosition",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("server", models.CharField(max_length=300)),
                ("station", models.CharField(help_text="As NET_STA.", max_length=32)),
                (
                    "protocol",
                    models.CharField(help_text="Versions 3 and 4 number their packets differently.", max_length=1),
                ),
                ("sequence", models.CharField(help_text="Up to 2^64, which no integer column holds.", max_length=20)),
                ("time", models.CharField(blank=True, help_text="Of its first sample, in ISO 8601.", max_length=40)),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("server", "station"), name="one_position_per_station")],
            },
        ),
        migrations.CreateModel(
            name="UsefulInterval",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_s", models.FloatField()),
                ("end_s", models.FloatField()),
                ("sampling_rate_hz", models.FloatField()),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="useful_intervals",
                        to="archive.dayfile",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="dayfile",
            index=models.Index(fields=["channel", "day"], name="day_files_by_channel"),
        ),
        migrations.AddIndex(
            model_name="dayfile",
            index=models.Index(condition=models.Q(("version__gt", "")), fields=["day"], name="day_files_on_our_disk"),
        ),
        migrations.AddConstraint(
            model_name="dayfile",
            constraint=models.UniqueConstraint(
                condition=models.Q(("expired", False)), fields=("channel", "day", "path"), name="one_row_per_day_file"
            ),
        ),
    ]
