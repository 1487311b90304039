"""Tags have the names that other tools know, and a name that belongs elsewhere says where."""

import json
import struct
from pathlib import Path

import pytest
import tifffile

from conftest import shell, succeed

EXIFTOOL_CODES = """perl -MImage::ExifTool -MImage::ExifTool::Exif -e 'print join " ", grep /^\\d+$/,
    keys %Image::ExifTool::Exif::Main'"""


def entries(codes) -> bytes:
    return struct.pack("<H", len(codes)) + b"".join(struct.pack("<HHII", c, 3, 1, 8) for c in codes) + bytes(4)


def names_in(path: str, folder: str) -> dict[int, str]:
    return {tag["code"]: tag["name"] for tag in json.loads(succeed(f"tifffs --cat {path} {folder}/info.json"))["tags"]}


def test_the_tags_of_exiftool_and_tifffile_have_names():
    if float(succeed("exiftool -ver")) > 12.57 or int(tifffile.__version__[:4]) > 2023:
        pytest.skip("the tables follow ExifTool 12.57 and tifffile 2023, and later versions add tags")
    codes = sorted({*map(int, succeed(EXIFTOOL_CODES).split()), *(code for code, _ in tifffile.TIFF.TAGS.items())})
    page = struct.pack("<HHHIII", 1, 34665, 4, 1, 26, 0)
    Path("exif.tif").write_bytes(b"II*\0\x08\0\0\0" + page + entries(codes))
    Path("page.tif").write_bytes(b"II*\0\x08\0\0\0" + entries([code for code in codes if code != 65420]))
    for path, folder, unnamed in ("exif.tif", "ifd/0/exif", []), ("page.tif", "ifd/0", [65000, 65001, 65002]):
        names = names_in(path, folder)
        assert [code for code, name in names.items() if name == f"Tag{code}"] == unnamed
        assert len({name.lower() for name in names.values()}) == len(names)


def test_a_format_that_reuses_codes_has_its_own_names():
    Path("a.rw2").write_bytes(b"IIU\0\x18\0\0\0" + bytes(16) + entries([11, 259, 274, 280, 282]))
    assert list(names_in("a.rw2", "ifd/0").values()) == ["Compression", "Tag259", "Orientation", "RawDataOffset",
                                                         "Tag282"]
    assert succeed("tifffs --cat a.rw2 ifd/0/tags/{ProcessingSoftware,MinSampleValue,XResolution}") == "8\n" * 3
    Path("a.ndpi").write_bytes(b"II*\0\x08\0\0\0" + entries([65420, 65421]))
    Path("a.tif").write_bytes(b"II*\0\x08\0\0\0" + entries([65421]))
    assert (names_in("a.ndpi", "ifd/0")[65421], names_in("a.tif", "ifd/0")[65421]) == ("Magnification", "Tag65421")


def test_a_tag_that_gains_a_name_keeps_its_form(mount, scan):
    with mount(scan, "rw") as root:
        succeed("echo 'Tag34118:BYTE = 1 2' >> tags.txt && echo -5 > tags/OffsetSchema", root / "ifd/0")
        assert (root / "ifd/0/tags/CZ_SEM").read_text() == "1 2\n"
        assert "CZ_SEM:BYTE = 1 2\nOffsetSchema:SLONG = -5\n" in (root / "ifd/0/tags.txt").read_text()


@pytest.mark.parametrize("name, path", [
    ("Title", "fields/title"), ("dpi", "fields/resolution"), ("by-line", "iptc/By-line"), ("dc:title", "xmp/dc:title"),
    ("XMP-dc:title", "xmp/dc:title"), ("GTCitationGeoKey", "geo/keys/GTCitationGeoKey"),
    ("GPSLatitude", "gps/tags/GPSLatitude")])
def test_a_name_that_belongs_elsewhere(mount, scan, name, path):
    before = scan.read_bytes()
    with mount(scan, "rw") as root:
        assert shell(f"echo 4 > ifd/0/tags/{name}", root).returncode
        assert f"belongs in ifd/0/{path}" in (root / "errors").read_text()
    assert scan.read_bytes() == before


def test_an_exif_tag_is_saved_in_a_page_with_a_warning(mount, scan):
    with mount(scan, "rw") as root:
        assert succeed("echo 4 > FNumber && cat FNumber", root / "ifd/0/tags") == "4/1\n"
        assert "belongs in ifd/0/exif/tags/FNumber" in (root / "errors").read_text()


def test_an_exif_tag_that_a_page_has_can_be_edited(mount, scan):
    with mount(scan, "rw") as root:
        succeed("echo 4 > Tag33437 && echo 8 > FNumber && rm FNumber && echo 2 > FNumber", root / "ifd/0/tags")
        assert (root / "ifd/0/tags/FNumber").read_text() == "2/1\n"
