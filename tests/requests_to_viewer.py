"""Asking a running viewer, as its page does."""

import http.client
import io
import json
import time
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import numpy as np
from PIL import Image


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    data: bytes

    @property
    def json(self):
        return json.loads(self.data)

    @property
    def pixels(self):
        return np.asarray(Image.open(io.BytesIO(self.data)).convert("RGB"))


def ask(served, path, body=None, method=None, headers=(), **query):
    address = urlsplit(served.address)
    path = path if path.startswith("/") else address.path + path
    connection = http.client.HTTPConnection(address.netloc, timeout=60)
    connection.request(
        method or ("GET" if body is None else "POST"),
        f"{path}?{urlencode({name: json.dumps(value) for name, value in query.items()})}",
        None if body is None else json.dumps(body),
        {"Content-Type": "application/json", **dict(headers)},
    )
    with connection.getresponse() as response:
        return Answer(response.status, response.headers, response.read())


def change(served, index, **options):
    return ask(served, "edits", {"changes": [{"index": index, "change": options}]})


def export(served, **wishes):
    progress = ask(served, "export", {"purpose": "share"} | wishes).json
    while progress.get("state") == "running":
        time.sleep(0.02)
        progress = ask(served, "export", id=progress["id"]).json
    return progress


def date_disc(served, number, date):
    disc = ask(served, "album").json["discs"][number]["id"]
    return ask(served, "disc-captions", {"disc": disc, "change": {"date": date}})
