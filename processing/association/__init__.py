"""Turning detections into events."""

__all__: list[str] = []
