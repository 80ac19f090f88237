"""Beam tables in the admin. The lists are Django's. The pages of one table are our own, and serve a draft too."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from django.contrib import admin
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.http import urlencode

from portal.accounts.roles import Role, has_role, role_required
from portal.spelling import moment
from portal.stations.models import Beam, BeamDraft, BeamTable, BeamTableVersion, Station

# Route, name, and module.function. The modules load the scientific libraries, so they are imported when needed.
_SHARED_PAGES = [
    ("change/", "change", "overview.overview"),
    ("beam/", "beam", "editing.edit_beam"),
    ("bulk/", "bulk", "editing.edit_selection"),
    ("remove/", "remove", "editing.remove_selection"),
    ("fan/", "fan", "editing.add_fan"),
    ("parameters/", "parameters", "editing.edit_parameters"),
    ("design/", "design", "editing.design"),
    ("import/", "import", "transfer.import_file"),
    ("export/", "export", "transfer.export_file"),
    ("copy/", "copy", "transfer.copy_beams"),
]
_TABLE_PAGES = [
    ("history/", "history", "history.history"),
    ("history/<int:number>/", "version", "history.version_page"),
    ("history/<int:number>/restore/", "restore", "history.restore"),
    ("draft/", "draft", "drafts.new_draft"),
]
_DRAFT_PAGES = [
    ("history/", "history", "drafts.draft_changes"),
    ("catch-up/", "catch_up", "drafts.catch_up_page"),
    ("activate/", "activate", "drafts.activation"),
    ("trials/", "trials", "trying.trial_list"),
    ("trials/<int:trial_id>/", "trial", "trying.trial_page"),
    ("trials/<int:trial_id>/progress/", "progress", "trying.progress"),
    ("trials/<int:trial_id>/detections.csv", "trial_csv", "trying.trial_download"),
]


class OperatorsAdmin(admin.ModelAdmin):
    """A list for operators. It changes nothing itself, since every change has to be checked and to make a version."""

    actions = None

    def has_module_permission(self, request: HttpRequest) -> bool:
        return has_role(request.user, Role.OPERATOR)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return has_role(request.user, Role.OPERATOR)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only together with the station."""
        page = request.resolver_match.url_name if request.resolver_match else None
        return (page or "").startswith("stations_station_") and has_role(request.user, Role.OPERATOR)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": str(self.opts.verbose_name_plural).capitalize()})


class _WithPages(OperatorsAdmin):
    pages: list[tuple[str, str, str]] = []

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        """So that the index says that it can be changed."""
        return super().get_model_perms(request) | {"change": self.has_view_permission(request)}

    def get_urls(self) -> list[URLPattern]:
        prefix = f"stations_{self.opts.model_name}"
        own = [
            path(f"<int:object_id>/{route}", self.admin_site.admin_view(self._page(view)), name=f"{prefix}_{name}")
            for route, name, view in (*_SHARED_PAGES, *self.pages)
        ]
        return own + super().get_urls()

    def _page(self, dotted: str) -> Callable[..., Any]:
        @role_required(Role.OPERATOR)
        def view(request: HttpRequest, object_id: int, **arguments: Any) -> HttpResponse:
            from portal.tuning.admin.subject import Subject

            module, name = dotted.split(".")
            subject = Subject(get_object_or_404(self.model, pk=object_id))
            return getattr(import_module(f"{__name__}.{module}"), name)(request, subject, **arguments)

        return view


@admin.register(BeamTable)
class BeamTableAdmin(_WithPages):
    pages = _TABLE_PAGES
    list_display = ["station", "beam_count", "designed", "version", "changed", "changed_by"]
    list_select_related = ["station"]
    ordering = ["station__code"]
    search_fields = ["station__code"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """A station that has not been processed gets its table here, so that its beams can be chosen beforehand."""
        if self.has_view_permission(request):
            bare = Station.objects.filter(beam_table=None)
            BeamTable.objects.bulk_create([BeamTable(station=station) for station in bare], ignore_conflicts=True)
        return super().changelist_view(request)

    def get_queryset(self, request: HttpRequest) -> QuerySet[BeamTable]:
        last = BeamTableVersion.objects.filter(station=OuterRef("station")).order_by("-number")[:1]
        latest = {name: Subquery(last.values(name)) for name in ("number", "created", "author")}
        return super().get_queryset(request).annotate(count=Count("beams"), **latest)

    @admin.display(description="beams", ordering="count")
    def beam_count(self, table: Any) -> int:
        return table.count

    def version(self, table: Any) -> int | None:
        return table.number

    @admin.display(description="changed (UTC)", ordering="created")
    def changed(self, table: Any) -> str | None:
        return table.created and moment(table.created)

    @admin.display(description="by")
    def changed_by(self, table: Any) -> str | None:
        return table.author or (table.number and "arraywatch")


@admin.register(BeamDraft)
class BeamDraftAdmin(_WithPages):
    pages = _DRAFT_PAGES
    list_display = ["name", "station", "changed", "edited_by"]
    list_filter = ["station"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[BeamDraft]:
        return super().get_queryset(request).select_related("station").defer("beams")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return has_role(request.user, Role.OPERATOR)

    @admin.display(description="changed (UTC)", ordering="edited")
    def changed(self, draft: BeamDraft) -> str:
        return moment(draft.edited)


@admin.register(Beam)
class BeamAdmin(OperatorsAdmin):
    list_display = ["name", "table", "kind", "low_hz", "high_hz", "velocity_km_s", "backazimuth_deg", "threshold"]
    list_filter = ["table__station", "kind", "low_hz", "noise"]
    list_select_related = ["table__station"]
    search_fields = ["name"]

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if not (self.has_view_permission(request) and (beam := self.get_object(request, object_id))):
            return super().change_view(request, object_id)
        address = reverse("admin:stations_beamtable_beam", args=[beam.table_id])
        return redirect(f"{address}?{urlencode({'name': beam.name})}")


@admin.register(BeamTableVersion)
class BeamTableVersionAdmin(OperatorsAdmin):
    list_display = ["__str__", "made", "author", "action", "summary", "comment"]
    list_filter = ["station"]
    ordering = ["-created"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[BeamTableVersion]:
        return super().get_queryset(request).select_related("station").defer("beams")

    @admin.display(description="made (UTC)", ordering="created")
    def made(self, version: BeamTableVersion) -> str:
        return moment(version.created)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if not (self.has_view_permission(request) and (version := self.get_object(request, object_id))):
            return super().change_view(request, object_id)
        return redirect("admin:stations_beamtable_version", version.station.beam_table.pk, version.number)
