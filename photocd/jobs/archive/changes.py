"""What a run is asked to change in a bag, and the making of those changes in its ledger."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import OptionError
from ...core.text import printable
from ..inventory import Inventory
from ..metadata.edits import Edits, read_edits
from . import captioning, settings
from .bag import Bag
from .copies import PictureCopies
from .deposits import Offer, deposit_sources
from .ledger import Ledger
from .migration import migrate
from .withdrawal import withdraw

_EDITS = "edits"


@dataclass(frozen=True)
class BagChanges:
    """The arguments of `photocd.archive` that change a bag. `options` has only those that were given."""

    options: Mapping[str, Any] = field(default_factory=dict)
    reset: Sequence[str] = ()
    captions: str | os.PathLike[str] | None = None
    captions_encoding: str | None = None
    edits: str | os.PathLike[str] | None = None
    withdraw: Sequence[str] = ()
    reason: str | None = None

    def validate(self) -> None:
        """Raises for a bad argument. This is done before the sources are searched, which may take long."""
        settings.specify_files(self.options)
        if unknown := set(self.reset) - {*settings.DEFAULTS, _EDITS}:
            known = ", ".join([*settings.DEFAULTS, _EDITS])
            raise OptionError(printable(f"there is no option {min(unknown)!r} to reset; the options are {known}"))
        if bool(self.withdraw) != bool(self.reason and self.reason.strip()):
            raise OptionError("a withdrawal needs both what is withdrawn and a reason, which the bag records")


def change_ledger(bag: Bag, ledger: Ledger, inventory: Inventory, changes: BagChanges) -> tuple[Offer, PictureCopies]:
    """Makes every change of a run in the ledger alone. Options are for the run's discs, or for all if it has none."""
    migrate(bag, ledger)
    bag.note_algorithms(ledger)
    for target in changes.withdraw:
        withdraw(ledger, target, printable(str(changes.reason).strip()))
    offer = deposit_sources(inventory, bag, ledger)
    copies = PictureCopies(bag, offer.refs)
    discs = [key for key, _ in ledger.live_discs() if key in offer.discs.values() or not inventory.sources]
    settings.change_options(ledger, discs, changes.options, changes.reset)
    settings.estimate_fades(ledger, copies)
    captioning.caption_new_pictures(ledger, discs)
    if changes.captions is not None:
        captioning.apply_spreadsheet(ledger, changes.captions, changes.captions_encoding, offer.discs)
    if changes.edits is not None or _EDITS in changes.reset:
        settings.change_edits(ledger, discs, Edits([]) if changes.edits is None else read_edits(changes.edits))
    if changes.captions is not None or changes.withdraw:
        captioning.drop_withdrawn_rows(ledger)
    return offer, copies
