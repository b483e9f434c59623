"""Gives a ledger to a bag from 0.6.0 or 0.7.0, whose index has only its files and a line for each picture."""

import contextlib
import posixpath
from collections import Counter
from typing import Any

from ...colour.tones import TONES, automatic_tone
from ...core.errors import PhotoCDError
from ...core.loss import Condition
from ...core.options import OPTIONS
from ...disc.pictures import PictureRef
from ...pictures.layout import FileBytes
from ...reader.decoder import open_picture
from ...storage.names import folded, stem
from ..inventory import STANDARD_FOLDERS, take_inventory
from ..provenance.fingerprint import likeness
from ..provenance.stamp import find_stamp
from .bag import Bag
from .captioning import UNKNOWN_SPREADSHEET
from .copies import PictureCopies, fingerprint_of
from .deposits import free_name
from .holdings import split_place
from .ledger import Content, Disc, Ledger, deposit_of, master_key
from .settings import CHECKSUM, DEFAULTS
from .source_files import bag_name, sort_into_places
from .tag_files import DECLARATION

_SIZE_IF_UNSTATED = 3072
#: The other options may have come from an edit or an estimate, and so say nothing about the next disc.
_FOR_LATER_DISCS = ("tone", "space", "compression", "size")


def migrate(bag: Bag, ledger: Ledger) -> None:
    """Adds a disc for each folder of pictures that has none, with the options and captions of the bag's own files."""
    folders = [folder for folder in ledger.folders_of_pictures() if folder not in ledger.discs]
    if not folders:
        return
    has_size = "size" in ledger.index.keys("setting")
    size = ledger.index.read("setting", "size")["pixels"] if has_size else _SIZE_IF_UNSTATED
    copies = PictureCopies(bag, {})
    for folder in folders:
        deposit = folder.partition("/")[0]
        is_alone = sum(each.partition("/")[0] == deposit for each in folders) == 1  # and so gave the deposit its name
        _add_disc(bag, ledger, copies, folder, deposit if is_alone else posixpath.basename(folder), size)
    for deposit in {folder.partition("/")[0] for folder in folders}:
        _add_sources(bag, ledger, copies, deposit, [each for each in folders if each.partition("/")[0] == deposit])
    options = ledger.discs[folders[-1]].options
    ledger.default_options = {name: options[name] for name in _FOR_LATER_DISCS if name in options}


def _add_disc(bag: Bag, ledger: Ledger, copies: PictureCopies, folder: str, name: str, size: int) -> None:
    in_deposit = copies.in_deposit(folder.partition("/")[0])
    by_name: dict[str, dict[str, PictureRef]] = {}
    for copy, ref in in_deposit.items():
        by_name.setdefault(folded(ref.parts[-1]), {})[copy] = ref
    label, made_with = "", {}
    for key, picture in ledger.pictures_of(folder):
        line = ledger.index.read("picture", key)
        label = label or line.get("label") or ""
        if line.get("thumbnail"):
            ledger.thumbnails[key] = Content(line["thumbnail"])
        copy, bands = _find_copy(bag, key, by_name.get(folded(picture.name), {}))
        if picture.options:
            made_with[key] = _options_of(picture.options, in_deposit.get(copy)) | {"size": size}
        caption = {name: text for name, text in line.get("caption", {}).items() if text}
        ledger.pictures[key] = picture._replace(
            slot=folded(stem(picture.name)),
            fingerprint=bands,
            copies=[copy] if copy else [],
            tried=int(bool(copy)),
            captions={UNKNOWN_SPREADSHEET: caption} if caption else {},
        )
    shared = _shared_options(list(made_with.values())) if made_with else DEFAULTS | {"size": size}
    name = free_name(name, {folded(disc.name) for _, disc in ledger.discs.items()})
    options = {name: value for name, value in shared.items() if value != DEFAULTS[name]}
    ledger.discs[folder] = disc = Disc(name, [folder], label, options=options)
    # Without a seal, a run was interrupted, and may have made a file again without noting it.
    is_sealed = (bag.folder / DECLARATION).is_file()
    for key, picture in ledger.pictures_of(folder):
        own = made_with.get(key, shared)
        edit = {name: own[name] for name in OPTIONS if own[name] != shared[name] and not isinstance(own[name], dict)}
        picture = picture._replace(edit=edit)
        is_made = is_sealed or picture.condition == Condition.LOST
        ledger.pictures[key] = picture._replace(recipe=picture.recipe_on(disc) if is_made else "")


def _find_copy(bag: Bag, key: str, namesakes: dict[str, PictureRef]) -> tuple[str, str]:
    """Which source a picture was made from, and its fingerprint. Either is empty if it cannot be found."""
    stamp = None
    with contextlib.suppress(OSError), open(bag.path(master_key(key)), "rb") as master:
        stamp = find_stamp(FileBytes(master))
    wanted = key.split("/")[-2:0:-1]

    def folders_in_common(copy: str) -> int:
        folders = [bag_name(part) for part in namesakes[copy].parts[-2::-1] if folded(part) not in STANDARD_FOLDERS]
        return sum(ours == theirs for ours, theirs in zip(folders, wanted, strict=False))

    for copy in sorted(namesakes, key=folders_in_common, reverse=True):
        bands = fingerprint_of(namesakes[copy])
        if stamp is None or bands == stamp.bands or likeness(bands, stamp.bands):
            return copy, bands
    return "", stamp.bands if stamp else ""


def _options_of(stamped: dict[str, Any], ref: PictureRef | None) -> dict[str, Any]:
    """The options that give a master with this stamp."""
    options = {name: stamped.get(name, default) for name, default in DEFAULTS.items()}
    if options["tone"] not in TONES:
        return options | {"tone": {CHECKSUM: options["tone"]}}
    if ref:
        with contextlib.suppress(PhotoCDError, OSError), open_picture(ref) as pac:
            automatic = automatic_tone(pac.metadata.workstation_maker, pac.metadata.specification_version)
            return options | ({"tone": "auto"} if automatic.name == options["tone"] else {})
    return options


def _shared_options(of_pictures: list[dict[str, Any]]) -> dict[str, Any]:
    """The options of a disc: those that all its pictures share, and the tone that most of them have."""
    first = of_pictures[0]
    is_shared = {name: all(each[name] == first[name] for each in of_pictures) for name in DEFAULTS}
    tables = [each["tone"] for each in of_pictures if isinstance(each["tone"], dict)]
    tone = tables[0] if tables else Counter(each["tone"] for each in of_pictures).most_common(1)[0][0]
    shared = {name: first[name] if is_shared[name] else DEFAULTS[name] for name in DEFAULTS}
    return shared | {"tone": tone, "compression": first["compression"]}


def _add_sources(bag: Bag, ledger: Ledger, copies: PictureCopies, deposit: str, folders: list[str]) -> None:
    """Gives the discs of a deposit their files, their serial numbers and the other names that captions may use."""
    owners: dict[str, str] = {}
    for folder in folders:
        owners |= {copy: folder for _, picture in ledger.pictures_of(folder) for copy in picture.copies}
    given_as = posixpath.basename(ledger.deposits[deposit].path.replace("\\", "/").rstrip("/"))
    for place in sort_into_places(take_inventory(bag.path(f"data/sources/{deposit}"))):
        for files in place.file_sets:
            keys = sorted(key for key in map(copies.key_of, files.own | files.companions) if key in ledger.files)
            for found in files.discs:
                places = (split_place(picture.ref) for picture in found.pictures)
                for folder in set(filter(None, (owners.get(copies.key_of(file) + inner) for file, inner in places))):
                    disc = ledger.discs[folder]
                    aliases = [*disc.aliases, given_as, found.name, found.label, found.serial_number]
                    ledger.discs.change(
                        folder,
                        sources=sorted({*disc.sources, *keys}),
                        serial_number=found.serial_number or "",
                        aliases=list(dict.fromkeys(filter(None, aliases))),
                    )
    if len(folders) == 1:
        ledger.discs.change(folders[0], sources=[key for key in ledger.files if deposit_of(key) == deposit])
