"""Keeping the answers of another server within a limit, whatever it sends."""

import gzip
import io
import tempfile
from http.client import HTTPResponse
from urllib.request import BaseHandler, Request
from urllib.response import addinfourl

from processing.formats import limits

_MOST_BYTES_IN_MEMORY = 50 * limits.MB  # Until the answer is whole. More waits on the disk.


class LimitedAnswers(BaseHandler):
    """Makes an opener read and unpack each answer as it comes, and raise LimitError once that is too large."""

    def http_response(self, request: Request, response: HTTPResponse) -> addinfourl:
        place = "The answer"
        with response, tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as kept:
            limits.ANSWER_BYTES.check(response.length or 0, place)
            stream = gzip.GzipFile(fileobj=response) if response.headers["Content-Encoding"] == "gzip" else response
            while block := stream.read(limits.MB):
                kept.write(block)
                limits.ANSWER_BYTES.check(kept.tell(), place)
            if response.length:
                raise EOFError(f"it broke off with {response.length:,} bytes still to come")
            kept.seek(0)
            body = io.BytesIO(kept.read())
        del response.headers["Content-Encoding"]
        answer = addinfourl(body, response.headers, response.url, response.status)
        answer.msg = response.reason  # type: ignore[attr-defined]
        return answer

    https_response = http_response
