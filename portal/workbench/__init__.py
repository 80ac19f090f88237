"""The analyst's pages. What they store is done by portal.events.review."""

__all__: list[str] = []
