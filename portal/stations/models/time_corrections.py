"""Time corrections of an array's elements: see processing.waveforms.time_corrections."""

from django.db import models

from portal.stations.models.network import Station


class TimeCorrectionTable(models.Model):
    """An array can have one that was imported and one that was learnt."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", verbose_name="array")
    learnt = models.BooleanField(default=False)
    active = models.BooleanField(default=True, help_text="The next `arraywatch process` applies a change.")
    source = models.CharField(max_length=200)
    nodes = models.JSONField(help_text="The fields of each processing.waveforms.metadata.CorrectionNode.")
    taught_by = models.JSONField(default=list, blank=True, help_text="The digests of the readings that were used.")

    class Meta:
        ordering = ["station__code", "learnt"]
        constraints = [models.UniqueConstraint(fields=["station", "learnt"], name="one_time_table_of_each_kind")]

    def __str__(self) -> str:
        return f"{'Learnt' if self.learnt else 'Imported'} time corrections of {self.station}"
