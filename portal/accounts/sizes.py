"""Refusing a request that is too large, before anything has parsed it."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from portal.accounts.access import refusal
from portal.accounts.roles import Role, has_role

# These take no files, and refuse a long body in the form that their clients expect.
_OWN_REFUSALS = ("/api/v1/", "/fdsnws/", "/autodrm/")


class SizeMiddleware(MiddlewareMixin):
    """Django's own limit leaves out files, and the check of a form's token would unpack anybody's."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        length, most = request.META.get("CONTENT_LENGTH", ""), settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if not str(length).isdecimal() or int(length) <= most or request.path_info.startswith(_OWN_REFUSALS):
            return None
        if request.content_type == "multipart/form-data" and has_role(request.user, Role.OPERATOR):
            most = settings.LARGEST_UPLOAD_BYTES
        if int(length) <= most:
            return None
        return refusal(request, 413, f"The request has {int(length):,} bytes. Send at most {most:,} at a time.")
