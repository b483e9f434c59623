"""The columns of a captions file, and the headings that people give them."""

import re

from .caption import Caption
from .spreadsheet import Row

_NUMBER = ("", "number", "no", "nr")
#: The headings of each column, without spaces and punctuation. If a table has several of them, the earliest counts.
_HEADINGS = {
    "disc": [
        *(thing + ending for thing in ("disc", "cd", "photocd", "pcd") for ending in (*_NUMBER, "name", "id", "label")),
        *("volume", "folder", "album", "roll"),
    ],
    "number": [
        *("number", "filename", "file"),
        *(thing + end for thing in ("picture", "image", "img", "photo", "frame", "slide") for end in _NUMBER),
        *("no", "nr", "num", "#", "nummer", "bild", "foto"),
    ],
    "title": ["title", "headline", "titel", "titre", "titulo", "título", "titolo"],
    "description": ["description", "caption", "abstract", "scopeandcontent", "beschreibung", "légende"],
    "creator": ["creator", "creators", "photographer", "photographers", "author", "artist", "byline", "takenby"],
    "rights": ["rights", "copyright", "copyrightnotice", "rightsstatement", "licence", "license"],
    "keywords": ["keywords", "keyword", "tags", "subject", "subjects"],
    "identifier": [
        *("identifier", "reference", "referencecode", "ref"),
        *(kind + ending for kind in ("accession", "catalog", "catalogue", "inventory", "call") for ending in _NUMBER),
    ],
    "place": ["place", "location", "where", "city", "ort", "lieu"],
    "date": ["date", "datetaken", "datecreated", "creationdate", "datetimeoriginal", "taken", "when", "datum", "year"],
    "latitude": ["latitude", "lat", "gpslatitude"],
    "longitude": ["longitude", "lon", "lng", "long", "gpslongitude"],
}
COLUMNS = tuple(_HEADINGS)


def plain_heading(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.casefold()).replace("disk", "disc") or cell


def find_columns(row: Row) -> dict[str, int]:
    """The place in a row of headings of each column that it has."""
    places = {plain_heading(cell): place for place, cell in reversed(list(enumerate(row)))}
    found = {column: [places[name] for name in names if name in places] for column, names in _HEADINGS.items()}
    return {column: each[0] for column, each in found.items() if each}


def is_header(row: Row) -> bool:
    known = find_columns(row).keys()
    return bool(known & set(Caption._fields)) and (len(known) > 1 or sum(map(bool, row)) <= 2)
