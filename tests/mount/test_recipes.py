"""Runs each recipe of docs/recipes.md as it is written there."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import is_mounted, shell, succeed

TEXT = (Path(__file__).resolve().parents[2] / "docs/recipes.md").read_text()
RECIPES = dict(re.findall(r"^## (.+?)\n+```sh\n(.*?)^```", TEXT, re.M | re.S))


@pytest.fixture
def cook(fuse):
    yield lambda title: succeed(f"set -e\n{RECIPES[title]}")
    for folder in Path.cwd().iterdir():
        if is_mounted(folder):
            shell(f"fusermount3 -uz {folder}")


def test_every_recipe_has_its_test():
    assert re.findall(r'cook\("(.+?)"\)', Path(__file__).read_text()) == list(RECIPES)


def test_strip_gps(cook, mount, pixels):
    tifffile.imwrite("photo.tif", pixels)
    with mount("photo.tif", "rw") as root:
        succeed(f"mkdir gps && echo 48 51 {0x5EC2E7}/1000000 > gps/tags/GPSLatitude", root / "ifd/0")
        succeed("mkdir xmp && echo 12.5 > xmp/exif:GPSLongitude", root / "ifd/0")
    secret = struct.pack("<I", 0x5EC2E7)
    assert secret in Path("photo.tif").read_bytes()
    cook("Strip GPS")
    assert secret not in Path("photo.tif").read_bytes()
    assert "GPSTag" not in tifffile.TiffFile("photo.tif").pages[0].tags
    assert b"GPS" not in Path("photo.tif").read_bytes()


def test_remove_positions(cook, scan):
    succeed("mkdir -p photos/more && cp scan.tif photos/none.tif && "
            "exiftool -GPSLatitude=48.8584 -XMP:GPSLongitude=2.2945 -o photos/more/a.tif scan.tif")
    assert "-GPSLatitude = 48/1" in cook("Remove positions from a folder")
    assert succeed("exiftool -q -r -a '-*GPS*' photos") == ""
    assert Path("photos/none.tif").read_bytes() == scan.read_bytes()


def test_check_a_delivery(cook, pixels):
    Path("delivery").mkdir()
    profile = [(34675, "B", 4, b"ICC.", False)]
    for name, dots, unit, tags in [("good", 400, "INCH", profile), ("metric", 158, "CENTIMETER", profile),
                                   ("coarse", 300, "INCH", profile), ("bare", 600, "INCH", [])]:
        tifffile.imwrite(f"delivery/{name}.tif", pixels, resolution=(dots, dots), resolutionunit=unit, extratags=tags)
    Path("delivery/empty.tif").touch()
    assert cook("Check a delivery").splitlines() == ["some files are damaged: see findings.tsv",
                                                     "bare.tif: no ICC profile", "coarse.tif: below 400 dpi"]
    assert "delivery/empty.tif\terror" in Path("findings.tsv").read_text()


def test_query(cook, scan):
    succeed("mkdir delivery && cp scan.tif delivery/a.tif && cp scan.tif delivery/b.tif")
    assert cook("Query a folder with SQL") == '"Old Name"\t2\n'


def test_anonymise(cook, pixels):
    Path("drawer").mkdir()
    for scanner in ("AT2", "GT450", "unlabelled"):
        write_slide(pixels, scanner, "|AppMag = 20|Filename = Patient Zero|User = Dr Patient|Date = 12/29/09")
        Path("slide.svs").rename(f"drawer/{scanner}.svs")
    cook("Anonymise a drawer of slides")
    for slide in Path("drawer").iterdir():
        assert b"Patient" not in slide.read_bytes() and b"12/29/09" not in slide.read_bytes()
        assert [page.shape[0] for page in tifffile.TiffFile(slide).pages] == [120, 30, 60]
    assert "AppMag = 20" in Path("remaining.tsv").read_text()


def test_credit(cook, scan):
    succeed("mkdir photos && cp scan.tif photos && "
            "exiftool -XMP:Creator=Old -XMP:Subject=fog -o photos/tagged.tif scan.tif")
    cook("Credit a folder of photographs")
    read = "exiftool -s3 -Artist -Creator -Copyright -Subject"
    assert succeed(f"{read} photos/scan.tif") == "A. Name\n© 2024 A. Name\nharbour\n"
    assert succeed(f"{read} photos/tagged.tif") == "A. Name\nA. Name\n© 2024 A. Name\nfog, harbour\n"


def write_slide(pixels, scanner: str, keys: str = "") -> None:
    title = "A scan" if scanner == "other" else "Aperio Image Library"
    with tifffile.TiffWriter("slide.svs", bigtiff=scanner == "GT450") as slide:
        slide.write(pixels, description=f"{title}\n160x120{keys}", tile=(32, 32), metadata=None)
        slide.write(pixels[::4, ::4], description=f"{title}\n160x120 -> 40x30{keys}", metadata=None)
        slide.write(pixels[::2, ::2], subfiletype=1, tile=(32, 32), metadata=None)
        for name, kind in [] if scanner == "unlabelled" else [("label", 1), ("macro", 9)]:
            photograph = np.frombuffer(f"Patient Zero's {name}".encode(), np.uint8)[None]
            slide.write(photograph, description=f"{title}\n{name} 20x1" if scanner == "AT2" else None, metadata=None,
                        extratags=[] if scanner == "AT2" else [(254, "I", 1, kind, False)])


@pytest.mark.parametrize("scanner", ["AT2", "GT450"])
def test_remove_a_label(cook, pixels, scanner):
    write_slide(pixels, scanner)
    cook("Remove a slide's label")
    assert [page.shape[0] for page in tifffile.TiffFile("slide.svs").pages] == [120, 30, 60]
    assert b"Patient" not in Path("slide.svs").read_bytes()


@pytest.mark.parametrize("scanner", ["unlabelled", "other"])
@pytest.mark.parametrize("options", ["set -e", "set +e"])
def test_finding_no_label_is_a_failure(cook, pixels, scanner, options):
    write_slide(pixels, scanner)
    before = Path("slide.svs").read_bytes()
    done = shell(options + "\n" + RECIPES["Remove a slide's label"])
    assert done.returncode != 0 and "no label" in done.stderr
    assert Path("slide.svs").read_bytes() == before and not is_mounted(Path("mnt").resolve())


def test_restore_a_layout(cook, pixels):
    tifffile.imwrite("plain.tif", pixels)
    succeed("gdal_translate -q -of COG -co COMPRESS=DEFLATE plain.tif cog.tif")
    assert "export/cog.tif" in cook("Restore a cloud-optimised layout")
    succeed("python3 -m osgeo_utils.samples.validate_cloud_optimized_geotiff --full-check=yes optimised.tif")
    assert np.array_equal(tifffile.imread("optimised.tif"), pixels)


def test_redact_with_paint(cook):
    data = np.full((8, 12), 200, np.uint8)
    tifffile.imwrite("scan.tif", data)
    cook("Redact with a paint program")
    data[2:6, 2:10] = 0
    assert np.array_equal(tifffile.imread("scan.tif"), data)


def test_publish(cook, pixels):
    tifffile.imwrite("scan.tif", pixels, software="SECRET")
    cook("Publish a file without its metadata")
    assert b"SECRET" not in Path("public.tif").read_bytes()
    assert np.array_equal(tifffile.imread("public.tif"), pixels)


def test_fix_the_resolution(cook):
    tifffile.imwrite("pages.tif", np.zeros((12, 8, 8), np.uint8), photometric="minisblack")
    cook("Fix the resolution of every page")
    found = [[page.tags[code].value for code in (282, 283, 296)] for page in tifffile.TiffFile("pages.tif").pages]
    assert found == [[(300, 1), (300, 1), 2]] * 12


def test_diff(cook, pixels):
    tifffile.imwrite("before.tif", pixels, software="one")
    tifffile.imwrite("after.tif", pixels, software="two", byteorder=">", tile=(16, 16), compression="zlib")
    said = cook("Diff two TIFFs")
    assert '> Software = "two"' in said and "the pixels are the same" in said


def test_redact(cook, pixels):
    tifffile.imwrite("photo.tif", pixels, tile=(32, 32), compression="zlib")
    assert cook("Redact a rectangle with NumPy") == ""
    pixels[20:60, 30:90] = 0
    assert np.array_equal(tifffile.imread("photo.tif"), pixels)


def test_recompress(cook):
    slope = np.add.outer(np.arange(300), np.arange(400)).astype(np.uint16)
    tifffile.imwrite("scan.tif", slope)
    cook("Recompress and compact")
    assert np.array_equal(tifffile.imread("small.tif"), slope)
    assert Path("small.tif").stat().st_size < slope.nbytes / 20


def test_recover(cook, scan, pixels):
    succeed(f"cp {scan} edited.tif && tiffset -s Artist 'Somebody Else' edited.tif")
    assert '-Artist = "Old Name"' in cook("Recover an earlier version")
    assert tifffile.TiffFile("earlier.tif").pages[0].tags["Artist"].value == "Old Name"
    assert np.array_equal(tifffile.imread("earlier.tif"), pixels)
