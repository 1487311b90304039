"""Saving image.png."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from conftest import shell, succeed

DATA = np.random.default_rng(1).integers(1000, 65535, (21, 30, 3), "u2")
BYTES = (DATA >> 8).astype("u1")
PAINT = "+antialias -fill black -draw 'rectangle 3,2 9,6'"


def put(command: str):
    return shell(f"tifffs --cat in.tif ifd/0/image.png > old.png && {command} && "
                 "tifffs --put ifd/0/image.png=new.png in.tif")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_paint_lands_where_it_was_put(orientation):
    tifffile.imwrite("in.tif", np.moveaxis(BYTES, -1, 0), photometric="rgb", planarconfig="separate", tile=(16, 16),
                     extratags=[(274, "H", 1, orientation)])
    assert put(f"convert old.png {PAINT} -interlace PNG PNG32:new.png").returncode == 0
    succeed("tifffs --cat in.tif ifd/0/image.png > now.png")
    assert np.array_equal(Image.open("now.png"), Image.open("new.png").convert("RGB"))


@pytest.mark.parametrize("data, photometric, form", [
    (DATA, "rgb", "PNG48"), (DATA, "rgb", "PNG24"), (DATA[..., 0], "minisblack", "PNG"),
    (BYTES[..., 0], "miniswhite", "PNG64"), (BYTES[..., 0] > 99, "miniswhite", "PNG8")])
def test_only_painted_pixels_change(data, photometric, form):
    tifffile.imwrite("in.tif", data, photometric=photometric)
    done = put(f"convert old.png {PAINT} {form}:new.png")
    wanted = data.copy()
    wanted[2:7, 3:10] = 255 if photometric == "miniswhite" else 0
    assert np.array_equal(tifffile.imread("in.tif"), wanted), done.stderr
    assert ("keep their 16-bit values" in done.stderr) == (form == "PNG24")


@pytest.mark.parametrize("command, reason", [
    ("convert old.png -fill red -draw 'point 1,1' new.png", "coloured"),
    ("convert old.png -alpha set -channel A -evaluate set 50% new.png", "transparent"),
    (f"convert old.png {PAINT} PNG:- | head -c -5 > new.png", "cut short"),
    ("convert old.png -rotate 90 new.png", "must have 30 x 21")])
def test_a_refusal_changes_nothing(command, reason):
    tifffile.imwrite("in.tif", BYTES[..., 0])
    before = Path("in.tif").read_bytes()
    done = put(command)
    assert done.returncode != 0 and reason in done.stderr and Path("in.tif").read_bytes() == before


def test_another_size_is_refused_in_write(mount):
    tifffile.imwrite("in.tif", BYTES)
    Image.new("L", (5, 5)).save("small.png")
    with mount("in.tif", "rw") as root, open(root / "ifd/0/image.png", "wb") as file:
        with pytest.raises(OSError):
            os.write(file.fileno(), Path("small.png").read_bytes()[:24])
        try:
            file.close()
        except OSError:
            pass
    assert np.array_equal(tifffile.imread("in.tif"), BYTES)
