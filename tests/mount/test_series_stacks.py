"""series/ against tifffile, for stacks that it writes and for instruments' files that are built here."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed

GREY = {"photometric": "minisblack"}


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(sum(shape)).integers(4000, size=shape, dtype=np.uint16)


def cat(path: str, file: str = "a.tif") -> str:
    return succeed(f"tifffs --cat {file} {path}")


def info(number: int | str = 0, file: str = "a.tif") -> dict:
    return json.loads(cat(f"series/{number}/info.json", file))


def array(number: int = 0, file: str = "a.tif") -> np.ndarray:
    cat(f"series/{number}/image.npy > out.npy", file)
    return np.load("out.npy")


def findings(file: str = "a.tif") -> list[list[str]]:
    return [line.split("\t") for line in cat("forensics/findings.tsv", file).splitlines()[1:]]


def assert_sound() -> None:
    assert len(findings()) <= 5 and {row[0] for row in findings()} <= {"note"}, findings()


def assert_as_tifffile_reads(dialect: str, sound: bool = True) -> None:
    with tifffile.TiffFile("a.tif") as file:
        assert len(succeed("tifffs --ls a.tif series").split()) == len(file.series)
        for number, series in enumerate(file.series):
            axes, wanted = series.get_axes(squeeze=True), series.asarray(squeeze=True)
            if "S" in axes:
                axes, wanted = axes.replace("S", "") + "S", np.moveaxis(wanted, axes.index("S"), -1)
            ours = info(number)
            assert (ours["dialect"], ours["axes"], len(ours["levels"])) == (dialect, axes, len(series.levels))
            assert np.array_equal(array(number), wanted)
    assert "dialect-mismatch" not in [row[1] for row in findings()]
    if sound:
        assert_sound()


@pytest.mark.parametrize("dialect, shape, axes, options", [
    ("imagej", (12, 4, 3, 9, 11), "TZCYX", {"imagej": True}),
    ("imagej", (4, 2, 9, 11), "TZYX", {"imagej": True, "truncate": True, "byteorder": ">"}),
    ("ome", (2, 3, 4, 9, 11), "CTZYX", {"ome": True, **GREY}),
    ("ome", (2, 2, 9, 11, 3), "ZCYXS", {"ome": True, "photometric": "rgb"}),
    ("ome", (2, 3, 9, 11), "TSYX", {"ome": True, "photometric": "rgb", "planarconfig": "separate"}),
    ("ome", (2, 3, 2, 5, 9, 11), "ZATHYX", {"ome": True, **GREY}),
    ("shaped", (2, 1, 5, 9, 11), None, GREY),
    ("shaped", (5, 9, 11), "EYX", {"truncate": True}),
    ("shaped", (2, 3, 9, 11), "ZCYX", {"planarconfig": "separate", **GREY}),
    ("shaped", (2, 9, 11, 5), "TYXC", {"planarconfig": "contig", **GREY}),
    ("shaped", (2, 9, 11, 3), None, {"photometric": "rgb"}),
])
def test_a_stack(dialect, shape, axes, options):
    tifffile.imwrite("a.tif", noise(*shape), metadata={"axes": axes} if axes else {}, **options)
    assert_as_tifffile_reads(dialect)


@pytest.mark.parametrize("dialect", ["ome", "shaped"])
def test_several_series_with_levels(mount, dialect):
    pyramid, other = noise(2, 32, 48), noise(5, 9, 11)
    with tifffile.TiffWriter("a.tif", ome=dialect == "ome") as file:
        file.write(noise(6, 7), metadata={"Name": "Patient Zero"})
        file.write(pyramid, subifds=1, tile=(16, 16), metadata={"axes": "CYX"})
        file.write(pyramid[:, ::2, ::2], subfiletype=1, tile=(16, 16), metadata={"axes": "CYX"})
        file.write(other, metadata={"axes": "ZYX"})
        file.write(other + 1, metadata={"axes": "TYX"})
    assert_as_tifffile_reads(dialect)
    with mount("a.tif", "rw") as root:
        succeed("rmdir series/0 series/2", root)
        assert (root / "errors").read_text() == ""
    # The spare copies of values that tifffile leaves after each directory are now unexplained.
    assert_as_tifffile_reads(dialect, sound=False)
    assert np.array_equal(array(0), pyramid) and np.array_equal(array(1), other + 1)
    assert b"Patient" not in Path("a.tif").read_bytes() and other.tobytes() not in Path("a.tif").read_bytes()


@pytest.mark.parametrize("command", ["rm -rf series", "rm -r series/1", "rm -rf series/*", "rm -r series/thumbnail",
                                     "find series -delete"])
def test_rm_r_changes_nothing(mount, command):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(noise(20, 30), metadata=None)
        file.write(noise(8, 8), subfiletype=1, metadata=None)
    before = Path("a.tif").read_bytes()
    with mount("a.tif", "rw") as root:
        assert (root / "series/thumbnail").is_dir() and shell(command, root).returncode != 0
    assert Path("a.tif").read_bytes() == before


def test_sizes_and_names():
    tifffile.imwrite("a.tif", noise(2, 3, 9, 11), imagej=True, resolution=(4, 2),
                     metadata={"axes": "TZYX", "unit": "um", "spacing": 500, "zunit": "nm", "finterval": 2})
    assert (info()["pixel_size"], info()["time_step"]) == ({"X": 0.25, "Y": 0.5, "Z": 0.5, "unit": "micrometer"}, 2)
    tifffile.imwrite("a.tif", noise(2, 9, 11), ome=True, metadata={
        "axes": "CYX", "Name": "cell 4", "PhysicalSizeX": 80, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.09,
        "Channel": {"Name": ["DAPI", "GFP"]}})
    assert (info()["name"], info()["channels"]) == ("cell 4", ["DAPI", "GFP"])
    assert info()["pixel_size"] == {"X": 80, "Y": 90, "unit": "nanometer"}


def test_a_member_of_a_set_knows_itself_by_name():
    data = "".join(f"<TiffData IFD='0' FirstZ='{z}'><UUID FileName='{name}.tif'>{z}</UUID></TiffData>"
                   for z, name in enumerate("bac"))
    tifffile.imwrite("a.tif", noise(9, 11), metadata=None, description=(
        f"<OME><Image><Pixels DimensionOrder='XYZCT' SizeX='11' SizeY='9' SizeZ='3'>{data}</Pixels></Image></OME>"))
    assert info()["missing_files"] == ["b.tif", "c.tif"]
    assert shell("tifffs --cat a.tif series/0/image.npy > out.npy").returncode != 0
    succeed("tifffs -o salvage --cat a.tif series/0/image.npy > out.npy")
    assert np.array_equal(np.load("out.npy"), np.stack([0 * noise(9, 11), noise(9, 11), 0 * noise(9, 11)]))
    assert_sound()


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
                (279, 4, count, struct.pack("<I", 2 * shape[0] * shape[1]) * count)]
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


@pytest.mark.parametrize("distance", [0, 3])
def test_metamorph(distance):
    write_stk(noise(3, 9, 11), distance, b"one\0two\0three\0")
    assert_as_tifffile_reads("stk")
    assert (info()["name"], info()["pixel_size"]["X"]) == ("GFP", 0.25)
    assert info()["pixel_size"].get("Z", 0) == distance / 2
    write_stk(noise(3, 9, 11), distance, b"one\0two\0three\0a secret\0")
    assert findings()[0][:2] == ["warning", "hidden-text"]


def lzw(plane: np.ndarray) -> bytes:
    """Each byte as a code of its own, which is valid until the codes grow."""
    bits = "".join(f"{code:09b}" for code in [256, *plane.tobytes(), 257])
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")


@pytest.mark.parametrize("compressed", [False, True])
def test_lsm(compressed):
    data, thumbnails, file = noise(2, 4, 3, 9, 11), noise(8, 3, 4, 4), Builder()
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
    if not compressed:
        assert_as_tifffile_reads("lsm")
    assert np.array_equal(array(), data) and info("thumbnail")["axes"] == "TZYXS"
    assert info()["channels"] == ["Ch0", "Ch1", "Ch2"]
    assert info()["pixel_size"] == {"X": 0.2, "Y": 0.2, "Z": 1, "unit": "micrometer"}
    assert_sound()


@pytest.mark.parametrize("frames, axes", [("3", "ZTCYX"), ("Inf", "TCYX"), ("100", "TCYX")])
def test_scanimage(frames, axes):
    text = f"SI.hChannels.channelSave = [1;2]\nSI.hStackManager.framesPerSlice = {frames}\n\0".encode()
    data, file = noise(12, 9, 11), Builder(struct.pack("<4I", 117637889, 3, len(text), 0) + text, big=True)
    for plane in data:
        file.page(plane.shape, [file.put(plane.tobytes())], (305, 2, len(text), text),
                  (270, 2, 20, b"frameNumbers = 1\0   "))
    file.save()
    assert info()["axes"] == axes and np.array_equal(array().reshape(data.shape), data)
    assert_sound()
    if frames != "100":  # tifffile cannot read an acquisition that was stopped
        assert_as_tifffile_reads("scanimage")


def test_micro_manager_without_its_ome_xml():
    data, file = noise(3, 2, 2, 9, 11), Builder(struct.pack("<8I", 54773648, 0, 0, 0, 0, 0, 2355492, 2) + b"{}")
    rows = b"".join(struct.pack("<5I", channel, 0, time, position,
                                file.page((9, 11), [file.put(data[time, position, channel].tobytes())]))
                    for time, position, channel in np.ndindex(3, 2, 2))
    struct.pack_into("<I", file.bytes, 12, file.put(struct.pack("<II", 3453623, 12) + rows))
    file.save()
    for position in range(2):
        assert (info(position)["dialect"], info(position)["axes"]) == ("micromanager", "TCYX")
        assert np.array_equal(array(position), data[:, position])
    assert_sound()
