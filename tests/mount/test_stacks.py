"""Stacks behind one directory, and pages that only look like one."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed

FRAMES = np.random.default_rng(1).integers(4000, size=(5, 20, 30), dtype=np.uint16)


@pytest.mark.parametrize("imagej", [False, True])
def test_the_frames_can_be_mapped_and_cannot_be_cut_off(mount, imagej):
    tifffile.imwrite("stack.tif", FRAMES, truncate=True, imagej=imagej)
    before = Path("stack.tif").read_bytes()
    with mount("stack.tif", "rw") as root:
        assert np.array_equal(np.load(root / "ifd/0/stack.npy", mmap_mode="r"), FRAMES)
        assert shell("echo LZW > tags/Compression", root / "ifd/0").returncode != 0
        assert shell("echo 1 | dd of=planes/0.raw conv=notrunc", root / "ifd/0").returncode != 0
        assert not (root / "compact.tif").exists()
    assert Path("stack.tif").read_bytes() == before


@pytest.mark.parametrize("command", ["tiffcp stack.tif,0 page.tif", "tiffcp -c zip stack.tif,0 page.tif",
                                     "tifffs --cat stack.tif ifd/0/page.tif > page.tif"])
def test_a_page_that_is_copied_from_a_stack_is_no_stack(mount, command):
    tifffile.imwrite("stack.tif", FRAMES, imagej=True)
    succeed(command)
    with mount("page.tif", "rw") as root:
        assert not (root / "ifd/0/stack.npy").exists() and (root / "compact.tif").exists()
        succeed("yes Name | head -1000 > tags/Artist", root / "ifd/0")
        np.save(root / "ifd/0/image.npy", FRAMES[1])
        assert not (root / "ifd/0/stack.npy").exists()
    assert np.array_equal(tifffile.imread("page.tif", key=0), FRAMES[1])


@pytest.mark.parametrize("series, page", [(0, 0), (0, 1), (0, 4), (1, 0), (1, 3)])
def test_a_block_that_tifffile_reads_at_once_stays_one(mount, series, page):
    for _ in range(2):
        tifffile.imwrite("stack.tif", FRAMES, append=True, rowsperstrip=7)
    number = series * len(FRAMES) + page
    with mount("stack.tif", "rw") as root:
        np.save(root / f"ifd/{number}/image.npy", FRAMES[2])
        (root / f"ifd/{number}/strips/1").write_bytes(bytes(7 * 30 * 2))
        assert (root / "errors").read_text() == ""
    wanted = np.concatenate([FRAMES, FRAMES])
    wanted[number] = FRAMES[2]
    wanted[number, 7:14] = 0
    assert np.array_equal(tifffile.imread("stack.tif", series=series), wanted[series * len(FRAMES):][:len(FRAMES)])
    assert FRAMES[2, 7:14].tobytes() not in Path("stack.tif").read_bytes().replace(FRAMES[2].tobytes(), b"")


def test_an_imagej_block_stays_one(mount):
    tifffile.imwrite("stack.tif", FRAMES, imagej=True)
    with mount("stack.tif", "rw") as root:
        np.save(root / "ifd/3/image.npy", FRAMES[0])
    assert FRAMES[[0, 1, 2, 0, 4]].tobytes() in Path("stack.tif").read_bytes()


@pytest.mark.parametrize("options, command", [("rw", "echo LZW > tags/Compression"),
                                              ("rw", "head -c 2000 /dev/zero | dd of=strips/0 bs=1M"),
                                              ("rw,keep_old", "cp ../0/image.npy image.npy")])
def test_what_would_break_a_block_up_is_refused(mount, options, command):
    tifffile.imwrite("stack.tif", FRAMES)
    before = Path("stack.tif").read_bytes()
    with mount("stack.tif", options) as root:
        assert shell(command, root / "ifd/1").returncode != 0
        assert "delete the ImageDescription" in (root / "errors").read_text()
        assert Path("stack.tif").read_bytes() == before
        (root / "ifd/0/tags/ImageDescription").unlink()
        succeed(command, root / "ifd/1")


def test_a_compressed_stack_is_no_block(mount):
    tifffile.imwrite("stack.tif", FRAMES, compression="zlib")
    with mount("stack.tif", "rw") as root:
        np.save(root / "ifd/1/image.npy", FRAMES[2])
    assert np.array_equal(tifffile.imread("stack.tif"), FRAMES[[0, 2, 2, 3, 4]])


@pytest.mark.parametrize("options", [{"metadata": None}, {}, {"ome": True}, {"imagej": True}])
@pytest.mark.parametrize("frames", [1, 5])
def test_strips_in_one_run_can_still_be_mapped(mount, options, frames):
    data = FRAMES[:frames, :, :29].astype(np.uint8)
    tifffile.imwrite("stack.tif", data, rowsperstrip=3, photometric="minisblack", **options)
    with mount("stack.tif", "rw") as root:
        for page in {0, frames // 2, frames - 1}:
            data[page, 4:8] = page
            np.save(root / f"ifd/{page}/image.npy", data[page])
        assert (root / "errors").read_text() == ""
    assert np.array_equal(tifffile.memmap("stack.tif", mode="r").reshape(data.shape), data)


def test_keep_old_refuses_at_open_what_tifffile_would_misread(mount):
    tifffile.imwrite("stack.tif", FRAMES, rowsperstrip=3, metadata=None)
    with mount("stack.tif", "rw,keep_old") as root:
        for name in ("image.npy", "strips/1"):
            with pytest.raises(PermissionError):
                open(root / "ifd/2" / name, "r+b")
        assert "mount without keep_old" in (root / "errors").read_text()
        wanted = FRAMES.copy()
        wanted[0, 4] = 0
        np.save(root / "ifd/0/image.npy", wanted[0])
        assert "no longer lie in one run" in (root / "errors").read_text()
    assert np.array_equal(tifffile.imread("stack.tif"), wanted)
    assert FRAMES[0].tobytes() in Path("stack.tif").read_bytes()


@pytest.mark.parametrize("options", [{"metadata": None}, {"ome": True}])
@pytest.mark.parametrize("change", ["echo PackBits > tags/Compression", "echo 3 > tags/RowsPerStrip"])
def test_one_page_that_is_stored_differently_is_reported(mount, options, change):
    tifffile.imwrite("stack.tif", FRAMES, compression="zlib", **options)
    with mount("stack.tif", "rw") as root:
        for page in (2, 1, 0, 3, 4):
            succeed(change, root / f"ifd/{page}")
        [line] = (root / "errors").read_text().splitlines()
        assert "ifd/2: saved, but this page is now stored differently" in line
    assert np.array_equal(tifffile.imread("stack.tif"), FRAMES)


def test_uncompressed_strips_are_written_in_one_run(mount):
    """Their lengths are odd, their planes are encoded in turns, and each page frees a hole for the next."""
    data = np.random.default_rng(1).integers(9, size=(4, 21, 31, 3), dtype=np.uint8)
    tifffile.imwrite("stack.tif", data, compression="zlib", photometric="rgb", rowsperstrip=3, metadata=None)
    with mount("stack.tif", "rw") as root:
        for page in (root / "ifd").iterdir():
            succeed("echo -e 'Compression = none\\nPlanarConfiguration = 2' >> tags.txt", page)
    with tifffile.TiffFile("stack.tif") as file:
        assert all(page.is_contiguous for page in file.pages)
        assert np.array_equal(np.moveaxis(file.asarray(), 1, -1), data)


@pytest.mark.parametrize("imagej", [False, True])
def test_a_described_stack_is_not_decompressed_page_by_page(mount, imagej):
    tifffile.imwrite("stack.tif", FRAMES, compression="zlib", imagej=imagej)
    with mount("stack.tif", "rw") as root:
        for page in (0, 3):
            assert shell("echo none > tags/Compression", root / f"ifd/{page}").returncode != 0
        assert "delete the ImageDescription" in (root / "errors").read_text()


@pytest.mark.parametrize("imagej", [False, True])
def test_a_description_keeps_the_order_of_the_samples(mount, pixels, imagej):
    tifffile.imwrite("rgb.tif", pixels, imagej=imagej)
    with mount("rgb.tif", "rw") as root:
        assert shell("echo 2 > PlanarConfiguration", root / "ifd/0/tags").returncode != 0
        assert "order of the samples" in (root / "errors").read_text()
        succeed("rm ImageDescription && echo 2 > PlanarConfiguration", root / "ifd/0/tags")
    assert np.array_equal(tifffile.imread("rgb.tif"), np.moveaxis(pixels, -1, 0))
