import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0002_history_and_drafts"),
    ]

    operations = [
        migrations.CreateModel(
            name="Trial",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("draft_revision", models.PositiveIntegerField()),
                ("beams", models.JSONField()),
                ("parameters", models.JSONField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("author", models.CharField(max_length=150)),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("plan", models.JSONField(help_text="[stage, start of its hour in POSIX seconds] of each step.")),
                ("steps_done", models.PositiveIntegerField(default=0)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                            ("stopped", "Stopped"),
                        ],
                        db_index=True,
                        default="waiting",
                        max_length=8,
                    ),
                ),
                (
                    "claim",
                    models.UUIDField(
                        blank=True, help_text="Only the worker with this token may store a step.", null=True
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0, help_text="At the present step.")),
                ("worker", models.CharField(blank=True, max_length=100)),
                ("heartbeat", models.DateTimeField(blank=True, null=True)),
                ("error", models.TextField(blank=True)),
                ("notes", models.JSONField(blank=True, default=list)),
                ("result", models.JSONField(blank=True, help_text="See portal.tuning.comparing.", null=True)),
                (
                    "active",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.beamtableversion"
                    ),
                ),
                (
                    "draft",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="trials", to="stations.beamdraft"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TrialStep",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("stage", models.CharField(max_length=16)),
                ("start_s", models.BigIntegerField()),
                ("found", models.JSONField(help_text='Lists under "active" and "draft".')),
                (
                    "trial",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="steps", to="tuning.trial"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("trial", "stage", "start_s"), name="one_step_per_hour")
                ],
            },
        ),
    ]
