from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0003_timecorrectiontable"),
    ]

    operations = [
        migrations.AlterField(
            model_name="element",
            name="code",
            field=models.CharField(db_index=True, max_length=16),
        ),
    ]
