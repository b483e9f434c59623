"""Serves the routes on 127.0.0.1, to those who have the token."""

import contextlib
import errno
import logging
import mimetypes
import secrets
import socket
from collections.abc import Callable, Iterator

import waitress.server
from flask import Flask, Response, request

from .auth import guarded
from .routes import Routes

LARGEST_BODY = 1 << 20
_LARGEST_HEADER = 32 << 10  # a browser also sends the cookies of every other local server


@contextlib.contextmanager
def serving(routes: Routes, port: int) -> Iterator[tuple[str, Callable[[], None]]]:
    """The page's address, and a function that serves until Ctrl-C."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "Address already in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise OSError(error.errno, f"{cause}; leave out --port", f"port {port}") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    with listener, contextlib.closing(routes):
        server = waitress.server.create_server(
            guarded(_application(routes), token, port),
            sockets=[listener],
            threads=4,
            max_request_body_size=LARGEST_BODY,
            max_request_header_size=_LARGEST_HEADER,
            channel_request_lookahead=1,  # so that a request can tell that it was given up
            # Nothing goes through a temporary file, which a full disk would refuse.
            inbuf_overflow=LARGEST_BODY,
            outbuf_overflow=1 << 30,
        )
        yield f"http://127.0.0.1:{port}/{token}/", server.run


def _application(routes: Routes) -> Flask:
    def answer(path: str) -> Response:
        is_given_up = request.environ.get("waitress.client_disconnected", bool)
        query = request.query_string.decode("latin-1")
        status, headers, data = routes.answer(request.method, path, query, request.get_data(), is_given_up)
        return Response(data, status, headers)

    for suffix, kind in ((".js", "text/javascript"), (".css", "text/css"), (".svg", "image/svg+xml")):
        mimetypes.add_type(kind, suffix)  # the registry of Windows may say otherwise
    app = Flask(__name__, static_folder="page", static_url_path="/page")
    app.get("/")(lambda: app.send_static_file("index.html"))
    app.route("/<path:path>", methods=["GET", "POST"])(answer)
    return app
