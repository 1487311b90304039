"""series/ against tifffile, for stacks that it writes and for instruments' files that are built here."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed
from instruments import Builder, write_lsm, write_scanimage, write_stk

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


def assert_as_tifffile_reads(dialect: str) -> None:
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
    assert_as_tifffile_reads(dialect)
    assert np.array_equal(array(0), pyramid) and np.array_equal(array(1), other + 1)
    assert b"Patient" not in Path("a.tif").read_bytes() and other.tobytes() not in Path("a.tif").read_bytes()


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("artist", [None, "Patient Zero"])
def test_spare_copies_of_deleted_values_are_a_warning_only_if_they_tell_something(mount, byteorder, artist):
    with tifffile.TiffWriter("a.tif", byteorder=byteorder) as file:
        file.write(noise(4, 9, 11, 3), photometric="rgb", extratags=[(315, "s", 0, artist, False)] if artist else [])
        file.write(noise(5, 9, 12), resolution=(7, 9))
    with mount("a.tif", "rw") as root:
        succeed("rmdir series/0 ifd/6", root)
    warnings = [row for row in findings() if row[0] != "note" and row[1] != "dialect-mismatch"]
    assert bool(warnings) == (b"Patient" in Path("a.tif").read_bytes()), warnings


def test_an_lsm_block_after_a_deleted_thumbnail_is_still_explained(mount):
    file, block = Builder(), bytearray(464)
    file.page((9, 11), [file.put(noise(9, 11).tobytes())], (34412, 1, len(block), b"marker".ljust(len(block))))
    file.page((4, 4), [file.put(noise(4, 4).tobytes())], (254, 4, 1, b"\1"))
    struct.pack_into("<7I", block, 0, 0x0400494C, len(block), 11, 9, 1, 1, 1)
    struct.pack_into("<I", block, 124, file.put(b"\0\0\xc8\0 the scan's settings"))
    at = file.bytes.index(b"marker")
    file.bytes[at:at + len(block)] = block
    file.page((9, 11), [file.put(noise(9, 11).tobytes())], (254, 4, 1, b"\1"))
    file.save()
    with mount("a.tif", "rw") as root:
        (root / "ifd/1").rmdir()
    assert_sound()


@pytest.mark.parametrize("compressed, command", [(False, "echo LZW > 2/tags/Compression"),
                                                 (True, "cp 0/planes/0.raw 2/planes/1.raw")])
def test_lsm_strips_keep_their_order(mount, compressed, command):
    write_lsm(noise(2, 4, 3, 9, 11), noise(8, 3, 4, 4), compressed)
    before = Path("a.tif").read_bytes()
    with mount("a.tif", "rw") as root:
        assert shell(command, root / "ifd").returncode != 0
        assert "readers of this format" in (root / "errors").read_text()
    assert Path("a.tif").read_bytes() == before


def test_the_notes_of_one_metamorph_plane_are_no_caption(mount):
    file, notes = Builder(), b"Exposure: 50 ms\r\nBinning: 1 x 1\0"
    file.page((9, 11), [file.put(noise(9, 11).tobytes())], (270, 2, len(notes), notes), (33628, 4, 2, bytes(16)))
    file.save()
    with mount("a.tif", "rw") as root:
        succeed("echo A cell > ifd/0/fields/description", root)
    assert notes in Path("a.tif").read_bytes() and cat("ifd/0/fields/description") == "A cell\n"


def test_a_deleted_scanimage_page_is_reported(mount):
    write_scanimage(noise(6, 9, 11), "3")
    with mount("a.tif", "rw") as root:
        (root / "ifd/2").rmdir()
        assert "counted this page" in (root / "errors").read_text()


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


@pytest.mark.parametrize("style", [{"separators": (",", ":")}, {"indent": 1}])
@pytest.mark.parametrize("truncate", [False, True])
def test_a_shape_in_json_of_another_style(style, truncate):
    tifffile.imwrite("a.tif", noise(2, 5, 9, 11), truncate=truncate, metadata={"axes": "TZYX"})
    tifffile.tiffcomment("a.tif", json.dumps(json.loads(tifffile.tiffcomment("a.tif")), **style))
    assert info()["axes"] == "TZYX" and np.array_equal(array(), noise(2, 5, 9, 11))


def test_a_file_outside_the_folder_is_not_taken_for_this_one():
    tifffile.imwrite("a.tif", noise(2, 9, 11), metadata=None, description=(
        "<OME><Image><Pixels DimensionOrder='XYZCT' SizeX='11' SizeY='9' SizeZ='2'>"
        "<TiffData PlaneCount='2'><UUID FileName='../b.tif'>1</UUID></TiffData></Pixels></Image></OME>"))
    assert info()["axes"] == "IYX" and "dialect-mismatch" in [row[1] for row in findings()]


@pytest.mark.parametrize("dialect", ["shaped", "imagej"])
def test_frames_that_are_promised_do_not_run_into_a_directory(dialect):
    frames, file = noise(3, 9, 11), Builder()
    text = b'{"shape": [5, 9, 11], "truncated": true}\0' if dialect == "shaped" else b"ImageJ=1.54\nimages=5\n\0"
    file.page((9, 11), [file.put(frames.tobytes())], (270, 2, len(text), text), (315, 2, 900, b"x" * 899 + b"\0"))
    file.save()
    assert "dialect-mismatch" in [row[1] for row in findings()]
    succeed("tifffs -o salvage --cat a.tif series/0/image.npy > out.npy")
    assert np.array_equal(np.load("out.npy"), np.concatenate([frames, 0 * frames[:2]]))
    assert b"x" * 100 not in shell("tifffs --cat a.tif ifd/0/stack.npy").stdout.encode()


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


@pytest.mark.parametrize("distance", [0, 3])
def test_metamorph(distance):
    write_stk(noise(3, 9, 11), distance, b"one\0two\0three\0")
    assert_as_tifffile_reads("stk")
    assert (info()["name"], info()["pixel_size"]["X"]) == ("GFP", 0.25)
    assert info()["pixel_size"].get("Z", 0) == distance / 2
    write_stk(noise(3, 9, 11), distance, b"one\0two\0three\0a secret\0")
    assert findings()[0][:2] == ["warning", "hidden-text"]


@pytest.mark.parametrize("compressed", [False, True])
def test_lsm(compressed):
    data = noise(2, 4, 3, 9, 11)
    write_lsm(data, noise(8, 3, 4, 4), compressed)
    if not compressed:
        assert_as_tifffile_reads("lsm")
    assert np.array_equal(array(), data) and info("thumbnail")["axes"] == "TZYXS"
    assert info()["channels"] == ["Ch0", "Ch1", "Ch2"]
    assert info()["pixel_size"] == {"X": 0.2, "Y": 0.2, "Z": 1, "unit": "micrometer"}
    assert_sound()


@pytest.mark.parametrize("frames, axes", [("3", "ZTCYX"), ("Inf", "TCYX"), ("100", "TCYX")])
def test_scanimage(frames, axes):
    data = noise(12, 9, 11)
    write_scanimage(data, frames)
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


def test_an_electron_microscopes_print_resolution_is_no_pixel_size():
    for name, tags in ("scan.tif", []), ("sem.tif", [(34682, "s", 0, "[Scan]\r\nPixelWidth=3e-006\r\n", False)]):
        tifffile.imwrite(name, np.zeros((4, 4), "u1"), resolution=(64, 64), metadata=None, extratags=tags)
        assert ("pixel_size" in succeed(f"tifffs --cat {name} series/0/info.json")) == (not tags)
