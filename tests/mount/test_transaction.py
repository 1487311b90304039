"""The promises of an edit, through a real mount and as other programs see the file."""

import errno
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed, wait_until


def test_pages_and_levels_are_removed_for_good(mount):
    planes = np.random.default_rng(2).integers(256, size=(3, 64, 64), dtype=np.uint8)
    with tifffile.TiffWriter("slide.tif", bigtiff=True, byteorder=">") as writer:
        writer.write(planes, subifds=2, photometric="minisblack", metadata=None)
        for step in (2, 4):
            writer.write(planes[:, ::step, ::step], subfiletype=1, photometric="minisblack", metadata=None)
    with mount(Path("slide.tif"), "rw") as root:
        succeed("rmdir ifd/0 ifd/2/sub/0 && echo somebody > ifd/2/sub/1/tags/Artist", root)
    with tifffile.TiffFile("slide.tif") as slide:
        assert np.array_equal([page.asarray() for page in slide.pages], planes[1:])
        assert [[level.shape[0] for level in page.pages] for page in slide.pages] == [[32, 16], [16]]
        assert slide.pages[1].pages[0].tags["Artist"].value == "somebody"
    stored = Path("slide.tif").read_bytes()
    assert not any(row.tobytes() in stored for row in (planes[0, 0], planes[0, 0, ::4], planes[2, 0, ::2]))


def test_a_new_child_is_read_by_others_and_goes_without_trace(mount, scan):
    with mount(scan, "rw") as root:
        succeed("mkdir gps && echo 'secret datum' > gps/tags/GPSMapDatum", root / "ifd/0")
        with tifffile.TiffFile(scan) as file:
            assert file.pages[0].tags["GPSTag"].value["GPSMapDatum"] == "secret datum"
        (root / "ifd/0/gps").rmdir()
    assert b"secret datum" not in scan.read_bytes()
    assert "GPS" not in succeed(f"tiffinfo {scan} 2>&1")


def test_another_programs_edit_is_not_overwritten(mount, scan):
    with mount(scan, "rw") as root:
        (root / "ifd/0/tags/Artist").write_text("Our Name\n")
        succeed(f"tiffset -s 315 'Their Name' {scan}")
        theirs = scan.read_bytes()
        with pytest.raises(OSError) as refusal:
            (root / "ifd/0/tags/Artist").write_text("Our Second Name\n")
        assert refusal.value.errno == errno.ESTALE
        assert "another program" in (root / "errors").read_text()
    assert scan.read_bytes() == theirs


@pytest.mark.parametrize("command, is_change", [
    ("mv scan.tif scan.tif_original && cp scan.tif_original scan.tif", True),
    ("touch -r scan.tif then && printf x | dd of=scan.tif bs=1 seek=999 conv=notrunc && touch -r then scan.tif", True),
    ("chmod g+wx scan.tif", False),
    ("setfattr -n user.indexed -v yes scan.tif", False),
    ("chmod g+wx scan.tif && cat mnt/ifd/0/tags/Artist && sleep 0.02 && mv scan.tif backup.tif", True),
    ("ln scan.tif other.tif", False),
])
def test_a_change_that_keeps_size_and_time_is_noticed(mount, scan, command, is_change):
    changed = scan.stat().st_ctime_ns
    wait_until(lambda: Path("clock").touch() or Path("clock").stat().st_ctime_ns > changed)
    with mount(scan, "rw") as root:
        succeed(command)
        assert ("Stale" in shell("echo New Name > ifd/0/tags/Artist", root).stderr) == is_change
        assert any(b"New Name" in path.read_bytes() for path in Path().glob("*.tif*")) != is_change


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_many_mounts_do_not_grow_the_file(mount, pixels, compression):
    tifffile.imwrite("plain.tif", pixels, compression=compression, metadata=None)
    size = Path("plain.tif").stat().st_size
    for turn in range(8):
        with mount("plain.tif", "rw") as root, open(root / "ifd/0/planes/0.raw", "r+b") as plane:
            plane.write(bytes([turn]))
    pixels[0, 0, 0] = 7
    assert np.array_equal(tifffile.imread("plain.tif"), pixels) and Path("plain.tif").stat().st_size < 3.1 * size
