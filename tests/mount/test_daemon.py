"""The command line, and how a mount begins and ends."""

import errno
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import PATIENCE_S, is_mounted, shell, succeed, wait_until


def test_reading_without_a_mount(scan, pixels):
    assert succeed("tifffs --ls scan.tif").split() == [
        "summary.txt", "pages.txt", "errors", "compact.tif", "ifd/", "series/", "forensics/", "export/"]
    assert succeed("tifffs --cat scan.tif /ifd/0/tags/Artist ./ifd/00/tags/ImageWidth") == "Old Name\n160\n"
    succeed("tifffs --cat scan.tif ifd/0/image.npy > image.npy")
    assert np.array_equal(np.load("image.npy"), pixels)
    assert "LZW" in succeed("tifffs --version")


@pytest.mark.parametrize("command, status, words", [
    ("tifffs", 2, "Usage"),
    ("tifffs --cat absent.tif errors", 1, "absent.tif: No such file"),
    ("tifffs --cat scan.tif ifd/1/info.json", 1, "ifd/1/info.json: "),
    ("tifffs --cat scan.tif ifd", 1, "folder"),
    ("tifffs --cat scan.tif summary.txt > /dev/full", 1, "No space"),
    ("tifffs -o offset=8 --ls .", 1, "folder"),
    ("mkfifo pipe && tifffs --ls pipe", 1, "neither a file nor"),
    ("tifffs --ls -o offset=99M scan.tif", 1, "past the end"),
    ("tifffs --ls $'\\e[2J.tif'", 1, "\\x1b[2J.tif"),
    ("cp scan.tif bare && tifffs bare", 1, "give a folder"),
    ("mkdir -p scan/mine && tifffs scan.tif", 1, "in use"),
    ("touch copy.tif && tifffs -o output=copy.tif scan.tif", 1, "exists already"),
])
def test_a_failure_names_its_cause(scan, command, status, words):
    done = shell(command)
    assert (done.returncode, done.stdout) == (status, "") and words in done.stderr


def test_a_failed_mount_leaves_nothing(scan):
    assert shell("tifffs -o output=copy.tif scan.tif absent/mnt").returncode == 1
    assert os.listdir() == ["scan.tif"]


def test_without_the_device_it_points_to_cat(scan):
    if shell("unshare -m true").returncode != 0:
        pytest.skip("a mount namespace needs root")
    done = shell("unshare -m sh -c 'mount -t tmpfs none /dev && tifffs scan.tif'")
    assert done.returncode == 1 and "no /dev/fuse" in done.stderr and "--cat" in done.stderr
    assert not Path("scan").exists()


def test_closed_streams_never_lead_into_the_file(scan):
    before = scan.read_bytes()
    assert shell("tifffs -o rw scan.tif absent/mnt <&- >&- 2>&-").returncode == 1
    assert scan.read_bytes() == before


def test_the_mount_point_comes_and_goes(fuse, scan):
    scan.rename("a, b.tiff")
    for number in range(10):
        said = succeed(f"tifffs -o rw 'a, b.tiff' 'a, b' && {{ cat 'a, b'/ifd/0/tags/Artist; "
                       f"echo {number} > 'a, b'/ifd/0/tags/Artist; fusermount3 -u 'a, b'; }}")
        assert said == (f"{number - 1}\n" if number else "Old Name\n")
    wait_until(lambda: not Path("a, b").exists())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_unmounts_and_drops_what_is_not_saved(mount, scan, number):
    before, session = scan.read_bytes(), mount(scan, "rw")
    session.expected_status = -number if number == signal.SIGKILL else 0
    with session as root:
        artist = os.open(root / "ifd/0/tags/Artist", os.O_WRONLY | os.O_TRUNC)
        os.write(artist, b"Half a na")
        session.daemon.send_signal(number)
        session.daemon.wait(PATIENCE_S)
        wait_until(lambda: not is_mounted(root) and not root.exists())
        with pytest.raises(OSError):
            os.close(artist)
    assert scan.read_bytes() == before


@pytest.mark.parametrize("option, shown", [
    ("allow_other", "allow_other"), ("allow_root", "allow_other"), ("auto_unmount", "ro"), ("debug", "ro"),
    ("fsname=scans", "scans"), ("subtype=other", "fuse.other"), ("noatime", "noatime"), ("atime", "relatime"),
    ("relatime,strictatime,nodiratime", "ro"), ("sync", "sync"), ("async", "ro"), ("dirsync", "dirsync")])
def test_an_option_of_fuse(mount, scan, option, shown):
    if option.startswith("allow_") and os.geteuid() != 0:
        pytest.skip("only root may always share a mount")
    with mount(scan, option) as root:
        assert (root / "ifd/0/tags/Artist").read_text() == "Old Name\n"
        line = next(line for line in open("/proc/self/mounts") if f" {root} " in line)
        assert shown in line.replace(",", " ").split()


def test_an_old_daemon_leaves_a_new_mount_alone(mount, scan):
    Path("mnt").mkdir()
    old = mount(scan)
    with old as root, open(root / "summary.txt"):
        succeed("fusermount3 -uz mnt")
        with mount(scan) as root:
            old.daemon.terminate()
            old.daemon.wait(PATIENCE_S)
            assert (root / "ifd/0/tags/Artist").read_text() == "Old Name\n"


def test_a_mount_grants_and_keeps_little(mount, scan):
    scan.chmod(0o640)
    os.utime(scan, (1000, 2000))
    session = mount(scan)
    with session as root:
        status = (root / "ifd/0/image.npy").stat()
        assert (status.st_mode & 0o777, status.st_uid, status.st_mtime) == (0o440, scan.stat().st_uid, 2000)
        assert (root / "ifd/0/strips/0").read_bytes()
        line = next(line for line in open("/proc/self/mounts") if f" {root} " in line)
        assert {"ro", "nosuid", "nodev", "noexec", "default_permissions"} <= set(line.split()[3].split(","))
        assert (session.status("NoNewPrivs"), int(session.status("CapEff"), 16)) == ("1", 0)
    assert scan.stat().st_atime == 1000


def test_a_copy_takes_the_edits_and_a_second_writer_is_refused(mount, scan):
    before = scan.read_bytes()
    scan.chmod(0o444)
    with mount(scan, "output=copy.tif") as root:
        (root / "ifd/0/tags/Artist").write_text("New Name\n")
        second = shell("tifffs -o rw copy.tif other")
        assert second.returncode == 1 and "locked" in second.stderr
    assert scan.read_bytes() == before and b"New Name" in Path("copy.tif").read_bytes()


def test_stored_pixels_that_vanish_are_an_error_and_no_short_file(mount):
    large = np.random.default_rng(1).integers(256, size=(1024, 1024), dtype=np.uint8)
    tifffile.imwrite("large.tif", large, rowsperstrip=3)
    Path("disk.img").write_bytes(bytes(777) + Path("large.tif").read_bytes())
    with mount("disk.img", "offset=777") as root:
        assert np.array_equal(np.load(root / "ifd/0/image.npy", mmap_mode="r"), large)
        os.truncate("disk.img", 500_000)
        with pytest.raises(OSError) as failure:
            (root / "ifd/0/planes/0.raw").read_bytes()
        assert failure.value.errno == errno.EIO and "shrunk" in (root / "errors").read_text()


def test_a_long_listing_and_attributes(mount):
    tifffile.imwrite("rows.tif", np.zeros((3000, 4), np.uint8), rowsperstrip=1, photometric="minisblack")
    first = tifffile.TiffFile("rows.tif").pages[0].dataoffsets[0]
    with mount("rows.tif") as root:
        entries = list(os.scandir(root / "ifd/0/strips"))
        assert [entry.name for entry in entries] == [f"{number:04}" for number in range(3000)]
        assert all(entry.is_file() and entry.stat().st_size == 4 for entry in entries)
        assert os.getxattr(root / "ifd/0/strips/2", "user.tiff.offset") == b"%d" % (first + 8)
        assert len(os.listxattr(root / "ifd/0/tags/ImageWidth")) == 4


@pytest.mark.parametrize("options", ["ro", "kernel_cache", "rw"])
def test_a_large_file_is_read_and_mapped(mount, options):
    large = np.add.outer(np.arange(2100), np.arange(2100)).astype(np.uint32)
    tifffile.imwrite("large.tif", large, tile=(256, 256), compression="zlib", compressionargs={"level": 1})
    with mount("large.tif", options) as root:
        mapped = np.load(root / "ifd/0/image.npy", mmap_mode="r")
        assert np.array_equal(mapped[::99, ::7], large[::99, ::7])
        if options == "rw":
            succeed("dd if=/dev/zero of=planes/0.raw bs=8400 count=2 conv=notrunc", root / "ifd/0")
            large[:2] = 0
        assert np.array_equal(mapped[:3], large[:3])
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), large)
        del mapped
