"""The files of a disc image: those of every recording session, wherever they really lie, and those that none lists."""

import itertools
from dataclasses import dataclass, field

from ..core.sectors import SECTOR, read_sectors, sectors_for
from ..core.text import abridged, counted, printable
from ..imagepac.disc_files import INFO_SIGNATURE, OVERVIEW_SIGNATURE
from ..storage.byte_sources import ByteSource, Reader, same_bytes
from ..storage.names import folded
from .images import MOST_PICTURES, DiscImage, LocatedFile, Piece, RecordingSession, check_picture_count, covered
from .kinds import identify
from .pictures import Parts
from .problems import Problem, ProblemKind
from .signs import other_file_system
from .strays import numbers_by_list, stated_size, unaligned_starts

_DESCRIPTIONS = (INFO_SIGNATURE, OVERVIEW_SIGNATURE)
_TRIED = 8  # pictures and signatures at each end, whose distances are tried as the shift


@dataclass
class Contents:
    """The files of a disc image. `beyond` are the pictures of which the image holds too little to open."""

    tracks: ByteSource
    sessions: list[RecordingSession]
    files: list[tuple[Parts, ByteSource]] = field(default_factory=list)
    folders: list[Parts] = field(default_factory=list)
    beyond: list[tuple[Parts, ByteSource]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    @property
    def label(self) -> str | None:
        return self.sessions[-1].label if self.sessions else None


def read_contents(tracks: ByteSource) -> Contents | None:
    """The contents of a disc image, or None if its tracks hold no directory and no Image Pac."""
    with Reader(tracks, searching=True) as reader:
        image = DiscImage(reader)
        image.scan()
        contents = Contents(tracks, image.sessions)
        files = _of_all_sessions(image, contents)
        check_picture_count(tracks.name, sum(file.is_named_as_image_pac for file in files) - 1)  # for STARTUP.PCD
        signatures, trusted = image.strays, files
        if any(_is_lost(image, file) for file in files):
            signatures = image.all_signatures()
            trusted = files = _shifted(image, files, signatures, contents)
            if any(_is_lost(image, file) for file in files):
                trusted = [file for file in files if file.is_named_as_image_pac and not _is_lost(image, file)]
        system = other_file_system(reader)
        anywhere = list(itertools.islice(unaligned_starts(reader), MOST_PICTURES + 1)) if system else []
    listed = covered(trusted, sectors_for(tracks.size))
    # A picture that has lost or gained a sector at its start is still the one that is listed.
    near = {file.position + off for file in files if file.present and file.is_named_as_image_pac for off in (-1, 1)}
    strays = [position for position in signatures if not listed[position + 1] and position not in near]
    starts = sorted({at * SECTOR for at in strays} | {at for at in anywhere if not listed[at // SECTOR + 1]})
    if not image.sessions and not starts:
        return None
    _add_listed(contents, files)
    described = [file.position for file in files if file.present and folded(file.parts[-1]) == "INFO.PCD"]
    positions = {*strays, *(file.position for file in trusted if file.is_named_as_image_pac)}
    numbers = numbers_by_list(tracks, described + image.descriptions, positions) if strays else {}
    _add_strays(contents, starts, numbers, None if image.sessions and strays else system)
    return contents


def _of_all_sessions(image: DiscImage, contents: Contents) -> list[LocatedFile]:
    """The files of all the recording sessions.

    The last directory should list everything, but a session may have no link to those before.
    """
    if not image.sessions:
        return []
    files, contents.folders = image.files(image.sessions[-1], long_names=True)
    for number, session in reversed(list(enumerate(image.sessions[:-1], 1))):
        positions = {file.position for file in files}
        if not any(_is_picture(image, file) for file in image.files(session)[0] if file.position not in positions):
            continue
        theirs, folders = image.files(session, long_names=True)
        named = {tuple(map(folded, file.parts)): file for file in files}
        unlisted = [file for file in theirs if file.position not in positions]
        earlier, clash = [], False
        for file in unlisted:
            namesake = named.get(tuple(map(folded, file.parts)))
            if namesake is None:
                earlier.append(file)
            elif _is_picture(image, file) and not same_bytes(
                *(f.byte_source(contents.tracks) for f in (file, namesake))
            ):
                clash = True
        prefix = (f"session {number}",) if clash else ()
        earlier = unlisted if clash else earlier
        files += [file._replace(parts=(*prefix, *file.parts)) for file in earlier]
        contents.folders = [*contents.folders, *((*prefix, *folder) for folder in folders)]
        if count := sum(_is_picture(image, file) for file in earlier):
            only = f"only the directory of recording session {number} lists {counted(count, 'picture')}"
            contents.notes.append(f"{contents.tracks.name}: {only}")
    return files


def _is_picture(image: DiscImage, file: LocatedFile) -> bool:
    return folded(file.parts[-1]) != "STARTUP.PCD" and (file.is_named_as_image_pac or image.has_signature(file))


def _is_lost(image: DiscImage, file: LocatedFile) -> bool:
    if not file.is_named_as_image_pac or image.has_signature(file):
        return False
    with Reader(file.byte_source(image.reader.byte_source)) as reader:
        return identify(reader)[1].wrapper is None


def _shifted(
    image: DiscImage, files: list[LocatedFile], signatures: list[int], contents: Contents
) -> list[LocatedFile]:
    """The files where they really are, if one shift takes the lost pictures to Image Pacs that nothing lists."""
    pictures = sorted((file for file in files if file.is_named_as_image_pac), key=lambda file: file.position)
    lost = [file for file in pictures if _is_lost(image, file)]
    taken = {file.position for file in pictures} - {file.position for file in lost}
    sizes = {at: stated_size(contents.tracks.part(at * SECTOR, contents.tracks.size)) for at in signatures}
    free = {at: size for at, size in sizes.items() if at not in taken}
    # If the shift is as long as a picture, some addresses lead to Image Pacs by chance. So all are tried first.
    shift = _one_shift(pictures, sizes, len(pictures)) if free else None
    moved = pictures if shift else lost
    if not (shift := shift or _one_shift(lost, free, min(len(lost), len(free)))):
        return files
    explained = [file for file in moved if _fits(file, shift, sizes)]
    facts = {
        "sectors": counted(abs(shift), "sector"),
        "how": "missing" if shift > 0 else "there twice",
        "pictures": counted(len(explained), "picture"),
    }
    contents.problems.append(Problem(ProblemKind.SHIFTED_DIRECTORY, contents.tracks.name, facts))
    first, last = explained[0].position, min((at for at in taken if at > explained[-1].position), default=None)

    def really(file: LocatedFile) -> LocatedFile:
        pieces = [(max(0, at - shift), size) for at, size, _ in file.pieces]
        there = [Piece(at, size, max(0, min(size, contents.tracks.size - at * SECTOR))) for at, size in pieces]
        is_among = first <= file.position and (last is None or file.position < last)
        # Before the first of them, only the files that describe the disc can show on which side of the gap they lie.
        is_description = not file.is_named_as_image_pac and folded(file.parts[-1]).endswith(".PCD")
        shows = is_description and read_sectors(image.reader, there[0].position).startswith(_DESCRIPTIONS)
        stays = moved is lost and file.position in taken
        return file._replace(pieces=tuple(there)) if (is_among or shows) and not stays else file

    return [really(file) for file in files]


def _one_shift(pictures: list[LocatedFile], sizes: dict[int, int | None], needed: int) -> int | None:
    """The only shift that takes at least `needed` of the pictures to Image Pacs. None if there is not just one."""
    positions = sorted(sizes)
    ends = (slice(_TRIED), slice(-_TRIED, None))
    candidates = {file.position - at for end in ends for file in pictures[end] for at in positions[end]}
    good = [shift for shift in candidates if sum(_fits(file, shift, sizes) for file in pictures) >= needed]
    return good[0] if len(good) == 1 else None


def _fits(file: LocatedFile, shift: int, sizes: dict[int, int | None]) -> bool:
    at = file.position - shift
    return at in sizes and abs((sizes[at] or file.size) - file.size) <= 4 * SECTOR


def _add_listed(contents: Contents, files: list[LocatedFile]) -> None:
    name = contents.tracks.name
    for file in files:
        is_gone = file.is_named_as_image_pac and file.present < min(file.size, 2 * SECTOR)
        is_gone = is_gone and folded(file.parts[-1]) != "STARTUP.PCD"
        (contents.beyond if is_gone else contents.files).append((file.parts, file.byte_source(contents.tracks)))
    if short := [printable("/".join(file.parts)) for file in files if file.present < file.size]:
        kind = ProblemKind.RIP_STARTS_LATE if contents.sessions[0].address > 0 else ProblemKind.RIP_ENDS_EARLY
        listed = f"{counted(len(short), 'listed file')} ({abridged(short, 20, ', ')})"
        contents.problems.append(Problem(kind, name, {"files": listed}))
    if contents.sessions and (unreadable := contents.sessions[-1].directory.unreadable):
        folders = abridged([printable(folder) for folder in unreadable], 4, ", ")
        contents.problems.append(Problem(ProblemKind.UNREADABLE_FOLDERS, name, {"folders": folders}))


def _add_strays(contents: Contents, starts: list[int], numbers: dict[int, int], system: str | None) -> None:
    """Adds the Image Pacs that no directory lists. `starts` are in bytes, and `numbers` is by position.

    If the disc has a file `system` that is not read here, unlisted pictures are not a problem.
    """
    tracks, taken, count = contents.tracks, {folded(parts[-1]) for parts, _ in contents.files}, itertools.count(1)
    check_picture_count(tracks.name, len(starts))
    numbered = 0
    for start, end in zip(starts, [*starts[1:], tracks.size], strict=False):
        name = f"IMG{numbers.get(start // SECTOR, 0):04}.PCD"
        is_numbered = start // SECTOR in numbers and name not in taken
        parts = ("PHOTO_CD", "IMAGES", name) if is_numbered else (f"FOUND{next(count):04}.PCD",)
        byte_source = tracks.part(start, end - start).named_within("/".join(parts))
        contents.files.append((parts, byte_source.part(0, stated_size(byte_source) or byte_source.size)))
        numbered += is_numbered
    if not starts:
        return
    if system:
        cause = f"its {system} file system is not read"
    else:
        cause = "the directory does not lead to them" if contents.sessions else "the directory is missing or unreadable"
    names = f"INFO.PCD gives the numbers of {numbered:,}, but" if numbered else "their own names and"
    facts = {"pictures": counted(len(starts), "Image Pac"), "cause": cause, "lost": f"{names} any 64Base extensions"}
    problem = Problem(ProblemKind.FOUND_BY_SIGNATURE, tracks.name, facts)
    if system:
        contents.notes.append(str(problem))
    else:
        contents.problems.append(problem)
