"""Events, origins and arrivals, the jobs that make them, and bulletins."""

__all__: list[str] = []
