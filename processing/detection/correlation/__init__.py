"""The correlation detector, which finds repeats of master events: Gibbons and Ringdal (2004), section 6.2."""

__all__: list[str] = []
