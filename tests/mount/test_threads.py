"""Readers, writers and the end of the mount at once. ThreadSanitizer runs these too."""

import errno
import threading
from collections.abc import Callable

import numpy as np
import pytest
import tifffile

from conftest import succeed, wait_until

GONE = (errno.ENOTCONN, errno.ECONNABORTED, errno.ENOENT)


@pytest.mark.parametrize("ending", ["unmount", "signal"])
def test_the_mount_ends_among_readers_and_writers(mount, ending):
    plane = np.random.default_rng(1).integers(4, size=(1024, 1024), dtype=np.uint8)
    tifffile.imwrite("busy.tif", plane, tile=(128, 128), compression="zlib", extratags=[(315, "s", 0, "0 " * 3000)])
    rounds, faults = {}, []

    def repeat(work: Callable[[int], None]) -> None:
        try:
            while True:
                work(rounds[work] + 1)
                rounds[work] += 1
        except Exception as error:
            if not (ended.is_set() and getattr(error, "errno", None) in GONE):
                faults.append(error)

    def write_tag(number: int) -> None:
        (root / "ifd/0/tags/Artist").write_text(f"{number} " * 3000)

    def write_pixel(number: int) -> None:
        with open(root / "ifd/0/planes/0.raw", "r+b") as file:
            file.write(bytes([number % 256]))

    def read_tag(_: int) -> None:
        words = (root / "ifd/0/tags/Artist").read_text().split()
        assert words == words[:1] * 3000

    def read_pixels(_: int) -> None:
        assert (root / "ifd/0/image.npy").read_bytes()[129:] == plane.tobytes()[1:]

    session, ended = mount("busy.tif", "rw", "cache=512K"), threading.Event()
    with session as root:
        rounds.update(dict.fromkeys([write_tag, write_pixel, read_tag, read_pixels], 0))
        threads = [threading.Thread(target=repeat, args=(work,)) for work in rounds]
        for thread in threads:
            thread.start()
        wait_until(lambda: faults or min(rounds.values()) >= 8)
        ended.set()
        if ending == "signal":
            session.daemon.terminate()
        else:
            succeed(f"fusermount3 -uz {root}")
        for thread in threads:
            thread.join()
    assert not faults
    with tifffile.TiffFile("busy.tif") as tiff:
        words = tiff.pages[0].tags["Artist"].value.split()
        assert words == words[:1] * 3000 and int(words[0]) - rounds[write_tag] in (0, 1)
        assert tiff.asarray().tobytes()[1:] == plane.tobytes()[1:]
