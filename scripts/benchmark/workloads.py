"""The files to time. They are made once, from a fixed seed, and kept in TMPDIR."""

import io
import itertools
import os
import subprocess
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

STORE = Path(tempfile.gettempdir()) / "tifffs-bench"
SIDE = 8192
TILES = "-t -w 256 -l 256"

# name: (source, tiffcp's arguments)
IMAGES = {
    "uncompressed": ("photo", "-c none -r 16"),
    "PackBits": ("photo", "-c packbits -r 16"),
    "LZW, predictor 2": ("photo", "-c lzw:2 -r 16"),
    "Deflate, predictor 2": ("photo", "-c zip:2 -r 16"),
    "Deflate tiles": ("photo", f"-c zip:2 {TILES}"),
    "JPEG tiles": ("photo", f"-c jpeg:85 {TILES}"),
    "float Deflate, predictor 3": ("terrain", f"-c zip:3 {TILES}"),
    "Group 4": ("scan", "-c g4 -r 512"),
}
SHAPES = {
    "one strip": ("photo", f"-c zip:2 -r {SIDE}"),
    "strips of one row": ("photo", "-c zip:2 -r 1"),
    "bands of 48 MiB": ("photo", "-c zip:2 -t -w 256 -l 2048"),
}


def _landscape(seed: int, height: int, width: int) -> NDArray[np.float32]:
    """Noise at several scales, from about -1 to 1: it compresses much as a photograph does."""
    random = np.random.default_rng(seed)
    field = np.zeros((height, width), np.float32)
    for scale in (256, 32, 8, 2):
        coarse = random.standard_normal((height // scale, width // scale), np.float32) * np.float32(scale ** 0.7 / 150)
        field += coarse.repeat(scale, 0).repeat(scale, 1)
    return field


def _source(name: str) -> NDArray[Any]:
    if name == "terrain":
        return np.asarray(np.round(_landscape(1, SIDE, SIDE) * 2000) / 10, np.float32)
    if name == "scan":
        marks = np.random.default_rng(1).random((2 * SIDE // 8, 2 * SIDE // 4)) < 0.08
        marks[np.arange(len(marks)) % 8 > 3] = False
        return marks.repeat(8, 0).repeat(4, 1)
    light = _landscape(1, SIDE, SIDE) * 110 + 128
    grain = np.random.default_rng(2)
    return np.dstack([(light * tint + grain.integers(3, size=light.shape, dtype=np.uint8)).clip(0, 255).astype(np.uint8)
                      for tint in (1.0, 0.9, 0.7)])


def _made(name: str, make: Callable[[Path], object]) -> Path:
    path = STORE / f"{name}.tif"
    if not path.exists():
        STORE.mkdir(exist_ok=True)
        make(path.with_suffix(".partial"))
        path.with_suffix(".partial").rename(path)
    return path


def image(name: str) -> Path:
    source, arguments = (IMAGES | SHAPES)[name]
    plain = _made(source, lambda path: tifffile.imwrite(path, _source(source), rowsperstrip=16, metadata=None))
    return _made(name, lambda path: subprocess.run(["tiffcp", "-m", "0", *arguments.split(), plain, path], check=True))


def pages(count: int) -> Path:
    return _made(f"{count} pages", lambda path: tifffile.imwrite(
        path, np.zeros((count, 16, 16), np.uint16), photometric="minisblack", metadata=None))


def stack() -> Path:
    """100,000 pages of 256 x 256 16-bit samples, which are 13 GB when decoded."""
    def make(path: Path) -> None:
        strip = zlib.compress(bytes(256 * 256 * 2))
        tifffile.imwrite(path, itertools.repeat(strip, 100_000), shape=(100_000, 256, 256), dtype=np.uint16,
                         compression="zlib", rowsperstrip=256, photometric="minisblack", metadata=None)
    return _made("a long stack", make)


def slide() -> Path:
    """40 gigapixels of RGB in one level of 611,524 tiles."""
    def make(path: Path) -> None:
        tile = zlib.compress(bytes([230]) * (256 * 256 * 3))
        tifffile.imwrite(path, itertools.repeat(tile, 782 ** 2), shape=(200_000, 200_000, 3), dtype=np.uint8,
                         compression="zlib", tile=(256, 256), photometric="rgb", bigtiff=True, metadata=None)
    return _made("a large slide", make)


def ome(megabytes: int) -> Path:
    """One small page, whose description is nearly all Plane elements of 200 bytes."""
    count = megabytes * 5000
    planes = "".join(f'<Plane TheC="0" TheZ="0" TheT="{n}" DeltaT="{n / 8}" DeltaTUnit="s" ExposureTime="20.0" '
                     f'ExposureTimeUnit="ms" PositionX="-12045.25" PositionY="33984.16" PositionZ="101.15"/>'.ljust(200)
                     for n in range(count))
    text = ('<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Image ID="Image:0"><Pixels ID="Pixels:0" '
            f'DimensionOrder="XYZCT" Type="uint8" SizeX="8" SizeY="8" SizeZ="1" SizeC="1" SizeT="{count}" '
            f'PhysicalSizeX="1"><TiffData/>{planes}</Pixels></Image></OME>')
    return _made(f"{megabytes} MB of OME-XML", lambda path: tifffile.imwrite(
        path, np.zeros((8, 8), np.uint8), description=text, metadata=None))


def scans(folder: Path, count: int) -> list[str]:
    """Fills the folder with small files, a hundred to a subfolder, and gives their paths below it."""
    one = io.BytesIO()
    tifffile.imwrite(one, np.zeros((64, 64), np.uint8), resolution=(400, 400), metadata=None, datetime=True,
                     extratags=[(315, "s", 0, "A. Name", False)])
    names = [f"{number // 100:04}/{number:06}.tif" for number in range(count)]
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(one.getvalue())
    os.sync()
    return names
