"""Cases for the order, the size and the codes of tables."""

from ...core.levels import Level
from ...imagepac.structure import Structure
from .building import with_tables
from .case import Feature, Random
from .code_tables import canonical, of_size, scrambled, shuffled, spelled

TABLES = Feature("code tables", Level.X4_BASE)

#: Several codes of each length, so that there is an order to get wrong.
BUSHY = canonical([2, 2, 3, 4, 4, 5, 5, 5, 6, 6, 7, 7, 7], [0, 5, -6, 9, -11, 14, -15, 7, -8, 12, -13, 3, -4])
EVERY_LENGTH = canonical(range(1, 17), [0, 5, -6, 9, -11, 14, -15, 7, -8, 12, -13, 16, -17, 18, -19, 20])


@TABLES.case("a-table-for-each-plane", "6.1", needs=Level.X16_BASE)
def _own_tables(random: Random) -> Structure:
    """4Base, and each plane of 16Base, has its own table. The three of 16Base differ in size and follow each other."""
    lower, *upper = (
        canonical(range(1, count + 1), random.permutation(range(-15, 16))[:count].tolist()) for count in (5, 9, 6, 8)
    )
    return with_tables(random, lower, *upper)


@TABLES.case("codes-not-canonical", "6.1")
def _not_canonical(random: Random) -> Structure:
    """As in Kodak's files, the codes cannot be worked out from their lengths."""
    return with_tables(random, *(scrambled(BUSHY, random) for _ in range(4)))


@TABLES.case("entries-in-any-order", "6.1")
def _any_order(random: Random) -> Structure:
    """The entries are sorted neither by length, nor by code, nor by residual."""
    return with_tables(random, *(shuffled(BUSHY, random) for _ in range(4)))


@TABLES.case("unassigned-codes", "6.1")
def _sparse(random: Random) -> Structure:
    """Most strings of bits have no entry, and that of all zeros is among them."""
    return with_tables(random, spelled({"10": 0, "011": 8, "0010": -9, "11010": 13, "000101": -14}))


@TABLES.case("codes-of-every-length", "6.1")
def _every_length(random: Random) -> Structure:
    """A table has a code of each length from 1 to 16 bits."""
    return with_tables(random, EVERY_LENGTH)


@TABLES.case("codes-of-one-value", "6.1")
def _leading_zeros(random: Random) -> Structure:
    """The codes 10, 010, 0010 and so on differ only in their leading zeros, and the longest is sixteen zeros."""
    entries = {"0" * zeros + "10": (zeros + 2) * (-1) ** zeros for zeros in range(15)}
    return with_tables(random, spelled(entries | {"0" * 16: 19}))


@TABLES.case("long-codes-with-many-prefixes", "6.1")
def _long_codes(random: Random) -> Structure:
    """Codes of 9 to 16 bits start with many different bytes, and not only with ones."""
    entries = {"10": 0, "110": 6}
    for first_byte in random.permutation(128)[:40].tolist():
        for branch in "01":
            tail = "".join(random.choice(["0", "1"], random.integers(0, 8)))
            entries[f"{first_byte:08b}{branch}{tail}"] = int(random.integers(-15, 16))
    return with_tables(random, spelled(entries))


@TABLES.case("four-entries", "6.1")
def _four(random: Random) -> Structure:
    """Each table has four entries, which is the fewest that a writer may use."""
    return with_tables(random, *(canonical([1, 2, 3, 4], [0, n, -n, 2 * n]) for n in (4, 5, 6, 7)))


@TABLES.case("no-residual-0", "6.1")
def _no_zero(random: Random) -> Structure:
    """No entry has the residual 0, so even the shortest code changes its sample."""
    return with_tables(random, canonical([1, 2, 3, 4], [7, -9, 12, -5]))


@TABLES.case("two-codes-for-one-residual", "6.1")
def _shared_residual(random: Random) -> Structure:
    """Different codes stand for the same residual."""
    return with_tables(random, canonical([1, 3, 3, 4, 4, 5, 5], [0, 8, -8, 8, 0, -8, 8]))


@TABLES.case("large-tables", "6.1")
def _large(random: Random) -> Structure:
    """The 4Base table has 253 entries, and the three of 16Base have 256, 129 and 126."""
    return with_tables(random, *(of_size(count, random) for count in (253, 256, 129, 126)))


@TABLES.case("tables-in-two-sectors", "3", needs=Level.X16_BASE)
def _two_sectors(random: Random) -> Structure:
    """The three tables of 16Base run on into their second sector."""
    return with_tables(random, *(of_size(count, random) for count in (4, 255, 255, 256)))
