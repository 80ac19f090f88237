"""What kind of source an event was: the evidence in words, and a classifier that learns from typed events."""

__all__: list[str] = []
