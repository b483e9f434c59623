"""What ExifTool makes of our tags."""

import dataclasses

import pytest
from support import METADATA, cli, exiftool, flat_planes, run, written

OUTPUTS = [
    "a.jpg",
    "a.png",
    "a.png --depth 16",
    "a.tif",
    "a.tif --depth 32",
    "a.webp",
    "a.avif",
    "a.dng",
    "a.jpg --hdr",
]
#: ExifTool 12.57 is older than ISO 21496-1, which requires that segment.
ISO_SEGMENT = "[minor] Unknown APP2 segment"


def convert(folder, metadata, output):
    (folder / "a.pcd").write_bytes(written(flat_planes("base"), metadata=metadata))
    name, *flags = output.split()
    assert cli("convert", folder / "a.pcd", "-o", folder / name, "--level", "base/4", *flags).status == 0
    return folder / name


def complaints(path):
    return (
        run("exiftool", "-api", "validate", "-a", "-s3", "-warning", "-error", "-validate", path)
        .decode()
        .splitlines()[:-1]
    )


@pytest.mark.parametrize("output", [*OUTPUTS, "a.jpg --space adobe-rgb --turn 90"])
@pytest.mark.parametrize("metadata", [METADATA, None])
def test_validation_finds_nothing(tmp_path, output, metadata):
    assert complaints(convert(tmp_path, metadata, output)) in ([], [ISO_SEGMENT] if "hdr" in output else [])


def test_validation_can_find_something(tmp_path):
    path = convert(tmp_path, None, "a.jpg")
    run("exiftool", "-ExifVersion=", path)
    assert "ExifVersion" in complaints(path)[0]


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_an_index_print_validates_too(tmp_path, suffix):
    (tmp_path / "a.pcd").write_bytes(written(flat_planes("base")))
    assert cli("sheet", tmp_path / "a.pcd", "-o", tmp_path / f"a.{suffix}").status == 0
    assert complaints(tmp_path / f"a.{suffix}") == []


@pytest.mark.parametrize("output", OUTPUTS)
def test_accents_and_the_resolution_arrive(tmp_path, output):
    metadata = dataclasses.replace(METADATA, photofinisher="Müller", scanner_vendor="Société")
    tags = exiftool(convert(tmp_path, metadata, output), "-n", "-G")
    assert tags["XMP:History"].endswith("Lab: Müller") and tags["EXIF:Make"] == "Société"
    assert (
        float(tags["EXIF:XResolution"]) == pytest.approx(25400 / 11.48 / 8, abs=0.01)
        and tags["EXIF:ResolutionUnit"] == 2
    )
    assert tags.get("JFIF:XResolution", 277) == 277 and ("png" not in output or tags["PNG:PixelsPerUnitX"] == 10889)


@pytest.mark.parametrize("size", [None, 0.01])
def test_without_a_likely_pixel_size_the_resolution_is_72(tmp_path, size):
    assert exiftool(convert(tmp_path, {"scanner_pixel_size": size}, "a.jpg"))["XResolution"] == 72
