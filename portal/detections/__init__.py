"""Detections, and the jobs that make them."""

__all__: list[str] = []
