"""Each plug-in, through the program that hosts it."""

import configparser
import io
import pickle
import re
import shlex
import shutil

import imageio.v3 as iio
import npe2
import numpy as np
import pytest
from PIL import Image, ImageFile, ImageOps, ImageSequence, UnidentifiedImageError
from support import FIXTURE, cli, listing, make_tree, pict, python, run, written, zeroed

import photocd
from photocd import Level
from photocd.reader.decoder import Decoder


@pytest.fixture(autouse=True)
def registered():
    photocd.register_pillow()


@pytest.fixture
def decoded(monkeypatch):
    """The levels that get decoded."""
    levels, original = [], Decoder.decode

    def watched(self, *arguments, **options):
        result = original(self, *arguments, **options)
        levels.append(result.level.value)
        return result

    monkeypatch.setattr(Decoder, "decode", watched)
    return levels


@pytest.fixture
def portrait(tmp_path, planes):
    metadata = {"quarter_turns": 1, "scan_time": photocd.open(FIXTURE).metadata.scan_time}
    return photocd.write(tmp_path / "portrait.pcd", planes, metadata=metadata).path


@pytest.mark.parametrize(
    ("before", "after", "width"),
    [
        ("", "", 768),
        ("photocd.register_pillow()", "", 1536),
        ("photocd.register_pillow()", "Image.init(); import PIL.PcdImagePlugin", 1536),
        ("", "Image.init(); photocd.register_pillow(); photocd.register_pillow()", 1536),
    ],
)
@pytest.mark.parametrize("name", ["a.pcd", "no-suffix"])
def test_pillow_uses_us_only_once_registered_in_any_order(tmp_path, before, after, width, name):
    shutil.copy(FIXTURE, tmp_path / name)
    lines = ("import photocd, sys; photocd.read", before, "from PIL import Image", after)
    code = "\n".join([*lines, "print(Image.open(sys.argv[1]).width)"])
    assert python(code, tmp_path / name) == str(width)


def test_pillow_opens_lazily_and_upright(portrait, decoded):
    with Image.open(portrait) as image:
        assert (image.format, image.mode, image.size) == ("PCD", "RGB", (2048, 3072))
        assert image.getexif()[306] == "2026:12:21 12:00:00" and image.info["metadata"].quarter_turns == 1
        assert image.info["icc_profile"][36:40] == b"acsp" and decoded == []
        assert np.array_equal(ImageOps.exif_transpose(image), photocd.read(portrait))
        assert np.array_equal(pickle.loads(pickle.dumps(image)), image)


def test_pillow_takes_options_for_every_image_or_for_one(portrait):
    photocd.register_pillow(space="display-p3", turn=90)
    with Image.open(portrait) as image:
        assert image.size == (3072, 2048) and b"Display P3" in image.info["icc_profile"]
        image.draft("RGB", (700, 500))
        assert image.develop(crop=(0, 0, 0.5, 1), mono=True).size == (384, 512)
        assert image.getexif().get_ifd(0x8769)[0xA002] == 384
        wanted = photocd.read(portrait, "base", space="display-p3", turn=90, crop=(0, 0, 0.5, 1), mono=True)
        assert np.array_equal(image, wanted)
        with pytest.raises(photocd.OptionError, match="already loaded"):
            image.develop(mono=False)
    with pytest.raises(photocd.OptionError):
        photocd.register_pillow(turn=45)
    photocd.register_pillow()
    with Image.open(portrait) as image:
        assert image.size == (2048, 3072)


def test_imageio_takes_every_option_and_foretells_the_size(portrait):
    options = {"level": "base", "turn": 90, "mirror": True, "crop": (0, 0, 0.5, 1), "space": "prophoto"}
    assert np.array_equal(iio.imread(portrait, **options), photocd.read(portrait, **options))
    assert iio.improps(portrait, **options).shape == (512, 384, 3)
    assert iio.immeta(portrait, **options)["shape"] == (384, 512)


def test_a_draft_is_a_stored_level_and_a_thumbnail_is_of_the_whole_picture(portrait, decoded):
    with Image.open(portrait) as image:
        image.draft("RGB", (500, 700))
        assert np.asarray(image).shape == (768, 512, 3)
    with Image.open(portrait) as image:
        image.thumbnail((120, 120))
        assert image.size == (80, 120) and image.getpixel((0, 0))
    assert decoded == ["base", "16base"]


@pytest.mark.parametrize("spoil", [lambda data: zeroed(data, 450), lambda data: data[:1_000_000]])
def test_pillow_refuses_damage_unless_told_to_load_truncated_images(monkeypatch, spoil):
    data = spoil(FIXTURE.read_bytes())
    with pytest.raises(OSError, match="LOAD_TRUNCATED_IMAGES"):
        Image.open(io.BytesIO(data)).load()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.warns(photocd.DamageWarning):
        assert np.array_equal(np.asarray(Image.open(io.BytesIO(data)))[:100], photocd.read(FIXTURE)[:100])


def test_the_overview_has_a_frame_for_each_picture(small_pacs, tmp_path):
    photocd.write_disc(tmp_path, small_pacs)
    wanted = [photocd.read(data, "base/16") for data in small_pacs]
    with Image.open(tmp_path / "PHOTO_CD/OVERVIEW.PCD") as image:
        assert image.n_frames == 4
        assert all(np.array_equal(*pair) for pair in zip(ImageSequence.Iterator(image), wanted, strict=True))
    assert np.array_equal(iio.imread(tmp_path / "PHOTO_CD/OVERVIEW.PCD", index=1), wanted[1])


def test_pillow_saves_at_any_level(tmp_path):
    image = Image.radial_gradient("L")
    image.save(tmp_path / "a.pcd", level="4base", fit="crop")
    assert (tmp_path / "a.pcd").read_bytes() == written(image, "4base", fit="crop")
    (tmp_path / "PHOTO_CD/IMAGES").mkdir(parents=True)
    image.save(tmp_path / "PHOTO_CD/IMAGES/IMG0001.PCD", level="64base")
    assert Image.open(tmp_path / "PHOTO_CD/IMAGES/IMG0001.PCD").size == (6144, 4096)
    with pytest.raises(photocd.OptionError):
        image.save(tmp_path / "b.pcd", level="64base")
    assert not (tmp_path / "b.pcd").exists()


def test_other_formats_are_left_to_their_own_plug_ins(tmp_path):
    for format in ("PNG", "JPEG", "TGA", "ICO", "JPEG2000", "BMP"):
        Image.new("RGB", (64, 64)).save(tmp_path / "a.pcd", format)
        assert Image.open(tmp_path / "a.pcd").format == format
    with pytest.raises(UnidentifiedImageError):
        Image.open(io.BytesIO(b"# .PCD v0.7\n" * 400))
    assert Image.open(io.BytesIO(pict(FIXTURE.read_bytes(), 700))).size == (1536, 1024)


def test_imageio_reads_describes_and_writes(portrait, tmp_path, decoded):
    options = {"level": "base", "tone": "full", "dtype": "uint16"}
    assert iio.improps(portrait).shape == (3072, 2048, 3) and iio.improps(portrait, tone="linear").dtype == np.float32
    assert (iio.improps(portrait, **options).shape, iio.improps(portrait, **options).dtype) == (
        (768, 512, 3),
        np.uint16,
    )
    assert iio.immeta(portrait)["scan_time"] == "2026-12-21T12:00:00+00:00" and decoded == []
    assert np.array_equal(iio.imread(portrait), photocd.read(portrait))
    pixels = iio.imread(portrait, **options)
    assert np.array_equal(pixels, photocd.read(portrait, **options))
    iio.imwrite(tmp_path / "a.pcd", pixels, level="base", tone="full")
    data = iio.imwrite("<bytes>", pixels, extension=".pcd", level="base", tone="full")
    assert data == (tmp_path / "a.pcd").read_bytes() == written(pixels, "base", tone="full")
    assert iio.imread(data, plugin="photocd").shape == iio.imread(data).shape == (768, 512, 3)


@pytest.mark.parametrize("first", ["import imageio.v3", "pass"])
def test_plain_imread_whichever_was_imported_first(first):
    code = f"{first}; import photocd, sys; photocd.register_pillow(); import imageio.v3 as iio; p = sys.argv[1]; "
    assert python(code + "print((iio.imread(p) == photocd.read(p)).all())", FIXTURE) == "True"


@pytest.fixture(scope="module")
def napari_read():
    npe2.PluginManager.instance().discover()
    return lambda *paths: npe2.read(list(map(str, paths)), stack=len(paths) > 1, plugin_name="photocd")


def test_napari_gets_the_pyramids_own_levels_when_it_asks(napari_read, portrait, decoded):
    assert npe2.PluginManifest.from_distribution("photocd").contributions.readers[0].accepts_directories
    [(levels, options, kind)] = napari_read(portrait.rename(portrait.with_name("IMG0001.PCD")))
    assert (kind, options["multiscale"], options["rgb"], decoded) == ("image", True, True, [])
    assert [level.shape for level in levels] == [(*level.size, 3) for level in reversed(list(Level)[:5])]
    assert np.array_equal(levels[2][10:20], np.asarray(levels[2])[10:20]) and decoded == ["base"]
    assert np.array_equal(levels[0], photocd.read(portrait.with_name("IMG0001.PCD")))


def test_napari_opens_a_disc_as_a_layer_for_each_picture(napari_read, small_pacs, tmp_path):
    photocd.write_disc(tmp_path / "disc", small_pacs)
    run("genisoimage", "-quiet", "-o", tmp_path / "disc.iso", tmp_path / "disc")
    for source in ("disc", "disc.iso"):
        assert [options["name"] for _, options, _ in napari_read(tmp_path / source)] == [
            f"IMG000{n}.PCD" for n in range(1, 5)
        ]


def test_napari_declines_point_clouds_and_other_folders(napari_read, tmp_path):
    make_tree(tmp_path, {"cloud.pcd": b"# .PCD v0.7\nVERSION 0.7\n"})
    [reader] = (
        r for r in npe2.PluginManager.instance().iter_compatible_readers([str(FIXTURE)]) if r.plugin_name == "photocd"
    )
    assert reader.exec(kwargs={"path": [str(FIXTURE)], "stack": False})
    for path in (tmp_path / "cloud.pcd", tmp_path):
        assert reader.exec(kwargs={"path": [str(path)], "stack": False}) is None


@pytest.mark.parametrize(("size", "level"), [(128, "base/16"), (256, "base/4"), (512, "base")])
def test_the_thumbnailer_reads_the_smallest_level_that_serves(portrait, tmp_path, decoded, size, level):
    assert cli("thumbnailer", "make", "-s", size, portrait, tmp_path / "thumb").status == 0
    with Image.open(tmp_path / "thumb") as thumbnail:
        assert (thumbnail.format, thumbnail.size, decoded) == ("PNG", (round(size * 2 / 3), size), [level])


def test_a_file_that_the_file_manager_holds_open_gets_the_thumbnail(tmp_path):
    with (tmp_path / "temporary").open("w+b") as held:
        assert cli("thumbnailer", "make", FIXTURE, held.name).status == 0
        assert Image.open(held).size == (256, 171)


def test_the_installed_entry_runs_and_can_be_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    assert cli("thumbnailer", "install").status == 0
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(tmp_path / "share/thumbnailers/photocd.thumbnailer")
    entry = parser["Thumbnailer Entry"]
    assert entry["MimeType"] == "image/x-photo-cd;" and shutil.which(entry["TryExec"])
    fields = {"%s": "64", "%i": str(FIXTURE), "%o": str(tmp_path / "out.png")}
    run(*(re.sub("%[sio]", lambda found: fields[found[0]], word) for word in shlex.split(entry["Exec"])))
    assert Image.open(tmp_path / "out.png").width == 64
    assert cli("thumbnailer", "remove").status == cli("thumbnailer", "remove").status == 0
    assert listing(tmp_path / "share") == []
