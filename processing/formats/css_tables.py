"""The layout of the CSS 3.0 tables that are written, and of the amplitude table that the IDC has added to them."""

import math
from typing import Any

from processing.formats.columns import ascii_text, capped, decimal, identifier, significant

# Each column is name:format, with a for text, i for a whole number and f for a decimal one.
_TABLES = {
    "event": "evid:i8 evname:a15 prefor:i8 auth:a15 commid:i8",
    "origin": "lat:f9.4 lon:f9.4 depth:f9.4 time:f17.5 orid:i8 evid:i8 jdate:i8 nass:i4 ndef:i4 ndp:i4 grn:i8 srn:i8 "
    "etype:a7 depdp:f9.4 dtype:a1 mb:f7.2 mbid:i8 ms:f7.2 msid:i8 ml:f7.2 mlid:i8 algorithm:a15 auth:a15 commid:i8",
    "origerr": "orid:i8 sxx:f15.4 syy:f15.4 szz:f15.4 stt:f15.4 sxy:f15.4 sxz:f15.4 syz:f15.4 stx:f15.4 sty:f15.4 "
    "stz:f15.4 sdobs:f9.4 smajax:f9.4 sminax:f9.4 strike:f6.2 sdepth:f9.4 stime:f8.2 conf:f5.3 commid:i8",
    "arrival": "sta:a6 time:f17.5 arid:i8 jdate:i8 stassid:i8 chanid:i8 chan:a8 iphase:a8 stype:a1 deltim:f6.3 "
    "azimuth:f7.2 delaz:f7.2 slow:f7.2 delslo:f7.2 ema:f7.2 rect:f7.3 amp:f10.1 per:f7.2 logat:f7.2 clip:a1 fm:a2 "
    "snr:f10.2 qual:a1 auth:a15 commid:i8",
    "assoc": "arid:i8 orid:i8 sta:a6 phase:a8 belief:f4.2 delta:f8.3 seaz:f7.2 esaz:f7.2 timeres:f8.3 timedef:a1 "
    "azres:f7.1 azdef:a1 slores:f7.2 slodef:a1 emares:f7.1 wgt:f6.3 vmodel:a15 commid:i8",
    "netmag": "magid:i8 net:a8 orid:i8 evid:i8 magtype:a6 nsta:i8 magnitude:f7.2 uncertainty:f7.2 auth:a15 commid:i8",
    "stamag": "magid:i8 sta:a6 arid:i8 orid:i8 evid:i8 phase:a8 magtype:a6 magnitude:f7.2 uncertainty:f7.2 auth:a15 "
    "commid:i8",
    "amplitude": "ampid:i8 arid:i8 parid:i8 chan:a8 amp:f11.2 per:f7.2 snr:f10.2 amptime:f17.5 start_time:f17.5 "
    "duration:f7.2 bandw:f7.3 amptype:a8 units:a15 clip:a1 inarrival:a1 auth:a15",
    "site": "sta:a6 ondate:i8 offdate:i8 lat:f9.4 lon:f9.4 elev:f9.4 staname:a50 statype:a4 refsta:a6 dnorth:f9.4 "
    "deast:f9.4",
    "remark": "commid:i8 lineno:i8 remark:a80",
}
# Where -1 could be a true value, the unknown is -999.
_SIGNED = "lat lon depth depdp elev mb ms ml magnitude logat seaz esaz timeres azres slores emares"
_UNKNOWN = {**dict.fromkeys(_SIGNED.split(), -999.0), "start_time": -9999999999.999}
_CAPPED = ("smajax", "sminax", "sdepth", "stime", "snr", "deltim", "sxx", "syy")


def css_row(table: str, lddate: str, **values: Any) -> tuple[str, str]:
    """The table's name, and a line of it. A column that is not given, or is None, gets the schema's null."""
    layout, cells = _LAYOUTS[table], dict(_NULLS[table])
    cells.update({name: _cell(value, name, *layout[name]) for name, value in values.items() if value is not None})
    return table, f"{' '.join(cells.values())} {lddate:17}\n"


def _cell(value: Any, name: str, kind: str, width: int, decimals: int) -> str:
    if kind == "a":
        text = ascii_text(value, width) if value else ""
        # Many readers part the columns at spaces.
        return ((text if name in ("remark", "staname") else text.replace(" ", "_")) or "-").ljust(width)
    if kind == "i":
        return "-1".rjust(width) if value is None else identifier(value, width)
    if value is not None and not math.isnan(value):
        spell = capped if name in _CAPPED else significant if name == "amp" else decimal
        if (text := spell(value, width, decimals)).strip():
            return text
    unknown = _UNKNOWN.get(name, -1.0)
    return decimal(unknown, width, decimals)


def _layout(text: str) -> dict[str, tuple[str, int, int]]:
    parts = (column.split(":") for column in text.split())
    return {name: (form[0], int(form[1:].partition(".")[0]), int(form.partition(".")[2] or 0)) for name, form in parts}


_LAYOUTS = {table: _layout(text) for table, text in _TABLES.items()}
_NULLS = {table: {name: _cell(None, name, *form) for name, form in own.items()} for table, own in _LAYOUTS.items()}
