"""Uptime, the statistics of detections and events, and the period report: see docs/statistics.md."""

__all__: list[str] = []
