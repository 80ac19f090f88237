"""The types that a classifier can tell apart, and which of QuakeML's event types each one holds."""

EARTHQUAKE, EXPLOSION, UNKNOWN = "earthquake", "explosion", "unknown"

# Explosions are one type, because a bulletin's plain "explosion" may be any of them.
_MEMBERS = {
    EARTHQUAKE: ("earthquake",),
    EXPLOSION: (
        "explosion", "mining explosion", "quarry blast", "road cut", "blasting levee", "chemical explosion",
        "controlled explosion", "experimental explosion", "industrial explosion", "accidental explosion",
        "nuclear explosion", "underwater explosion",
    ),
    "rock burst": ("rock burst",),
    "collapse": ("collapse", "mine collapse", "cavity collapse"),
    "ice quake": ("ice quake",),
    "landslide": ("landslide", "rockslide"),
}  # fmt: skip
_TYPE_OF = {member: name for name, members in _MEMBERS.items() for member in members}

SOURCE_TYPES = tuple(_MEMBERS)


def source_type_of(event_type: str) -> str | None:
    """None for a type that says nothing of the source's physics, such as "other event"."""
    return _TYPE_OF.get(" ".join(event_type.lower().replace("_", " ").split()))
