"""/autodrm/: POST a request message, or GET the guide."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from portal.accounts.rates import costly, spend
from portal.exchange.autodrm.answering import MOST_BYTES, answer_requests, answer_text, guide, too_long
from portal.exchange.autodrm.mail import read_letter

_TEXT = "text/plain; charset=utf-8"


@csrf_exempt
@require_http_methods(["GET", "HEAD", "POST"])
@costly
def autodrm(request: HttpRequest) -> HttpResponseBase:
    """The status is 400 only if nothing at all could be answered. No mail is ever sent from here."""
    if request.method != "POST":
        return HttpResponse(guide(), content_type=_TEXT)
    spend(request, "heavy")  # Each message may ask for much, and leaves a row for the statistics.
    content = request.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        return HttpResponse(answer_text(answer_requests([too_long()])), content_type=_TEXT, status=413)
    if request.content_type == "multipart/form-data":  # As from `curl -F`. It is MIME, like a mail with attachments.
        content = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode() + content
    answers = answer_requests(read_letter(content).requests)
    status = 200 if any(answer.sections for answer in answers) else 400
    return StreamingHttpResponse(answer_text(answers), content_type=_TEXT, status=status)
