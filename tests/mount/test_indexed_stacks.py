"""Micro-Manager's two formats, whose readers find each frame through an index."""

from pathlib import Path

import numpy as np
import pytest

from conftest import shell, succeed
from random_edits.readers import by_index
from random_edits.writers import write_micro_manager, write_ndtiff

# Each page is 2 bytes longer than a sector, so a sector ends at every word of some directory.
FRAMES = np.random.default_rng(1).integers(4000, size=(256, 7, 23), dtype=np.uint16)
STACK = Path("stack.tif")


@pytest.mark.parametrize("write, options, command, words", [
    (write, options, command, "tiffcp") for write in (write_micro_manager, write_ndtiff) for options, command in [
        ("rw", "echo LZW > 0/tags/Compression"), ("rw", "echo 2 > 1/tags/RowsPerStrip"),
        ("rw", "head -c 400 /dev/zero | dd of=1/strips/0"), ("rw,keep_old", "cp 0/image.npy 1/")]
] + [(write_micro_manager, "rw", "echo Name > 1/tags/Artist", "add tags to the first page"),
     (write_micro_manager, "rw,keep_old", "rm 1/tags/ResolutionUnit", "-o repair")])
def test_what_the_index_points_to_cannot_move(mount, write, options, command, words):
    write(STACK, FRAMES[:3])
    before = STACK.read_bytes()
    with mount(STACK, options) as root:
        assert shell(command, root / "ifd").returncode != 0
        assert words in (root / "errors").read_text()
    assert STACK.read_bytes() == before


def test_a_directory_that_is_copied_returns_to_its_frame(mount):
    offsets = write_micro_manager(STACK, FRAMES)
    wanted = FRAMES.copy()
    with mount(STACK, "rw") as root:
        (root / "ifd/0/tags/Artist").write_text("Name")
        for page, offset in enumerate(offsets):
            if offset % 512 + 162 > 512:
                wanted[page, 3] = 0
                np.save(root / f"ifd/{page}/image.npy", wanted[page])
                (root / f"ifd/{page}/tags/XResolution").write_text("5")
                (root / f"ifd/{page}/tags/ResolutionUnit").unlink()
        assert (root / "errors").read_text() == ""
    assert np.array_equal(list(by_index(STACK).pixels.values()), wanted.reshape(len(FRAMES), -1))


def test_ndtiff_frames_stay_in_place_and_a_stale_index_is_reported(mount):
    offsets = write_ndtiff(STACK, FRAMES[:3])
    with mount(STACK, "rw") as root:
        succeed("echo Name > 1/tags/Artist && cp 0/image.npy 1/", root / "ifd")
        assert (root / "errors").read_text() == ""
        succeed("echo {} > 1/tags/Tag51123 && rm 0/tags/Tag51123", root / "ifd")
        assert (root / "errors").read_text().count("NDTiff.index holds the offset and size") == 2
        (root / "ifd/2").rmdir()
        assert "ifd/2: the file NDTiff.index still lists" in (root / "errors").read_text()
    assert STACK.read_bytes()[offsets[1] + 162:].startswith(FRAMES[0].tobytes())


@pytest.mark.parametrize("write", [write_micro_manager, write_ndtiff])
def test_a_changed_key_warns_of_the_summary(mount, write):
    write(STACK, FRAMES[:3])
    with mount(STACK, "rw") as root:
        succeed("printf 'ImageJ=1.54\\nuser=old\\n' > tags/ImageDescription", root / "ifd/0")
        assert "summary" not in (root / "errors").read_text()
        succeed("rm description/user", root / "ifd/0")
        assert "summary" in (root / "errors").read_text()
