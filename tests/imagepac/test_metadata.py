"""The headers of real files, against ExifTool."""

import pytest
from support import KODAK, cli, exiftool

import photocd
from photocd.imagepac.metadata import film_names

HEADERS = ("headers/lab-2001.pcd", "headers/class3-unset-fields.pcd")


@pytest.mark.parametrize("name", [*(f"kodak/{name}.PCD" for name in KODAK), *HEADERS])
def test_metadata_equals_exiftools(samples, name):
    with photocd.open(samples / name) as pac:
        ours = pac.metadata
    theirs = exiftool(samples / name, "-n", "-PhotoCD:all")

    def number(tag, convert=lambda value: value):
        return None if theirs.get(tag, "n/a") in ("n/a", "") else convert(theirs[tag])

    texts = {
        "ProductType": ours.product_type,
        "ScannerVendorID": ours.scanner_vendor,
        "ScannerProductID": ours.scanner_product,
        "ScannerFirmwareVersion": ours.scanner_firmware_version,
        "ScannerFirmwareDate": ours.scanner_firmware_date,
        "ScannerSerialNumber": ours.scanner_serial_number,
        "ImageWorkstationMake": ours.workstation_maker,
        "PhotoFinisherName": ours.photofinisher,
    }
    # ExifTool shows a field of 0xFF as question marks.
    assert texts == {tag: str(theirs.get(tag, "")).rstrip("? ") or None for tag in texts}
    for tag, time in (("CreateDate", ours.scan_time), ("ModifyDate", ours.modification_time)):
        assert (time and f"{time:%Y:%m:%d %H:%M:%S}+00:00") == number(tag)
    assert ours.medium == number("ImageMedium", lambda index: dict(enumerate(photocd.Medium)).get(index))
    assert ours.specification_version == number("SpecificationVersion", lambda v: tuple(map(int, str(v).split("."))))
    assert ours.software_release == number("AuthoringSoftwareRelease", lambda v: tuple(map(int, str(v).split("."))))
    assert ours.scanner_pixel_size == number("ScannerPixelSize", lambda v: None if "f" in str(v) else float(v))
    assert ours.scene_balance == number("SceneBalanceAlgorithmCommand", list(photocd.SceneBalance).__getitem__)
    film = exiftool(samples / name, "-PhotoCD:all").get("SceneBalanceAlgorithmFilmID")
    assert ours.film == (None if film == "Unknown (0)" else film)
    assert (ours.quarter_turns, ours.compression_class - 1) == (theirs["Orientation"], theirs["CompressionClass"])


def test_the_lab_scan_names_its_film(samples):
    [record] = cli("info", samples / HEADERS[0], "--json").records
    assert record["metadata"]["film"] == film_names()[72] == "Kodak Gold 100 Gen 2"
    assert record["levels"] == []
