"""Pictures and whole files, as other programs see them through a mount."""

import errno
import io
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from PIL import Image

from conftest import succeed


def test_a_picture_follows_its_orientation_tag(mount, scan, pixels):
    with mount(scan, "rw") as root:
        assert np.array_equal(Image.open(root / "ifd/0/image.png"), pixels)
        (root / "ifd/0/tags/Orientation").write_text("6\n")
        assert np.array_equal(Image.open(root / "ifd/0/image.png"), np.rot90(pixels, -1))
        assert np.array_equal(Image.open(root / "ifd/0/planes/1.png"), pixels[:, :, 1])


def test_a_picture_follows_its_mask(mount):
    with tifffile.TiffWriter("masked.tif") as file:
        file.write(np.full((1024, 1024), 90, np.uint8), metadata=None)
        file.write(np.ones((1024, 1024), bool), subfiletype=4, photometric="mask", metadata=None)
    with mount("masked.tif", "rw") as root, open(root / "ifd/0/image.png", "rb", buffering=0) as half_read:
        assert Image.open(root / "ifd/0/image.png").getpixel((5, 3)) == (90, 255)
        half_read.read(100)
        mask = np.load(root / "ifd/1/image.npy")
        mask[3, 5] = 0
        np.save(root / "ifd/1/image.npy", mask)
        with pytest.raises(OSError) as failure:
            os.pread(half_read.fileno(), 100, 1 << 20)
        assert failure.value.errno == errno.ESTALE
        assert Image.open(root / "ifd/0/image.png").getpixel((5, 3)) == (90, 0)


def test_readers_in_any_order_get_one_valid_picture(mount):
    random = np.random.default_rng(2)
    heights = random.integers(-100, 156, size=(900, 1000), dtype=np.int16)
    tifffile.imwrite("heights.tif", heights, compression="zlib", tile=(64, 64))
    step = 50_000
    with mount("heights.tif") as root, open(root / "ifd/0/image.png", "rb") as file, ThreadPoolExecutor(4) as pool:
        offsets = random.permutation(range(0, os.fstat(file.fileno()).st_size, step)).tolist()
        parts = dict(zip(offsets, pool.map(lambda offset: os.pread(file.fileno(), step, offset), offsets)))
    data = b"".join(parts[offset] for offset in sorted(parts))
    Image.open(io.BytesIO(data)).verify()
    assert np.array_equal(Image.open(io.BytesIO(data)), (heights.astype(int) + 100) * 257)


def test_whole_files_hold_the_pages_and_nothing_else(mount):
    pages = np.random.default_rng(3).integers(65536, size=(5, 300, 400), dtype=np.uint16)
    tifffile.imwrite("stack.tif", pages, photometric="minisblack", metadata=None)
    with open("stack.tif", "ab") as file:
        file.write(b"a stowaway")
    with mount("stack.tif") as root:
        succeed(f"cp {root}/compact.tif .")
        shutil.copyfile(root / "ifd/3/page.tif", "page.tif")
    succeed("tiffcmp stack.tif compact.tif && ! grep -q stowaway compact.tif")
    assert np.array_equal(tifffile.imread("compact.tif"), pages)
    assert np.array_equal(tifffile.imread("page.tif"), pages[3])
