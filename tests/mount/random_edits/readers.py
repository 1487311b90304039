"""Each program's own reading of a file that it wrote."""

import json
import logging
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import openslide
import tifffile
from osgeo import gdal

from .snapshot import samples_last

NOTE = r"Note [0-9a-f]+"  # the value of the one key that is edited in a description


@dataclass
class Reading:
    facts: dict = field(default_factory=dict)  # what no edit may change
    layout: object = None  # what only the removal of an image may change
    tags: dict = field(default_factory=dict)  # by path and code: a text, numbers, or None if the reader misses it
    pixels: dict = field(default_factory=dict)  # by the directory's path or offset
    has_statistics: bool = False


def run(*command) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def by_gdal(path: Path) -> Reading:
    items = {
        269: "DOCUMENTNAME",
        305: "SOFTWARE",
        306: "DATETIME",
        315: "ARTIST",
        316: "HOSTCOMPUTER",
        33432: "COPYRIGHT",
        282: "XRESOLUTION",
        283: "YRESOLUTION",
    }
    dataset = gdal.Open(str(path))
    metadata, reading = dataset.GetMetadata(), Reading()
    reading.tags = {("ifd/0", code): metadata.pop(f"TIFFTAG_{name}", None) for code, name in items.items()}
    # Where only one resolution is stored, libtiff gives 0 for the other.
    reading.tags = {key: None if value == "0" else value for key, value in reading.tags.items()}
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    reading.facts = {
        "metadata": metadata,
        "transform": dataset.GetGeoTransform(),
        "system": dataset.GetProjection(),
        "bands": [(band.GetNoDataValue(), band.GetDescription(), band.GetScale(), band.DataType) for band in bands],
    }
    levels = [bands] + [[band.GetOverview(number) for band in bands] for number in range(bands[0].GetOverviewCount())]
    reading.layout = [(level[0].XSize, level[0].YSize, level[0].GetMaskFlags()) for level in levels]
    for level in levels + [
        [level[0].GetMaskBand()] for level in levels if level[0].GetMaskFlags() == gdal.GMF_PER_DATASET
    ]:
        pixels = samples_last(np.array([band.ReadAsArray() for band in level]))
        if offset := level[0].GetMetadataItem("IFD_OFFSET", "TIFF"):
            reading.pixels[int(offset)] = pixels if level in levels else pixels // 255
    reading.has_statistics = any(band.GetMetadataItem("STATISTICS_MEAN") for band in bands)
    return reading


def by_tifffile(path: Path) -> Reading:
    reading = Reading(layout=[])
    with mock.patch.object(logging.Logger, "warning") as warning, tifffile.TiffFile(path) as file:
        kinds = {"ome", "imagej", "shaped", "lsm", "stk", "scanimage", "micromanager"} & file.flags
        reading.facts = {kind: re.sub(NOTE, "", repr(getattr(file, f"{kind}_metadata"))) for kind in kinds}
        reading.facts["dialects"] = file.flags & {"svs", "ndpi", "philips", "scn", "bif", "qpi", "dng"}
        for level in (level for series in file.series for level in series.levels):
            reading.layout.append((level.kind if level.kind != "uniform" else "generic", level.size))
            if level.keyframe.compression == 7:  # Debian's tifffile decodes no JPEG
                continue
            planes, _, height, width, samples = level.keyframe.shaped
            frames = np.moveaxis(level.asarray().reshape(-1, planes, height, width, samples), 1, -1)
            frames = frames.reshape(-1, height, width, planes * samples)
            reading.layout.append((level.axes.replace("S", ""), frames.shape))
            if file.is_stk:
                frames, reading.facts["further frames"] = frames[:1], frames[1:].tobytes()
            reading.pixels.update({page.offset: frame for page, frame in zip(level, frames, strict=True)})
        tags = file.pages[0].tags
        reading.tags = {("ifd/0", code): tags.valueof(code) for code in (269, 305, 306, 315, 316, 33432)}
    harmless = ("NDTiff.index not found", "BIF series tiles are not sti")
    assert all(any(words in str(call) for words in harmless) for call in warning.call_args_list), warning.call_args
    return reading


def by_openslide(path: Path) -> Reading:
    """Together with tifffile, which tells the page of each level."""
    reading = by_tifffile(path)
    with openslide.OpenSlide(str(path)) as slide, tifffile.TiffFile(path) as file:
        reading.facts["vendor"] = slide.properties["openslide.vendor"]
        reading.layout.append((slide.level_dimensions, {name: im.size for name, im in slide.associated_images.items()}))
        levels = max(file.series, key=lambda series: series.size).levels
        pages = {(level.keyframe.imagewidth, level.keyframe.imagelength): level.keyframe for level in levels}
        for level, size in enumerate(slide.level_dimensions):
            pixels = np.asarray(slide.read_region((0, 0), level, size))
            if page := pages.pop(size, None):  # OpenSlide takes a QPTIFF's further channels for levels
                shown = pixels[..., :page.samplesperpixel]
                assert np.array_equal(reading.pixels.setdefault(page.offset, shown), shown), level
    return reading


def by_index(path: Path) -> Reading:
    """As tifffile reads a Micro-Manager stack since 2023.3: each frame lies 162 bytes after its row's offset."""
    with tifffile.TiffFile(path) as file:
        first, (index,) = file.pages[0], np.fromfile(path, "<u4", 1, offset=12)
        rows = np.fromfile(path, "<u4", 5 * np.fromfile(path, "<u4", 2, offset=index)[1], offset=index + 8)
        starts = {row: first.dataoffsets[0] if row == first.offset else row + 162 for row in rows[4::5] if row}
        assert len(starts) == len(file.pages)
        return Reading(pixels={row: np.fromfile(path, "<u2", first.size, offset=at) for row, at in starts.items()})


def by_vips(path: Path) -> Reading:
    header = dict(line.partition(": ")[::2] for line in run("vipsheader", "-a", path).splitlines()[1:])
    reading = Reading(
        {key: header[key] for key in ("width", "height", "bands", "format", "interpretation")},
        (header.get("n-pages"), header.get("n-subifds")),
    )
    levels = {f"ifd/{number}": f"page={number}" for number in range(int(header.get("n-pages", 1)))}
    levels |= {f"ifd/0/sub/{number}": f"subifd={number}" for number in range(int(header.get("n-subifds", 0)))}
    for name, option in levels.items():
        run("vips", "rawsave", f"{path}[{option},fail_on=error]", "level.raw")
        reading.pixels[name] = np.fromfile("level.raw", {"uchar": "u1", "ushort": "u2"}[header["format"]])
    return reading


def by_exiftool(path: Path) -> Reading:
    """With -D, it gives each tag's code."""
    folders = {"IFD0": "ifd/0", "ExifIFD": "ifd/0/exif", "GPS": "ifd/0/gps"}
    shown = {
        "ifd/0": (269, 274, 282, 283, 305, 306, 315, 316, 33432),
        "ifd/0/exif": (33434, 33437, 36867, 37386, 42033),
        "ifd/0/gps": (1, 18),
    }
    reading = Reading(tags={(name, code): None for name, codes in shown.items() for code in codes})
    for key, item in json.loads(run("exiftool", "-json", "-n", "-G1", "-D", "-a", "-e", "--System:all", path))[
        0
    ].items():
        group = key.partition(":")[0]
        if group in folders and (folders[group], item["id"]) in reading.tags:
            reading.tags[folders[group], item["id"]] = item["val"]
        elif group.startswith(("XMP", "IPTC", "ExifTool")):
            reading.facts[key] = item["val"]
    return reading
