"""How drf-spectacular reads the views."""

from typing import Any

from drf_spectacular.openapi import AutoSchema


class DeclaredSchema(AutoSchema):
    def _is_list_view(self, serializer: Any = None) -> bool:
        """Each operation declares its whole answer, so none is to be wrapped in a list."""
        return False
