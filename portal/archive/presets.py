"""The elements of NORSAR's arrays, by the codes under which its data centre lists them."""

from dataclasses import dataclass

CENTRE = "UIB-NORSAR"
NETWORK = "NO"


@dataclass(frozen=True, kw_only=True)
class Preset:
    elements: tuple[str, ...]
    reference: str
    channel: str

    @property
    def select(self) -> str:
        return ",".join(f"{NETWORK}.{code}" for code in self.elements)


def _numbered(stem: str, first: int, last: int) -> list[str]:
    return [f"{stem}{number}" for number in range(first, last + 1)]


_SUBARRAYS = ("NAO0", "NBO0", "NB20", "NC20", "NC30", "NC40", "NC60")

PRESETS = {
    "ARCES": Preset(
        elements=(*_numbered("ARA", 0, 3), *_numbered("ARB", 1, 5), *_numbered("ARC", 1, 7), *_numbered("ARD", 1, 9)),
        reference="ARA0",
        channel="BH?,SH?",
    ),
    "SPITS": Preset(
        elements=(*_numbered("SPA", 0, 3), *_numbered("SPB", 1, 5)), reference="SPA0", channel="HH?,BH?,SH?"
    ),
    "NOA": Preset(
        elements=tuple(code for stem in _SUBARRAYS for code in _numbered(stem, 0, 5)),
        reference="NB200",
        channel="BH?,SH?",
    ),
}
