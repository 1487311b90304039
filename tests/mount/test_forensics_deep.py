"""forensics/deep/ on the files of other writers, and report.html as an HTML parser reads it."""

import base64
import hashlib
import io
import re
import struct
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw

from conftest import succeed

RETOUCH = np.s_[100:164, 200:264]


def drawing() -> np.ndarray:
    """Smooth shades, saturated shapes with hard edges, and stripes that alias."""
    y, x = np.mgrid[:301, :403]
    image = Image.fromarray(np.dstack([150 + 80 * np.sin(x / (20 + 9 * i) + y / 31) for i in range(3)]).astype("u1"))
    draw = ImageDraw.Draw(image)
    for i, colour in enumerate(["red", "blue", "white", "black", "yellow"]):
        draw.ellipse((20 + 70 * i, 15, 70 + 70 * i, 70), colour)
    for row in range(200, 280, 2):
        draw.line((30, row, 150, row), "black")
    return np.array(image)


def found(name: str) -> list[list[str]]:
    rows = [row.split("\t") for row in succeed(f"tifffs --cat {name} forensics/deep/findings.tsv").splitlines()[1:]]
    return [row for row in rows if row[0] != "note" or row[1] == "not-examined"]


@pytest.mark.parametrize("command", [
    *(f"cp a.tif b.tif && gdaladdo -q -r {method} b.tif 2 3 8" for method in ("nearest", "mode", "gauss", "lanczos")),
    "gdal_translate -q -ot Float32 a.tif b.tif && gdaladdo -q -r lanczos b.tif 2 4",
    "gdal_translate -q -of COG -co BLOCKSIZE=64 -co COMPRESS=JPEG -co QUALITY=30 a.tif b.tif",
    "vips tiffsave a.tif b.tif --tile --tile-width 64 --tile-height 64 --pyramid --subifd",
    "vips tiffsave a.tif b.tif --tile --tile-width 64 --tile-height 64 --pyramid --compression jpeg",
    "convert a.tif -colors 16 -type palette -define tiff:tile-geometry=64x64 ptif:b.tif",
    "tiffcp -t -w 96 -l 80 -p separate a.tif b.tif"])
def test_honest_overviews_and_padding_raise_nothing(command):
    tifffile.imwrite("a.tif", drawing(), metadata=None)
    succeed(command)
    assert not found("b.tif")


@pytest.mark.parametrize("retouched", [False, True])
def test_photoshops_thumbnail(retouched):
    pixels, jpeg = drawing(), io.BytesIO()
    Image.fromarray(pixels).resize((160, 120), Image.LANCZOS).save(jpeg, "JPEG", quality=50)
    data = struct.pack(">6I2H", 1, 160, 120, 480, 57600, jpeg.tell(), 24, 1) + jpeg.getvalue()
    block = b"8BIM" + struct.pack(">HHI", 1036, 0, len(data)) + data + bytes(len(data) % 2)
    if retouched:
        pixels[RETOUCH] = 0
    tifffile.imwrite("a.tif", pixels, metadata=None, extratags=[(34377, 1, len(block), block)])
    assert [row[1:3] for row in found("a.tif")] == [["preview-differs", "ifd/0/photoshop/thumbnail.jpg"]] * retouched
    assert [image.size for image in Report("a.tif").images] == [(320, 239), (160, 120)]


def test_our_own_edit_leaves_no_stale_overview(mount):
    tifffile.imwrite("a.tif", drawing(), metadata=None, tile=(64, 64))
    succeed("gdaladdo -q -r cubic a.tif 2 4")
    pixels = drawing()
    pixels[RETOUCH] = 0
    with mount(Path("a.tif"), "rw") as root:
        np.save(root / "ifd/0/image.npy", pixels)
    assert not found("a.tif")


class Report(HTMLParser):
    def __init__(self, name: str):
        super().__init__()
        self.elements: list[tuple[str, dict]] = []
        self.text = ""
        self.source = succeed(f"tifffs --cat '{name}' forensics/deep/report.html")
        self.feed(self.source)
        sources = [attributes["src"] for tag, attributes in self.elements if tag == "img"]
        self.images = [Image.open(io.BytesIO(base64.b64decode(source.split("png;base64,")[1]))) for source in sources]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_of_a_sound_file():
    pixels = drawing()[:100, :200]
    tifffile.imwrite("a.tif", pixels, metadata=None)
    report = Report("a.tif")
    assert "No damage, hidden data or trace of alteration" in report.text
    assert hashlib.sha256(pixels.tobytes()).hexdigest() in report.text
    assert np.array_equal(report.images[0], pixels)
    assert [attributes["id"] for _, attributes in report.elements if "id" in attributes] == [
        "verdict", "findings", "map", "images", "recovered", "hashes", "conformance"]
    assert "ifd/0/strips/0 (segment): 60,000 bytes" in report.text


def test_text_from_the_file_stays_text():
    markup, name = "</td></pre></title><script>x</script><img src=x>&lt;", "<b id=planted>.tif"
    tifffile.imwrite(name, drawing(), metadata=None, extratags=[(315, 2, 0, markup.encode() + b"\xff\xe2\x80\xae")])
    succeed(f"tiffset -s Artist '{markup} again' '{name}'; echo '{markup}' >> '{name}'")
    report = Report(name)
    assert report.text.count(markup) >= 4 and name in report.text and "\u202e" not in report.text
    for tag, attributes in report.elements:
        assert tag not in ("script", "link") and attributes.get("id") != "planted"
        assert attributes.get("src", "data:").startswith("data:") and attributes.get("href", "#").startswith("#")


@pytest.mark.parametrize("alike", [True, False])
def test_many_pages_are_folded_and_the_bytes_repeat(alike):
    with tifffile.TiffWriter("a.tif") as file:
        for i in range(1500):
            file.write(np.full((4, 4 if alike else 1 + i), i, "u2"), metadata=None,
                       extratags=[(315, 2, 0, "Eve" if i == 700 else "Ann"), (285, 2, 0, b"page\0hidden")])
    report = Report("a.tif")
    assert "found in 1,500 places, on ifd/0–1499" in report.text and len(re.findall("goes on after", report.text)) == 1
    assert ('differs on 1 page; ifd/700 has "Eve"' if alike else "1,244 more pages") in report.text
    assert "500 more are in hashes.tsv" in report.text
    assert len(report.source) < 600_000 and report.source == Report("a.tif").source
