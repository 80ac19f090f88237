import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Change",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("noted", models.DateTimeField(default=django.utils.timezone.now)),
                ("stage", models.CharField(blank=True, max_length=32)),
                ("error", models.TextField(blank=True, help_text="Why its next stage could not be planned.")),
            ],
        ),
        migrations.CreateModel(
            name="Lease",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=32, unique=True)),
                ("holder", models.UUIDField(blank=True, null=True)),
                ("worker", models.CharField(blank=True, max_length=100)),
                ("heartbeat", models.DateTimeField(blank=True, null=True)),
                ("completed", models.DateTimeField(blank=True, null=True)),
                ("error", models.TextField(blank=True, help_text="Why the last try failed.")),
            ],
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=32)),
                ("subject", models.CharField(blank=True, max_length=32)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "fingerprint",
                    models.CharField(
                        help_text="A digest of the inputs. When it changes, the job is due.", max_length=64
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[("due", "Due"), ("running", "Running"), ("done", "Done"), ("failed", "Failed")],
                        db_index=True,
                        default="due",
                        max_length=8,
                    ),
                ),
                (
                    "claim",
                    models.UUIDField(
                        blank=True, help_text="Only the worker with this token may store results.", null=True
                    ),
                ),
                ("attempts", models.PositiveIntegerField(default=0)),
                (
                    "worker",
                    models.CharField(
                        blank=True, help_text="The host and process that claimed it last.", max_length=100
                    ),
                ),
                ("started", models.DateTimeField(blank=True, null=True)),
                (
                    "heartbeat",
                    models.DateTimeField(blank=True, help_text="When its worker last showed that it lives.", null=True),
                ),
                ("finished", models.DateTimeField(blank=True, null=True)),
                ("error", models.TextField(blank=True)),
                ("notes", models.JSONField(blank=True, default=list)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["start"], name="jobs_job_start_61e029_idx"),
                    models.Index(fields=["kind", "start"], name="jobs_job_kind_c01e6e_idx"),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "subject", "start"), name="one_job_per_window")
                ],
            },
        ),
    ]
