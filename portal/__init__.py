"""The Django project. Its Python names are private: programs use the commands and the API."""

__all__: list[str] = []
