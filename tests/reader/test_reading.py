"""Opening, levels, turning, wrappers, and files that are something else."""

import dataclasses
import io
import os
import pickle
import shutil
import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from fuzz_targets import table_for
from make_fixtures import write_chart
from support import (
    FIXTURE,
    SECTOR,
    cli,
    findings_of,
    flat_planes,
    macbinary,
    patched,
    pict,
    planes_of,
    posix_only,
    python,
    same,
    textured_planes,
    written,
)

import photocd
from photocd import Level
from photocd.imagepac.coded_level import build_coded_level, pack_table_sectors
from photocd.imagepac.extension import NewLayer, build_extension
from photocd.imagepac.huffman import optimal_table
from photocd.imagepac.pyramid import doubled_planes
from photocd.imagepac.structure import build_structure
from photocd.imagepac.tables import Code, CodeTable


class Watched(io.BytesIO):
    def __init__(self, data):
        super().__init__(data)
        self.sectors = set()

    def read(self, count=-1):
        start, data = self.tell(), super().read(count)
        self.sectors.update(range(start // SECTOR, -(-self.tell() // SECTOR)))
        return data


class Pipe(io.RawIOBase):
    def __init__(self, data):
        self.readinto = io.BytesIO(data).readinto


def test_the_fixture_is_what_its_tool_makes(tmp_path):
    write_chart(tmp_path / "chart.pcd")
    assert (tmp_path / "chart.pcd").read_bytes() == FIXTURE.read_bytes()


def test_every_kind_of_source_gives_the_same_picture():
    data, wanted = FIXTURE.read_bytes(), photocd.read(FIXTURE)
    assert wanted.shape == (1024, 1536, 3) and wanted.dtype == np.uint8
    with FIXTURE.open("rb") as file:
        for source in (str(FIXTURE), data, bytearray(data), memoryview(data), io.BytesIO(data), Pipe(data), file):
            assert np.array_equal(photocd.read(source), wanted)
        assert not file.closed


def test_opening_reads_the_header_and_a_small_level_only_the_two_small_ones(pac_bytes):
    with photocd.open(file := Watched(pac_bytes)) as pac:
        assert pac.levels == tuple(Level)[:5] and pac.size("BASE/4") == (384, 256)
        assert file.sectors == {0, 1, 2}
        pac.render("base/4")
    assert file.sectors == {0, 1, 2, *range(4, 22), *range(23, 95)}


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_each_rotation_stands_upright(either_kernels, turns, dtype):
    with photocd.open(written(textured_planes("base"), metadata={"quarter_turns": turns})) as pac:
        upright = pac.render(dtype=dtype)
        assert np.array_equal(upright, np.rot90(pac.render(dtype=dtype, upright=False), turns))
        assert upright.shape[1::-1] == pac.size() and upright.flags.c_contiguous


def test_threads_change_nothing(pac_bytes, planes):
    portrait = written(planes, metadata={"quarter_turns": 3})
    for data in (pac_bytes, portrait):
        wanted = photocd.read(data, threads=1)
        assert all(np.array_equal(photocd.read(data, threads=count), wanted) for count in (2, 3, 7, 64))


@pytest.mark.parametrize(("level", "stored"), [("16base", "base/16, base/4, base, 4base"), ("huge", "base/16, base/4")])
def test_a_level_that_is_not_stored_names_those_that_are(level, stored):
    with pytest.raises(photocd.LevelError, match=f"chart.pcd.*{stored}"):
        photocd.read(FIXTURE, level)


def test_both_sizes_of_base_only_file_are_whole(small_pacs):
    for size in (786_432, 788_480):
        assert findings_of(small_pacs[0][:size]) == []
        assert photocd.read(small_pacs[0][:size]).shape == (512, 768, 3)


def build_16base(tables, residuals, packed_tables=None):
    """A flat picture plus these 16Base residuals."""
    zero = np.zeros((1024, 1536), np.int8)
    flat_table = optimal_table(np.bincount([128], minlength=256))
    upper = build_coded_level(Level.X16_BASE, tables, residuals)
    if packed_tables:
        upper = dataclasses.replace(upper, table_sectors=pack_table_sectors(Level.X16_BASE, packed_tables))
    coded = [build_coded_level(Level.X4_BASE, [flat_table], [zero]), upper]
    return build_structure(photocd.Metadata(), {level: flat_planes(level) for level in tuple(Level)[:3]}, coded).pack()


def test_codes_of_sixteen_bits_in_no_order_are_read(either_kernels, random):
    # Unlike our own: not canonical, with runs of zeros, and a short chroma table that means "as before".
    table = CodeTable(tuple(Code(n, 1, n - 9) for n in random.permutation(np.arange(1, 17)).tolist()))
    flat = flat_planes("16base")
    residuals = [np.minimum(random.geometric(0.4, plane.shape), 16).astype(np.int8) - 9 for plane in flat]
    data = build_16base([table] * 3, residuals, table.pack() * 2 + bytes(5))
    assert same(planes_of(data), [plane + residual for plane, residual in zip(flat, residuals, strict=True)])
    assert findings_of(data) == []


def test_metadata_is_typed_and_drops_junk():
    data = patched(FIXTURE.read_bytes(), SECTOR + 42, b"KODAK\0junk\x1b")
    metadata = photocd.open(patched(data, SECTOR + 62, b"\xff" * 16)).metadata
    assert (metadata.scanner_vendor, metadata.scanner_product, metadata.film) == ("KODAK", None, None)
    assert metadata.scan_time == datetime(2026, 12, 21, 12, tzinfo=UTC)
    assert metadata.medium is photocd.Medium.SYNTHETIC_IMAGE
    with pytest.raises(AttributeError):
        metadata.film = "mine"


def test_text_from_a_file_cannot_control_the_terminal(tmp_path):
    path = tmp_path / ("a\x1b[31m.pcd" if os.name == "posix" else "a\x9b31m.pcd")
    path.write_bytes(patched(FIXTURE.read_bytes(), SECTOR + 165, b"\x1b]0;x\x07\x9b2J\r\nlab"))
    for command in (["info"], ["info", "--json"], ["verify"], ["convert", "-o", tmp_path / "out"]):
        result = cli(command[0], path, *command[1:])
        assert result.status == 0 and result.out and (result.out + result.err).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "wrap", [lambda d: pict(d, 751), lambda d: pict(d, 262_143), macbinary, lambda d: macbinary(pict(d, 3001))]
)
def test_a_wrapped_image_pac_opens_like_any_other(tmp_path, wrap):
    (tmp_path / "IMG0001").write_bytes(wrap(FIXTURE.read_bytes()))
    assert same(planes_of(tmp_path / "IMG0001"), planes_of(FIXTURE))
    assert findings_of(tmp_path / "IMG0001") == []


def interleaved(data):
    return patched(bytes(SECTOR) + data[SECTOR : 3 * SECTOR], 0xE09, b"\4") + bytes(800_000)


BAD = {
    "empty": (lambda data: b"", photocd.NotImagePacError, "empty"),
    "cloud": (lambda data: b"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\n", photocd.NotImagePacError, "point cloud"),
    "bare-cloud": (lambda data: b"VERSION .7\nFIELDS x y z\n", photocd.NotImagePacError, "point cloud"),
    "jpeg": (lambda data: b"\xff\xd8\xff\xe0" + bytes(9000), photocd.NotImagePacError, "JPEG"),
    "info": (lambda data: b"PHOTO_CD".ljust(SECTOR, b"\0"), photocd.NotImagePacError, "INFO.PCD"),
    "pict": (lambda data: pict(b"", 900)[:530], photocd.NotImagePacError, "PICT"),
    "noise": (lambda data: b"#\n \n" * 3000, photocd.NotImagePacError, "unknown kind"),
    "header": (lambda data: data[:4096], photocd.TruncatedError, "only a header"),
    "half-header": (lambda data: data[:2100], photocd.TruncatedError, "inside its header"),
    "cut": (lambda data: data[:900_000], photocd.TruncatedError, "cut short"),
    "table": (lambda data: patched(data, 388 * SECTOR + 1, b"\x77"), photocd.CodeTableError, "code table"),
    "audio": (interleaved, photocd.UnsupportedError, "audio"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_input_says_what_it_is(tmp_path, name):
    spoil, error, cause = BAD[name]
    path = tmp_path / "bad.pcd"
    path.write_bytes(spoil(FIXTURE.read_bytes()))
    with pytest.raises(error, match=f"bad.pcd.*{cause}") as caught:
        photocd.read(path)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    result = cli("convert", path, "-o", tmp_path / "out.png")
    assert result.status == 1 and cause in result.err and "bad.pcd" in result.err


@posix_only
def test_a_folder_or_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe.pcd")
    for path, cause in ((tmp_path, "folder"), (tmp_path / "pipe.pcd", "pipe")):
        with pytest.raises(photocd.NotImagePacError, match=cause):
            photocd.open(path)
    assert "pipe" in cli("convert", tmp_path, "-o", tmp_path / "out").err


def test_importing_loads_nothing_heavy_and_every_name_exists():
    assert python("import photocd, sys; print({'numpy', 'PIL'} & set(sys.modules))") == "set()"
    code = "import photocd, sys; photocd.read(sys.argv[1]); print({'PIL', 'tifffile', 'pycdlib'} & set(sys.modules))"
    assert python(code, FIXTURE) == "set()"
    assert all(getattr(photocd, name) for name in photocd.__all__)


@pytest.fixture
def pro_copy(pro_disc, tmp_path):
    shutil.copytree(pro_disc[0] / "PHOTO_CD", tmp_path / "PHOTO_CD")
    return tmp_path / "PHOTO_CD/IMAGES/IMG0001.PCD", tmp_path / "PHOTO_CD/IPE/IMG0001/64BASE"


def test_the_extension_is_found_in_any_spelling(pro_disc, pro_copy, tmp_path):
    for path in sorted(tmp_path.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.lower() + (";1" if path.is_file() else "")))
    assert same(planes_of(tmp_path / "photo_cd/images/img0001.pcd;1"), pro_disc[1])


def test_a_small_monochrome_extension_in_two_files(either_kernels, pro_copy, random):
    picture, folder = pro_copy
    residuals = random.integers(-9, 10, (100, 1000), np.int8)
    table = table_for(residuals)
    in_second_file = np.arange(500).reshape(100, 5) >= 302
    layer = NewLayer(table, residuals, left=512, segment=200, files=in_second_file)
    for name, content in build_extension([layer], ["Y0001.ICR", "Y0002.ICR"]).files.items():
        (folder / name).write_bytes(content)
    wanted = doubled_planes(planes_of(picture, "16base"))
    wanted.y[:100, 512:1512] = wanted.y[:100, 512:1512] + residuals
    assert same(planes_of(picture), wanted)


@pytest.mark.parametrize(
    ("offset", "replacement", "cause"),
    [
        (44, b"\x7f\xff\xff\xff", "beyond its own end"),
        (60, b"\0\2", "2 layers"),
        (66, struct.pack(">HH", 65535, 65535), "does not fit"),
        (72, bytes(4), "segments of 0"),
        (128, b"\xff\xff", "65535 data files"),
        (130, b"../../X.ICR\0", "not the name of a file"),
        (130, b"/etc/passwd\0", "not the name of a file"),
        (142, b"\xff\xff\xff\xff", "the limit is"),
    ],
)
def test_an_absurd_index_is_refused_and_16base_remains(pro_copy, offset, replacement, cause):
    picture, folder = pro_copy
    (folder / "INFO.IC").write_bytes(patched((folder / "INFO.IC").read_bytes(), offset, replacement))
    for level in (None, "64base"):
        with pytest.raises(photocd.ExtensionError, match=f"IMG0001.PCD.*{cause}"):
            photocd.read(picture, level)
    with pytest.warns(photocd.DamageWarning, match=cause):
        assert planes_of(picture, on_damage="conceal").y.shape == (2048, 3072)


@pytest.mark.parametrize("lost", ["INFO.IC", "C1_0001.ICR"])
def test_an_incomplete_extension_is_reported(pro_copy, tmp_path, lost):
    (pro_copy[1] / lost).unlink()
    result = cli("convert", tmp_path / "PHOTO_CD", "-o", tmp_path / "out", "--format", "jpeg")
    assert result.status == 1 and lost in result.err and (tmp_path / "out/IMAGES/IMG0001.jpg").exists()


def test_a_blank_sector_in_the_extension_loses_only_its_rows(pro_disc, pro_copy):
    picture, folder = pro_copy
    (folder / "Y0001.ICR").write_bytes(patched((folder / "Y0001.ICR").read_bytes(), 900 * SECTOR, bytes(SECTOR)))
    with pytest.warns(photocd.DamageWarning) as caught:
        changed = np.flatnonzero((planes_of(picture, on_damage="conceal").y != pro_disc[1].y).any(axis=1))
    [finding] = caught[0].message.findings
    assert finding.rows == tuple(changed) and len(changed) <= 3 and 900 in finding.sectors
