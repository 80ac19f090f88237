import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ChangedDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(choices=[("uptime", "Uptime"), ("counts", "Counts")], max_length=8)),
                ("day", models.IntegerField()),
                (
                    "writer",
                    models.BigIntegerField(help_text="The transaction, so that writers never wait for each other."),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("writer", "kind", "day"), name="one_change_per_writer")
                ],
            },
        ),
        migrations.CreateModel(
            name="OutageNote",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start_s", models.FloatField()),
                ("end_s", models.FloatField()),
                ("cause", models.CharField(max_length=200)),
                ("author", models.CharField(max_length=150)),
                ("noted", models.DateTimeField(auto_now_add=True)),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "ordering": ["start_s", "id"],
            },
        ),
        migrations.CreateModel(
            name="Summary",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(choices=[("uptime", "Uptime"), ("counts", "Counts")], max_length=8)),
                ("subject", models.BigIntegerField(help_text="A station's id, or 0 for the network.")),
                ("day", models.IntegerField(help_text="Days since 1970.")),
                (
                    "basis",
                    models.CharField(blank=True, help_text="Names the inputs that no trigger watches.", max_length=64),
                ),
                ("content", models.TextField(blank=True, help_text="JSON. Empty while it is being made.")),
            ],
            options={
                "indexes": [models.Index(fields=["day"], name="statistics__day_0e5dca_idx")],
                "constraints": [models.UniqueConstraint(fields=("kind", "subject", "day"), name="one_summary_per_day")],
            },
        ),
    ]
