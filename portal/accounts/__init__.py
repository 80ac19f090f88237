"""Who may do what: roles, tokens, and the private portal."""

__all__: list[str] = []
