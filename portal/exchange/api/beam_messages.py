"""Changes to beam tables, as JSON."""

from typing import Any

from rest_framework import serializers

from portal.json_fields import Items, Number, Strict
from processing.detection.beams import MAX_NAME_LENGTH, BeamKind
from processing.formats.limits import BEAMS, STATIONS

VERSION = "The version of the table that you saw. If what you change has changed since, the answer is 409."
COMMENT = "Why, for the table's history."


class _Given(Strict):
    """An object can be sent back as it was read: the fields that cannot be set are passed over."""

    passed_over: tuple[str, ...] = ()

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            data = {name: value for name, value in data.items() if name not in self.passed_over}
        return super().to_internal_value(data)


class EditMessage(_Given):
    version = serializers.IntegerField(
        min_value=1, max_value=2**31 - 1, allow_null=True, default=None, help_text=VERSION
    )
    comment = serializers.CharField(max_length=500, allow_blank=True, default="", help_text=COMMENT)


class BeamMessage(_Given):
    """What is left out has its default."""

    passed_over: tuple[str, ...] = ("id", "station", "simulated")

    name = serializers.CharField(max_length=MAX_NAME_LENGTH)
    kind = serializers.ChoiceField([kind.value for kind in BeamKind], required=False)
    low_hz = Number(min_value=0)
    high_hz = Number(min_value=0)
    order = serializers.IntegerField(min_value=1, max_value=8, required=False)
    velocity_km_s = Number(min_value=0.1, allow_null=True, required=False, help_text="Null for no steering.")
    backazimuth_deg = Number(min_value=0, max_value=360, required=False)
    threshold = Number(min_value=1, required=False)
    elements = Items(
        child=serializers.CharField(max_length=16), max_length=STATIONS.most, required=False, help_text="Empty for all."
    )
    noise = serializers.BooleanField(required=False)


class NewBeamMessage(BeamMessage, EditMessage):
    """What is left out has its default."""

    passed_over = ("id", "simulated")

    station = serializers.CharField(max_length=32)


class BeamChangeMessage(BeamMessage, EditMessage):
    """What is left out stays."""

    name = serializers.CharField(max_length=MAX_NAME_LENGTH, required=False)
    low_hz = Number(min_value=0, required=False)
    high_hz = Number(min_value=0, required=False)


class TableChangeMessage(EditMessage):
    """What is left out stays."""

    passed_over = ("station", "designed", "beam_count", "simulated")

    beams = Items(child=BeamMessage(), max_length=BEAMS.most, required=False, help_text="In place of all the beams.")
    file_base64 = serializers.CharField(
        required=False, help_text="In place of all the beams: a CSV or .xlsx file, as `import_beams` reads it."
    )
    parameters = serializers.DictField(required=False, help_text="In place of all departures from the defaults.")
