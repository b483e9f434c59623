"""Code tables of chosen shapes, for the cases."""

from collections.abc import Sequence

from ...imagepac.rules import table_breaches
from ...imagepac.tables import LONGEST_CODE, Code, CodeTable
from .case import Random


def canonical(lengths: Sequence[int], residuals: Sequence[int]) -> CodeTable:
    """The table whose codes count upwards. The lengths must not fall."""
    codes, aligned = [], 0
    for length, residual in zip(lengths, residuals, strict=True):
        codes.append(Code(length, aligned >> LONGEST_CODE - length, int(residual)))
        aligned += 1 << LONGEST_CODE - length
    assert aligned <= 1 << LONGEST_CODE, "the lengths are too short for a prefix code"
    return CodeTable(tuple(codes))


def spelled(entries: dict[str, int]) -> CodeTable:
    """The table with these codes, each written in zeros and ones, and their residuals."""
    return CodeTable(tuple(Code(len(digits), int(digits, 2), residual) for digits, residual in entries.items()))


def scrambled(table: CodeTable, random: Random) -> CodeTable:
    """The same lengths in the same order, with codes that are not canonical but keep the rules for a writer."""
    while True:
        # Swapping the two branches below a prefix keeps a prefix code. The branch of all ones stays unassigned.
        prefixes = sorted({code.digits[:end] for code in table.codes for end in range(code.length)})
        swapped = {prefix: "0" in prefix and bool(random.integers(2)) for prefix in prefixes}
        entries = {}
        for code in table.codes:
            bits = (int(digit) ^ swapped[code.digits[:position]] for position, digit in enumerate(code.digits))
            entries["".join(map(str, bits))] = code.residual
        if (result := spelled(entries)) != table and not any(table_breaches(result)):
            return result


def shuffled(table: CodeTable, random: Random) -> CodeTable:
    """The same entries in another order."""
    return CodeTable(tuple(table.codes[position] for position in random.permutation(len(table.codes))))


def of_size(count: int, random: Random) -> CodeTable:
    """A canonical table of 4 to 256 entries with different residuals. Two codes are short, to keep the file small."""
    others = random.permutation([residual for residual in range(-128, 128) if residual not in (0, 6)])
    return canonical([1, 2, *[10] * (count - 2)], [0, 6, *others[: count - 2]])


def at_random(random: Random) -> CodeTable:
    """A table that mixes every freedom: its size, its lengths, its codes, its order and its residuals."""
    lengths = [2, 2, 2, 3, 4]
    for _ in range(random.integers(0, 120)):
        position = int(random.integers(2, len(lengths)))
        if lengths[position] < LONGEST_CODE:
            lengths[position] += 1
            lengths.append(lengths[position])
    residuals = [*random.integers(-9, 10, 2), *random.integers(-128, 128, len(lengths) - 2)]
    return shuffled(scrambled(canonical(sorted(lengths), residuals), random), random)


#: Like a table from an ordinary encoder. Its residuals are large enough to show in a picture, and clamp nothing.
USUAL = canonical([1, 2, 3, 4, 5, 6, 7], [0, 5, -6, 9, -11, 14, -15])
#: With codes of one length, every row of these widths is a whole number of bytes.
EVEN_LENGTHS = canonical([3] * 7, [0, 5, -6, 9, -11, 14, -15])
