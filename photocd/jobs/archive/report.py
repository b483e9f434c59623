"""A bag's report: one HTML file that needs no network, with each disc's index print and what is lost."""

import datetime
import html
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...core.loss import Condition
from ...core.options import OPTIONS
from ...core.text import counted, printable
from ...storage.files import atomic_write
from ..convert.tagging import SOFTWARE
from ..metadata.caption import Caption
from .ledger import Event, Ledger, Picture

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Photo CD archive</title>
<style>
body { font: 11pt/1.4 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
figure, li, td { overflow-wrap: anywhere }
th, td { text-align: left; vertical-align: top; padding: 0.2em 1.5em 0.2em 0; border-bottom: 1px solid #ccc }
.history td:not(:last-child) { white-space: nowrap }
table { border-collapse: collapse }
h2 { margin: 2em 0 0.2em; break-after: avoid }
figure { display: inline-block; vertical-align: top; width: 10.5em; margin: 0 0.8em 1em 0; break-inside: avoid }
img, .none { display: block; width: 100%; aspect-ratio: 1; object-fit: contain; object-position: left bottom }
.none { background: #ddd }
figcaption { font-size: 9pt; margin-top: 0.3em; white-space: pre-line }
strong { color: #b00020 }
@media print { body { margin: 0 } figure { width: 22% } section { break-before: page } }
</style>
<h1>Photo CD archive</h1>
"""
_HOW = """<h2>How the files were made</h2>
<p><code>sources</code> has the files as they were given, byte for byte. <code>masters</code> has a 16-bit TIFF of each
picture, from the largest size that survives. <code>access</code> has an sRGB JPEG of each, to share.
<code>captions</code> has the spreadsheets that the captions came from, if there are any.
<code>record.jsonl</code> has a line for each file, with its checksum and the details of any damage.
<code>photocd verify</code>, or any BagIt tool, checks that nothing has changed.</p>
<p>A <em>healed</em> picture had a part lost, which is filled in from the rest. One that is <em>cut short</em> lacks its
larger sizes. A <em>mended</em> one is whole, though its file has damage. Of a <em>lost</em> one there is no
picture.</p>
"""


def write_report(ledger: Ledger, target: Path) -> None:
    with atomic_write(target) as file:
        file.writelines(part.encode(errors="replace") for part in _parts(ledger))


def _tag(name: str, text: object) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def _list(lines: Iterable[str]) -> str:
    return f"<ul>{items}</ul>\n" if (items := "".join(_tag("li", line) for line in lines)) else ""


def _counts(conditions: Counter[str]) -> str:
    each = ", ".join(f"{conditions[condition]:,} {condition}" for condition in Condition if conditions[condition])
    return f"{counted(conditions.total(), 'picture')}: {each}" if each else "no pictures"


def _table(name: str, headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[_tag("th", cell) for cell in headings], *([_tag("td", cell) for cell in row] for row in rows)]
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
    return f'<table class="{name}">{body}</table>\n'


def _parts(ledger: Ledger) -> Iterator[str]:
    """The report's HTML in pieces. The pictures are read twice, so that they need not be kept in memory."""
    discs: dict[str, Counter[str]] = {}
    settings: Counter[str] = Counter()
    for disc, _ in ledger.live_discs():
        discs[disc] = Counter()
        for _, picture in ledger.pictures_of(disc):
            discs[disc][picture.condition] += 1
            settings.update([_settings(picture.options)] if picture.options else [])
    total = _counts(sum(discs.values(), Counter[str]()))
    yield _HEAD + _tag(
        "p", f"{counted(len(discs), 'disc')}, with {total}. Made by {SOFTWARE} on {datetime.date.today()}."
    )
    yield _table("discs", ("Disc", "Holds"), ((disc, _counts(counts)) for disc, counts in discs.items()))
    if troubles := _list(dict.fromkeys(line for _, deposit in ledger.deposits.items() for line in deposit.troubles)):
        yield f"<h2>Trouble with the sources</h2>{troubles}"
    if len(ledger.events):
        events = (_event(event) for _, event in ledger.events.items())
        yield "<h2>History</h2>" + _table("history", ("When (UTC)", "Event", "Disc", "What was done"), events)
    yield _HOW + _list(f"{counted(count, 'master')}: {words}" for words, count in settings.most_common(20))
    for disc, counts in discs.items():
        yield f"<section>{_tag('h2', disc)}"
        yield from _disc(ledger, disc, counts)
        yield "</section>\n"


def _event(event: Event) -> tuple[str, ...]:
    return event.time[:16].replace("T", " "), event.what, event.disc, _capitalised(event.words) + "."


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _settings(options: dict[str, Any]) -> str:
    changed = [name for name, option in OPTIONS.items() if options.get(name, option.default) != option.default]
    return ", ".join(f"{name} {options[name]}" for name in ("level", *changed)).replace("base", "Base")


def _disc(ledger: Ledger, disc: str, counts: Counter[str]) -> Iterator[str]:
    label = ledger.discs[disc].label
    yield _tag("p", (f"Label: {printable(label)}. " if label else "") + f"{_counts(counts)}.")
    damaged = (picture for _, picture in ledger.pictures_of(disc) if picture.words)
    yield _list(f"{_title(picture)} ({picture.name}). {picture.words}" for picture in damaged)
    yield from (_figure(picture, ledger.thumbnails[key].data) for key, picture in ledger.pictures_of(disc))


def _title(picture: Picture) -> str:
    return _capitalised(picture.title) if picture.number else picture.name


def _figure(picture: Picture, thumbnail: str) -> str:
    edited = Caption(**{name: picture.edit[name] for name in Caption._fields if name in picture.edit})
    caption, title = edited.over(picture.caption), html.escape(_title(picture))
    source = html.escape(f"data:image/jpeg;base64,{thumbnail}")
    image = f'<img alt="{title}" src="{source}">' if thumbnail else '<div class="none"></div>'
    mark = f" {_tag('strong', picture.condition)}" if picture.words else ""
    where = ", ".join(filter(None, (caption.place, caption.date)))
    lines = filter(None, (caption.title, textwrap.shorten(caption.description, 300), where, caption.identifier))
    text = "".join(f"\n{html.escape(line)}" for line in lines)
    return f"<figure>{image}<figcaption><b>{title}</b>{mark}{text}</figcaption></figure>"
