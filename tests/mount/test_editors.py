"""Saving with real programs."""

import errno
import mmap
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed, wait_until


def tag(path: Path, name: str):
    with tifffile.TiffFile(path) as tiff:
        return tiff.pages[0].tags.valueof(name)


@pytest.mark.parametrize("command", [
    "echo New Name > Artist",
    "printf 'New ' > Artist; truncate -s 4 Artist; printf Name | dd of=Artist bs=1 seek=4 conv=notrunc",
    "sed -i s/Old/New/ Artist",
    "sed -i s/Old/New/ ../tags.txt",
    "echo 'artist = New Name' | tee -a ../tags.txt",
    "echo New Name > $OLDPWD/value && cp -p $OLDPWD/value Artist",
    "echo New Name > $OLDPWD/value && mv $OLDPWD/value Artist",
    "echo New Name > Copyright && mv Copyright Artist && test ! -e Copyright",
    "ln -s user@host.1 .#Artist && readlink .#Artist && mv Artist Artist~ && echo New Name > Artist && rm .#Artist *~",
    "echo New Name > Artist && chmod 600 Artist && touch Artist && sync Artist && chown $(id -u) Artist",
])
def test_a_way_of_saving(mount, scan, pixels, command):
    session = mount(scan, "rw")
    with session as root:
        succeed(f"cd {root}/ifd/0/tags && {command}")
        assert tag(scan, "Artist") == "New Name"
        assert (root / "ifd/0/tags/Artist").read_text() == "New Name\n"
    assert b"Old Name" not in scan.read_bytes() and session.said == ""
    assert np.array_equal(tifffile.imread(scan), pixels)


def test_the_shell_sees_a_refusal(mount, scan):
    before = scan.read_bytes()
    with mount(scan, "rw") as root:
        assert shell("echo many > XResolution", root / "ifd/0/tags").returncode != 0
        assert "ifd/0/tags/XResolution: " in (root / "errors").read_text().splitlines()[-1]
        shell("false > Artist; touch Copyright", root / "ifd/0/tags")
    assert scan.read_bytes() == before


def test_a_scratch_file_that_is_left_is_told_of(mount, scan):
    session = mount(scan, "rw")
    with session as root:
        (root / "ifd/0/tags/Artist.txt").write_text("lost")
        assert "Artist.txt" in os.listdir(root / "ifd/0/tags")
    assert "Artist.txt" in session.said and b"lost" not in scan.read_bytes()


def test_a_mapping_that_outlives_its_file_is_saved(mount, scan, pixels):
    with mount(scan, "rw") as root:
        with open(root / "ifd/0/planes/1.raw", "r+b") as file:
            plane = mmap.mmap(file.fileno(), 0)
        plane[:160] = bytes(160)
        plane.close()
    pixels[0, :, 1] = 0
    assert np.array_equal(tifffile.imread(scan), pixels)


def test_a_mapping_follows_an_edit_through_another_file(mount, scan, pixels):
    with mount(scan, "rw") as root:
        image = np.load(root / "ifd/0/image.npy", mmap_mode="r+")
        assert np.array_equal(image, pixels)
        (root / "ifd/0/planes/1.raw").write_bytes(bytes(120 * 160))
        pixels[:, :, 1] = 0
        image[1, 0, 0] = pixels[1, 0, 0] = 200
        assert np.array_equal(image, pixels)
        image.flush()
        del image
    assert np.array_equal(tifffile.imread(scan), pixels)


def test_the_kernel_forgets_pixels_that_were_refused(mount):
    tifffile.imwrite("bits.tif", np.zeros((8, 8), bool))
    with mount("bits.tif", "rw") as root, open(root / "ifd/0/planes/0.raw", "rb", buffering=0) as reader:
        assert os.pread(reader.fileno(), 64, 0) == bytes(64)
        with pytest.raises(OSError) as refusal, open(root / "ifd/0/planes/0.raw", "r+b", buffering=0) as writer:
            writer.write(b"\7" * 64)
        assert refusal.value.errno == errno.EINVAL
        assert os.pread(reader.fileno(), 64, 0) == bytes(64)


class Terminal:
    """A program in a tmux server of its own."""

    def __init__(self, command: str):
        self.tmux = ["tmux", "-S", str(Path("tmux.socket").resolve()), "-f", "/dev/null"]
        subprocess.run([*self.tmux, "new-session", "-d", "-x", "200", "-y", "40", f"{command}; echo ENDED; cat"],
                       check=True, env=os.environ | {"HOME": str(Path.cwd()), "LC_ALL": "C.UTF-8"})

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_) -> None:
        print(self.screen())
        subprocess.run([*self.tmux, "kill-server"], check=True)

    def screen(self) -> str:
        return subprocess.run([*self.tmux, "capture-pane", "-p"], capture_output=True, text=True).stdout

    def after(self, shown: str, *keys: str) -> None:
        wait_until(lambda: shown in self.screen())
        subprocess.run([*self.tmux, "send-keys", *keys], check=True)


def test_vim_shows_a_refusal_and_then_saves(mount, scan):
    before = scan.read_bytes()
    with mount(scan, "rw") as root, Terminal(f"vim --clean -c 'set backupskip=' {root}/ifd/0/tags.txt") as vim:
        vim.after("Old Name", ":%s/Old/New/ | %s/^XResolution.*/XResolution = many/ | w", "Enter")
        wait_until(lambda: "E512: Close failed" in vim.screen())
        assert scan.read_bytes() == before and "many" in (root / "errors").read_text()
        vim.after("E512: Close failed", "Enter", ":%s/many/300/ | wq", "Enter")
        vim.after("ENDED", "")
        assert not [name for name in os.listdir(root / "ifd/0") if "tags.txt" in name != "tags.txt"]
    assert (tag(scan, "Artist"), tag(scan, "XResolution")) == ("New Name", (300, 1))


def test_nano_shows_a_refusal_and_then_saves(mount, scan):
    before = scan.read_bytes()
    with mount(scan, "rw") as root, Terminal(f"nano -I {root}/ifd/0/tags.txt") as nano:
        nano.after("Old Name", "M-/", "XResolution = many", "Enter", "C-s")
        wait_until(lambda: "Invalid argument" in nano.screen())
        assert scan.read_bytes() == before and "many" in (root / "errors").read_text()
        nano.after("Invalid argument", "Up", "C-k", "XResolution = 300", "Enter", "C-s")
        nano.after("Wrote", "C-x")
        nano.after("ENDED", "")
    assert tag(scan, "XResolution") == (300, 1)
