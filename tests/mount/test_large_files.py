"""Sparse files past 4 GiB, and NDPI's one huge JPEG, held against tifffile and OpenSlide."""

import errno
import os
import struct
from pathlib import Path

import numpy as np
import openslide
import pytest
import tifffile
import zarr

import slides
from slides import Ndpi, noise

GIB = 1 << 30


def by_openslide(path: Path, level: int = 0) -> np.ndarray:
    slide = openslide.OpenSlide(str(path))
    return np.asarray(slide.read_region((0, 0), level, slide.level_dimensions[level]))[:, :, :3]


def rows_of(root: Path, name: str) -> list[list[str]]:
    return [line.split("\t") for line in (root / "forensics" / name).read_text().splitlines()[1:]]


def assert_sound(root: Path, path: Path) -> None:
    rows = rows_of(root, "map.tsv")
    assert sum(int(row[1]) for row in rows) == path.stat().st_size
    assert not {row[2] for row in rows} & {"gap", "orphan"}
    assert {row[0] for row in rows_of(root, "findings.tsv")} <= {"note"}


@pytest.mark.parametrize("subsampling", [0, 2])
@pytest.mark.parametrize("listed", ["right", "missing", "too few", "one wrong", "eight on", "past the end"])
def test_restart_intervals_give_the_pixels_whatever_the_tag_says(mount, listed, subsampling):
    stored, starts, want = slides.restarted(noise(128, 96, 3), 32, subsampling)
    with Ndpi("true.ndpi") as true:
        true.page(stored, want.shape, 20, starts)
    assert subsampling or np.array_equal(by_openslide(true.path), want)  # OpenSlide 3 takes no subsampling
    with Ndpi() as file:
        file.page(stored, want.shape, 20, {
            "right": starts, "missing": None, "too few": starts[:-1], "past the end": starts[:-2] + [GIB, 2 * GIB],
            "one wrong": starts[:5] + [starts[5] + 1] + starts[6:], "eight on": starts[:2] + starts[10:13] + starts[5:],
        }[listed])
    with mount(file.path) as root:
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), want)
        assert [strip.read_bytes() for strip in (root / "ifd/0/strips").iterdir()] == [stored]
        assert (root / "ifd/0/decoded/0").read_bytes() == slides.unjpeg(stored).tobytes()


def test_a_lost_marker_moves_no_piece(mount):
    stored, starts, want = slides.restarted(noise(64, 64, 3), 32)
    for listed in starts, None:
        with Ndpi() as file:
            file.page(stored[:starts[7] - 2] + b"\0\0" + stored[starts[7]:], want.shape, 20, listed)
        with mount(file.path) as root, pytest.raises(OSError) as refusal:
            (root / "ifd/0/image.npy").read_bytes()
        assert refusal.value.errno == errno.EIO
        with mount(file.path, "salvage") as root:
            got = np.load(root / "ifd/0/image.npy")
        assert np.array_equal(got[:24], want[:24]) and not got[24:32, 32:].any()
        assert np.array_equal(got[32:], want[32:] if listed else 0 * want[32:])


def test_a_side_that_no_jpeg_header_can_say(mount):
    stored, starts, want = slides.restarted(np.tile(noise(16, 4096, 3), (1, 17, 1)), 4096)
    with Ndpi() as file:
        file.page(stored, want.shape, 20, starts)
    with mount(file.path) as root:
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), want)
        assert (root / "ifd/0/decoded/0").read_bytes() == want.tobytes()
        assert not rows_of(root, "deep/findings.tsv")


def test_a_region_of_40_gigapixels_takes_little_memory(mount):
    """Only the region's intervals are written. Each is followed by zeros, so that the strip passes 4 GiB."""
    side, width, room = 200704, 4096, 8192
    pieces = [slides.jpeg(np.full((8, width, 3), grey, "u1")) for grey in range(0, 256, 8)]
    header, across = slides.jpeg_header(pieces[0], side, side, width // 8), side // width
    starts = len(header) + room * np.arange(across * side // 8, dtype="u8")
    top, column = 150000, 20
    with Ndpi() as file:
        file.file.write(header)
        for band in range(top // 8 - 1, top // 8 + 129):
            for number in range(band * across + column - 2, band * across + column + 3):
                piece = pieces[band % len(pieces)]
                file.file.seek(12 + int(starts[number]) - 2)
                file.file.write(bytes([0xFF, 0xD0 + (number - 1) % 8]) + piece[slides.scan_start(piece):-2])
        file.file.seek(12 + int(starts[-1]) + room)
        file.page(b"\xff\xd9", (side, side), 40, starts.tolist(), start=12)
    daemon = mount(file.path)
    with daemon as root, open(root / "ifd/0/image.npy", "rb", buffering=0) as array:
        start = os.fstat(array.fileno()).st_size - side * side * 3
        for y in range(top, top + 1024):
            row = os.pread(array.fileno(), 3 * 1024, start + 3 * (y * side + column * width + 100))
            assert row == bytes([y // 8 % len(pieces) * 8]) * 3 * 1024
        chunks = zarr.open(str(root / "series/0/image.zarr/0"), mode="r")
        assert chunks.chunks[2] == width and chunks.chunks[1] % 8 == 0
        assert (chunks[:, top + 512, column * width:(column + 1) * width] == (top + 512) // 8 % len(pieces) * 8).all()
        assert int(daemon.status("VmHWM")) < 100 << 10 or "asan" in Path(f"/proc/{daemon.daemon.pid}/maps").read_text()


@pytest.fixture
def large_ndpi() -> tuple[Path, list[np.ndarray]]:
    with Ndpi() as file:
        levels = [file.level(noise(256, 256, 3), 20)]
        file.file.seek(5 * GIB)
        levels.append(file.level(noise(128, 128, 3), 10))
        file.page(slides.jpeg(slides.LABEL), slides.LABEL.shape, -1)
    return file.path, levels


def test_an_ndpi_stays_what_its_readers_see(mount, large_ndpi):
    path, levels = large_ndpi
    with mount(path, "rw") as root:
        assert all(np.array_equal(np.load(root / f"ifd/{n}/image.npy"), level) for n, level in enumerate(levels))
        assert (root / "ifd/1/tags/StripOffsets").read_text() == f"{5 * GIB}\n"
        (root / "ifd/0/tags/Make").write_text("Maker\n")
        (root / "ifd/0/tags/ResolutionUnit").unlink()
        (root / "ifd/1/tags/Artist").write_text("Somebody\n")
        (root / "ifd/2").rmdir()
        assert "OpenSlide" not in (root / "errors").read_text()
        assert openslide.OpenSlide(str(path)).properties["tiff.Make"] == "Maker"
        (root / "ifd/0/tags/Make").write_text("Hamamatsu Photonics " * 40)
        assert "OpenSlide" in (root / "errors").read_text()
        assert_sound(root, path)
    assert all(np.array_equal(by_openslide(path, n), level) for n, level in enumerate(levels))
    with tifffile.TiffFile(path) as file:
        assert [page.tags["Make"].value[:19] for page in file.pages] == ["Hamamatsu Photonics", "Hamamatsu"]
        assert (file.pages[1].tags["Artist"].value, file.pages[1].tags[273].value) == ("Somebody", (5 * GIB,))


def test_an_edit_takes_an_ndpi_past_4_gib(mount):
    with Ndpi() as file:
        file.file.seek(4 * GIB - 8000)
        level = file.level(noise(32, 64, 3), 20)
    with mount(file.path, "rw") as root:
        (root / "ifd/0/tags/Artist").write_text("x" * 9000)
    with mount(file.path) as root:
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), level)
        assert_sound(root, file.path)
    assert openslide.OpenSlide(str(file.path)).properties["tiff.Artist"] == "x" * 9000


def large_lsm(data: np.ndarray, thumbnail_first: bool) -> Path:
    """Positions, times and channels of 8 x 8 pixels. Each acquisition lies 1.5 GiB after the one before."""
    positions, times, channels = data.shape[:3]
    info = bytearray(512)
    struct.pack_into("<8I", info, 0, 0x0400494C, len(info), 8, 8, 1, channels, times, 1)
    struct.pack_into("<I", info, 264, positions)
    with open("stack.lsm", "wb") as file:
        file.write(b"II*\0" + struct.pack("<I", 1024) + info + b"a long name\0")
        for page, (position, time, small) in enumerate(np.ndindex(positions, times, 2)):
            start = (1 << 16) + (time * positions + position) * 3 * GIB // 2 + 1024 * (small != thumbnail_first)
            side, at = 4 if small else 8, 1024 + 256 * page
            file.seek(start)
            file.write(data[position, time, :, :side, :side].tobytes())
            entries = [(254, 4, 1, small), (256, 4, 1, side), (257, 4, 1, side), (258, 3, 3, at + 200), (259, 3, 1, 1),
                       (262, 3, 1, 2), (273, 4, 3, at + 208), (277, 3, 1, 3), (279, 4, 3, at + 220), (284, 3, 1, 2)]
            entries += [(315, 2, 12, 520), (34412, 1, 512, 8)] * (page == 0)
            directory = struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *entry) for entry in entries)
            directory += struct.pack("<I", at + 256 if page + 1 < 2 * positions * times else 0)
            strips = [(start + side * side * channel) % (4 * GIB) for channel in range(channels)]
            file.seek(at)
            file.write(directory.ljust(200, b"\0") + struct.pack("<4H6I", 8, 8, 8, 0, *strips, *[side * side] * 3))
    return Path("stack.lsm").resolve()


@pytest.mark.parametrize("positions, thumbnail_first", [(1, False), (2, False), (2, True)])
def test_the_offsets_of_an_lsm_wrap(mount, positions, thumbnail_first):
    data = noise(positions, 4, 3, 8, 8)
    path = large_lsm(data, thumbnail_first)
    with mount(path, "rw") as root:
        (root / "ifd/0/tags/Artist").write_text("a name\n")
        assert (root / "ifd/0/tags/Artist").read_text() == "a name\n"
        assert np.array_equal(np.load(root / f"ifd/{8 * positions - 1}/image.npy")[..., 1], data[-1, -1, 1, :4, :4])
        for page, plane in enumerate(data.reshape(-1, 3, 8, 8)):
            assert np.array_equal(np.load(root / f"ifd/{2 * page}/image.npy"), np.moveaxis(plane, 0, -1))
        with pytest.raises(PermissionError):
            (root / "ifd/0/strips/0").write_bytes(bytes(64))
        assert_sound(root, path)
    with tifffile.TiffFile(path) as file:
        assert np.array_equal(file.asarray(), data.squeeze()) and file.pages[0].tags["Artist"].value == "a name"


def test_an_imagej_stack_keeps_its_frames(mount):
    path, last = Path("stack.tif").resolve(), noise(1024, 1024)
    stack = tifffile.memmap(path, shape=(5000, 1024, 1024), dtype="u1", imagej=True, truncate=True,
                            metadata={"axes": "TYX", "unit": "micron"})
    stack[-1] = last
    del stack
    with mount(path, "rw") as root:
        description = root / "ifd/0/tags/ImageDescription"
        description.write_text(description.read_text().replace("unit=micron", "unit=nm"))
        with pytest.raises(OSError) as refusal:
            (root / "ifd/0/tags/Copyright").write_text("An Institute\n")
        assert refusal.value.errno == errno.EFBIG
        (root / "ifd/0/tags/Software").unlink()
        assert np.array_equal(np.load(root / "series/0/image.npy", mmap_mode="r")[-1], last)
        assert sum(int(row[1]) for row in rows_of(root, "map.tsv")) == path.stat().st_size
    with tifffile.TiffFile(path) as file:
        assert file.imagej_metadata["unit"] == "nm" and "Software" not in file.pages[0].tags
    assert np.array_equal(tifffile.memmap(path, mode="r")[-1], last)
