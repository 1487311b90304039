"""fields/, xmp/ and iptc/, saved with real programs and read back by ExifTool."""

import json
import random
from pathlib import Path

import pytest

from conftest import shell, succeed


def exiftool(path: Path) -> dict:
    return json.loads(succeed(f"exiftool -j -a -G1 -n --System:all --Composite:all {path}"))[0]


@pytest.fixture(scope="module")
def captioned() -> dict:
    return {}


@pytest.fixture
def photo(scan, captioned) -> Path:
    """ExifTool has put the author in XMP and IPTC too. It is slow to start, so it does so only once."""
    if "not built in (libexpat" in succeed("tifffs --version"):
        pytest.skip("XMP needs Expat")
    if not captioned:
        succeed("exiftool -overwrite_original -XMP-dc:Creator='Old Name' -By-line='Old Name' -XMP-dc:Title='Old Name'"
                f" -XMP-dc:Title-de=Hafen -Subject=fog -IPTC:Keywords=fog -Photoshop:IPTCDigest=new {scan}")
        captioned["bytes"] = scan.read_bytes()
    scan.write_bytes(captioned["bytes"])
    return scan


@pytest.mark.parametrize("path", ["fields/creator", "xmp/dc:title", "iptc/By-line"])
def test_ways_of_saving(mount, photo, path):
    commands = [
        "echo New Name > $F",
        "sed -i s/Old/New/ $F",
        "sed -i.bak s/Old/New/ $F && rm $F.bak",
        "vim --clean -es -c 'set backupskip=' -c s/Old/New/ -c wq $F",
        "vim --clean -es -c 'set backupskip= backupcopy=no' -c s/Old/New/ -c wq $F",
        "printf 'New Name\\r\\n' | iconv -t UTF-16 > $OLDPWD/value && cp $OLDPWD/value $F",
        "echo New Name > $F.new && mv $F.new $F",
        "{ printf 'New '; /bin/echo Name; } > $F",
        "echo New Name > $OLDPWD/value && mv $OLDPWD/value $F",
    ]
    with mount(photo, "rw") as root:
        file = root / "ifd/0" / path
        names = sorted(file.parent.iterdir())
        for command in commands:
            file.write_text("Old Name\n")
            succeed(f"cd {file.parent} && F={file.name} && {command}")
            assert file.read_text() == "New Name\n" and sorted(file.parent.iterdir()) == names, command


def test_a_field_that_vim_saves_keeps_all_its_copies(mount, photo):
    with mount(photo, "rw") as root:
        succeed("vim --clean -es -c 'set backupskip= backupcopy=no' -c s/Old/New/ -c wq creator", root / "ifd/0/fields")
        succeed("echo sea >> keywords", root / "ifd/0/fields")
    read = exiftool(photo)
    assert {read[key] for key in ("IFD0:Artist", "XMP-dc:Creator", "IPTC:By-line")} == {"New Name"}
    assert read["XMP-dc:Subject"] == read["IPTC:Keywords"] == ["fog", "sea"]


def test_one_copy_is_changed_and_the_field_mends_the_rest(mount, photo):
    with mount(photo, "rw") as root:
        succeed("sed -i s/Old/New/ tags.txt", root / "ifd/0")
        assert "xmp/dc:creator and in iptc/By-line; save fields/creator" in (root / "errors").read_text()
        succeed("echo New Name > fields/creator", root / "ifd/0")
        assert (root / "ifd/0/iptc/By-line").read_text() == "New Name\n"


def test_mv_renames_a_property(mount, photo):
    with mount(photo, "rw") as root:
        succeed("mv dc:title dc:description", root / "ifd/0/xmp")
        assert shell("mv xmp/dc:description iptc/City", root / "ifd/0").returncode != 0
    read = exiftool(photo)
    assert read["XMP-dc:Description"] == "Old Name" and "XMP-dc:Title" not in read


@pytest.mark.parametrize("command, cause", [
    ("echo 148, 2 > fields/position", "latitude"), ("echo 7 > xmp/xmp:Rating", "0 to 5"),
    ("echo Me > fields/author", "creator"), ("echo Me > iptc/Bylin", "By-line"), ("rm fields/resolution", "Baseline"),
])
def test_the_shell_sees_a_refusal(mount, photo, command, cause):
    before = photo.read_bytes()
    with mount(photo, "rw") as root:
        assert shell(command, root / "ifd/0").returncode != 0
        assert cause in (root / "errors").read_text()
    assert photo.read_bytes() == before


def test_a_new_position_shows_at_once(mount, scan):
    with mount(scan, "rw") as root:
        command = "ls > /dev/null; test ! -e gps && echo 1.5, -2.5 > fields/position && ls gps/tags"
        assert "GPSVersionID" in succeed(command, root / "ifd/0")
    assert (exiftool(scan)["GPS:GPSLongitude"], exiftool(scan)["GPS:GPSLongitudeRef"]) == (2.5, "W")


TEXTS = {"xmp/dc:rights": "XMP-dc:Rights", "xmp/photoshop:City": "XMP-photoshop:City", "xmp/xmp:Label": "XMP-xmp:Label",
         "iptc/Headline": "IPTC:Headline", "iptc/Credit": "IPTC:Credit",
         "fields/description": "IFD0:ImageDescription"}
LISTS = {"xmp/dc:contributor": "XMP-dc:Contributor", "iptc/Contact": "IPTC:Contact",
         "fields/keywords": "XMP-dc:Subject"}


@pytest.mark.parametrize("seed", range(3))
def test_exiftool_reads_back_random_edits(mount, photo, seed):
    chance = random.Random(seed)

    def word() -> str:
        return "w" + "".join(chance.choices([*"ab <>&'\"é€😀", "]]>", "&amp;"], k=chance.randrange(6))) + "z"

    wanted = {"XMP-dc:Title-de": "Hafen"}
    with mount(photo, "rw") as root:
        for path, key in chance.choices([*TEXTS.items(), *LISTS.items()], k=40):
            file = root / "ifd/0" / path
            if file.exists() and chance.random() < 0.3:
                file.unlink()
                wanted[key] = None
            else:
                wanted[key] = [word() for _ in range(chance.randrange(2, 5))] if path in LISTS else word()
                file.write_text("\n".join(wanted[key]) if path in LISTS else wanted[key])
    read = exiftool(photo)
    assert {key: read.get(key) for key in wanted} == wanted and "ExifTool:Warning" not in read
    assert read.get("Photoshop:IPTCDigest", read["File:CurrentIPTCDigest"]) == read["File:CurrentIPTCDigest"]


def test_a_bare_apex_value_is_stored_with_a_warning(mount, scan):
    with mount(scan, "rw") as root:
        assert succeed("mkdir -p exif && cd exif/tags && echo 6 > ApertureValue && echo 8 > ApertureValue && "
                       "cat ApertureValue", root / "ifd/0") == "8/1\n"
        assert "f/2.8" in (root / "errors").read_text()
