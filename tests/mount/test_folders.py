"""A folder of TIFF files in one mount."""

import errno
import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import PATIENCE_S, is_mounted, shell, succeed, wait_until


def fill(scan: Path, *names: str) -> Path:
    for name in names:
        Path("box", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(scan, Path("box", name))
    return Path("box").resolve()


def rows(path: Path) -> list[dict]:
    header, *lines = (line.split("\t") for line in path.read_text().split("\n")[:-1])
    return [dict(zip(header, line, strict=True)) for line in lines]


def artists(root: Path) -> dict:
    return {row["file"]: row["value"] for row in rows(root / "index/tags.tsv") if row["tag"] == "Artist"}


def test_the_tables_and_the_summary(mount, scan, pixels):
    box = fill(scan, "b/SCAN", "b.tif", "=sum.tif", "tab\there\\\udcff.tif")
    (box / "notes.txt").write_text("text")
    (box / "empty.TIF").touch()
    tifffile.imwrite(box / "grey.tif", np.zeros((2, 5, 7), "f4"), bigtiff=True, metadata=None, photometric="minisblack",
                     extratags=[(65000, "h", 1, -3, False)])
    with mount(box) as root:
        files = rows(root / "index/files.tsv")
        assert [row["file"] for row in files] == ["\\x3dsum.tif", "b.tif", "b/SCAN", "empty.TIF", "grey.tif",
                                                  "tab\\x09here\\x5c\\xff.tif"]
        assert list(files[4].values())[2:] == ["bigtiff", "plain", "2", "7", "5", "1", "<f4", "None", "BlackIsZero", ""]
        assert "empty file" in files[3]["problem"] and files[1]["bytes"] == str(scan.stat().st_size)
        values = {(row["file"], row["path"], row["tag"]): row["value"] for row in rows(root / "index/tags.tsv")}
        assert (values["grey.tif", "ifd/1", "Tag65000"], values["b.tif", "ifd/0", "Compression"]) == ("-3", "8")
        for name in ("findings.tsv", "deep/findings.tsv"):
            assert [row["file"] for row in rows(root / "index" / name) if row["severity"] == "error"] == ["empty.TIF"]
        own = rows(root / "files/b.tif/forensics/deep/hashes.tsv")
        assert [row for row in rows(root / "index/deep/hashes.tsv") if row.pop("file") == "b.tif"] == own
        summary = (root / "summary.txt").read_text()
        assert summary.startswith("6 TIFF files")
        assert "4  Deflate\n" in summary and "1  32-bit floating-point" in summary
        assert np.array_equal(np.load(root / "files/b/SCAN/ifd/0/image.npy"), pixels)
        assert (root / "index/tags.tsv").stat().st_size == len((root / "index/tags.tsv").read_bytes())
        assert all(entry.inode() == entry.stat().st_ino for entry in os.scandir(root / "files"))


def test_links_are_followed_only_inside_and_never_round_a_loop(mount, scan):
    box = fill(scan, "a/x.tif", "b/y.tif")
    succeed(f"ln -s ../b a/b; ln -s ../a b/a; ln -s . self; ln -s {box}/a/x.tif absolute; ln -s ../box/a/x.tif back; "
            f"ln -s {scan} out.tif; ln -s .. up; ln -s none gone.tif; ln -s loop loop; "
            "ln -s mnt/files into; mkfifo pipe.tif", box)
    with mount(box, at="box/mnt") as root:
        files = rows(root / "index/files.tsv")
        good = ["a/b/y.tif", "a/x.tif", "absolute", "b/a/x.tif", "b/y.tif", "back"]
        assert [row["file"] for row in files if not row["problem"]] == good
        assert [row["file"] for row in files if row["problem"]] == ["gone.tif", "out.tif", "pipe.tif"]
        assert sorted(succeed("find * -name compact.tif -printf '%h\\n'", root / "files").split()) == good
        for name in ("out.tif", "up", "mnt", "into", "a/b/a", "pipe.tif"):
            assert not (root / "files" / name).exists(), name


@pytest.mark.parametrize("option", ["ro", "rw"])
def test_changes_show(mount, scan, option):
    box = fill(scan, "a.tif", "b.tif", "c.tif")
    with mount(box, option) as root:
        artist = root / "files/a.tif/ifd/0/tags/Artist"
        assert artist.read_text() == "Old Name\n" and len(artists(root)) == 3
        assert (root / "files/b.tif/summary.txt").exists()
        succeed("tiffset -s Artist 'New Name' a.tif && mv b.tif d.tif", box)
        assert artists(root) == {"a.tif": '"New Name"', "c.tif": '"Old Name"', "d.tif": '"Old Name"'}
        assert os.listdir(root / "files") == ["a.tif", "c.tif", "d.tif"]
        wait_until(lambda: shell(f"cat {artist}").stdout == "New Name\n" and not (root / "files/b.tif").exists())


def test_only_changed_files_are_read_again(mount, scan):
    box = fill(scan, *(f"{number}.tif" for number in range(100)))
    session = mount(box)
    with session as root:
        def reads_for_the_table() -> int:
            before = int(Path(f"/proc/{session.daemon.pid}/io").read_text().split()[5])
            assert len(artists(root)) == 100
            return int(Path(f"/proc/{session.daemon.pid}/io").read_text().split()[5]) - before

        assert reads_for_the_table() > 100
        wait_until(lambda: reads_for_the_table() < 100)  # fewer than one for each file


def test_only_the_file_being_edited_is_locked(mount, scan):
    box = fill(scan, "a.tif", "b.tif")
    with mount(box, "rw") as root, open(box / "a.tif") as first, open(box / "b.tif") as second:
        fcntl.flock(second, fcntl.LOCK_EX)
        (root / "files/a.tif/ifd/0/tags/Artist").write_text("New Name\n")
        fcntl.flock(first, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(OSError) as refusal:
            (root / "files/b.tif/ifd/0/tags/Artist").write_text("New Name\n")
        assert refusal.value.errno == errno.EBUSY
        assert "files/b.tif/ifd/0/tags/Artist: another program" in (root / "errors").read_text()
        assert artists(root) == {"a.tif": '"New Name"', "b.tif": '"Old Name"'}
        before = (box / "a.tif").read_bytes()
        assert shell(f"rm -rf {root}/files/a.tif; cp {scan} {root}/files/new.tif").returncode
        assert (box / "a.tif").read_bytes() == before and sorted(os.listdir(box)) == ["a.tif", "b.tif"]


def test_many_files_share_few_descriptors_and_idle_ones_are_closed(mount):
    tifffile.imwrite("small.tif", np.zeros((3, 2, 2), "u1"), photometric="minisblack", metadata=None)
    box = fill(Path("small.tif"), *(f"{number}.tif" for number in range(1000)))
    session = mount(box, "rw")
    session.command = ["prlimit", "--nofile=128:128", *session.command]
    with session as root:
        succeed("rmdir 0.tif/ifd/1 && mkdir 1.tif/ifd/0/gps && ! echo x > 2.tif/ifd/0/tags/Artsit", root / "files")
        held = [open(root / f"files/{number}.tif/ifd/0/planes/0.raw", "rb") for number in range(3, 300)]
        succeed("cat */ifd/0/tags/ImageWidth", root / "files")
        assert [file.read() for file in held] == [bytes(4)] * len(held)
        for file in held:
            file.close()
        assert os.listdir(root / "files/0.tif/ifd") == ["0", "2"] and (root / "files/1.tif/ifd/0/gps").is_dir()
        # A file's own log ends when it is closed.
        wait_until(lambda: succeed("cat */errors > /dev/null; cat 2.tif/errors", root / "files") == "")


def test_each_file_and_folder_grants_only_its_own_permissions(mount, scan):
    if os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    box = fill(scan, "public.tif", "private.tif", "acl.tif", "closed/public.tif")
    succeed("chmod 755 . && chmod 644 public.tif closed/* && chmod 600 private.tif acl.tif && chmod 700 closed && "
            "chown 999 private.tif && setfacl -m u:12345:r acl.tif", box)
    with mount(box, "rw", "allow_other") as root:
        def reads(path: str) -> bool:
            return shell(f"setpriv --reuid 12345 --regid 12345 --clear-groups cat {path}", root).returncode == 0

        assert [name for name in artists(root) if reads(f"files/{name}/summary.txt")] == ["acl.tif", "public.tif"]
        assert len(artists(root)) == 4 and not any(map(reads, ["index/tags.tsv", "summary.txt", "errors"]))
        (box / "public.tif").chmod(0o600)
        assert not reads("files/public.tif/summary.txt")


@pytest.mark.parametrize("name, doing", [("index/deep/findings.tsv", b"reading"),
                                         ("files/0.tif/ifd/0/image.png", b"finding")])
def test_long_work_shows_its_progress_and_stops_with_its_reader(mount, vast, name, doing):
    os.mkdir("box")
    for number in range(5000):
        os.link(vast, f"box/{number}.tif")
    with mount("box") as root:
        reader = subprocess.Popen(["cat", root / name], stdout=subprocess.DEVNULL)
        wait_until(lambda: os.getxattr(root, "user.tiff.progress").startswith(doing))
        reader.kill()
        reader.wait(PATIENCE_S)
        wait_until(lambda: os.getxattr(root, "user.tiff.progress") == b"idle")


def test_the_default_mount_point_and_a_mount_over_the_folder(fuse, mount, scan):
    box = fill(scan, "a.tif")
    try:
        assert succeed("tifffs box/ && ls box.tifffs/files") == "a.tif\n"
    finally:
        shell("fusermount3 -uz box.tifffs")
    wait_until(lambda: not is_mounted(Path("box.tifffs").resolve()))
    with mount(box, at="box") as root:
        assert artists(root) == {"a.tif": '"Old Name"'}


def test_pages_keep_their_numbers_when_the_mode_changes(mount):
    os.mkdir("box")
    tifffile.imwrite("box/a.tif", np.zeros((3, 5, 7), "u1"), photometric="minisblack", metadata=None)
    with mount(Path("box"), "rw") as root:
        (root / "files/a.tif/ifd/1").rmdir()
        os.chmod("box/a.tif", 0o600)
        assert sorted(os.listdir(root / "files/a.tif/ifd")) == ["0", "2"]
        assert (root / "files/a.tif/ifd/2/tags/ImageWidth").stat().st_mode & 0o077 == 0
