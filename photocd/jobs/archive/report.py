"""A bag's report: one HTML file that needs no network, with each disc's index print and what is lost."""

import datetime
import html
import posixpath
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
from .bag import Bag

Entry = dict[str, Any]
_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Photo CD archive</title>
<style>
body { font: 11pt/1.4 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
figure, li, td { overflow-wrap: anywhere }
th, td { text-align: left; padding: 0.2em 1.5em 0.2em 0; border-bottom: 1px solid #ccc }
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
<code>record.jsonl</code> has a line for each file, with its checksum and the details of any damage.
<code>photocd verify</code>, or any BagIt tool, checks that nothing has changed.</p>
<p>A <em>healed</em> picture had a part lost, which is filled in from the rest. One that is <em>cut short</em> lacks its
larger sizes. A <em>mended</em> one is whole, though its file has damage. Of a <em>lost</em> one there is no
picture.</p>
"""


def write_report(bag: Bag, target: Path) -> None:
    with atomic_write(target) as file:
        file.writelines(part.encode(errors="replace") for part in _parts(bag))


def _tag(name: str, text: object) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def _list(lines: Iterable[str]) -> str:
    return f"<ul>{items}</ul>\n" if (items := "".join(_tag("li", line) for line in lines)) else ""


def _counts(conditions: Counter[str]) -> str:
    each = ", ".join(f"{conditions[condition]:,} {condition}" for condition in Condition if conditions[condition])
    return f"{counted(conditions.total(), 'picture')}: {each}" if each else "no pictures"


def _parts(bag: Bag) -> Iterator[str]:
    """The report's HTML in pieces. The pictures are read twice, so that their thumbnails need not be kept in memory."""
    discs: dict[str, Counter[str]] = {}
    keys: dict[str, list[str]] = {}
    settings: Counter[str] = Counter()
    for picture in bag.all("picture"):
        discs.setdefault(disc := posixpath.dirname(picture["key"]), Counter())[picture["condition"]] += 1
        keys.setdefault(disc, []).append(picture["key"])
        settings.update([_settings(picture["options"])] if picture.get("options") else [])
    total = _counts(sum(discs.values(), Counter[str]()))
    yield _HEAD + _tag(
        "p", f"{counted(len(discs), 'disc')}, with {total}. Made by {SOFTWARE} on {datetime.date.today()}."
    )
    rows = "".join(f"<tr>{_tag('td', disc)}{_tag('td', _counts(counts))}</tr>" for disc, counts in discs.items())
    yield f"<table><tr><th>Disc</th><th>Holds</th></tr>{rows}</table>\n"
    if troubles := _list(line for source in bag.all("source") for line in source["troubles"]):
        yield f"<h2>Trouble with the sources</h2>{troubles}"
    yield _HOW + _list(f"{counted(count, 'master')}: {words}" for words, count in settings.most_common(20))
    for disc, counts in discs.items():
        yield f"<section>{_tag('h2', disc)}"
        yield from _disc(bag, keys[disc], counts)
        yield "</section>\n"


def _settings(options: Entry) -> str:
    changed = [name for name, option in OPTIONS.items() if options.get(name, option.default) != option.default]
    return ", ".join(f"{name} {options[name]}" for name in ("level", *changed)).replace("base", "Base")


def _disc(bag: Bag, keys: list[str], counts: Counter[str]) -> Iterator[str]:
    label = bag.get("picture", keys[0])["label"]
    yield _tag("p", (f"Label: {printable(label)}. " if label else "") + f"{_counts(counts)}.")
    damaged = (picture for key in keys if (picture := bag.get("picture", key))["words"])
    yield _list(f"{_title(picture)} ({picture['name']}). {picture['words']}" for picture in damaged)
    yield from (_figure(bag.get("picture", key)) for key in keys)


def _title(picture: Entry) -> str:
    return f"Picture {picture['number']}" if picture["number"] else str(picture["name"])


def _figure(picture: Entry) -> str:
    caption, title = picture["caption"], html.escape(_title(picture))
    source = html.escape(f"data:image/jpeg;base64,{picture.get('thumbnail')}")
    image = f'<img alt="{title}" src="{source}">' if picture.get("thumbnail") else '<div class="none"></div>'
    mark = f" {_tag('strong', picture['condition'])}" if picture["words"] else ""
    where = ", ".join(filter(None, (caption["place"], caption["date"])))
    lines = filter(
        None, (caption["title"], textwrap.shorten(caption["description"], 300), where, caption["identifier"])
    )
    text = "".join(f"\n{html.escape(line)}" for line in lines)
    return f"<figure>{image}<figcaption><b>{title}</b>{mark}{text}</figcaption></figure>"
