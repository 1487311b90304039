"""Saves that are made in parts, are interrupted, or compete with each other."""

import errno
import mmap
import os
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import PATIENCE_S, shell, succeed, wait_until


@pytest.mark.parametrize("sh", ["bash", "dash"])
def test_a_save_in_parts_is_one_edit(mount, scan, sh):
    before = scan.read_bytes()
    with mount(scan, "rw") as root:
        shell(f"""{sh} -c '{{ /bin/printf 3; /bin/echo "00 oops"; }} > XResolution'""", root / "ifd/0/tags")
        assert scan.read_bytes() == before
        refusals = (root / "errors").read_text()
        Path("page").write_text((root / "ifd/0/tags.txt").read_text().replace("Old", "New"))
        script = f"{{ head -n 3 page; tail -n +4 page; }} > {root}/ifd/0/tags.txt; grep -c New.Name {scan}"
        assert succeed(f"{sh} -c '{script}'") == "1\n"
        assert (root / "errors").read_text() == refusals and "oops" in refusals


def test_another_thread_of_the_opener_saves_at_its_close(mount, scan):
    with mount(scan, "rw") as root, open(root / "ifd/0/tags/Artist", "wb", buffering=0) as file:
        file.write(b"New Name\n")
        thread = threading.Thread(target=os.close, args=[os.dup(file.fileno())])
        thread.start()
        thread.join()
        assert b"New Name" in scan.read_bytes()


def test_a_child_that_outlives_the_opener_saves_too(mount, scan):
    with mount(scan, "rw") as root:
        with open(root / "ifd/0/tags/Artist", "w") as file:
            child = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file)
        child.communicate(b"New Name\n")
    assert b"New Name" in scan.read_bytes()


@pytest.mark.parametrize("name", ["ifd/1", "ifd/0.tif", "new.tif", "ifd/0/tags/By-line", "ifd/0/tags/dc:title",
                                  "ifd/0/tags/my notes", "ifd/0/new.npy", "ifd/0/planes/7.raw", "ifd/0/tags/315"])
def test_a_save_never_vanishes(mount, scan, name):
    Path("value").write_text("text\n")
    with mount(scan, "rw") as root:
        for mode in (0o644, 0o600):
            os.chmod("value", mode)
            assert shell(f"cp value '{root / name}'").returncode != 0
        assert name in (root / "errors").read_text()


def test_editors_own_files_are_allowed(mount, scan):
    with mount(scan, "rw") as root:
        for name in (".Artist.swp", "Artist~", "#Artist#", "4913", "5036", "Artist.bak", "Copyright.new",
                     "Artist___jb_tmp___", "../tags.txt.orig", "../planes/0.raw.part", ".goutputstream-A1B2C3"):
            succeed(f"echo x > '{name}' && rm '{name}'", root / "ifd/0/tags")


@pytest.mark.parametrize("folder", [".", "ifd", "ifd/0", "ifd/0/gps"])
@pytest.mark.parametrize("command", ["rm -rf {}", "find {} -delete",
                                     "python3 -c 'import shutil; shutil.rmtree(\"{}\", ignore_errors=True)'"])
def test_a_recursive_delete_changes_nothing(mount, scan, pixels, folder, command):
    tifffile.imwrite(scan, pixels, append=True, metadata=None)
    with mount(scan, "rw") as root:
        succeed("mkdir gps && echo WGS84 > gps/tags/GPSMapDatum", root / "ifd/0")
        before = scan.read_bytes()
        shell(command.format(root / folder))
        assert scan.read_bytes() == before
        assert "rmdir" in (root / "errors").read_text().splitlines()[-1]
        succeed("rm ifd/0/tags/Artist && rmdir ifd/0/gps ifd/1", root)


def test_deleting_all_that_a_page_lists_changes_nothing(mount, pixels):
    tifffile.imwrite("described.tif", pixels, metadata={"sample": "liver"})
    before = Path("described.tif").read_bytes()
    with mount("described.tif", "rw") as root:
        assert (root / "ifd/0/description/sample").exists()
        shell("rm -r *", root / "ifd/0")
    assert Path("described.tif").read_bytes() == before


@pytest.mark.parametrize("written_back_first", [False, True])
def test_a_mapping_does_not_undo_another_save(mount, written_back_first):
    want = np.full((96, 64), 0x0102, "u2")
    tifffile.imwrite("grey.tif", want, rowsperstrip=1, metadata=None)
    with mount("grey.tif", "rw") as root:
        mapped = np.load(root / "ifd/0/image.npy", mmap_mode="r+")
        mapped[5, 0] = want[5, 0] = 0x0107
        mapped[80, 0] = want[80, 0] = 9
        if written_back_first:
            os.close(os.open(root / "ifd/0/image.npy", os.O_RDONLY))  # makes the kernel write dirty pages
        with open(root / "ifd/0/planes/0.raw", "r+b") as plane:
            os.pwrite(plane.fileno(), bytes(2 * 64 * 2), 3 * 64 * 2)
        want[3:5] = 0
        assert np.array_equal(mapped, want)
        mapped[4, 1] = want[4, 1] = 0x0102  # its old value, which must not pass for no change
        mapped.flush()
        del mapped
    assert np.array_equal(tifffile.imread("grey.tif"), want)


def test_a_page_that_is_first_mapped_during_a_long_save_does_not_undo_it(mount):
    tifffile.imwrite("grey.tif", np.full((3000, 3000), 255, "u1"), compression="zlib", rowsperstrip=8, metadata=None)
    want = np.random.default_rng(1).integers(9, size=(3000, 3000), dtype="u1")
    want.tofile("plane.raw")
    size = os.path.getsize("grey.tif")
    with mount("grey.tif", "rw", "threads=1", "cache=1M") as root:
        mapped = np.load(root / "ifd/0/image.npy", mmap_mode="r+")
        with subprocess.Popen(["cp", "plane.raw", root / "ifd/0/planes/0.raw"]):
            wait_until(lambda: os.path.getsize("grey.tif") > size)
            mapped[2900, 5] = want[2900, 5] = 77
        mapped.flush()
        del mapped
    assert np.array_equal(tifffile.imread("grey.tif"), want)


def test_a_mapping_of_an_overview_does_not_bring_a_redaction_back(mount):
    with tifffile.TiffWriter("levels.tif") as file:
        file.write(np.full((64, 64), 200, "u1"), metadata=None)
        file.write(np.full((32, 32), 200, "u1"), subfiletype=1, metadata=None)
    with mount("levels.tif", "rw") as root:
        small = np.load(root / "ifd/1/image.npy", mmap_mode="r+")
        small[31, 31] = 1
        with open(root / "ifd/0/planes/0.raw", "r+b") as plane:
            plane.write(bytes(64 * 16))
        small.flush()
        del small
    small = tifffile.imread("levels.tif", key=1)
    assert not small[:8].any() and small[31, 31] == 1


def test_a_mapping_of_a_replaced_segment_is_refused(mount):
    tifffile.imwrite("grey.tif", np.full((8, 8), 200, "u1"), metadata=None)
    with mount("grey.tif", "rw") as root:
        fd = os.open(root / "ifd/0/strips/0", os.O_RDWR)
        mapped = mmap.mmap(fd, 64)
        mapped[0] = 1
        np.save(root / "ifd/0/image.npy", np.zeros((8, 8), "u1"))
        with pytest.raises(OSError):
            mapped.flush()
        mapped.close()
        with pytest.raises(OSError):
            os.close(fd)
    assert not tifffile.imread("grey.tif").any()


def test_a_save_is_tried_again_once_there_is_room(mount):
    if shell("mkdir small && mount -t tmpfs -o size=64k tmpfs small").returncode:
        pytest.skip("a small file system cannot be mounted")
    try:
        noise = np.random.default_rng(1).integers(256, size=(512, 512), dtype="u1")
        tifffile.imwrite("small/full.tif", noise * 0, compression="zlib", metadata=None)
        with mount("small/full.tif", "rw") as root, open(root / "ifd/0/planes/0.raw", "r+b", buffering=0) as plane:
            plane.write(noise.tobytes())
            with pytest.raises(OSError) as refusal:
                os.fsync(plane.fileno())
            assert refusal.value.errno == errno.ENOSPC
            succeed("mount -o remount,size=5m small")
        assert np.array_equal(tifffile.imread("small/full.tif"), noise)
    finally:
        shell("umount -l small")


def test_a_signal_ends_a_long_save_and_tags_stay_readable(mount, vast):
    shutil.copy(vast, "before.tif")
    size, session = vast.stat().st_size, mount(vast, "rw")
    with session as root:
        saver = subprocess.Popen(["bash", "-c", "echo lzw > Compression"], cwd=root / "ifd/0/tags")
        wait_until(lambda: vast.stat().st_size > size + 100_000)
        waiters = [subprocess.Popen(["bash", "-c", "echo Name >> ImageWidth"], cwd=root / "ifd/0/tags")
                   for _ in range(20)]
        wait_until(lambda: int(session.status("Threads")) > len(waiters))
        assert succeed("cat ifd/0/tags/Compression", root) == "8\n"
        assert f"{size} bytes" in (root / "summary.txt").read_text()
        for process in (*waiters, saver):
            assert process.poll() is None
            process.kill()
            process.wait(PATIENCE_S)
        assert "signal" in (root / "errors").read_text()
    assert vast.read_bytes() == Path("before.tif").read_bytes()


def test_a_signal_ends_a_long_read(mount, vast):
    session = mount(vast)
    with session as root:
        idle = int(session.status("VmRSS"))
        readers = [subprocess.Popen(["cat", root / "ifd/0/image.png"], stdout=subprocess.DEVNULL) for _ in range(2)]
        wait_until(lambda: int(session.status("VmRSS")) > idle + 20_000)
        for reader in reversed(readers):
            reader.terminate()
            assert reader.wait(PATIENCE_S / 4) == -signal.SIGTERM
