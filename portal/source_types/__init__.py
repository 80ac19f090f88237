"""The evidence for the type of a source, and the classifier that is trained on typed events."""

__all__: list[str] = []
