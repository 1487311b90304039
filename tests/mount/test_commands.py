"""--set, --put, --rm and --check, which need no FUSE."""

import fcntl
import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import PATIENCE_S, shell, succeed, wait_until


def tags(path, page: int = 0) -> dict:
    with tifffile.TiffFile(path) as file:
        return {tag.name: tag.value for tag in file.pages[page].tags}


def test_short_names_find_their_directory(scan):
    succeed("tifffs --set 'Artist=A = B' --set iso=200 --set GPSLatitude=-33.86 --set dc:title=Fog "
            "--set Copyright= --set Software=x --rm Software scan.tif")
    found = tags(scan)
    assert (found["Artist"], found["Copyright"], found["ExifTag"]["ISOSpeedRatings"]) == ("A = B", "", 200)
    assert found["GPSTag"]["GPSLatitudeRef"] == "S" and b"Fog" in found["XMP"] and "Software" not in found
    succeed("tifffs --rm ISO --rm 'ifd/*/fields/position' scan.tif")
    assert "GPSTag" not in tags(scan) and "ISOSpeedRatings" not in tags(scan).get("ExifTag", {})


def test_a_star_matches_every_page(pixels):
    tifffile.imwrite("pages.tif", np.stack([pixels] * 3), photometric="rgb", metadata=None)
    succeed("tifffs --set 'ifd/*/tags/Artist=A' --rm ifd/1 --set 'ifd/*/fields/copyright=CC0' pages.tif")
    assert [(page.tags["Artist"].value, page.tags["Copyright"].value)
            for page in tifffile.TiffFile("pages.tif").pages] == [("A", "CC0")] * 2


@pytest.mark.parametrize("path", ["Copyright", "GPSLatitude", "dc:title", "ifd/*/gps", "ifd/7", "ifd/0/exif/tags/ISO",
                                  "ifd/*/description/Filename", "series/label", "ifd/0/fields/position", "ifd/0/geo",
                                  "ifd/0/iptc/City", "ifd/0/photoshop/thumbnail.jpg"])
def test_removing_what_is_not_there_changes_nothing(scan, path):
    before = scan.read_bytes()
    assert shell(f"tifffs --rm '{path}' scan.tif").stderr == ""
    assert scan.read_bytes() == before


@pytest.mark.parametrize("edit, words", [
    ("--rm 'ifd/*/gsp'", "ifd/0/gsp"), ("--rm Artsit", "Artist"), ("--rm ifd/0/gps/tags/GPSLatitud", "GPSLatitude"),
    ("--rm 'ifd/*/fields/postion'", "postion"), ("--rm series/lable", "lable"), ("--rm idf/0", "idf"),
    ("--rm ImageWidth", "repair"), ("--rm ifd/0", "the last one"), ("--rm summary.txt", "cannot be deleted"),
    ("--set XResolution=many", "not a number"), ("--set ifd/7/tags/Artist=A", "ifd/7"),
    ("--set ifd/0/tags=A", "folder"),
    ("--set 'ifd/*/sub/*/tags/Artist=A'", "nothing has this path"), ("--set ifd/0/info.json=A", "only a view"),
    ("--put ifd/0/image.npy=scan.tif", "image.npy"), ("--put Artist=/dev/null", "empty"),
    ("--put Artist=no", "no: No such"),
])
def test_one_refusal_leaves_the_file_as_it_was(scan, edit, words):
    before = scan.read_bytes()
    done = shell(f"tifffs --set Compression=lzw --set Model=M {edit} scan.tif")
    assert done.returncode == 1 and words in done.stderr and len(done.stderr.splitlines()) == 1, done.stderr
    assert scan.read_bytes() == before


def test_a_folder_means_its_tiffs_each_once(scan):
    succeed("mkdir -p box/in && cp scan.tif box/a.tif && cp scan.tif box/in/SCAN && ln box/a.tif box/same.tif && "
            "ln -s ../scan.tif box/outside && echo text | tee box/notes.txt > box/bad.tif && "
            "cp scan.tif box/locked.tif")
    before = scan.read_bytes()
    with open("box/locked.tif") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        done = shell("tifffs --set Artist=New box/ box/a.tif")
    assert done.returncode == 1
    assert sorted(line.split()[1] for line in done.stderr.splitlines()) == ["box/bad.tif:", "box/locked.tif:"]
    assert [tags(f"box/{name}")["Artist"] for name in ("a.tif", "in/SCAN", "locked.tif")] == ["New", "New", "Old Name"]
    assert scan.read_bytes() == before


def test_a_slide_that_may_not_be_read_is_not_passed_over(scan):
    succeed("mkdir box && cp scan.tif box/slide.SVS && touch box/notes.sv && chmod 0 box/*")
    user = "setpriv --bounding-set -dac_override,-dac_read_search" if os.geteuid() == 0 else ""
    done = shell(f"{user} tifffs --rm series/label box")
    assert (done.returncode, done.stderr) == (1, "tifffs: box/slide.SVS: Permission denied\n")


def test_a_copy_is_made_only_if_all_goes_well(scan, pixels):
    before = scan.read_bytes()
    np.save("flipped.npy", pixels[::-1])
    assert shell("tifffs -o output=copy.tif --set XResolution=many scan.tif").returncode == 1
    assert not Path("copy.tif").exists()
    succeed("cat flipped.npy | tifffs -o output=copy.tif --put ifd/0/image.npy=- --set Compression=none scan.tif")
    assert np.array_equal(tifffile.imread("copy.tif"), pixels[::-1]) and tags("copy.tif")["Compression"] == 1
    assert scan.read_bytes() == before


def test_a_dry_run_prints_a_diff(scan, pixels):
    tifffile.imwrite(scan, pixels, append=True, metadata=None, software="Second")
    before = scan.read_bytes()
    said = succeed("tifffs --dry-run --set Artist=New --set $'dc:title=A\\u202eB' --set GPSAltitude=5 --rm ifd/1 "
                   "scan.tif")
    assert {"--- scan.tif/ifd/0/tags.txt", '-Artist = "Old Name"', '+Artist = "New"', "+GPSAltitude = 5/1",
            "+++ scan.tif/ifd/0/xmp/dc:title", '-Software = "Second"'} <= set(said.splitlines())
    assert said.isascii() and scan.read_bytes() == before
    assert succeed("tifffs --dry-run --set 'Artist=Old Name' --rm GPSAltitude scan.tif") == ""


def test_check_gives_a_verdict(scan):
    data, first = scan.read_bytes(), tags(scan)["StripOffsets"][0]
    os.mkdir("box")
    Path("box/tail.tif").write_bytes(data + b"something appended")
    Path("box/=rot.tif").write_bytes(data[:first + 9] + bytes(64) + data[first + 73:])
    Path("bad\tname.tif").write_text("text")

    def verdict(arguments: str) -> tuple[int, set]:
        done = shell(f"tifffs --check {arguments}")
        rows = [line.split("\t") for line in done.stdout.splitlines()]
        assert rows[0][0] == "file" and {len(row) for row in rows} == {6}
        return done.returncode, {(row[0], row[2]) for row in rows[1:] if row[1] != "note"}

    assert verdict("--deep --strict scan.tif") == (0, set())
    assert verdict("box") == (0, {("box/tail.tif", "trailing-data")})
    assert verdict("--strict box/")[0] == 1
    assert verdict("--deep box/=rot.tif") == (1, {("box/=rot.tif", "bad-segment")})
    assert verdict("bad* scan.tif no.tif") == (1, {("bad\\x09name.tif", "unreadable"), ("no.tif", "unreadable")})


def test_a_pattern_alone_matches_in_every_directory_of_the_page(scan):
    succeed("tifffs --set GPSLatitude=-33.86 --set LensModel=x --set iso=200 scan.tif")
    succeed("tifffs --rm 'GPSL*' --rm 'Lens*' --rm 'Art*' scan.tif")
    found = tags(scan)
    assert "GPSLatitude" not in found.get("GPSTag", {}) and "LensModel" not in found["ExifTag"]
    assert "Artist" not in found


@pytest.mark.parametrize("command", ["tifffs --cat - {} < scan.tif", "cat scan.tif | tifffs --cat - {}",
                                     "{{ echo junk; cat scan.tif; }} | tifffs -o offset=5 --cat - {}"])
def test_standard_input(scan, command):
    assert succeed(command.format("ifd/0/tags/Artist")) == "Old Name\n"


def test_long_work_shows_progress_and_ctrl_c_leaves_each_file_old_or_new(scan, vast):
    os.mkdir("box")
    shutil.copy(scan, "box/a.tif")
    shutil.copy(vast, "box/b.tif")
    ours, theirs = pty.openpty()
    command = subprocess.Popen(["env", "--default-signal=INT", "tifffs", "--set", "Compression=lzw", "box"],
                               stderr=theirs)
    try:
        shown = bytearray()
        wait_until(lambda: shown.extend(os.read(ours, 99)) or b"editing: 1 of 2 files (50%)" in shown)
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE_S) == -signal.SIGINT
    finally:
        command.kill()
        os.close(ours)
        os.close(theirs)
    assert tags("box/a.tif")["Compression"] == 5 and Path("box/b.tif").read_bytes() == vast.read_bytes()
