"""Keeping the answers of another server within a limit, whatever it sends."""

import gzip
import io
from http.client import HTTPResponse, IncompleteRead
from urllib.request import BaseHandler, Request
from urllib.response import addinfourl

from processing.formats import limits


class LimitedAnswers(BaseHandler):
    """Makes an opener read and unpack each answer as it comes, and raise LimitError once that is too large."""

    def http_response(self, request: Request, response: HTTPResponse) -> addinfourl:
        body, place = io.BytesIO(), "The answer"
        with response:
            limits.ANSWER_BYTES.check(response.length or 0, place)
            stream = gzip.GzipFile(fileobj=response) if response.headers["Content-Encoding"] == "gzip" else response
            while block := stream.read(limits.MB):
                body.write(block)
                limits.ANSWER_BYTES.check(body.tell(), place)
            if response.length:
                raise IncompleteRead(body.getvalue(), response.length)
        del response.headers["Content-Encoding"]
        body.seek(0)
        answer = addinfourl(body, response.headers, response.url, response.status)
        answer.msg = response.reason  # type: ignore[attr-defined]
        return answer

    https_response = http_response
