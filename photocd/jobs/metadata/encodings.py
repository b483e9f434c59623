"""Decodes a text file that does not say how it is encoded, and refuses to guess where that is in doubt."""

import codecs
import re

#: The encodings that spreadsheets have commonly saved in, by the names that a person is offered.
_USUAL = ("windows-1252", "mac-roman", "windows-1250", "windows-1251", "cp850")
_VOWEL = "[aeiouyáéíóúý]"
#: How Western European languages use the characters beyond ASCII. The same bytes are other letters in other encodings,
#: and so stand in other places: Czech "Plzeň" would be read as "Plzeò", and a Mac's "Köln" as "Kšln".
_WESTERN_USES = re.compile(
    "|".join(
        [
            "[áâäçéëíîóôöúüßåœ]",
            r"[àá](?!\w)",
            r"(?<![ae])è(?=[^\Waeiou]{1,2}e|[gq]u|s?\b)",
            r"ê(?=t[ers]|t\b|ch|[lmnpv]e|s?\b)",
            rf"(?<={_VOWEL})ñ(?={_VOWEL})",
            "ã(?=[eo])|õ(?=e)",
            rf"(?<!{_VOWEL})(?:ø(?!{_VOWEL})|æ(?=\w)|ò\b)",
            rf"(?<={_VOWEL})ï|(?<=[io])ù\b|(?<=[ors])û(?=[lrt])",
            r"(?<=\b[cdjlmnost])’(?=\w\w)|’(?=(?:[dmst]|ll|re|ve)\b)",
            r"(?<![^\W\d])[‘“„«¿¡–—•·§©£€×½¼¾]|[’”“»…–—®™°ºª\xa0](?![^\W\d])|\xa0",
        ]
    ),
    re.IGNORECASE,
)
_NOT_WESTERN = re.compile(r"[a-z][À-Þ]|[À-ÿ]{3}|[£¼¾][^\W\d]")


class DoubtfulEncodingError(ValueError):
    """A text is not Unicode, and nothing shows which other encoding it is in."""


def decode_unlabelled(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, by its byte-order mark, or else in the encoding that is named.

    Without either, each line is UTF-8 if it can be, and otherwise Windows-1252 if it reads as a Western language.
    """
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if encoding and not data.startswith(codecs.BOM_UTF8):
        return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    return "".join(_decode_line(number, line) for number, line in enumerate(lines, 1))


def _decode_line(number: int, line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        text = line.decode("windows-1252", "replace")
    explained = {match.start() for match in _WESTERN_USES.finditer(text)}
    odd = [at for at, character in enumerate(text) if not character.isascii() and at not in explained]
    odd += [match.start() for match in _NOT_WESTERN.finditer(text)]
    if not odd:
        return text
    word = next(match[0] for match in re.finditer(rb"[^\s,;]+", line) if match.end() > odd[0])[:40]
    readings = ", ".join(f'"{word.decode(name, "replace")}" in {name}' for name in _USUAL)
    raise DoubtfulEncodingError(f"line {number} is not UTF-8, and has a word that would be {readings}")
