"""What runs when: `process`, `run`, `demo` and `serve`."""

__all__: list[str] = []
