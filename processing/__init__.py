"""The science of arraywatch: arrays and dataclasses in, dataclasses out."""

__all__: list[str] = []
