"""When each event and detection last changed: see portal.exchange.changes. Times are milliseconds since 1970."""

from django.db import models


class Subject(models.IntegerChoices):
    """Only the first two get stamps. The others show in them."""

    EVENT = 1
    DETECTION = 2
    MAGNITUDE = 3
    STATION = 4
    SITE = 5
    BEAM_TABLE_VERSION = 6
    MASTER = 7
    CLASSIFIER = 8


class Touch(models.Model):
    """A change that has no stamp yet. The database writes these itself: see portal.exchange.triggers."""

    subject = models.PositiveSmallIntegerField(choices=Subject)
    object_id = models.BigIntegerField()
    touched_ms = models.BigIntegerField()

    def __str__(self) -> str:
        return f"A change of {self.get_subject_display()} {self.object_id}"


class Stamp(models.Model):
    """The last change of an object, which may have been its removal."""

    pk = models.CompositePrimaryKey("subject", "object_id")
    subject = models.PositiveSmallIntegerField(choices=Subject)
    object_id = models.BigIntegerField()
    updated_ms = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(fields=["subject", "updated_ms", "object_id"], name="stamps_in_order")]

    def __str__(self) -> str:
        return f"The last change of {self.get_subject_display()} {self.object_id}"


class Horizon(models.Model):
    """The one row that parts the stamps which have been given from all that will be."""

    settled_ms = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"Settled up to {self.settled_ms} ms"
