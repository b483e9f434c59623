"""Parsing a file and packing its structure gives back the same bytes, and a built structure holds what was chosen."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import FIRST_RELEASE_FIXTURE, FIXTURE, KODAK, SECTOR, flat_planes, structure_of

import photocd
from photocd import Level
from photocd.core.levels import PLAIN_LEVELS, coded_planes, plane_shapes
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.extension import CodedExtension, NewLayer, build_extension
from photocd.imagepac.extension_index import INDEX_NAME, USUAL_PART_ORDER, Arrangement, pack_index
from photocd.imagepac.layout import parse_attributes
from photocd.imagepac.optimise import optimise
from photocd.imagepac.structure import build_structure, parse_structure
from photocd.imagepac.tables import Code, CodeTable

PLAIN = {level: flat_planes(level) for level in PLAIN_LEVELS}


def test_every_sample_file_comes_back_byte_for_byte(samples):
    patterns = ("kodak/*.PCD", "pro/*/IMAGES/*", "foreign/*", "headers/*", "verdicts/*.pcd", "rips/right/*")
    paths = [path for pattern in patterns for path in samples.glob(pattern)]
    assert len(paths) == 18
    for path in (*paths, FIXTURE, FIRST_RELEASE_FIXTURE):
        assert photocd.inspect(path).to_bytes() == path.read_bytes(), path


@pytest.mark.parametrize("name", KODAK)
def test_a_kodak_file_is_built_again_from_its_tables_residuals_and_fields(samples, either_kernels, name):
    parsed = structure_of(samples / f"kodak/{name}.PCD")
    coded = [build_coded_level(level, each.tables, each.residuals()) for level, each in parsed.coded.items()]
    built = build_structure(parsed.metadata, {level: parsed.planes(level) for level in PLAIN_LEVELS}, coded)
    # Only the copy at S4 has bytes that nobody has decoded.
    openers = dict(built.openers) | {Level.X16_BASE: parsed.openers[Level.X16_BASE]}
    assert replace(built, openers=openers).pack() == (samples / f"kodak/{name}.PCD").read_bytes()


@pytest.mark.parametrize("name", ["IMG0003", "IMG0023"])
def test_a_sample_extension_is_built_again_from_its_layers(samples, name):
    extension = structure_of(samples / f"pro/PHOTO_CD/IMAGES/{name}.PCD").extension
    on_disk = {path.name: path.read_bytes() for path in (samples / f"pro/PHOTO_CD/IPE/{name}/64BASE").iterdir()}
    layers = [
        NewLayer(layer.table, decoded.residuals, layer.left, layer.segment, layer.pointers["file"])
        for layer, decoded in zip(extension.index.layers, extension.decode_layers(), strict=True)
    ]
    built = build_extension(layers, [name for name, _ in extension.index.files]).files
    assert extension.files == on_disk
    # The sample's index ends with two spare sectors.
    assert dict(built) | {INDEX_NAME: built[INDEX_NAME] + bytes(2 * SECTOR)} == on_disk


@st.composite
def tables(draw):
    """A prefix code in any order. No code is all ones or has many in a row, so that none can make a sync mark."""
    words = ["0", "10", "110", "1110"]
    for position in draw(st.lists(st.integers(0, 99), max_size=20)):
        if len(word := words[position % len(words)]) < 11:
            words.remove(word)
            words += [word + "0", word + "1"]
    residuals = draw(st.lists(st.integers(-128, 127), min_size=len(words), max_size=len(words), unique=True))
    codes = [Code(len(word), int(word, 2), residual) for word, residual in zip(words, residuals, strict=True)]
    return CodeTable(tuple(draw(st.permutations(codes))))


def residuals_for(table, shape, random):
    tile = random.choice([code.residual for code in table.codes], (shape[0], 13)).astype(np.int8)
    return np.ascontiguousarray(np.tile(tile, -(-shape[1] // 13))[:, : shape[1]])


@settings(max_examples=12)
@given(st.data(), st.sampled_from([Level.BASE, Level.X4_BASE, Level.X16_BASE]), st.integers(0, 3), st.integers(1, 4))
def test_a_built_structure_is_parsed_to_what_was_chosen(data, top, turns, compression_class):
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    chosen = {}
    for level in (each for each in (Level.X4_BASE, Level.X16_BASE) if each <= top):
        own = [data.draw(tables()) for _ in range(coded_planes(level))]
        chosen[level] = own, [residuals_for(*pair, random) for pair in zip(own, plane_shapes(level), strict=False)]
    raw = b"PCD_IPI" + random.bytes(1529)
    metadata = photocd.open(FIXTURE.read_bytes()[:SECTOR] + raw + FIXTURE.read_bytes()[SECTOR + 1536 :]).metadata
    metadata = replace(metadata, quarter_turns=turns, compression_class=compression_class)
    built = build_structure(metadata, PLAIN, [build_coded_level(level, *pair) for level, pair in chosen.items()])
    file = built.pack() + data.draw(st.binary(max_size=3000))

    parsed = parse_structure(file, parse_attributes(file[0xE00:]))
    assert parsed.pack() == file and parsed.metadata == metadata and parsed.header.information == raw
    assert parsed.attributes.top is top
    for level, (own, residuals) in chosen.items():
        assert list(parsed.coded[level].tables) == own
        for structure in (parsed, optimise(parsed)):
            assert all(map(np.array_equal, structure.coded[level].residuals(), residuals))


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(0, 1_200_000))
def test_any_bytes_are_parsed_and_packed_without_loss(seed, size):
    data = np.random.default_rng(seed).bytes(size)
    assert parse_structure(data, structure_of(FIXTURE).attributes).pack() == data


@settings(max_examples=25)
@given(st.data(), st.sampled_from([1, 3]), st.integers(1, 10), st.permutations(USUAL_PART_ORDER), st.integers(0, 9))
def test_a_built_extension_is_parsed_to_what_was_chosen(data, count, file_count, order, gap):
    random, layers = np.random.default_rng(data.draw(st.integers(0, 99))), []
    for _ in range(count):
        table, width, height = data.draw(tables()), data.draw(st.integers(1, 300)), data.draw(st.integers(1, 9))
        segment = data.draw(st.integers(-(-width // 32), width))
        places = (height, -(-width // segment))
        geometry = data.draw(st.integers(0, 2000)), segment
        files, ranks = random.integers(0, file_count, places), random.integers(0, 9, places)
        record = {"colour": data.draw(st.integers(0, 255)), "record_length": data.draw(st.integers(22, 40))}
        layers.append(NewLayer(table, residuals_for(table, (height, width), random), *geometry, files, ranks, **record))
    names = [f"F{number}.ICR" for number in range(file_count)]
    built = build_extension(layers, names, Arrangement(order, data.draw(st.permutations(range(3))), gap))
    # Bytes that nobody has decoded: the name, four after it, and a file of another kind.
    index = random.bytes(44) + built.files[INDEX_NAME][44:]
    extension = CodedExtension(dict(built.files) | {INDEX_NAME: index, "NOTES.TXT": b"notes"})

    assert pack_index(extension.index, index) == index
    optimised = optimise(replace(build_structure(photocd.Metadata(), PLAIN), extension=extension)).extension
    assert optimised.files[INDEX_NAME][:44] == index[:44] and optimised.files["NOTES.TXT"] == b"notes"
    for each in (extension, optimised):
        for new, layer, decoded in zip(layers, each.index.layers, each.decode_layers(), strict=True):
            assert np.array_equal(decoded.residuals, new.residuals) and np.array_equal(
                layer.pointers["file"], new.files
            )
            assert (layer.left, layer.segment) == (new.left, new.segment)
            assert (layer.colour, layer.record_length) == (new.colour, new.record_length)
