"""Who may use each route, and how. A route that is not here fails test_routes.py.

A route is spelt with * for each of its parameters. A method that its rule does not name must be refused to everybody.
"""

from dataclasses import dataclass

# Each may do all that those before may. A private portal takes ANYONE for READER, and still answers a STRANGER.
STRANGER, ANYONE, READER, ANALYST, OPERATOR, SUPERUSER = range(6)


@dataclass(frozen=True)
class Rule:
    """`get` stands for HEAD too, and `rest` for all other methods. `cost` is the rate limit that must apply."""

    get: int | None = None
    post: int | None = None
    put: int | None = None
    patch: int | None = None
    delete: int | None = None
    rest: int | None = None
    cost: str = ""
    example: str = ""  # An address, where a number for each * would not make one.


PAGE = Rule(get=ANYONE)
COSTLY = Rule(get=ANYONE, cost="costly")
REDIRECT = Rule(get=ANYONE, rest=ANYONE)
DESK = Rule(get=ANALYST)
REVIEW = Rule(post=ANALYST, cost="costly")
OPERATION = Rule(post=OPERATOR, cost="costly")

PAGES = {
    "": PAGE,
    "bulletins/": PAGE,
    "bulletins/*/": PAGE,
    "events/": PAGE,
    "events/*/": PAGE,
    "feeds/events.atom": PAGE,
    "feeds/bulletins.atom": PAGE,
    "review/": DESK,
    "review/*/": DESK,
    "review/new/": DESK,
    "review/calls/preview/": REVIEW,
    "review/calls/join/": REVIEW,
    "review/calls/surroundings/": REVIEW,
    "review/calls/beam/": REVIEW,
    "review/calls/fk/": REVIEW,
    "review/calls/save/": REVIEW,
    "review/calls/reject/": REVIEW,
    "review/calls/undo/": REVIEW,
    "masters/": PAGE,
    "masters/*/": PAGE,
    "masters/*/switch/": Rule(post=OPERATOR),
    "events/*/master/": Rule(post=ANALYST, cost="heavy"),
    "figures/masters/*/": Rule(get=ANYONE, cost="heavy"),
    "figures/events/*/match/": COSTLY,
    "compare/": Rule(get=ANYONE, cost="heavy"),
    "detections/": PAGE,
    "detections/*/": PAGE,
    "waveforms/": PAGE,
    "figures/detections/*/": PAGE,
    "figures/waveforms/": PAGE,
    "figures/stations/*/days/*/": PAGE,
    "figures/events/*/beams/": COSTLY,
    "figures/events/*/trains/": COSTLY,
    "stations/": PAGE,
    "stations/*/": PAGE,
    "stations/*/days/*/": PAGE,
    "stations/*/channels/": COSTLY,
    "uptime/": COSTLY,
    "uptime/notes/": Rule(post=OPERATOR),
    "statistics/": COSTLY,
    "statistics/two-arrays/": COSTLY,
    "statistics/*.csv": COSTLY,
    "surface-waves/": COSTLY,
    "surface-waves/*.csv": COSTLY,
    "discriminants/": COSTLY,
    "figures/events/*/spectrogram/*/": COSTLY,
    "figures/events/*/spectra/*/": COSTLY,
    "source-types/": PAGE,
    "source-types/train/": Rule(post=OPERATOR, cost="heavy"),
    "dispersion/": PAGE,
    "dispersion/measure/": Rule(post=ANALYST, cost="heavy"),
    "dispersion/*/": PAGE,
    "report/": Rule(get=ANYONE, cost="heavy"),
    "thresholds/": COSTLY,
    "thresholds/*/*.csv": COSTLY,
    "operations/": PAGE,
    "operations/retry/": Rule(post=OPERATOR),
    "health/": Rule(get=STRANGER),
    "metrics": PAGE,
    "api/schema/": Rule(get=ANYONE, cost="heavy", example="api/schema/?format=none"),
    "api/docs/": PAGE,
    "fdsnws/": PAGE,
    "fdsnws/*/": REDIRECT,
    "fdsnws/*/1/": PAGE,
    "fdsnws/*/1/*": Rule(get=ANYONE, post=ANYONE, cost="costly", example="fdsnws/dataselect/1/query"),
    "autodrm/": Rule(get=ANYONE, post=ANYONE, cost="costly"),
    "login/": Rule(get=STRANGER, post=STRANGER, put=STRANGER),
    "logout/": Rule(post=STRANGER),
    "account/": Rule(get=READER, post=READER),
    "favicon.ico": REDIRECT,
}

# Below api/v1/.
API = {
    "": PAGE,
    "events/": Rule(get=ANYONE, post=ANALYST, cost="costly"),
    "events/*/": COSTLY,
    "events/*/review/": COSTLY,
    "events/*/accept/": REVIEW,
    "events/*/merge/": REVIEW,
    "events/*/reject/": REVIEW,
    "events/*/relocate/": REVIEW,
    "events/*/split/": REVIEW,
    "events/*/undo/": REVIEW,
    "detections/": COSTLY,
    "detections/*/": COSTLY,
    "detections/*/waveform/": COSTLY,
    "bulletins/": COSTLY,
    "bulletins/*/": COSTLY,
    "masters/": Rule(get=ANYONE, post=ANALYST, cost="costly"),
    "masters/*/": Rule(get=ANYONE, patch=OPERATOR, delete=OPERATOR, cost="costly"),
    "reviews/": COSTLY,
    "reviews/*/": COSTLY,
    "stations/": COSTLY,
    "stations/*/": COSTLY,
    "stations/*/waveform/": COSTLY,
    "channels/": COSTLY,
    "channels/*/": COSTLY,
    "beam-tables/": COSTLY,
    "beam-tables/*/": Rule(get=ANYONE, patch=OPERATOR, cost="costly"),
    "beam-tables/*/versions/": COSTLY,
    "beam-tables/*/versions/*/": COSTLY,
    "beam-tables/*/versions/*/restore/": OPERATION,
    "beams/": Rule(get=ANYONE, post=OPERATOR, cost="costly"),
    "beams/*/": Rule(get=ANYONE, patch=OPERATOR, delete=OPERATOR, cost="costly"),
    "beams/*/waveform/": COSTLY,
    "uptime/": COSTLY,
    "statistics/": COSTLY,
    "statistics/*/": Rule(get=ANYONE, cost="costly", example="api/v1/statistics/none/"),
    "dispersion/": Rule(get=ANYONE, post=ANALYST, cost="costly"),
    "dispersion/*/": COSTLY,
    "phase-maps/": COSTLY,
    "phase-maps/*/": COSTLY,
    "jobs/": COSTLY,
    "jobs/*/": COSTLY,
    "jobs/*/retry/": OPERATION,
    "reprocessing/": Rule(get=ANYONE, post=OPERATOR, cost="costly"),
    "export/events/": COSTLY,
    "export/detections/": COSTLY,
    "export/stations/": COSTLY,
    "export/channels/": COSTLY,
    "export/beams/": COSTLY,
    "export/uptime/": COSTLY,
    "export/*/": PAGE,
}

# Below admin/. The admin takes any method. A model's rule holds for its list and for all the pages below that.
ADMIN = {
    "": OPERATOR,
    "login/": ANYONE,
    "logout/": OPERATOR,
    "password_change/": OPERATOR,
    "password_change/done/": OPERATOR,
    "autocomplete/": OPERATOR,
    "jsi18n/": OPERATOR,
    "r/*/*/": OPERATOR,
    "*/": OPERATOR,
    "*": OPERATOR,
}
ADMIN_MODELS = {
    "accounts/token/": SUPERUSER,
    "auth/group/": SUPERUSER,
    "auth/user/": SUPERUSER,
    "events/customearthmodel/": OPERATOR,
    "events/magnituderegion/": OPERATOR,
    "events/modelregion/": OPERATOR,
    "events/origin/": OPERATOR,
    "events/pathcorrection/": OPERATOR,
    "events/screeningrule/": OPERATOR,
    "events/site/": OPERATOR,
    "events/slownesscorrection/": OPERATOR,
    "events/traveltimegrid/": OPERATOR,
    "jobs/job/": OPERATOR,
    "masters/master/": OPERATOR,
    "stations/beam/": OPERATOR,
    "stations/beamdraft/": OPERATOR,
    "stations/beamtable/": OPERATOR,
    "stations/beamtableversion/": OPERATOR,
    "stations/channel/": OPERATOR,
    "stations/station/": OPERATOR,
    "stations/timecorrectiontable/": OPERATOR,
}
