import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("detections", "0001_initial"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Bulletin",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField(unique=True)),
                ("final", models.BooleanField(db_index=True, default=False)),
                (
                    "issued",
                    models.DateTimeField(
                        blank=True, help_text="When it first came out, after the day's end.", null=True
                    ),
                ),
                ("revised", models.DateTimeField(blank=True, help_text="When its text last changed.", null=True)),
                ("revision", models.PositiveIntegerField(default=0)),
                ("digest", models.CharField(blank=True, editable=False, max_length=64)),
            ],
            options={
                "ordering": ["day"],
            },
        ),
        migrations.CreateModel(
            name="CustomEarthModel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=32, unique=True)),
                (
                    "levels",
                    models.TextField(
                        help_text="One line for each level: depth in km, P velocity and S velocity in km/s. Velocities are linear between levels, and a repeated depth is a jump. ak135 takes over below the last level."
                    ),
                ),
                ("lg_km_s", models.FloatField(default=3.55, verbose_name="Lg group velocity (km/s)")),
                ("rg_km_s", models.FloatField(default=3.0, verbose_name="Rg group velocity (km/s)")),
            ],
            options={
                "verbose_name": "custom Earth model",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "grade",
                    models.CharField(
                        blank=True,
                        choices=[("A", "believable by itself"), ("B", "plausible"), ("C", "probably false")],
                        max_length=1,
                    ),
                ),
                ("screened_by", models.CharField(blank=True, help_text="Why the grade is C.", max_length=200)),
                (
                    "probability",
                    models.FloatField(blank=True, help_text="That its arrivals are one event, not chance.", null=True),
                ),
                ("site_distance_km", models.FloatField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="MagnitudeRegion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=60, unique=True)),
                ("active", models.BooleanField(default=True)),
                (
                    "south",
                    models.FloatField(
                        default=-90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "north",
                    models.FloatField(
                        default=90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "west",
                    models.FloatField(
                        default=-180.0,
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "east",
                    models.FloatField(
                        default=180.0,
                        help_text="Less than west for a region across the antimeridian.",
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "component",
                    models.CharField(
                        choices=[("vertical", "vertical"), ("horizontal", "horizontal")],
                        default="vertical",
                        max_length=16,
                    ),
                ),
                (
                    "spreading",
                    models.FloatField(
                        default=0.91,
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(5.0),
                        ],
                        verbose_name="a, spreading",
                    ),
                ),
                (
                    "attenuation_per_km",
                    models.FloatField(
                        default=0.00087,
                        validators=[
                            django.core.validators.MinValueValidator(-0.05),
                            django.core.validators.MaxValueValidator(0.05),
                        ],
                        verbose_name="b, attenuation per km",
                    ),
                ),
                (
                    "constant",
                    models.FloatField(
                        default=-1.67,
                        help_text="For nanometres and a gain of 1. From a constant for millimetres and a gain of 2080, subtract 2.68.",
                        validators=[
                            django.core.validators.MinValueValidator(-10.0),
                            django.core.validators.MaxValueValidator(10.0),
                        ],
                        verbose_name="c, constant",
                    ),
                ),
                (
                    "farthest_km",
                    models.FloatField(
                        default=1500.0,
                        validators=[
                            django.core.validators.MinValueValidator(1.0),
                            django.core.validators.MaxValueValidator(2000.0),
                        ],
                        verbose_name="greatest distance (km)",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ScreeningRule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=60, unique=True)),
                ("active", models.BooleanField(default=True)),
                (
                    "south",
                    models.FloatField(
                        default=-90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "north",
                    models.FloatField(
                        default=90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "west",
                    models.FloatField(
                        default=-180.0,
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "east",
                    models.FloatField(
                        default=180.0,
                        help_text="Less than west for a region across the antimeridian.",
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "required",
                    models.TextField(
                        blank=True,
                        help_text="An event needs all the phases of any one line, such as: SPITS Pn, ARCES Pn. P stands for Pn and Pg, and S for Sn, Sg and Lg.",
                        verbose_name="required phases",
                    ),
                ),
                (
                    "velocities",
                    models.TextField(
                        blank=True,
                        help_text="One range in km/s to a line, such as: ARCES Pn 8-12.",
                        verbose_name="apparent velocities",
                    ),
                ),
                (
                    "max_azimuth_difference_deg",
                    models.FloatField(
                        blank=True,
                        help_text="For an event that only one array saw.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                        verbose_name="largest P-S azimuth difference (degrees)",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=60, unique=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[("mine", "Mine"), ("test_site", "Test Site"), ("other", "Other")],
                        default="mine",
                        max_length=16,
                    ),
                ),
                (
                    "latitude",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ]
                    ),
                ),
                (
                    "longitude",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ]
                    ),
                ),
                (
                    "radius_km",
                    models.FloatField(
                        default=10.0,
                        help_text="An event is near the site if it, or its error ellipse, comes within this distance.",
                        validators=[django.core.validators.MinValueValidator(0.0)],
                    ),
                ),
            ],
            options={
                "verbose_name": "site of interest",
                "verbose_name_plural": "sites of interest",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Arrival",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("phase", models.CharField(max_length=8)),
                ("defining", models.BooleanField(default=True, help_text="It was used to locate the event.")),
                ("coda", models.BooleanField(default=False)),
                ("distance_km", models.FloatField()),
                ("azimuth_deg", models.FloatField(blank=True, help_text="From the event to the station.", null=True)),
                ("time_residual_s", models.FloatField(blank=True, null=True)),
                ("backazimuth_residual_deg", models.FloatField(blank=True, null=True)),
                ("slowness_residual_s_per_km", models.FloatField(blank=True, null=True)),
                (
                    "detection",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="arrival", to="detections.detection"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="arrivals", to="events.event"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ModelRegion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=60, unique=True)),
                ("active", models.BooleanField(default=True)),
                (
                    "south",
                    models.FloatField(
                        default=-90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "north",
                    models.FloatField(
                        default=90.0,
                        validators=[
                            django.core.validators.MinValueValidator(-90.0),
                            django.core.validators.MaxValueValidator(90.0),
                        ],
                    ),
                ),
                (
                    "west",
                    models.FloatField(
                        default=-180.0,
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "east",
                    models.FloatField(
                        default=180.0,
                        help_text="Less than west for a region across the antimeridian.",
                        validators=[
                            django.core.validators.MinValueValidator(-180.0),
                            django.core.validators.MaxValueValidator(180.0),
                        ],
                    ),
                ),
                (
                    "built_in_model",
                    models.CharField(
                        blank=True,
                        choices=[("FESCAN", "FESCAN"), ("BAREY", "BAREY"), ("BAREZ", "BAREZ"), ("ak135", "ak135")],
                        max_length=16,
                    ),
                ),
                (
                    "depth_km",
                    models.FloatField(
                        default=10.0,
                        help_text="The depth that is assumed unless the readings resolve it.",
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(700.0),
                        ],
                    ),
                ),
                (
                    "custom_model",
                    models.ForeignKey(
                        blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, to="events.customearthmodel"
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Origin",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("single_array", "Single Array"),
                            ("network", "Network"),
                            ("teleseismic", "Teleseismic"),
                            ("correlation", "Correlation"),
                            ("imported", "Imported"),
                            ("analyst", "Analyst"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("automatic", "Automatic"),
                            ("reviewed", "Reviewed"),
                            ("rejected", "Rejected"),
                            ("reference", "Reference"),
                        ],
                        default="automatic",
                        max_length=16,
                    ),
                ),
                ("agency", models.CharField(blank=True, default="arraywatch", max_length=32)),
                (
                    "ground_truth",
                    models.BooleanField(default=False, help_text="The place is known from outside seismology."),
                ),
                ("time", models.DateTimeField(db_index=True)),
                ("time_uncertainty_s", models.FloatField(blank=True, null=True)),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("depth_km", models.FloatField(blank=True, null=True)),
                ("depth_uncertainty_km", models.FloatField(blank=True, null=True)),
                ("depth_fixed", models.BooleanField(default=True)),
                ("region", models.CharField(blank=True, max_length=100)),
                ("earth_model", models.CharField(blank=True, max_length=32)),
                ("ellipse_major_km", models.FloatField(blank=True, null=True)),
                ("ellipse_minor_km", models.FloatField(blank=True, null=True)),
                ("ellipse_azimuth_deg", models.FloatField(blank=True, null=True)),
                ("azimuthal_gap_deg", models.FloatField(blank=True, null=True)),
                (
                    "rms_s",
                    models.FloatField(blank=True, help_text="The root mean square of the time residuals.", null=True),
                ),
                ("event_type", models.CharField(blank=True, max_length=40)),
                (
                    "secondary",
                    models.BooleanField(default=False, help_text="Its bulletin lists it, but prefers another origin."),
                ),
                ("source", models.CharField(blank=True, max_length=200, verbose_name="file")),
                ("source_event", models.CharField(blank=True, max_length=200, verbose_name="event id in the file")),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="origins", to="events.event"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Magnitude",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("type", models.CharField(blank=True, max_length=16)),
                ("value", models.FloatField()),
                ("uncertainty", models.FloatField(blank=True, null=True)),
                ("station_count", models.PositiveIntegerField(blank=True, null=True)),
                ("agency", models.CharField(blank=True, max_length=32)),
                ("measured", models.BooleanField(default=False, help_text="From the archive, and not imported.")),
                ("scale", models.CharField(blank=True, max_length=60)),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="magnitudes", to="events.event"
                    ),
                ),
                (
                    "origin",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="magnitudes", to="events.origin"
                    ),
                ),
            ],
            options={
                "ordering": ["-measured", "id"],
            },
        ),
        migrations.AddField(
            model_name="event",
            name="preferred_origin",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="events.origin"
            ),
        ),
        migrations.CreateModel(
            name="PathCorrection",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "active",
                    models.BooleanField(default=True, help_text="The next `arraywatch process` applies a change."),
                ),
                ("phase", models.CharField(max_length=8)),
                ("latitude", models.FloatField()),
                ("longitude", models.FloatField()),
                ("radius_km", models.FloatField(verbose_name="radius (km)")),
                (
                    "correction_s",
                    models.FloatField(
                        help_text="The median of observed minus modelled times.", verbose_name="correction (s)"
                    ),
                ),
                ("spread_s", models.FloatField(verbose_name="spread (s)")),
                ("events", models.PositiveIntegerField()),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "ordering": ["latitude", "longitude", "station__code", "phase"],
            },
        ),
        migrations.AddField(
            model_name="event",
            name="site",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="events",
                to="events.site",
            ),
        ),
        migrations.CreateModel(
            name="SlownessCorrection",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "active",
                    models.BooleanField(default=True, help_text="The next `arraywatch process` applies a change."),
                ),
                ("source", models.CharField(max_length=200, verbose_name="file")),
                ("table", models.JSONField(help_text="The fields of processing.earth.corrections.SlownessTable.")),
                (
                    "station",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "ordering": ["station__code"],
            },
        ),
        migrations.CreateModel(
            name="StationMagnitude",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("value", models.FloatField()),
                ("distance_km", models.FloatField(help_text="From the epicentre.")),
                ("time", models.DateTimeField()),
                ("amplitude_nm", models.FloatField()),
                ("period_s", models.FloatField(blank=True, null=True)),
                ("snr", models.FloatField(blank=True, null=True)),
                ("low_hz", models.FloatField()),
                ("channels", models.PositiveSmallIntegerField()),
                (
                    "on_beam",
                    models.BooleanField(
                        default=False, help_text="Too weak for single channels, so read on their beam."
                    ),
                ),
                (
                    "detection",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="detections.detection",
                    ),
                ),
                (
                    "magnitude",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="station_values",
                        to="events.magnitude",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "ordering": ["distance_km", "id"],
            },
        ),
        migrations.CreateModel(
            name="TravelTimeGrid",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "active",
                    models.BooleanField(default=True, help_text="The next `arraywatch process` applies a change."),
                ),
                ("phase", models.CharField(max_length=8)),
                ("source", models.CharField(max_length=200, verbose_name="file")),
                (
                    "earth_model",
                    models.CharField(
                        blank=True,
                        help_text="What the grid is relative to. If empty, the model of each region.",
                        max_length=32,
                    ),
                ),
                (
                    "nodes",
                    models.JSONField(help_text="[latitude, longitude, correction in s] of each source position."),
                ),
                (
                    "digest",
                    models.CharField(
                        help_text="Of the nodes, so that they need not be read to be compared.", max_length=64
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "verbose_name": "travel-time grid",
                "ordering": ["station__code", "phase"],
                "constraints": [
                    models.UniqueConstraint(fields=("station", "phase"), name="one_grid_per_station_and_phase")
                ],
            },
        ),
    ]
