"""Every route."""

from django.contrib import admin
from django.templatetags.static import static
from django.urls import include, path, register_converter
from django.views.generic import RedirectView

from portal.accounts import views as accounts
from portal.detections import views as detections
from portal.discriminants import views as discriminants
from portal.events import views as events
from portal.exchange.api import routes as api
from portal.exchange.api import schema as api_schema
from portal.exchange.autodrm.views import autodrm
from portal.exchange.fdsn import views as fdsn
from portal.masters import views as masters
from portal.monitoring import views as monitoring
from portal.operations import views as operations
from portal.pages import errors
from portal.pages.converters import CodeConverter, DayConverter
from portal.source_types import views as source_types
from portal.stations import views as stations
from portal.statistics import views as statistics
from portal.structure import views as structure
from portal.surface_waves import views as surface_waves
from portal.waveforms import views as waveforms
from portal.workbench import views as workbench

register_converter(CodeConverter, "code")
register_converter(DayConverter, "day")

urlpatterns = [
    path("", operations.dashboard, name="dashboard"),
    path("bulletins/", events.choose_bulletin, name="bulletins"),
    path("bulletins/<day:day>/", events.bulletin, name="bulletin"),
    path("events/", events.event_list, name="events"),
    path("events/<int:event_id>/", events.event_page, name="event"),
    path("feeds/events.atom", events.events_feed, name="events-feed"),
    path("feeds/bulletins.atom", events.bulletins_feed, name="bulletins-feed"),
    path("review/", workbench.queue_page, name="review-queue"),
    path("review/<int:event_id>/", workbench.review_page, name="review"),
    path("review/new/", workbench.new_event_page, name="review-new"),
    *(path(f"review/calls/{call.__name__}/", call) for call in workbench.CALLS),
    path("masters/", masters.master_list, name="masters"),
    path("masters/<int:master_id>/", masters.master_page, name="master"),
    path("masters/<int:master_id>/switch/", masters.switch_master, name="switch-master"),
    path("events/<int:event_id>/master/", masters.make_master, name="make-master"),
    path("figures/masters/<int:master_id>/", masters.master_waveforms, name="master-waveforms"),
    path("figures/events/<int:event_id>/match/", masters.event_match, name="event-match"),
    path("compare/", events.comparison_page, name="compare"),
    path("detections/", detections.detection_list, name="detections"),
    path("detections/<int:detection_id>/", waveforms.detection_page, name="detection"),
    path("waveforms/", waveforms.viewer_page, name="waveforms"),
    path("stations/<code:code>/days/<day:day>/", waveforms.day_page, name="station-day"),
    path("figures/detections/<int:detection_id>/", waveforms.detection_figures, name="detection-figures"),
    path("figures/waveforms/", waveforms.viewer_lines, name="waveform-lines"),
    path("figures/stations/<code:code>/days/<day:day>/", waveforms.day_lines, name="day-lines"),
    path("stations/", stations.station_list, name="stations"),
    path("stations/<code:code>/channels/", monitoring.channel_page, name="channels"),
    path("stations/<code:code>/", stations.station_page, name="station"),
    path("uptime/", statistics.uptime_page, name="uptime"),
    path("uptime/notes/", statistics.note_outage, name="note-outage"),
    path("statistics/", statistics.statistics_page, name="statistics"),
    path("statistics/two-arrays/", statistics.two_arrays_page, name="two-arrays"),
    path("statistics/<slug:name>.csv", statistics.table_download, name="statistics-table"),
    path("surface-waves/", surface_waves.coverage_page, name="surface-waves"),
    path("surface-waves/<slug:name>.csv", surface_waves.table_download, name="surface-waves-table"),
    path("figures/events/<int:event_id>/trains/", surface_waves.event_trains, name="event-trains"),
    path("discriminants/", discriminants.population_page, name="discriminants"),
    path(
        "figures/events/<int:event_id>/spectrogram/<code:code>/",
        discriminants.event_spectrogram,
        name="event-spectrogram",
    ),
    path("figures/events/<int:event_id>/spectra/<code:code>/", discriminants.event_spectra, name="event-spectra"),
    path("source-types/", source_types.classifier_page, name="source-types"),
    path("source-types/train/", source_types.train, name="train-source-types"),
    path("dispersion/", structure.dispersion_page, name="dispersion"),
    path("dispersion/measure/", structure.measure, name="measure-path"),
    path("dispersion/<int:path_id>/", structure.path_page, name="path"),
    path("report/", statistics.report_page, name="report"),
    path("thresholds/", monitoring.threshold_page, name="thresholds"),
    path("thresholds/<int:site_id>/<day:day>.csv", monitoring.limits_download, name="limits"),
    path("figures/events/<int:event_id>/beams/", events.event_beams, name="event-beams"),
    path("operations/", operations.operations_page, name="operations"),
    path("operations/retry/", operations.retry_jobs, name="retry"),
    path("health/", operations.health, name="health"),
    path("metrics", operations.metrics, name="metrics"),
    path("api/v1/", include((api.urlpatterns, "api"))),
    path("api/schema/", api_schema.SchemaView.as_view(), name="api-schema"),
    path("api/docs/", api_schema.docs_page, name="api-docs"),
    path("fdsnws/", fdsn.index_page, name="fdsn"),
    path("fdsnws/<slug:name>/", RedirectView.as_view(pattern_name="fdsn-service")),
    path("fdsnws/<slug:name>/1/", fdsn.service_page, name="fdsn-service"),
    path("fdsnws/<slug:name>/1/<path:path>", fdsn.resource, name="fdsn-resource"),
    path("login/", accounts.log_in, name="login"),
    path("logout/", accounts.log_out, name="logout"),
    path("account/", accounts.account_page, name="account"),
    path("autodrm/", autodrm, name="autodrm"),
    path("admin/", admin.site.urls),
    path("favicon.ico", RedirectView.as_view(url=static("pages/icon.svg"))),
]

handler400 = errors.bad_request
handler403 = errors.forbidden
handler404 = errors.not_found
handler500 = errors.server_error
