"""A picture's film and scan data, in plain words."""

from ..core.levels import title
from ..core.text import printable
from ..reader.decoder import Decoder


def details(pac: Decoder) -> list[tuple[str, str]]:
    data = pac.metadata
    rows = {
        "Size": "{} \N{MULTIPLICATION SIGN} {} ({})".format(*pac.size(), title(pac.choose(None))),
        "Film": data.film,
        "Original": data.medium,
        "Product": data.product_type,
        "Scanned": data.scan_time and f"{data.scan_time:%Y-%m-%d %H:%M} UTC",
        "Scanner": " ".join(filter(None, (data.scanner_vendor, data.scanner_product))),
        "Workstation": data.workstation_maker,
        "Lab": data.photofinisher,
        "Lab's balance": data.scene_balance,
        "Copyright": data.copyright_restricted and "restricted",
        "File": pac.ref.parts[-1],
    }
    return [(label, printable(str(value))) for label, value in rows.items() if value]
