"""Lets in only the page that we opened: not another user of this computer, and not another site in the browser."""

import hmac
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment
from wsgiref.util import shift_path_info

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guarded(application: WSGIApplication, token: str, port: int) -> WSGIApplication:
    """The application, for those requests alone whose path starts with the token.

    A cookie would not do, since it would also be sent to every other port.
    """
    hosts = [name + ("" if port == 80 else f":{port}") for name in ("127.0.0.1", "localhost")]

    def auth(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *failure: Any) -> Callable[[bytes], object]:
            kept = [header for header in headers if header[0] not in _HEADERS]
            return start_response(status, [*kept, *_HEADERS.items()], *failure)

        host, given = environ.get("HTTP_HOST"), shift_path_info(environ) or ""
        is_ours = host in hosts and environ.get("HTTP_ORIGIN") in (None, f"http://{host}")
        if is_ours and hmac.compare_digest(given.encode(), token.encode()):
            return application(environ, start)
        start("403 Forbidden", [("Content-Type", "text/plain")])
        return [b"Open the address that `photocd view` printed. It is new at every start.\n"]

    return auth
