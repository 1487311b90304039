"""series/N/image.npy, image.zarr and preview.png, read by the programs that they are for."""

import errno
import html
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from conftest import PATIENCE_S, wait_until

GREY = {"photometric": "minisblack"}
MANUAL = Path(__file__).resolve().parents[2] / "docs/series.md"


def noise(*shape: int, dtype: str = "u2") -> np.ndarray:
    return np.random.default_rng(1).integers(200, size=shape).astype(dtype)


def level(root: Path, number: int = 0) -> zarr.Array:
    return zarr.open_consolidated(str(root / "series/0/image.zarr"), mode="r")[str(number)]


def preview(root: Path) -> np.ndarray:
    return np.asarray(Image.open(root / "series/0/preview.png"))


# axes, shape, what tifffile is told, and the axes that each dimension of the Zarr array is made of
STACKS = [
    ("CTZYX", (2, 3, 4, 9, 7), {"ome": True, **GREY}, "T C Z Y X"),
    ("ZCYXS", (2, 4, 20, 36, 3), {"photometric": "rgb", "tile": (16, 16), "compression": "zlib"}, "CS Z Y X"),
    ("QTZYX", (2, 3, 5, 9, 7), {"byteorder": ">", **GREY}, "T QZ Y X"),
    ("TZYX", (3, 5, 9, 7), {"truncate": True, "byteorder": ">", **GREY}, "T Z Y X"),
    ("TYXS", (4, 9, 7, 3), {"truncate": True, "photometric": "rgb"}, "T S Y X"),
    ("TCYX", (4, 3, 9, 7), {"truncate": True, "planarconfig": "separate", "rowsperstrip": 2, **GREY}, "T C Y X"),
    ("ZYXE", (2, 9, 7, 5), {"planarconfig": "contig", **GREY}, "ZE Y X"),
]


@pytest.mark.parametrize("axes, shape, options, folded", STACKS, ids=[stack[0] for stack in STACKS])
def test_axes_are_ordered_and_folded(mount, axes, shape, options, folded):
    data = noise(*shape)
    tifffile.imwrite("stack.tif", data, metadata={"axes": axes}, **options)
    lengths = [np.prod([shape[axes.index(letter)] for letter in group]) for group in folded.split()]
    with mount("stack.tif") as root:
        assert np.array_equal(np.load(root / "series/0/image.npy", mmap_mode="r"), data)
        order = [axes.index(letter) for letter in folded.replace(" ", "")]
        assert np.array_equal(level(root)[:], data.transpose(order).reshape(lengths))


def test_planar_frames_behind_one_directory(mount):
    data = noise(4, 3, 9, 7)
    tifffile.imwrite("stack.tif", data, photometric="rgb", planarconfig="separate", truncate=True,
                     metadata={"axes": "TSYX"})
    with mount("stack.tif") as root:
        assert np.array_equal(np.load(root / "series/0/image.npy"), np.moveaxis(data, 1, -1))
        assert np.array_equal(level(root)[:], data)


def test_a_mapping_follows_an_edit(mount):
    data = noise(3, 40, 50)
    tifffile.imwrite("stack.tif", data, compression="zlib", metadata=None, **GREY)
    with mount("stack.tif", "rw") as root:
        mapped = np.load(root / "series/0/image.npy", mmap_mode="r")
        assert np.array_equal(mapped, data) and np.array_equal(level(root)[:], data)
        data[2] += 1000
        np.save(root / "ifd/2/image.npy", data[2])
        wait_until(lambda: np.array_equal(mapped, data))
        assert np.array_equal(level(root)[:], data)
        mapped._mmap.close()
        with pytest.raises(OSError) as refusal:
            (root / "series/0/image.zarr/0/0/0/0").write_bytes(b"x")
        assert refusal.value.errno in (errno.EROFS, errno.EACCES)


def test_a_missing_plane(mount):
    data = noise(5, 64, 64)
    tifffile.imwrite("stack.tif", data, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    os.truncate("stack.tif", os.path.getsize("stack.tif") - 3 * data[0].nbytes + 100)
    with mount("stack.tif") as root:
        assert np.array_equal(level(root)[:2], data[:2]) and preview(root).shape == (64, 64)
        for name in "image.npy", "image.zarr/0/2/0/0":
            with pytest.raises(OSError) as failure, open(root / "series/0" / name, "rb") as file:
                file.seek(-4, os.SEEK_END)
                file.read()
            assert failure.value.errno == errno.EIO
    data[2:] = 0
    with mount("stack.tif", "salvage") as root:
        assert np.array_equal(np.load(root / "series/0/image.npy"), data) and np.array_equal(level(root)[:], data)


@pytest.mark.parametrize("dtype, no_data",
                         [("u1", None), ("i2", "-9999"), ("f4", "nan"), ("f8", "-inf"), ("c8", "2.5")])
def test_sparse_tiles_are_the_fill_value(mount, dtype, no_data):
    tile = noise(16, 16, dtype=dtype)
    tifffile.imwrite("map.tif", iter([tile] * 7 + [None]), shape=(2, 32, 32), dtype=dtype, tile=(16, 16), metadata=None,
                     extratags=[(42113, "s", 0, no_data, False)] if no_data else [], **GREY)
    want = np.tile(tile, (2, 2, 2))
    want[1, 16:, 16:] = float(no_data or 0)
    with mount("map.tif") as root:
        assert os.listdir(root / "series/0/image.zarr/0/1/1") == ["0"]
        assert level(root).fill_value is not None and np.array_equal(level(root)[:], want, equal_nan=True)


def test_pages_with_different_no_data_values(mount):
    with tifffile.TiffWriter("map.tif") as file:
        for no_data in "7", "9":
            file.write(iter([np.ones((16, 16), "u1"), None]), shape=(16, 32), dtype="u1", tile=(16, 16), metadata=None,
                       extratags=[(42113, "s", 0, no_data, False)])
    with mount("map.tif") as root:
        assert level(root)[:, 0, 31].tolist() == [7, 9]


CHANNELS = ['"}], "DAPI" \\ </script>', "<µ\u202e\U0001F52C"]


def in_xml(text: str) -> str:
    """tifffile does not escape quotes, and leaves alone a name that has &lt; in it."""
    return html.escape(text).encode("ascii", "xmlcharrefreplace").decode()


@pytest.fixture
def pyramid() -> np.ndarray:
    """An OME-TIFF with two levels, whose samples include zeros."""
    data = noise(2, 2, 3, 64, 96)
    metadata = {"axes": "TCZYX", "Name": in_xml('<"4">'), "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5,
                "PhysicalSizeZ": 2.0, "TimeIncrement": 30.0, "Channel": {"Name": [in_xml(name) for name in CHANNELS]}}
    with tifffile.TiffWriter("cell.ome.tif") as file:
        options = {"tile": (32, 32), "compression": "zlib", **GREY}
        file.write(data, subifds=1, metadata=metadata, **options)
        file.write(data[..., ::2, ::2], subfiletype=1, metadata=None, **options)
    return data


def test_the_metadata(mount, pyramid):
    with mount("cell.ome.tif") as root:
        store = root / "series/0/image.zarr"
        files = {str(path.relative_to(store)): json.loads(path.read_text()) for path in store.rglob(".z*")}
        assert np.array_equal(level(root, 1)[:], pyramid[..., ::2, ::2])
    assert files.pop(".zmetadata")["metadata"] == files
    image, = files[".zattrs"]["multiscales"]
    assert image["name"] == '<"4">'
    assert [axis.get("unit") for axis in image["axes"]] == ["second", None, *["micrometer"] * 3]
    assert [entry["coordinateTransformations"][0]["scale"] for entry in image["datasets"]] == [
        [30, 1, 2, 0.5, 0.25], [30, 1, 2, 1, 0.5]]
    assert [channel["label"] for channel in files[".zattrs"]["omero"]["channels"]] == CHANNELS
    assert files["1/.zattrs"]["_ARRAY_DIMENSIONS"] == ["t", "c", "z", "y1", "x1"]


CURRENT_READERS = """
import sys, numpy, ome_zarr.io, ome_zarr.reader, xarray, zarr
assert int(zarr.__version__.split(".")[0]) >= 3
full = numpy.load("want.npy")
group, dataset = zarr.open(sys.argv[1], mode="r"), xarray.open_zarr(sys.argv[1])
image, = ome_zarr.reader.Reader(ome_zarr.io.parse_url(sys.argv[1]))()
assert len(image.metadata["channel_names"]) == 2
for number, want in enumerate([full, full[..., ::2, ::2]]):
    for got in group[str(number)][:], dataset[str(number)].values, image.data[number].compute():
        assert got.dtype == want.dtype and numpy.array_equal(got, want)
"""


def test_current_readers(mount, pyramid):
    if "TIFFFS_CURRENT_PYTHON" not in os.environ:
        pytest.skip("`scripts/test current` runs this, with zarr-python 3, xarray and ome-zarr")
    np.save("want.npy", pyramid)
    with mount("cell.ome.tif") as root:
        subprocess.run([os.environ["TIFFFS_CURRENT_PYTHON"], "-c", CURRENT_READERS, root / "series/0/image.zarr"],
                       check=True, timeout=PATIENCE_S)


def test_the_manuals_recipe_for_dask(mount, pyramid):
    recipe, = (code for code in re.findall(r"^```python\n(.*?)^```", MANUAL.read_text(), re.M | re.S)
               if "distributed" in code)
    with mount("cell.ome.tif") as root, distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None) as cluster:
        said = subprocess.run([sys.executable, "-c", recipe, cluster.scheduler_address, root / "series/0/image.zarr"],
                              stdout=subprocess.PIPE, check=True, timeout=PATIENCE_S)
        assert cluster.scheduler.n_tasks > 0
    assert float(said.stdout) == pytest.approx(pyramid.mean())


def test_a_preview_reads_the_smallest_level_that_is_large_enough(mount):
    with tifffile.TiffWriter("slide.tif") as file:
        for number, width in enumerate([4400, 2200, 1100, 550]):
            file.write(np.full((width // 10, width), 10 * number, "u1"), subfiletype=int(number > 0), tile=(256, 256),
                       compression="zlib", metadata=None)
    with tifffile.TiffFile("slide.tif") as slide, open("slide.tif", "r+b") as file:
        for offset in (offset for number in (0, 1, 3) for offset in slide.pages[number].dataoffsets):
            os.pwrite(file.fileno(), b"\xff" * 8, offset)
    with mount("slide.tif") as root:
        assert np.array_equal(preview(root), np.full((102, 1024), 20))


@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_a_preview_brightens_the_middle_slice(mount, dtype):
    data = np.zeros((5, 64, 256), dtype)
    data[2] = 100 + np.arange(256)
    data[2, 0, 0] = 30000
    tifffile.imwrite("stack.tif", data, truncate=True, metadata={"axes": "ZYX"}, **GREY)
    with mount("stack.tif") as root:
        assert np.abs(np.atleast_3d(preview(root))[1:, :, 0] - np.arange(256)).max() <= 1


@pytest.mark.parametrize("axes", ["CYX", "YXS"])
def test_a_preview_gives_each_channel_a_colour(mount, axes):
    data = np.zeros((2, 8, 8), "u2")
    data[0, :4], data[1, :, :4] = 300, 40000
    tifffile.imwrite("cell.tif", data if axes == "CYX" else np.moveaxis(data, 0, -1), metadata={"axes": axes},
                     planarconfig=None if axes == "CYX" else "contig", **GREY)
    with mount("cell.tif") as root:
        assert preview(root)[::4, ::4].tolist() == [[[255, 255, 255], [0, 255, 0]], [[255, 0, 255], [0, 0, 0]]]


def test_a_preview_of_a_palette_averages_colours(mount):
    colours = np.zeros((3, 256), "u2")
    colours[0, 0] = colours[2, 2] = 200 * 257
    tifffile.imwrite("map.tif", np.tile(np.array([0, 2], "u1"), (2, 1024)), colormap=colours)
    with mount("map.tif") as root:
        assert np.array_equal(preview(root), np.tile([100, 0, 100], (1, 1024, 1)))
