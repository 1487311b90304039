"""What other programs, and the system, do to the mounted file."""

import errno
import fcntl
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed, wait_until


def wait_for_a_new_time(path: Path) -> None:
    wait_until(lambda: Path("clock").touch() or Path("clock").stat().st_ctime_ns > path.stat().st_ctime_ns)


def noise(seed: int, side: int = 100) -> np.ndarray:
    return np.random.default_rng(seed).integers(256, size=(side, side), dtype="u1")


@pytest.mark.parametrize("option", ["ro", "rw"])
@pytest.mark.parametrize("side", [100, 120])
def test_an_overwritten_file_is_stale(mount, option, side):
    path = Path("grey.tif")
    tifffile.imwrite(path, [noise(1), noise(2)], metadata=None)
    with mount(path, option) as root, open(root / "ifd/0/planes/0.raw", "rb") as early:
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), noise(1))
        wait_for_a_new_time(path)
        tifffile.imwrite(path, [noise(3, side), noise(4, side)], metadata=None)
        for name in ("ifd/0/image.npy", "ifd/0/tags/ImageWidth", "ifd/1/image.npy", "compact.tif"):
            with pytest.raises(OSError) as refusal:
                (root / name).read_bytes()
            assert refusal.value.errno == errno.ESTALE, name
        with pytest.raises(OSError):
            early.read()
        assert "overwritten" in (root / "errors").read_text()


def test_a_file_that_grew_or_was_touched_still_reads(mount):
    path = Path("grey.tif")
    tifffile.imwrite(path, [noise(1), noise(2)], metadata=None)
    with mount(path) as root:
        (root / "ifd/1/tags.txt").read_text()
        tifffile.imwrite(path, noise(3), metadata=None, append=True)
        path.touch()
        assert np.array_equal([np.load(root / f"ifd/{page}/image.npy") for page in (0, 1)], [noise(1), noise(2)])


def test_pixels_that_another_program_changed_are_not_served_from_a_cache(mount):
    path, want = Path("grey.tif"), noise(1)
    tifffile.imwrite(path, want, metadata=None)
    with mount(path) as root:
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), want)
        wait_for_a_new_time(path)
        with tifffile.TiffFile(path) as tiff, open(path, "r+b") as file:
            os.pwrite(file.fileno(), bytes(100), tiff.pages[0].dataoffsets[0] + 9900)
        want[99] = 0
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), want)


@pytest.mark.parametrize("mode, entry, reads, writes", [
    ("666", "u:12345:-", False, False), ("600", "u:12345:rw", True, True), ("600", "g:12345:r", True, False),
    ("600", "u:999:rw", False, False)])
def test_an_acl_decides(mount, scan, mode, entry, reads, writes):
    if os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    succeed(f"chown :777 {scan} && chmod {mode} {scan} && setfacl -m {entry} {scan}")
    other = "setpriv --reuid 12345 --regid 12345 --groups 777"
    with mount(scan, "rw", "allow_other") as root:
        assert (shell(f"{other} cat ifd/0/tags/Artist", root).returncode == 0) == reads
        assert (shell(f"echo New | {other} tee ifd/0/tags/Artist", root).returncode == 0) == writes
        done = shell(f"{other} sed -i s/e/E/ ifd/0/tags/Artist", root)
        assert (done.stderr == "") == writes


def test_a_copy_keeps_the_acl(mount, scan):
    succeed(f"chmod 600 {scan} && setfacl -m u:12345:rw {scan} ")
    with mount(scan, "output=copy.tif"):
        assert {"user:12345:rw-", "group::---"} <= set(succeed("getfacl -nE copy.tif").split())


def test_opening_waits_for_a_lease(scan):
    with open(scan, "r+b") as holder:
        earlier = signal.signal(signal.SIGIO, lambda *_: fcntl.fcntl(holder, fcntl.F_SETLEASE, fcntl.F_UNLCK))
        try:
            fcntl.fcntl(holder, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            assert succeed(f"tifffs --cat {scan} ifd/0/tags/Artist") == "Old Name\n"
        finally:
            signal.signal(signal.SIGIO, earlier)


def test_nolock_edits_without_the_lock(mount, scan):
    with open(scan) as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with mount(scan, "rw", "nolock") as root:
            (root / "ifd/0/tags/Artist").write_text("New Name\n")
    assert b"New Name" in scan.read_bytes()
