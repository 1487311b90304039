"""The edits. Each row of EDITS looks at the file and returns an Edit, a list of them, or None."""

import io
import json
import os
import re
import zlib
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Callable

import numpy as np
from PIL import Image

from conftest import shell, succeed

from .readers import NOTE
from .snapshot import BITS, COMPRESSION, DESCRIPTION, GDAL_METADATA, PLANAR, STORAGE_TAGS, WIDTH, Snapshot
from .writers import Writer

ANY = object()


@dataclass
class Edit:
    """What to do in the mount, and all that may follow from it."""

    title: str
    do: Callable[[Path], None]
    valid: bool = True
    tags: dict = field(default_factory=dict)  # by path and code: the new value, None if it is deleted, or ANY
    pixels: dict = field(default_factory=dict)  # by path
    reencoded: tuple = ()
    removed: tuple = ()


@dataclass
class Situation:
    random: Random
    file: Snapshot
    writer: Writer
    root: Path


def write(path: Path, data: bytes) -> None:
    path.write_bytes(data)


def rename_onto(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".{path.name}.tmp")
    temporary.write_bytes(data)
    try:
        temporary.rename(path)
    finally:
        temporary.unlink(missing_ok=True)


def overwrite_then_truncate(path: Path, data: bytes) -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT), "wb") as file:
        file.write(data)
        file.truncate()


def write_in_parts(path: Path, data: bytes) -> None:
    """A shell does not report a refusal by close(), so this is for valid saves only."""
    Path("parts").write_bytes(data)
    if shell(f"{{ head -n 3 parts; tail -n +4 parts; }} > {path}").returncode:
        raise OSError("a write was refused")


SAVES = [write, rename_onto, overwrite_then_truncate]
ENCODINGS = [
    lambda text: f"{text}\n".encode(),
    str.encode,
    lambda text: f"{text}\r\n".encode("utf-8-sig"),
    lambda text: f"{text}\r\n".encode("utf-16"),
]


# Each of these returns what is typed, and the values that must be stored, by code. 0 is the tag's own.
def text(random: Random):
    typed = f"Text {random.getrandbits(40):x}" + random.choice(["", " Zoë", " and more" * random.randrange(700)])
    return typed, {0: typed.encode()}


def date(random: Random):
    day, hour = random.randrange(13, 29), random.randrange(10, 24)
    form = random.choice(
        ["2024:03:{} {}:05:00", "2024-03-{}T{}:05:00", "2024/03/{} {}:05", "{} March 2024 {}:05", "{}.03.2024 {}:05"]
    )
    return form.format(day, hour), {0: f"2024:03:{day} {hour}:05:00".encode()}


def rational(*forms: str):
    def make(random: Random):
        number = random.randrange(2, 900)
        typed = random.choice(["{}", " {} ", "{}/1", "{}.0", "{},5", *forms]).format(number)
        return typed, {0: (number + Fraction("," in typed, 2),)}

    return make


def latitude(random: Random):
    degrees, side = random.randrange(1, 90), random.choice("NS")
    form = random.choice(["{0}°30'0\"{1}", "{0} deg 30' 0.00\" {1}", "-{0}.5" if side == "S" else "{0}.5"])
    return form.format(degrees, side), {0: (degrees, 30, 0), 1: side.encode()}


def one_of(**forms):
    return lambda random: random.choice([(typed.replace("_", " "), {0: value}) for typed, value in forms.items()])


# The folder, the name, the code, and the maker of values.
TAGS = [
    ("", "Artist", 315, text),
    ("", "Copyright", 33432, text),
    ("", "DocumentName", 269, text),
    ("", "HostComputer", 316, text),
    ("", "Tag64123", 64123, text),
    ("", "DateTime", 306, date),
    ("", "XResolution", 282, rational("{:#x}")),
    ("", "YResolution", 283, rational()),
    ("exif", "DateTimeOriginal", 36867, date),
    ("exif", "BodySerialNumber", 42033, text),
    ("exif", "FNumber", 33437, rational("f/{}")),
    ("exif", "FocalLength", 37386, rational("{} mm")),
    ("exif", "MeteringMode", 37383, one_of(Spot=(3,), average=(1,), Multi_segment=(5,))),
    ("gps", "GPSLatitude", 2, latitude),
    ("gps", "GPSMapDatum", 18, text),
]
VERSION_TAGS = {"exif": 36864, "gps": 0}
MISTAKES = [
    ("tags/XResolution", "many"),
    ("tags/XResolution", "1,200"),
    ("tags/DateTime", "01/03/2024"),
    ("tags/Orientation", "9"),
    ("tags/ImageWidth", "5"),
    ("tags/BitsPerSample", "7"),
    ("tags/Artsit", "Name"),
    ("tags/ICCProfile", "no profile"),
    ("tags/XMP", "<a><b></a>"),
    ("tags/Compression", "JPEG2000"),
    ("tags/TileWidth", "17"),
    ("tags.txt", "Artist = Cut Short"),
    ("planes/0.raw", "short"),
    ("image.npy", "no array"),
    ("notes.txt", "Remember"),
]


def choose_image(now: Situation) -> str:
    return now.random.choice([now.file.pages()[0], now.random.choice(now.file.images())])


def choose_tags(now: Situation, most: int):
    """A directory, which may not exist yet, and rows of TAGS for it."""
    image = choose_image(now)
    folder = now.random.choice(["", "", "exif", "gps"])
    rows = [row[1:] for row in TAGS if row[0] == folder]
    return f"{image}/{folder}".rstrip("/"), now.random.sample(rows, now.random.randint(1, min(most, len(rows))))


def outcome(now: Situation, name: str, code: int, values: dict) -> dict:
    tags = {(name, other or code): value for other, value in values.items()}
    return tags if name in now.file else tags | {(name, VERSION_TAGS[Path(name).name]): ANY}


def set_tag(now: Situation) -> Edit:
    name, [(tag, code, make)] = choose_tags(now, 1)
    typed, values = make(now.random)
    save, data = now.random.choice(SAVES), now.random.choice(ENCODINGS)(typed)

    def do(root: Path) -> None:
        (root / name).mkdir(exist_ok=True)
        save(root / name / "tags" / tag, data)

    return Edit(f"{save.__name__} {name}/tags/{tag} {data[:60]}", do, tags=outcome(now, name, code, values))


def delete_tag(now: Situation) -> Edit:
    present = [
        (name, tag, code)
        for name in now.file
        for folder, tag, code, _ in TAGS
        if code in now.file[name].tags and folder == (Path(name).name if not now.file[name].folder else "")
    ]
    if present:
        name, tag, code = now.random.choice(present)
        return Edit(
            f"rm {name}/tags/{tag}", lambda root: (root / name / "tags" / tag).unlink(), tags={(name, code): None}
        )


def edit_tags_txt(now: Situation) -> Edit:
    name, rows = choose_tags(now, 3)
    tags, dropped, added = {}, [], []
    for tag, code, make in rows:
        if name in now.file and code in now.file[name].tags and now.random.random() < 0.4:
            dropped.append(f"{tag} ")
            tags[name, code] = None
        else:
            typed, values = make(now.random)
            added.append(f"{now.random.choice([tag, tag.lower()])} = {typed}")
            tags |= outcome(now, name, code, values)
    valid = now.random.random() < 0.8
    save = now.random.choice(SAVES + [write_in_parts] * valid)

    def do(root: Path) -> None:
        (root / name).mkdir(exist_ok=True)
        lines = [
            line for line in (root / name / "tags.txt").read_text().splitlines() if not line.startswith(tuple(dropped))
        ]
        save(
            root / name / "tags.txt",
            "\n".join(lines[:-1] + added + ["No such line"] * (not valid) + ["# end\n"]).encode(),
        )

    return Edit(
        f"{save.__name__} {name}/tags.txt without {dropped}, with {[line[:60] for line in added]}", do, valid, tags
    )


def make_a_mistake(now: Situation) -> Edit:
    name, (file, typed), save = (
        now.random.choice(now.file.images()),
        now.random.choice(MISTAKES),
        now.random.choice(SAVES[:2]),
    )
    return Edit(
        f"{save.__name__} {name}/{file} {typed}", lambda root: save(root / name / file, f"{typed}\n".encode()), False
    )


def save_unchanged(now: Situation) -> Edit:
    name = now.random.choice(now.file.images())
    file = now.random.choice(["tags.txt", "image.npy", "planes/0.raw", "tags/Compression", "rawtags/ImageWidth"])
    save = now.random.choice(SAVES)
    return Edit(
        f"{save.__name__} {name}/{file} unchanged",
        lambda root: save(root / name / file, (root / name / file).read_bytes()),
    )


def as_shown(pixels: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def by_mapping(folder: Path, pixels: np.ndarray, area: tuple) -> None:
    array = np.load(folder / "image.npy", mmap_mode="r+")
    array.reshape(pixels.shape)[area] = pixels[area]
    array.flush()


def by_whole_file(folder: Path, pixels: np.ndarray, _: tuple) -> None:
    np.save(folder / "image.npy", as_shown(pixels))


def by_plane(folder: Path, pixels: np.ndarray, area: tuple) -> None:
    with open(folder / f"planes/{area[2]}.raw", "r+b", buffering=0) as file:
        for row in range(area[0].start, area[0].stop):
            file.seek((row * pixels.shape[1] + area[1].start) * pixels.itemsize)
            file.write(pixels[row, area[1], area[2]].tobytes())


def pixel_edit(now: Situation, title: str, do: Callable, name: str, pixels: np.ndarray) -> Edit:
    """GDAL's statistics go with the pixels; its reader checks that the rest of their tag stays."""
    return Edit(title, do, tags={(other, GDAL_METADATA): ANY for other in now.file.images()}, pixels={name: pixels})


def choose_area(random: Random, pixels: np.ndarray) -> tuple:
    return tuple(
        slice(start := random.randrange(side), min(side, start + random.randint(1, 60))) for side in pixels.shape[:2]
    )


def paint(now: Situation) -> Edit:
    name = choose_image(now)
    directory, way = now.file[name], now.random.choice([by_mapping, by_whole_file, by_plane])
    pixels = directory.pixels.copy()
    area = choose_area(now.random, pixels)
    area += (now.random.randrange(pixels.shape[2]) if way is by_plane else slice(None),)
    pixels[area] = now.random.randrange(2) if directory.is_mask else now.random.randrange(200, 250)
    return pixel_edit(now, f"{way.__name__} {name} {area}", lambda root: way(root / name, pixels, area), name, pixels)


def paint_picture(now: Situation) -> Edit:
    """Where image.png shows the samples as they are. The paint is opaque. Some saves are cut short or too small."""
    name = choose_image(now)
    pixels = now.file[name].pixels.copy()
    samples = pixels.shape[2]
    if now.file[name].number(BITS) != 8 or pixels.dtype != np.uint8 or samples not in (1, 3):
        return None
    with Image.open(now.root / name / "image.png") as shown:
        picture = np.array(shown.convert("RGBA"))
        if shown.mode == "P" or not np.array_equal(picture[..., :samples], pixels):
            return None
    area = choose_area(now.random, pixels)
    pixels[area] = picture[area] = now.random.randrange(200, 250)
    picture[(*area, 3)] = 255
    fault, save = now.random.choice([""] * 6 + ["cut short", "too small"]), now.random.choice(SAVES)
    Image.fromarray(picture[1:] if fault == "too small" else picture).save(png := io.BytesIO(), "PNG", compress_level=1)
    data = png.getvalue()[:png.tell() // 2 if fault == "cut short" else None]
    path = f"{name}/image.png"
    edit = pixel_edit(now, f"{save.__name__} {path} {area} {fault}", lambda root: save(root / path, data), name, pixels)
    edit.valid = not fault
    return edit


def replace_segment(now: Situation) -> Edit:
    """With bytes that are all alike, which mean the same in either byte order."""
    name = now.random.choice(now.file.images())
    directory = now.file[name]
    pixels, codec = directory.pixels.copy(), directory.number(COMPRESSION, 1)
    height, width, samples = pixels.shape
    index = now.random.randrange(len(directory.segments))
    if (
        codec not in (1, 8, 32946)
        or directory.number(317, 1) != 1
        or directory.number(BITS) < 8
        or not directory.segments[index]
    ):
        return None
    across, down = directory.number(322, directory.number(WIDTH)), directory.number(323, directory.number(278, height))
    plane, place = divmod(index, -(-width // across) * -(-height // down))
    row, column = divmod(place, -(-width // across))
    planes = slice(plane, plane + 1) if directory.number(PLANAR) == 2 else slice(samples)
    area = pixels[row * down:(row + 1) * down, column * across:(column + 1) * across, planes]
    byte = bytes([now.random.randrange(1, 70)])
    area[:] = np.frombuffer(byte * pixels.itemsize, pixels.dtype)
    data = byte * (area.nbytes if directory.folder == "strips" else across * down * area[0, 0].nbytes)
    data = data if codec == 1 else zlib.compress(data)
    valid, save = now.random.random() < 0.8, now.random.choice(SAVES)
    path = f"{name}/{directory.folder}/{index}"
    edit = pixel_edit(
        now, f"{save.__name__} {path}", lambda root: save(root / path, data if valid else data[:3]), name, pixels
    )
    edit.valid = valid
    return edit


def reencode(now: Situation) -> list[Edit]:
    """Usually all the images of one size, as a stack needs."""
    name = now.random.choice(now.file.images())
    directory = now.file[name]
    names = (
        [
            other
            for other in now.file.images()
            if now.file[other].pixels.shape == directory.pixels.shape and now.file[other].is_mask == directory.is_mask
        ]
        if now.random.random() < 0.9
        else [name]
    )
    codec = now.random.choice(now.writer.codecs)
    choices = [("Compression", 259, codec, {"None": 1, "PackBits": 32773, "LZW": 5, "Deflate": 8}[codec])] * 3
    if not any(now.file[other].is_lossy for other in names):
        choices += [
            (tag, code, number, number)
            for tag, code, number in [
                ("RowsPerStrip", 278, now.random.randint(1, 16)),
                ("TileWidth", 322, now.random.choice([16, 48])),
                ("PlanarConfiguration", 284, now.random.randint(1, 2)),
            ][: 2 + (directory.pixels.shape[2] > 1 and now.writer.planar)]
        ]
    if (
        directory.pixels.dtype.kind != "f"
        and all(now.file[other].number(COMPRESSION) in (5, 8) for other in names)
        and not directory.is_mask
    ):
        choices.append(("Predictor", 317, 2, 2))
    tag, code, typed, number = now.random.choice(choices)
    return [
        Edit(
            f"write {name}/tags/{tag} {typed}",
            lambda root, name=name: (root / name / "tags" / tag).write_text(f"{typed}\n"),
            tags={(name, other): ANY for other in STORAGE_TAGS} | {(name, code): (number,)},
            reencoded=(name,),
        )
        for name in names
    ]


def set_key(now: Situation) -> Edit:
    old = now.file["ifd/0"].tags.get(DESCRIPTION, b"") if now.writer.key and "ifd/0" in now.file else b""
    if old:
        path, save = f"ifd/0/description/{now.writer.key}", now.random.choice(SAVES)
        typed = f"Note {now.random.getrandbits(now.random.choice([4, 40, 4000])):x}"
        data = now.random.choice(ENCODINGS)(typed)
        return Edit(
            f"{save.__name__} {path} {data[:60]}",
            lambda root: save(root / path, data),
            tags={("ifd/0", DESCRIPTION): re.sub(NOTE.encode(), typed.encode(), old)},
        )


def removal(now: Situation, path: str, *names: str) -> Edit:
    tags = {(page, code): ANY for page in now.file.pages() for code in now.writer.rewritten}
    return Edit(f"rmdir {path}", lambda root: (root / path).rmdir(), tags=tags, removed=names)


def remove_series(now: Situation) -> Edit:
    """Each level of these is one page, or an image in the description of a larger one."""
    paths = [f"series/{role}" for role in now.writer.roles if (now.root / "series" / role).exists()]
    if paths:
        path = now.random.choice(paths)
        levels = json.loads((now.root / path / "info.json").read_text())["levels"]
        widths = {level["first_page"]: level["shape"][1] for level in levels}
        return removal(now, path, *(page for page, width in widths.items() if now.file[page].number(WIDTH) == width))


def remove_directory(now: Situation) -> Edit:
    name = now.random.choice(list(now.file))
    if name != now.file.pages()[0]:
        return removal(now, name, name)


def remove_recursively(now: Situation) -> Edit:
    name = now.random.choice(list(now.file))

    def do(root: Path) -> None:
        raise PermissionError(succeed(f"! rm -rf {root / name}/ 2>&1"))

    return Edit(f"rm -r {name}", do, False)


# With how often each is drawn.
EDITS = {
    set_tag: 6,
    delete_tag: 3,
    edit_tags_txt: 4,
    make_a_mistake: 2,
    save_unchanged: 1,
    paint: 6,
    paint_picture: 4,
    replace_segment: 3,
    reencode: 3,
    set_key: 2,
    remove_series: 2,
    remove_directory: 1,
    remove_recursively: 0.3,
}
