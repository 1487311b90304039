"""The files that are edited. To cover another program or dialect, add a row to WRITERS."""

import struct
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from random import Random
from typing import Callable

import numpy as np
import tifffile
from osgeo import gdal

import instruments
import slides

from .readers import Reading, by_exiftool, by_gdal, by_index, by_openslide, by_tifffile, by_vips, run
from .snapshot import STORAGE_TAGS, Snapshot


@dataclass
class Writer:
    write: Callable[[Path, Random], None]
    read: Callable[[Path], Reading]
    codecs: tuple = ("None", "PackBits", "LZW", "Deflate")  # that its reader decodes
    planar: bool = True  # whether its reader takes separate planes in any layout
    compacts: bool = True  # whether there is a compact.tif
    refusals: tuple = ()  # words in `errors` with which a valid edit may be refused
    # Words in `errors` that warn that its reader may misread the file, each with a test of the original
    # file and the present one that says whether there is still cause for that.
    warnings: dict = field(default_factory=dict)
    suffix: str = ".tif"
    key: str = None  # the file in ifd/0/description/ whose value matches readers.NOTE
    roles: tuple = ()  # that can be deleted through series/
    rewritten: tuple = ()  # the codes of the tags that may change when a page is deleted
    marks_overviews: bool = True  # whether its reduced images, and no others, follow a change of pixels


def picture(random: Random, samples: int, dtype: str = "u1", frames: tuple = ()) -> np.ndarray:
    """Smooth enough for JPEG, with sides that fit no tile."""
    shape = (*frames, random.randrange(70, 120), random.randrange(70, 120), samples)
    rows, columns = np.indices(shape[-3:])[:2]
    noise = np.random.default_rng(random.getrandbits(32))
    return (
        rows // 2 + columns // 2 + noise.integers(4, size=shape) + noise.integers(10, 90, size=(*frames, 1, 1, samples))
    ).astype(dtype)


def with_gdal(path: Path, random: Random, driver="GTiff", mask=False, overviews=False, no_data=False) -> None:
    codec = random.choice(["NONE", "LZW", "DEFLATE"] + ([] if no_data else ["JPEG"]))
    pixels = picture(
        random, random.choice([1, 3]), "u1" if codec == "JPEG" else random.choice(["u1", "u2", "i2", "f4"])
    )
    height, width, samples = pixels.shape
    kind = {"u1": gdal.GDT_Byte, "u2": gdal.GDT_UInt16, "i2": gdal.GDT_Int16, "f4": gdal.GDT_Float32}[
        pixels.dtype.str[1:]
    ]
    source = gdal.GetDriverByName("MEM").Create("", width, height, samples, kind)
    source.SetGeoTransform([500000, 30, 0, 4100000, 0, -30])
    source.SetProjection("EPSG:32633")
    source.SetMetadata(
        {
            "SENSOR": "a < b",
            "TIFFTAG_ARTIST": "The First Artist",
            "TIFFTAG_XRESOLUTION": "72",
            "TIFFTAG_YRESOLUTION": "72",
            "TIFFTAG_RESOLUTIONUNIT": "2",
        }
    )
    if no_data:
        pixels[:40, :35] = 255
    for number in range(samples):
        band = source.GetRasterBand(number + 1)
        band.WriteArray(pixels[..., number])
        if no_data:
            band.SetNoDataValue(255)
        if codec != "JPEG" and not mask:
            band.ComputeStatistics(False)
    if mask:
        source.CreateMaskBand(gdal.GMF_PER_DATASET)
        source.GetRasterBand(1).GetMaskBand().WriteArray(255 * (np.indices((height, width)).sum(0) > 30))
    options = [f"COMPRESS={codec}", f"BIGTIFF={random.choice(['YES', 'NO'])}"]
    method = random.choice(["NEAREST", "AVERAGE", "CUBIC"])
    if driver == "COG":
        options += ["BLOCKSIZE=32", f"RESAMPLING={method}"]
    else:
        options += random.choice([["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=48"], ["BLOCKYSIZE=16"]])
        options += [
            f"INTERLEAVE={random.choice(['PIXEL', 'BAND'])}",
            f"ENDIANNESS={random.choice(['LITTLE', 'BIG'])}",
            f"SPARSE_OK={'YES' if no_data else 'NO'}",
        ]
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    dataset = gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=options)
    if overviews:
        dataset.BuildOverviews(method, [2, 4])


def with_tifffile(path: Path, random: Random, levels=0, **options) -> None:
    samples = random.choice([1, 1, 3])
    frames = picture(
        random, samples, "u1" if samples == 3 else random.choice(["u1", "u2", "f4"]), (random.choice([2, 3, 5, 9]),)
    )
    frames = frames[..., 0] if samples == 1 else frames
    storage = {
        "compression": random.choice([None, None, "zlib"]),
        "photometric": "rgb" if samples == 3 else "minisblack",
    }
    storage |= {"tile": (32, 32)} if levels else random.choice([{}, {"rowsperstrip": 7}])
    metadata = options.pop("metadata", {"axes": "ZYXS"[: frames.ndim], "Name": "Note 1"})
    with tifffile.TiffWriter(
        path, byteorder=random.choice("<>"), bigtiff="imagej" not in options and random.random() < 0.5, **options
    ) as file:
        file.write(
            frames,
            subifds=levels or None,
            metadata=metadata,
            extratags=[(315, "s", 0, "The First Artist", True)],
            **storage,
        )
        for level in range(1, levels + 1):
            file.write(frames[:, :: 2**level, :: 2**level], subfiletype=1, metadata=None, **storage)


def with_vips(path: Path, random: Random, options="") -> None:
    codec = random.choice(["none", "lzw", "deflate", "jpeg"])
    pixels = picture(random, random.choice([1, 3]), "u1" if codec == "jpeg" else random.choice(["u1", "u2"]))
    tifffile.imwrite("flat.tif", pixels.squeeze(), metadata=None)
    run("vips", "copy", "flat.tif", f"{path}[tile,pyramid,tile-width=32,tile-height=32,compression={codec}{options}]")


def with_exiftool(path: Path, random: Random) -> None:
    tifffile.imwrite(
        path,
        picture(random, 3),
        byteorder=random.choice("<>"),
        rowsperstrip=20,
        metadata=None,
        resolution=(72, 72),
        compression=random.choice([None, "zlib"]),
    )
    run(
        "exiftool",
        "-overwrite_original",
        "-Artist=The First Artist",
        "-ExifIFD:DateTimeOriginal=2020:01:02 03:04:05",
        "-ExifIFD:FNumber=4",
        "-ExifIFD:SerialNumber=The First Serial",
        "-GPSLatitude=48.5",
        "-GPSLatitudeRef=N",
        "-GPSLongitude=2.25",
        "-GPSLongitudeRef=E",
        "-XMP-dc:Title=A <title>",
        "-XMP-dc:Subject=one",
        "-XMP-dc:Subject=two",
        "-IPTC:Keywords=harbour",
        "-IPTC:By-line=A Reporter",
        path,
    )


def write_frames(path: Path, frames: np.ndarray, head: bytes) -> list[int]:
    """As Micro-Manager does: 13 tags, then the pixels and the values. Returns the directories' offsets."""
    data, offsets, (_, height, width) = bytearray(b"II*\0" + struct.pack("<I", 8 + len(head)) + head), [], frames.shape
    for number, frame in enumerate(frames):
        offsets.append(len(data))
        values = len(data) + 162 + frame.nbytes
        tags = [
            (256, 4, 1, width),
            (257, 4, 1, height),
            (258, 3, 1, 16),
            (259, 3, 1, 1),
            (262, 3, 1, 1),
            (273, 4, 1, len(data) + 162),
            (277, 3, 1, 1),
            (278, 3, 1, height),
            (279, 4, 1, frame.nbytes),
            (282, 5, 1, values),
            (283, 5, 1, values + 8),
            (296, 3, 1, 3),
            (51123, 2, 14, values + 16),
        ]
        data += struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        data += struct.pack("<I", values + 30 if number + 1 < len(frames) else 0) + frame.astype("<u2").tobytes()
        data += struct.pack("<4I14s", 9, 1, 9, 1, b'{"Frame": %d}' % number)
    path.write_bytes(data)
    return offsets


def write_micro_manager(path: Path, frames: np.ndarray) -> list[int]:
    head = struct.pack("<8I4s2I", 54773648, 44, 0, 0, 0, 0, 2355492, 4, b"{}  ", 3453623, len(frames))
    offsets = write_frames(path, frames, head + bytes(20 * len(frames)))
    rows = [struct.pack("<5I", 0, 0, time, 0, offset) for time, offset in enumerate(offsets)]
    return write_frames(path, frames, head + b"".join(rows))


def write_ndtiff(path: Path, frames: np.ndarray) -> list[int]:
    return write_frames(path, frames, struct.pack("<5I4s", 483729, 3, 0, 2355492, 4, b"{}  "))


def like_micro_manager(path: Path, random: Random) -> None:
    write_micro_manager(path, picture(random, 1, "u2", (6,))[..., 0])


def like_ndtiff(path: Path, random: Random) -> None:
    write_ndtiff(path, picture(random, 1, "u2", (4,))[..., 0])


def noise(random: Random, *shape: int, dtype: str = "u2") -> np.ndarray:
    return np.random.default_rng(random.getrandbits(32)).integers(1, 200, size=shape).astype(dtype)


def like_instrument(build: Callable[[Random], None]) -> Callable:
    def write(path: Path, random: Random) -> None:
        build(random)
        Path("a.tif").rename(path)

    return write


def like_scanner(build: Callable[[np.ndarray], Path], shape: tuple = (256, 256, 3)) -> Callable:
    return lambda path, random: build(noise(random, *shape, dtype="u1")).rename(path)


def like_hamamatsu(path: Path, random: Random) -> None:
    pixels = picture(random, 3)[:64, :64]
    with slides.Ndpi(path) as file:
        file.level(pixels, 20)
        file.level(np.ascontiguousarray(pixels[::2, ::2]), 10)
        file.page(slides.jpeg(pixels[:24]), (24, 64), -1)


def like_camera(path: Path, random: Random) -> None:
    pixels = picture(random, 3)
    with tifffile.TiffWriter(path, byteorder=random.choice("<>")) as file:
        file.write(pixels[::4, ::4], subifds=2, subfiletype=1, extratags=[(50706, "B", 4, (1, 4, 0, 0))], metadata=None)
        file.write(pixels[..., 0].astype("u2"), photometric="cfa", rowsperstrip=16, metadata=None)
        file.write(pixels[::2, ::2], subfiletype=1, metadata=None)


def is_mixed(_: Snapshot, file: Snapshot) -> bool:
    return (
        len(
            {
                tuple(
                    file[name].tags.get(code)
                    for name in file.images()
                    if f"{name}/".startswith(f"{page}/")
                    for code in STORAGE_TAGS
                )
                for page in file.pages()
            }
        )
        > 1
    )


def has_lost_a_page(original: Snapshot, file: Snapshot) -> bool:
    return len(file.pages()) < len(original.pages())


def starts_with_strips(_: Snapshot, file: Snapshot) -> bool:
    return file[file.pages()[0]].folder == "strips"


def stack(key: str = None, **options) -> Writer:
    """Debian's tifffile decodes no LZW."""
    return Writer(
        partial(with_tifffile, **options),
        by_tifffile,
        ("None", "PackBits", "Deflate"),
        refusals=("as one block", "order of the samples"),
        warnings={"stored differently": is_mixed, "counted this page": has_lost_a_page},
        key=key,
    )


def dialect(write: Callable, read: Callable = by_tifffile, refusals: tuple = (), warnings: dict = {}, **more) -> Writer:
    return Writer(
        write,
        read,
        more.pop("codecs", ("None", "PackBits", "Deflate")),
        refusals=refusals,
        warnings={"stored differently": is_mixed, "counted this page": has_lost_a_page} | warnings,
        marks_overviews=False,
        **more,
    )


def slide(write: Callable, **more) -> Writer:
    """Through libtiff 4.5, OpenSlide cannot read an uncompressed tile whose size is no multiple of 1 KiB."""
    usual = {"roles": ("label", "macro"), "codecs": ("PackBits", "Deflate"), "refusals": ("change the copy",)}
    return dialect(write, by_openslide, **usual | more)


WRITERS = {
    "gdal": Writer(with_gdal, by_gdal),
    "gdal-overviews": Writer(partial(with_gdal, overviews=True), by_gdal),
    "gdal-mask": Writer(partial(with_gdal, mask=True, overviews=True), by_gdal),
    "gdal-no-data": Writer(partial(with_gdal, no_data=True, overviews=True), by_gdal),
    "gdal-cog": Writer(partial(with_gdal, driver="COG"), by_gdal),
    "gdal-cog-mask": Writer(partial(with_gdal, driver="COG", mask=True), by_gdal),
    "tifffile-plain": stack(metadata=None),
    "tifffile-shaped": stack("Name"),
    "tifffile-ome": stack("Image/0/Name", ome=True),
    "tifffile-imagej": stack("name", imagej=True),
    "tifffile-pyramid": stack("Image/0/Name", ome=True, levels=2),
    "vips-pyramid": Writer(with_vips, by_vips, planar=False),
    "vips-subifds": Writer(partial(with_vips, options=",subifd"), by_vips, planar=False),
    "exiftool": Writer(with_exiftool, by_exiftool),
    "micro-manager": Writer(like_micro_manager, by_index, compacts=False, refusals=("right after its directory",)),
    "ndtiff": dialect(like_ndtiff, compacts=False, refusals=("tiffcp",)),
    "lsm": dialect(
        like_instrument(lambda random: instruments.write_lsm(noise(random, 2, 4, 3, 9, 11), noise(random, 8, 3, 4, 4))),
        compacts=False,
        refusals=("ignore the byte counts",),
    ),
    "stk": dialect(
        like_instrument(lambda random: instruments.write_stk(noise(random, 3, 30, 41), 3, b"one\0two\0three\0")),
        compacts=False,
        refusals=("would be cut off",),
    ),
    "scanimage": dialect(like_instrument(lambda random: instruments.write_scanimage(noise(random, 6, 30, 41), "3"))),
    "aperio": slide(like_scanner(slides.aperio), key="User"),
    "aperio-gt450": slide(like_scanner(partial(slides.aperio, described=False)), key="User"),
    "ndpi": slide(like_hamamatsu, suffix=".ndpi", roles=("macro",), compacts=False, refusals=("its strips",)),
    "philips": slide(like_scanner(slides.philips), rewritten=(270,)),
    "leica": slide(like_scanner(slides.leica), rewritten=(270,), warnings={"OpenSlide": starts_with_strips}),
    "ventana": slide(like_scanner(slides.ventana), roles=("label",), rewritten=(305, 700)),
    "qptiff": slide(like_scanner(slides.qptiff, (2, 128, 128))),
    "dng": dialect(like_camera, compacts=False),
}
