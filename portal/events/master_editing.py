"""Changing and deleting masters. Their events follow when they are next processed."""

import math
from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from portal.events.models.events import EVENT_TYPES
from portal.events.origins import lock_events
from portal.masters.models import ELLIPSE_FIELDS, Master
from processing.errors import ParameterError

_NAMES_TO_LIST = 20


def find_master(name: str) -> Master:
    masters = {master.name: master for master in Master.objects.all()}
    if name not in masters:
        remedy = f"Use one of {', '.join(list(masters)[:_NAMES_TO_LIST])}." if masters else "None has been added."
        raise ParameterError(f"There is no master {name!r}. {remedy}")
    return masters[name]


def change_master(master: Master, values: Mapping[str, Any]) -> bool:
    """Whether anything changed. The ellipse of one place says nothing of another."""
    changes = {name: value for name, value in values.items() if getattr(master, name) != value}
    if {"latitude", "longitude"} & changes.keys():
        changes |= dict.fromkeys(ELLIPSE_FIELDS)
    for name, value in changes.items():
        setattr(master, name, value)
    check_master(master)
    with transaction.atomic():
        master.save(update_fields=changes)
    return bool(changes)


def delete_master(master: Master) -> None:
    with transaction.atomic():
        lock_events()
        master.delete()


def check_master(master: Master) -> None:
    if master.event_type not in ("", *EVENT_TYPES):
        raise ParameterError(f"{master.event_type!r} is no event type. Use one of: {', '.join(EVENT_TYPES)}.")
    if master.magnitude_type.lower().startswith("ms"):
        raise ParameterError("Short-period amplitudes say nothing of Ms. Give the master an ML or an mb.")
    for name, value in vars(master).items():
        if isinstance(value, float) and not math.isfinite(value):
            raise ParameterError(f"The master's {name} is {value}. Give a number.")
    try:
        master.clean_fields()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise ParameterError(f"The master's {name} cannot be {getattr(master, name)!r}. {messages[0]}") from None
