"""Builds small files of microscopes, as their formats are described. Each is saved as a.tif."""

import struct
from pathlib import Path

import numpy as np


class Builder:
    """A little-endian TIFF, with everything appended in the order of the calls."""

    def __init__(self, head: bytes = b"", big: bool = False):
        self.bytes = bytearray(b"II+\0\10\0\0\0" + bytes(8) if big else b"II*\0" + bytes(4))
        self.pointer, self.counter = ("Q", "Q") if big else ("I", "H")
        self.link = len(self.bytes) - struct.calcsize(self.pointer)
        self.bytes += head

    def put(self, data: bytes) -> int:
        self.bytes += data
        return len(self.bytes) - len(data)

    def page(self, shape: tuple, strips: list[int], *more: tuple) -> int:
        """Of 16-bit planes. A further tag is its code, type, count and bytes, and may replace one of these."""
        count, size = len(strips), struct.calcsize(self.pointer)
        tags = [(256, 3, 1, struct.pack("<H", shape[1])), (257, 3, 1, struct.pack("<H", shape[0])),
                (258, 3, count, b"\20\0" * count), (262, 3, 1, b"\1\0"), (277, 3, 1, struct.pack("<H", count)),
                (273, 4, count, struct.pack(f"<{count}I", *strips)), (284, 3, 1, b"\2\0" if count > 1 else b"\1\0"),
                (259, 3, 1, b"\1\0"), (279, 4, count, struct.pack("<I", 2 * shape[0] * shape[1]) * count)]
        tags = sorted([tag for tag in tags if tag[0] not in [other[0] for other in more]] + list(more))
        entries = b"".join(
            struct.pack(f"<HH{self.pointer}", *tag[:3]) +
            (tag[3].ljust(size, b"\0") if len(tag[3]) <= size else struct.pack("<" + self.pointer, self.put(tag[3])))
            for tag in tags)
        offset = self.put(struct.pack("<" + self.counter, len(tags)) + entries + bytes(size))
        struct.pack_into("<" + self.pointer, self.bytes, self.link, offset)
        self.link = len(self.bytes) - size
        return offset

    def save(self) -> None:
        Path("a.tif").write_bytes(self.bytes)


def write_stk(frames: np.ndarray, distance: int, texts: bytes) -> None:
    file, count = Builder(), len(frames)
    strip = file.put(frames.tobytes())
    size, unit, name = file.put(struct.pack("<II", 1, 4)), file.put(b"\3\0\0\0um\0"), file.put(b"\4\0\0\0GFP\0")
    items = b"".join(struct.pack("<6I", distance, 2, 2455481, i, 2455481, i) for i in range(count))
    labels = b"\x25\0" + b"\3\0\0\0A1\0" * count
    file.page(frames.shape[1:], [strip], (270, 2, len(texts), texts),
              (33628, 4, 5, struct.pack("<10I", 3, 1, 4, size, 5, size, 6, unit, 7, name)),
              (33629, 5, count, items),
              (33631, 4, count, b"\x1c\0" + struct.pack("<4I", 7, 1, 9, 1) * count + labels + b"\0\0"))
    file.save()


def lzw(plane: np.ndarray) -> bytes:
    """Each byte as a code of its own, which is valid until the codes grow."""
    bits = "".join(f"{code:09b}" for code in [256, *plane.tobytes(), 257])
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")


def write_lsm(data: np.ndarray, thumbnails: np.ndarray, compressed: bool = False) -> None:
    """2 times of 4 slices in 3 channels of 9 x 11 pixels, and 8 thumbnails of 3 x 4 x 4."""
    file = Builder()
    names = b"".join(b"\4\0\0\0Ch%d\0" % i for i in range(3))
    block = bytearray(464)
    struct.pack_into("<10I3d", block, 0, 0x0400494C, len(block), 11, 9, 4, 3, 2, 2, 4, 4, 2e-7, 2e-7, 1e-6)
    struct.pack_into("<H", block, 88, 6)
    colours = struct.pack("<6I", 52 + len(names), 3, 3, 40, 52, 0) + bytes(28) + names
    struct.pack_into("<I", block, 108, file.put(colours))
    for number, (planes, small) in enumerate(zip(data.reshape(8, 3, 9, 11), thumbnails)):
        # The byte counts are those of the planes, even where they are compressed.
        strips = [file.put(lzw(plane) if compressed else plane.tobytes()) for plane in planes]
        file.page((9, 11), strips, (262, 3, 1, b"\2\0"), (259, 3, 1, b"\5\0" if compressed else b"\1\0"),
                  *[(34412, 1, len(block), bytes(block))][number:])
        file.page((4, 4), [file.put(plane.tobytes()) for plane in small], (254, 4, 1, b"\1"), (262, 3, 1, b"\2\0"))
    file.save()


def write_scanimage(data: np.ndarray, frames: str) -> None:
    text = f"SI.hChannels.channelSave = [1;2]\nSI.hStackManager.framesPerSlice = {frames}\n\0".encode()
    file = Builder(struct.pack("<4I", 117637889, 3, len(text), 0) + text, big=True)
    for plane in data:
        file.page(plane.shape, [file.put(plane.tobytes())], (305, 2, len(text), text),
                  (270, 2, 20, b"frameNumbers = 1\0   "))
    file.save()
