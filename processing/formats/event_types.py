"""QuakeML's event types, and the codes that stand for them in other formats."""

_EXPLOSIONS = {
    "explosion": "", "accidental explosion": "h", "chemical explosion": "h", "controlled explosion": "h",
    "experimental explosion": "x", "industrial explosion": "h", "mining explosion": "m", "quarry blast": "m",
    "road cut": "h", "blasting levee": "h", "nuclear explosion": "n",
}  # fmt: skip
_INDUCED = {
    "induced or triggered event": "i", "reservoir loading": "i", "fluid injection": "i", "fluid extraction": "i",
    "rock burst": "r", "mine collapse": "i",
}  # fmt: skip
_SLIDES = ("slide", "landslide", "rockslide")
_SOUNDS = ("atmospheric event", "sonic boom", "sonic blast", "acoustic noise", "thunder")
_OTHERS = (
    "not existing", "not reported", "earthquake", "anthropogenic event", "collapse", "cavity collapse",
    "building collapse", "crash", "plane crash", "train crash", "boat crash", "other event", "avalanche",
    "snow avalanche", "debris avalanche", "hydroacoustic event", "ice quake", "meteorite", "volcanic eruption",
)  # fmt: skip
QUAKEML_TYPES = frozenset([*_EXPLOSIONS, *_INDUCED, *_SLIDES, *_SOUNDS, *_OTHERS])

_IMS_LETTERS = {"earthquake": "e", **_EXPLOSIONS, **_INDUCED}
_NORDIC_LETTERS = {
    "earthquake": "Q", "ice quake": "G", "volcanic eruption": "V", "not reported": " ", "not existing": " ", "": " ",
    **dict.fromkeys(_INDUCED, "I"), **dict.fromkeys(_SLIDES, "L"), **dict.fromkeys(_SOUNDS, "S"),
}  # fmt: skip


def quakeml_type(name: str) -> str:
    """An imported bulletin may use any words, but QuakeML's list is closed."""
    name = name.lower()
    return name if not name or name in QUAKEML_TYPES else "other event"


def ims_type(name: str, known: bool) -> str:
    """The code of IMS1.0 and GSE2.0, which have none for an explosion of an unknown kind."""
    if letter := _IMS_LETTERS.get(name := name.lower()):
        return ("k" if known else "s") + letter
    return "ls" if name in _SLIDES else "uk"


def css_type(name: str) -> str:
    name = name.lower()
    if name in _EXPLOSIONS:
        return "qb" if _EXPLOSIONS[name] == "m" else "ex"
    return "eq" if name == "earthquake" else "" if name in ("", "not reported") else "o"


def nordic_type(name: str, known: bool) -> str:
    if (name := name.lower()) in _EXPLOSIONS:
        return "E" if known else "P"
    return _NORDIC_LETTERS.get(name, "O")
