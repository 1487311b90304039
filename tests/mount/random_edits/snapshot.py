"""What a TIFF holds, read without tifffs: the tags by a small parser, and the pixels by GDAL."""

import struct
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np
from osgeo import gdal

gdal.UseExceptions()

SUBFILE_TYPE, WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC, PLANAR = 254, 256, 257, 258, 259, 262, 284
DESCRIPTION, SUB_IFDS, GDAL_METADATA, NO_DATA = 270, 330, 42112, 42113
STORAGE_TAGS = (259, 262, 266, 278, 284, 317, 322, 323, 347, 529, 530, 531, 532)
CHILDREN = {34665: "exif", 34853: "gps", 40965: "interop"}
SEGMENT_TAGS = {"strips": (273, 279), "tiles": (324, 325)}
FORMATS = {
    1: "B",
    3: "H",
    4: "I",
    5: "II",
    6: "b",
    8: "h",
    9: "i",
    10: "ii",
    11: "f",
    12: "d",
    13: "I",
    16: "Q",
    18: "Q",
}


@dataclass
class Directory:
    """No field but `offset` depends on where anything lies in the file."""

    offset: int
    tags: dict = field(default_factory=dict)  # by code: bytes, or a tuple of numbers
    types: dict = field(default_factory=dict)
    folder: str = ""  # "strips" or "tiles", in an image
    segments: tuple = ()
    pixels: np.ndarray = None  # rows, columns, samples

    def number(self, code: int, default: int = 0) -> int:
        return self.tags.get(code, (default,))[0]

    @property
    def is_lossy(self) -> bool:
        return self.number(COMPRESSION) == 7

    @property
    def is_mask(self) -> bool:
        return bool(self.number(SUBFILE_TYPE) & 4)

    @property
    def is_overview(self) -> bool:
        return bool(self.number(SUBFILE_TYPE) & 1)


def samples_last(bands: np.ndarray) -> np.ndarray:
    return np.moveaxis(bands.reshape(-1, *bands.shape[-2:]), 0, -1)


class Snapshot(dict):
    """Directories by their paths in a mount that has removed `gone`. Decodes only what differs from `earlier`."""

    def __init__(self, path: Path, gone=(), earlier=None):
        self.path, self.gone, self.earlier, self.data = path, gone, earlier or {}, path.read_bytes()
        self.order = "<" if self.data[:2] == b"II" else ">"
        self.counter, self.word = ("Q", "Q") if self.unpack("H", 2) == (43,) else ("H", "I")
        self.word_size = struct.calcsize(self.word)
        names, (offset,) = self.names("ifd"), self.unpack(self.word, self.word_size)
        while offset:
            offset = self.add(next(names), offset)
        del self.earlier

    def names(self, folder: str):
        return (name for number in count() if (name := f"{folder}/{number}") not in self.gone)

    def unpack(self, form: str, at: int) -> tuple:
        return struct.unpack_from(self.order + form, self.data, at)

    def value(self, kind: int, length: int, at: int):
        form = FORMATS.get(kind, "B")
        if length * struct.calcsize(form) > self.word_size:
            (at,) = self.unpack(self.word, at)
        if form == "B":
            return self.data[at:at + length].rstrip(b"\0") if kind == 2 else self.data[at:at + length]
        numbers = self.unpack(form * length, at)
        is_fraction = len(form) == 2 and all(numbers[1::2])
        return tuple(map(Fraction, numbers[::2], numbers[1::2])) if is_fraction else numbers

    def add(self, name: str, offset: int) -> int:
        """Returns the pointer to the next directory."""
        self[name] = directory = Directory(offset)
        at = offset + struct.calcsize(self.counter)
        for _ in range(*self.unpack(self.counter, offset)):
            code, kind, length = self.unpack("HH" + self.word, at)
            if code not in directory.tags:
                directory.tags[code], directory.types[code] = self.value(kind, length, at + 4 + self.word_size), kind
            at += 4 + 2 * self.word_size
        for code in CHILDREN.keys() & directory.tags.keys():
            self.add(f"{name}/{CHILDREN[code]}", *directory.tags.pop(code))
        for sub_offset, sub in zip(directory.tags.pop(SUB_IFDS, ()), self.names(f"{name}/sub")):
            self.add(sub, sub_offset)
        for folder, codes in SEGMENT_TAGS.items():
            if codes[0] in directory.tags:
                directory.folder = folder
                directory.segments = tuple(
                    self.data[start:start + size] for start, size in zip(*map(directory.tags.pop, codes))
                )
                self.decode(directory, self.earlier.get(name))
        return self.unpack(self.word, at)[0]

    def decode(self, directory: Directory, earlier: Directory) -> None:
        if earlier and (earlier.tags, earlier.segments) == (directory.tags, directory.segments):
            directory.pixels = earlier.pixels
        else:
            directory.pixels = samples_last(
                gdal.Open(f"GTIFF_RAW:GTIFF_DIR:off:{directory.offset}:{self.path}").ReadAsArray()
            )

    def pages(self) -> list[str]:
        return [name for name in self if name.count("/") == 1]

    def images(self) -> list[str]:
        return [name for name, directory in self.items() if directory.folder]

    def smaller(self, name: str) -> list[str]:
        """The images of fewer pixels in about the same proportions."""
        height, width, _ = self[name].pixels.shape
        sides = {other: self[other].pixels.shape[:2] for other in self.images()}
        return [other for other, (y, x) in sides.items() if x < width and abs(x * height / width - y) < 2]

    def overviews(self, name: str) -> list[str]:
        """The smaller images of its kind that are reduced pages, or SubIFDs of the same page."""
        image = self[name]
        return [
            other
            for other, small in self.items()
            if small.is_overview
            and small.is_mask == image.is_mask
            and small.number(WIDTH) < image.number(WIDTH)
            and ("sub" not in other or other.split("/")[1] == name.split("/")[1])
        ]
