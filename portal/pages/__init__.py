"""What all pages share: the frame, template filters, maps, lists and error pages."""

__all__: list[str] = []
