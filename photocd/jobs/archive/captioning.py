"""Gives a bag's pictures their captions, and keeps the spreadsheets that those came from."""

import contextlib
import os
import posixpath
from collections.abc import Collection, Iterable, Iterator, Mapping

from ...core.errors import OptionError
from ...core.text import counted
from ...storage.names import folded
from ..inventory import InventoryDisc
from ..metadata.caption import Caption
from ..metadata.caption_file import CaptionFile, Entry, as_csv, name_key, parse_caption_file
from ..metadata.captions import CaptionMatcher, NamedDisc
from ..metadata.spreadsheet import load_spreadsheet
from .deposits import free_name
from .ledger import Ledger, Picture, Spreadsheet
from .source_files import bag_name

#: The name of the spreadsheet that gave the captions of a bag from before there was a ledger.
UNKNOWN_SPREADSHEET = ""


def apply_spreadsheet(
    ledger: Ledger, path: str | os.PathLike[str], encoding: str | None, offered: Mapping[InventoryDisc, str]
) -> None:
    """Takes a captions file for the discs that it names. Rows without a disc are for the run's, or else for all.

    It takes the place of an earlier file of its name for those discs, and lies over files of other names.
    """
    data, name = load_spreadsheet(path), bag_name(os.path.basename(path))
    file = parse_caption_file(os.fspath(path), data, encoding)
    names = _names_in(file, ledger, offered)
    matcher = CaptionMatcher(file, list(names.values()))
    discs = {key for key, named in names.items() if named.name in matcher.named_discs}
    if any(not entry.disc for entry in file.entries):
        discs.update(offered.values() or names)
    earlier = [(key, sheet) for key, sheet in ledger.spreadsheets.items() if sheet.name == name]
    # A file that has lost all its rows for a disc is still that disc's file, unless it is now about other discs alone.
    for _, sheet in earlier:
        if not discs or not discs.isdisjoint(sheet.discs):
            discs.update(key for key in sheet.discs if not offered or key in offered.values())
    for disc in sorted(discs):
        count = 0
        for key, picture in ledger.pictures_of(disc, with_withdrawn=True):
            caption = matcher.caption_from(matcher.rows_for(names[disc].name, picture.number, picture.name))
            if not picture.withdrawn:
                ledger.pictures[key] = changed = _with_caption(picture, name, caption)
                count += bool(picture.condition) and changed.caption != picture.caption
        if count:
            ledger.log("correction", disc, f"changed the captions of {counted(count, 'picture')}, from {name}")
    ledger.remarks += matcher.remarks()
    replaced = [key for key, sheet in earlier if discs.issuperset(sheet.discs)]
    _keep(ledger, replaced, name, Spreadsheet(name, encoding or "", sorted(discs)), data)


def caption_new_pictures(ledger: Ledger, discs: Collection[str]) -> None:
    """Gives pictures that are new to the bag the captions that its spreadsheets already have for them."""
    new = {disc: [key for key, each in ledger.pictures_of(disc) if not (each.tried or each.recipe)] for disc in discs}
    if not any(new.values()):
        return
    for sheet_key, sheet, matcher in _kept_spreadsheets(ledger):
        for disc in discs:
            name, is_covered = ledger.discs[disc].name, disc in sheet.discs
            for key in new[disc]:
                picture = ledger.pictures[key]
                groups = matcher.rows_for(name, picture.number, picture.name)
                # A number without a disc meant a picture of the discs that the file was given for.
                rows = ([row for row in group if is_covered or row.disc or not row.picture] for group in groups)
                if any(caption := matcher.caption_from(rows)):
                    ledger.pictures[key] = _with_caption(picture, sheet.name, caption)
            if name in matcher.named_discs and not is_covered:
                ledger.spreadsheets.change(sheet_key, discs=sorted({*ledger.spreadsheets[sheet_key].discs, disc}))


def drop_withdrawn_rows(ledger: Ledger) -> None:
    """Saves again, without them, each kept spreadsheet that has rows about withdrawn pictures alone."""
    if not any(picture.withdrawn for _, picture in ledger.pictures.items()):
        return
    for key, sheet, matcher in _kept_spreadsheets(ledger):
        rows: dict[bool, set[Entry]] = {True: set(), False: set()}
        for disc_key, disc in ledger.discs.items():
            for _, picture in ledger.pictures_of(disc_key, with_withdrawn=True):
                for group in matcher.rows_for(disc.name, picture.number, picture.name):
                    own = (row for row in group if row.disc or (row.picture and disc_key in sheet.discs))
                    rows[picture.withdrawn].update(own)
        if dropped := rows[True] - rows[False]:
            data = as_csv(entry for entry in matcher.file.entries if entry not in dropped)
            _keep(ledger, [key], f"{posixpath.splitext(sheet.name)[0]}.csv", sheet._replace(encoding=""), data)


def _with_caption(picture: Picture, spreadsheet: str, caption: Caption) -> Picture:
    replaced = {spreadsheet, UNKNOWN_SPREADSHEET} if any(caption) else {spreadsheet}
    captions = {name: fields for name, fields in picture.captions.items() if name not in replaced}
    if filled := {name: text for name, text in caption._asdict().items() if text}:
        captions[spreadsheet] = filled
    return picture._replace(captions=captions)


def _names_in(file: CaptionFile, ledger: Ledger, offered: Mapping[InventoryDisc, str]) -> dict[str, NamedDisc]:
    """What a file calls each disc, by the disc's key.

    Discs that come one by one from a drive have one name, and the bag numbers them. A file that is given with such a
    disc means that disc, unless it has the captions of the bag's disc of that name.
    """
    names = {key: NamedDisc(disc.name, disc.aliases) for key, disc in ledger.discs.items()}
    for disc, key in offered.items():
        names[key] = names[key]._replace(aliases=[*names[key].aliases, disc.name, *disc.aliases])
        namesake = next((other for other in names if name_key(names[other].name) == name_key(disc.name)), key)
        if namesake not in offered.values() and not _describes(file, ledger, namesake):
            names[key] = NamedDisc(disc.name, [names[key].name, *names[key].aliases])
            names[namesake] = NamedDisc(f"the earlier {namesake}", ())
    return names


def _describes(file: CaptionFile, ledger: Ledger, disc: str) -> bool:
    def texts(captions: Iterable[Caption]) -> set[str]:
        return {text for caption in captions for text in (caption.title, caption.description) if text}

    has = texts(picture.caption for _, picture in ledger.pictures_of(disc))
    return not has.isdisjoint(texts(entry.caption for entry in file.entries))


def _kept_spreadsheets(ledger: Ledger) -> Iterator[tuple[str, Spreadsheet, CaptionMatcher]]:
    for key, sheet in ledger.spreadsheets.items():
        file = parse_caption_file(key, ledger.contents[key].as_bytes(), sheet.encoding or None)
        # A name that fitted one disc when the file was given must not pass to a later disc, nor stop the run.
        earlier = [(each, disc) for each, disc in ledger.discs.items() if each in sheet.discs]
        claimed = {name_key(name) for _, disc in earlier for name in (disc.name, *disc.aliases)}
        discs = [NamedDisc(disc.name, disc.aliases) for _, disc in earlier] + [
            NamedDisc(disc.name, [alias for alias in disc.aliases if name_key(alias) not in claimed])
            for each, disc in ledger.discs.items()
            if each not in sheet.discs and name_key(disc.name) not in claimed
        ]
        with contextlib.suppress(OptionError):
            yield key, sheet, CaptionMatcher(file._replace(possible_discs={}), discs)


def _keep(ledger: Ledger, replaced: list[str], file_name: str, sheet: Spreadsheet, data: bytes) -> None:
    start, suffix = posixpath.splitext(f"data/captions/{file_name}")
    key = free_name(start, {folded(other) for other in ledger.spreadsheets if other not in replaced}, suffix)
    for other in set(replaced) - {key}:
        del ledger.spreadsheets[other]
        ledger.remove_file(other)
    ledger.spreadsheets[key] = sheet
    ledger.keep_content(key, data)
