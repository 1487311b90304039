"""libtiff in the reader's own process, on every core, throwing its output away."""

import ctypes
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import tifffile

JPEG_COLOUR_MODE, AS_RGB = 65538, 1

lib = ctypes.CDLL("libtiff.so")
lib.TIFFOpen.restype = ctypes.c_void_p
for function in lib.TIFFStripSize, lib.TIFFTileSize, lib.TIFFReadEncodedStrip, lib.TIFFReadEncodedTile:
    function.restype = ctypes.c_ssize_t


class Reader:
    """Gives what image.npy does, but for the order: RGB from JPEG, and a byte for each bit."""

    def __init__(self, path: Path):
        self.path = path
        with tifffile.TiffFile(path) as tiff:
            page = tiff.pages[0]
            self.count, self.tiled = len(page.dataoffsets), page.is_tiled
            self.bilevel, self.jpeg = page.bitspersample == 1, page.compression == 7

    def _read(self, indexes: range) -> None:
        handle = ctypes.c_void_p(lib.TIFFOpen(os.fsencode(self.path), b"r"))
        if self.jpeg:
            lib.TIFFSetField(handle, JPEG_COLOUR_MODE, AS_RGB)
        buffer = np.empty((lib.TIFFTileSize if self.tiled else lib.TIFFStripSize)(handle), np.uint8)
        read = lib.TIFFReadEncodedTile if self.tiled else lib.TIFFReadEncodedStrip
        address, whole = ctypes.c_void_p(buffer.ctypes.data), ctypes.c_ssize_t(-1)
        for index in indexes:
            if read(handle, index, address, whole) < 0:
                raise OSError(f"libtiff cannot read segment {index} of {self.path}")
            if self.bilevel:
                np.unpackbits(buffer)
        lib.TIFFClose(handle)

    def read_all(self) -> None:
        cores = len(os.sched_getaffinity(0))
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(self._read, [range(first, self.count, cores) for first in range(cores)]))
