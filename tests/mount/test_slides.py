"""The series of slides, GeoTIFFs and raw files, held against tifffile and OpenSlide."""

import base64
import json
from pathlib import Path

import numpy as np
import openslide
import pytest
import tifffile
import zarr
from PIL import Image

import slides
from conftest import shell, succeed
from slides import noise

BASE, CHANNELS = noise(256, 256, 3), noise(3, 256, 256)
KINDS = {
    "aperio": lambda: slides.aperio(BASE),
    "gt450": lambda: slides.aperio(BASE, described=False),
    "philips": lambda: slides.philips(BASE),
    "leica": lambda: slides.leica(BASE),
    "ventana": lambda: slides.ventana(BASE),
    "qptiff": lambda: slides.qptiff(CHANNELS),
}


def series_of(root: Path) -> list[dict]:
    return [json.loads((folder / "info.json").read_text()) for folder in sorted((root / "series").iterdir())]


def shapes_of(info: dict) -> list[tuple]:
    return [tuple(level["shape"]) for level in info["levels"]]


def by_tifffile(path: Path) -> tuple[str, list[tuple]]:
    with tifffile.TiffFile(path) as file:
        main = max(file.series, key=lambda series: series.size)
        return main.axes, [level.shape for level in main.levels]


def problems(root: Path) -> list[str]:
    return [line for line in (root / "forensics/findings.tsv").read_text().splitlines()[1:] if line[:4] != "note"]


@pytest.mark.parametrize("kind, roles", [
    ("aperio", "thumbnail label macro"), ("gt450", "thumbnail label macro"), ("philips", "macro label"),
    ("leica", "macro label"), ("ventana", "label thumbnail"), ("qptiff", "thumbnail macro label")])
def test_levels_roles_and_pixel_size(mount, kind, roles):
    path = KINDS[kind]()
    with mount(path) as root:
        main, *others = series_of(root)
        assert not problems(root)
    assert (main["dialect"], main["role"]) == (kind.replace("gt450", "aperio"), "image")
    assert (main["axes"], shapes_of(main)) == by_tifffile(path)
    assert main["pixel_size"] == {"X": 0.5, "Y": 0.5, "unit": "micrometer"}
    assert [other["role"] for other in others] == roles.split()


@pytest.mark.parametrize("build", [slides.leica, slides.qptiff])
def test_a_pixel_edit_reaches_its_own_channel(mount, build):
    path = build(CHANNELS)
    with mount(path, "rw") as root:
        main = series_of(root)[0]
        assert (main["axes"], main["channels"]) == ("CYX", ["dye 0", "dye 1", "dye 2"])
        np.save(root / main["levels"][0]["first_page"] / "image.npy", 0 * CHANNELS[0])
        assert (root / "errors").read_text().count("stale") == (build is slides.qptiff)
    with tifffile.TiffFile(path) as file:
        small = max(file.series, key=lambda series: series.size).levels[1].asarray()
    assert not small[0].any() and np.array_equal(small[1:], CHANNELS[1:, ::2, ::2])


@pytest.mark.parametrize("kind, follow, stale", [
    ("aperio", [1, 2], []), ("leica", [4], []), ("philips", [1, 2], [3]), ("ventana", [], [3, 1])])
def test_a_pixel_edit_reaches_the_levels_or_names_them(mount, kind, follow, stale):
    path = KINDS[kind]()
    before = [page.asarray() for page in tifffile.TiffFile(path).pages]
    with mount(path, "rw") as root:
        page = series_of(root)[0]["levels"][0]["first_page"]
        np.save(root / page / "image.npy", 0 * BASE)
        named = [line for line in (root / "errors").read_text().splitlines() if "stale" in line]
    assert len(named) == len(stale) and all(f"ifd/{number}: " in line for number, line in zip(stale, named))
    for number, after in enumerate(tifffile.TiffFile(path).pages):
        changes = number in follow or page == f"ifd/{number}"
        assert np.array_equal(after.asarray(), before[number] * (not changes))


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_stays_tiled_or_in_strips(mount, kind):
    path = KINDS[kind]()
    before = path.read_bytes()
    with mount(path, "rw") as root:
        pages = {info["role"]: root / info["levels"][0]["first_page"] for info in series_of(root)}
        for file in pages["image"] / "tags/RowsPerStrip", pages["label"] / "tags/TileWidth":
            assert shell(f"echo 16 > {file}").returncode != 0
            assert "whether it is tiled" in (root / "errors").read_text().splitlines()[-1]
        assert path.read_bytes() == before
        assert (shell("echo 128 > tags/TileWidth", pages["image"]).returncode != 0) == (kind == "ventana")


@pytest.mark.parametrize("kind, page, reported", [("aperio", 1, True), ("aperio", 3, False), ("qptiff", 1, True),
                                                  ("qptiff", 8, False), ("ventana", 0, True), ("ventana", 2, True)])
def test_a_deleted_page_is_reported_if_readers_count_it(mount, kind, page, reported):
    with mount(KINDS[kind](), "rw") as root:
        (root / f"ifd/{page}").rmdir()
        assert ("counted this page" in (root / "errors").read_text()) == reported


def test_an_edit_of_a_philips_label_names_its_copy(mount):
    with mount(slides.philips(BASE), "rw") as root:
        np.save(root / "ifd/5/image.npy", 0 * slides.LABEL)
        assert "ifd/0/tags/ImageDescription: stale" in (root / "errors").read_text()


@pytest.mark.parametrize("old, new, dialect", [
    ('r="1" ifd="4"', 'r="1" ifd="9"', "plain"), ('r="1" ifd="4"', 'r="1" ifd="2"', "plain"),
    ('r="1" ifd="4"', 'r="1" c="99999999999" ifd="4"', "plain"), ("</scn>", "", "plain"),
    ('r="1" ifd="4"', 'r="1" z="1" ifd="4"', "leica")])
def test_leica_xml_that_lies_is_a_finding(mount, old, new, dialect):
    with mount(slides.leica(BASE, lambda xml: xml.replace(old, new))) as root:
        assert series_of(root)[0]["dialect"] == dialect
        assert any("dialect-mismatch" in line for line in problems(root))


def test_the_focal_planes_of_an_ndpi(mount):
    with slides.Ndpi() as file:
        planes = [file.level(noise(64, 64, 3, seed=n), 20, depth) for n, depth in enumerate((1500, 0, -1500))]
        small = [file.level(noise(32, 32, 3, seed=n), 10, depth) for n, depth in enumerate((-1500, 0, 1500))]
        file.page(slides.jpeg(slides.LABEL), slides.LABEL.shape, -1)
        file.page(slides.jpeg(noise(16, 16, 3)), (16, 16), -2)
    with mount(file.path) as root:
        main, *others = series_of(root)
        assert np.array_equal(np.load(root / "series/0/image.npy"), planes)
        assert np.array_equal(np.load(root / main["levels"][1]["first_page"] / "image.npy"), small[2])
    assert (main["axes"], shapes_of(main)) == by_tifffile(file.path)
    assert main["pixel_size"] == {"X": 0.5, "Y": 0.5, "Z": 1.5, "unit": "micrometer"}
    assert [other["role"] for other in others] == ["macro", "mask"]


@pytest.mark.parametrize("options, unit", [("-of COG -co BLOCKSIZE=64 -a_srs EPSG:32618", "meter"),
                                           ("-a_srs EPSG:4326 --config GDAL_TIFF_INTERNAL_MASK YES", "degree")])
def test_a_geotiff_has_overviews_a_mask_and_its_pixel_size(mount, options, unit):
    tifffile.imwrite("in.tif", BASE, metadata=None)
    succeed(f"gdal_translate {options} -mask 1 -a_ullr 0 32 64 0 in.tif map.tif")
    if "COG" not in options:
        succeed("gdaladdo map.tif 2 4")
    with mount(Path("map.tif")) as root:
        image, mask = series_of(root)
    assert (image["dialect"], shapes_of(image)) == ("geotiff", [(side, side, 3) for side in (256, 128, 64)])
    assert (mask["role"], shapes_of(mask)) == ("mask", [(side, side) for side in (256, 128, 64)])
    assert image["pixel_size"] == mask["pixel_size"] == {"X": 0.25, "Y": 0.125, "unit": unit}


def test_the_raw_image_comes_before_its_previews(mount):
    with tifffile.TiffWriter("shot.dng") as file:
        file.write(BASE[:16, :16], subifds=2, subfiletype=1, extratags=[(50706, "B", 4, (1, 4, 0, 0))], metadata=None)
        file.write(BASE, subfiletype=1, metadata=None)
        file.write(CHANNELS[0, :128, :128], photometric="cfa", metadata=None)
    with mount(Path("shot.dng")) as root:
        found = [(info["dialect"], info["role"], info["levels"][0]["first_page"]) for info in series_of(root)]
    assert found == [("raw", "image", "ifd/0/sub/1"), ("raw", "thumbnail", "ifd/0/sub/0"),
                     ("raw", "thumbnail", "ifd/0")]


def assert_same_slide(path: Path, before: tuple, pixels: np.ndarray) -> openslide.OpenSlide:
    slide = openslide.OpenSlide(str(path))
    assert (slide.properties["openslide.vendor"], slide.level_dimensions) == before
    assert np.array_equal(slide.read_region((0, 0), 0, slide.dimensions), pixels)
    return slide


@pytest.mark.parametrize("kind, role", [(kind, role) for kind in KINDS for role in ("label", "macro")
                                        if (kind, role) != ("ventana", "macro")])
def test_rmdir_leaves_the_slide_to_its_readers(mount, kind, role):
    path = KINDS[kind]()
    slide, levels = openslide.OpenSlide(str(path)), by_tifffile(path)
    before = slide.properties["openslide.vendor"], slide.level_dimensions
    pixels, photographs = np.asarray(slide.read_region((0, 0), 0, slide.dimensions)), len(slide.associated_images)
    with mount(path, "rw") as root:
        kept = [(info["role"], shapes_of(info), info.get("pixel_size")) for info in series_of(root)
                if info["role"] != role]
        (root / "series" / role).rmdir()
        assert ("OpenSlide" in (root / "errors").read_text()) == ((kind, role) == ("leica", "macro"))
    with mount(path) as root:
        assert [(info["role"], shapes_of(info), info.get("pixel_size")) for info in series_of(root)] == kept
        assert not problems(root)
    if (kind, role) == ("leica", "macro"):  # the label, which is not tiled, has become the first page
        with mount(path, "rw") as root:
            (root / "series/label").rmdir()
        role = "label"
    slide = assert_same_slide(path, before, pixels)
    assert kind not in ("aperio", "philips", "ventana") or len(slide.associated_images) == photographs - 1
    assert by_tifffile(path) == levels and (kind != "ventana" or tifffile.TiffFile(path).is_bif)
    stored = path.read_bytes()
    assert (b"PATIENT" in stored) == (role != "label")
    assert (base64.b64encode(slides.jpeg(slides.LABEL)) in stored) == ((kind, role) == ("philips", "macro"))


def test_a_philips_label_that_is_only_in_the_xml(mount):
    path, stored = slides.philips(BASE, label_page=False), slides.jpeg(slides.LABEL)
    with mount(path, "rw") as root:
        assert np.array_equal(np.load(root / "series/label/image.npy"), slides.unjpeg(stored))
        assert np.array_equal(Image.open(root / "series/label/preview.png"), slides.unjpeg(stored))
        assert Image.open(root / "series/0/preview.png").size == (256, 256)
        (root / "series/macro").rmdir()
        assert [folder.name for folder in sorted((root / "series").iterdir())] == ["0", "2"]
        (root / "series/label").rmdir()
        assert not (root / "series/label").exists()
    assert base64.b64encode(stored) not in path.read_bytes()
    assert not list(openslide.OpenSlide(str(path)).associated_images)


def test_the_padding_of_a_philips_level_is_not_shown(mount):
    base = np.full((192, 2112, 3), 200, "u1")
    with mount(slides.philips(base)) as root:
        assert shapes_of(series_of(root)[0]) == [(192 >> level, 2112 >> level, 3) for level in range(4)]
        assert np.array_equal(Image.open(root / "series/0/preview.png"), base[:93, :1024])
        assert np.array_equal(zarr.open(str(root / "series/0/image.zarr/3"), mode="r")[:], np.full((3, 24, 264), 200))
