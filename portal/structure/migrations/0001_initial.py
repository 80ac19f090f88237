import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0002_history_and_drafts"),
    ]

    operations = [
        migrations.CreateModel(
            name="Path",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("length_km", models.FloatField()),
                ("azimuth_deg", models.FloatField(help_text="At its middle, from 0 to 180.")),
                ("measured", models.DateTimeField(help_text="When measuring last gave another result.")),
                ("fingerprint", models.CharField(help_text="Of all that was measured.", max_length=64)),
                ("curves_fingerprint", models.CharField(help_text="Of what was inverted.", max_length=64)),
                ("summaries", models.JSONField(help_text="By wave.")),
                ("events", models.JSONField(help_text="By wave.")),
                ("structure", models.JSONField(help_text="The model of each wave, and their discrepancy.")),
                (
                    "first",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.element"
                    ),
                ),
                (
                    "second",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.element"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="CurvePoint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("wave", models.CharField(max_length=8)),
                ("period_s", models.FloatField()),
                ("phase_velocity_km_s", models.FloatField()),
                ("deviation_km_s", models.FloatField()),
                ("error_km_s", models.FloatField()),
                ("events", models.PositiveIntegerField()),
                ("reference_km_s", models.FloatField(help_text="Under an ordinary continent.")),
                (
                    "path",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="points",
                        to="structure.path",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="PhaseMap",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("wave", models.CharField(max_length=8)),
                ("period_s", models.FloatField()),
                ("fingerprint", models.CharField(help_text="Of its paths' places and velocities.", max_length=64)),
                ("summary", models.JSONField()),
                ("cells", models.JSONField()),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("wave", "period_s"), name="one_map_per_period")],
            },
        ),
        migrations.AddConstraint(
            model_name="path",
            constraint=models.UniqueConstraint(fields=("first", "second"), name="one_path_per_pair"),
        ),
        migrations.AddConstraint(
            model_name="curvepoint",
            constraint=models.UniqueConstraint(fields=("path", "wave", "period_s"), name="one_point_per_period"),
        ),
    ]
