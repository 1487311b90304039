"""Pixel edits as NumPy, cp, dd and GDAL's files meet them."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed


def test_a_mapped_array_is_saved_when_flushed(mount, scan, pixels):
    pixels[10:20, 5:50] = 7
    with mount(scan, "rw") as root:
        image = np.load(root / "ifd/0/image.npy", mmap_mode="r+")
        image[10:20, 5:50] = 7
        image.flush()
        assert np.array_equal(tifffile.imread(scan), pixels)
        image[100] = pixels[100] = 9
        image.flush()
        del image
        assert (root / "ifd/0/planes/1.raw").read_bytes() == pixels[:, :, 1].tobytes()
    assert np.array_equal(tifffile.imread(scan), pixels)


def test_files_are_replaced_whole_and_written_into(mount, scan, pixels):
    wanted = 255 - pixels
    with mount(scan, "rw") as root:
        np.save(root / "ifd/0/image.npy", wanted)
        succeed("cp planes/0.raw planes/2.raw", root / "ifd/0")
        succeed("dd if=/dev/zero of=planes/1.raw bs=160 seek=3 count=2 conv=notrunc", root / "ifd/0")
    wanted[:, :, 2] = wanted[:, :, 0]
    wanted[3:5, :, 1] = 0
    assert np.array_equal(tifffile.imread(scan), wanted)


def test_a_sparse_copy_leaves_zeros(mount, scan, pixels):
    Path("plane.raw").write_bytes(b"abc")
    os.truncate("plane.raw", 120 * 160)
    with mount(scan, "rw") as root:
        succeed(f"cp --sparse=always plane.raw {root}/ifd/0/planes/0.raw")
    assert tifffile.imread(scan)[:, :, 0].tobytes() == Path("plane.raw").read_bytes()


def test_wrong_and_unchanged_arrays_leave_the_file_as_it_was(mount, scan, pixels):
    before = scan.read_bytes()
    with mount(scan, "rw") as root:
        for wrong in (pixels[1:], pixels.astype(np.uint16), np.asfortranarray(pixels)):
            with pytest.raises(OSError) as refusal:
                np.save(root / "ifd/0/image.npy", wrong)
            assert refusal.value.errno == errno.EINVAL
        assert shell("head -c 100 /dev/zero | dd of=planes/0.raw", root / "ifd/0").returncode != 0
        assert "conv=notrunc" in (root / "errors").read_text()
        np.save(root / "ifd/0/image.npy", pixels)
    assert scan.read_bytes() == before


def test_tags_encode_the_image_anew(mount, scan, pixels):
    with mount(scan, "rw") as root:
        succeed("echo LZW > Compression; echo 2 > Predictor; echo 64 > TileWidth", root / "ifd/0/tags")
        assert shell("echo 4 > Compression", root / "ifd/0/tags").returncode != 0
        assert len(os.listdir(root / "ifd/0/tiles")) == 6
    assert "LZW" in succeed(f"tiffinfo {scan}")
    succeed(f"tiffcp -c none {scan} plain.tif")
    assert np.array_equal(tifffile.imread("plain.tif"), pixels)


def test_a_redaction_leaves_nothing_in_a_pyramid(mount, pixels):
    pixels[:40, :40] = np.frombuffer(b"top secret, " * 10, np.uint8).reshape(40, 3)
    with tifffile.TiffWriter("pyramid.tif") as writer:
        writer.write(pixels, tile=(32, 32), subifds=1)
        writer.write(pixels[::2, ::2].copy(), tile=(32, 32), subfiletype=1)
    with mount(Path("pyramid.tif"), "rw") as root:
        pixels[:40, :40] = 0
        np.save(root / "ifd/0/image.npy", pixels)
    with tifffile.TiffFile("pyramid.tif") as file:
        assert not file.pages[0].pages[0].asarray()[:20, :20].any()
    assert not any(word in Path("pyramid.tif").read_bytes() for word in (b"secret", b"topcre"))


def test_unmarked_levels_are_named_as_stale(mount, pixels):
    for page in pixels, pixels[::2, ::2], pixels[::4, ::4], pixels[::8, ::16]:
        tifffile.imwrite("levels.tif", page, append=True)
    with mount("levels.tif", "rw") as root:
        np.save(root / "ifd/0/image.npy", 255 - pixels)
        stale = [line for line in (root / "errors").read_text().splitlines() if "stale" in line]
    assert len(stale) == 2 and "ifd/1: " in stale[0] and "ifd/2: " in stale[1]
    assert np.array_equal(tifffile.imread("levels.tif", key=1), pixels[::2, ::2])


def test_the_tags_of_a_fax_leave_with_its_coding(mount, pixels):
    tifffile.imwrite("plain.tif", pixels[:, :, 0] > 128)
    succeed("tiffcp -c g3 plain.tif fax.tif")
    names = {"BadFaxLines", "CleanFaxData", "ConsecutiveBadFaxLines"}
    with mount("fax.tif", "rw") as root:
        tags = root / "ifd/0/tags"
        for name in names:
            (tags / name).write_text("1\n")
        (tags / "Compression").write_text("4\n")
        assert names <= set(os.listdir(tags))
        (tags / "Compression").write_text("LZW\n")
        assert not names & set(os.listdir(tags))
    assert succeed("tiffinfo -D fax.tif 2>&1 >/dev/null") == ""


def test_the_range_of_the_samples_can_be_stated(mount, scan):
    with mount(scan, "rw") as root:
        succeed("echo 1 1 1 > MinSampleValue && echo 9 9 9 > MaxSampleValue", root / "ifd/0/tags")
        assert "Min Sample Value: 1" in succeed(f"tiffinfo {scan}")
        (root / "ifd/0/tags/MinSampleValue").unlink()
    assert "Min Sample Value" not in succeed(f"tiffinfo {scan}")


def test_a_shell_sees_that_a_damaged_image_is_not_encoded_anew(mount, scan):
    with tifffile.TiffFile(scan) as file:
        last_strip = file.pages[0].dataoffsets[-1]
    succeed(f"dd if=/dev/zero of={scan} bs=1 seek={last_strip} count=9 conv=notrunc")
    before = scan.read_bytes()
    with mount(scan, "rw") as root:
        assert "Input/output error" in shell("echo LZW > ifd/0/tags/Compression", root).stderr
        assert "strips/7, which is damaged" in (root / "errors").read_text()
    assert scan.read_bytes() == before


def test_a_file_that_is_cut_short_is_refused_as_a_whole(mount, scan):
    os.truncate(scan, scan.stat().st_size - 100)
    with mount(scan, "rw") as root:
        assert "not permitted" in shell("echo LZW > ifd/0/tags/Compression", root).stderr
        assert "passes the end of the file" in (root / "errors").read_text()
