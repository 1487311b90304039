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
        succeed(f"mkdir gps && echo {0x5EC2E7}/1 2 3 > gps/tags/GPSLatitude", root / "ifd/0")
    secret = struct.pack("<I", 0x5EC2E7)
    assert secret in Path("photo.tif").read_bytes()
    cook("Strip GPS")
    assert secret not in Path("photo.tif").read_bytes()
    assert "GPSTag" not in tifffile.TiffFile("photo.tif").pages[0].tags


def test_remove_a_label(cook, pixels):
    with tifffile.TiffWriter("slide.svs") as slide:
        slide.write(pixels, description="Aperio\n160x120", metadata=None)
        slide.write(np.frombuffer(b"Patient Zero    ", np.uint8)[None], description="Aperio\nlabel 16x1", metadata=None)
        slide.write(pixels[:9], description="Aperio\nmacro 160x9", metadata=None)
    cook("Remove a slide's label")
    assert [page.shape[0] for page in tifffile.TiffFile("slide.svs").pages] == [120, 9]
    assert b"Patient" not in Path("slide.svs").read_bytes()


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
