"""What else a pixel edit must reach, and must leave alone, in files that other programs wrote."""

import io
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from osgeo import gdal
from PIL import Image

from conftest import succeed

gdal.UseExceptions()
GREY = {"photometric": "minisblack", "metadata": None}


def noise(*shape: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).integers(1, 200, size=shape, dtype=np.uint8)


def paint(path: Path, where, value) -> None:
    array = np.load(path)
    array[where] = value
    np.save(path, array)


def stored(path: str, page: int = 0) -> list[bytes]:
    data = Path(path).read_bytes()
    with tifffile.TiffFile(path) as file:
        return [data[at:at + size] for at, size in zip(file.pages[page].dataoffsets, file.pages[page].databytecounts)]


def set_number(path: str, code: int, value: int) -> None:
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags[code].overwrite(value)


def raster(data: np.ndarray, method: str, *options: str, mask=None, nodata=None, stats=False, keep_name=False) -> str:
    """With two overviews. Only the pixels tell how those were made, unless `keep_name` is set."""
    bands = np.atleast_3d(data)
    dataset = gdal.GetDriverByName("GTiff").Create("raster.tif", data.shape[1], data.shape[0], bands.shape[2],
                                                   options=["TILED=YES", "COMPRESS=DEFLATE", *options])
    dataset.SetMetadata({"SENSOR": "a < b"})
    for number in range(bands.shape[2]):
        dataset.GetRasterBand(number + 1).WriteArray(bands[..., number])
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    if mask is not None:
        gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(mask)
    if stats:
        dataset.GetRasterBand(1).ComputeStatistics(False)
    dataset.BuildOverviews(method, [2, 4])
    del dataset
    if not keep_name:
        Path("raster.tif").write_bytes(Path("raster.tif").read_bytes().replace(b"RESAMPLING", b"OTHER_NAME"))
    return "raster.tif"


def overview(path: str, level: int = 0, band: int = 1, mask: bool = False) -> np.ndarray:
    dataset = gdal.Open(path)
    small = dataset.GetRasterBand(band).GetOverview(level)
    return (small.GetMaskBand() if mask else small).ReadAsArray()


@pytest.mark.parametrize("command", [
    *(f"tiffcp -t -w 64 -l 64 {options} flat.tif tiled.tif"
      for options in ("-c zip", "-c none", "-c lzw:2 -p separate")),
    "vips copy flat.tif tiled.tif[tile,tile-width=64,tile-height=64,compression=deflate]",
    "vips copy flat.tif tiled.tif[tile,tile-width=64,tile-height=64,pyramid,subifd]",
    "convert flat.tif -define tiff:tile-geometry=64x64 -compress lzw tiled.tif"])
def test_tile_padding_is_cleared(mount, command):
    data = noise(100, 150, 3)
    data[40:60, 90:120] = 222
    tifffile.imwrite("flat.tif", data, metadata=None)
    succeed(command)
    before = Path("tiled.tif").read_bytes()

    def all_decoded(root: Path) -> bytes:
        return b"".join(tile.read_bytes() for tile in (root / "ifd/0/decoded").iterdir())

    with mount("tiled.tif", "rw") as root:
        assert all_decoded(root).count(222) > np.count_nonzero(data == 222)
        np.save(root / "ifd/0/image.npy", data)
        assert Path("tiled.tif").read_bytes() == before
        data[40:60, 90:120] = 5
        np.save(root / "ifd/0/image.npy", data)
        assert np.count_nonzero(np.frombuffer(all_decoded(root), "u1")) == data.size
        assert np.array_equal(np.load(root / "ifd/0/image.npy"), data) and (root / "errors").read_text() == ""


def test_padding_of_bits_and_of_overviews_is_cleared(mount):
    with tifffile.TiffWriter("bits.tif") as file:
        for side, kind in ((64, 0), (32, 1)):
            file.write(np.ones((side, side), bool), tile=(16, 16), subfiletype=kind, **GREY)
    with tifffile.TiffFile("bits.tif", mode="r+") as file:
        for page, side in zip(file.pages, (58, 29)):
            page.tags[256].overwrite(side)
            page.tags[257].overwrite(side)
    with mount("bits.tif", "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[0, 0], 0)
    for page in (0, 1):
        assert np.unpackbits(np.frombuffer(b"".join(stored("bits.tif", page)), "u1")).sum() == \
            tifffile.imread("bits.tif", key=page).sum() >= (58 // (page + 1)) ** 2 - 1


def test_padding_that_is_clean_is_not_written_again(mount):
    path = raster(noise(300, 300), "AVERAGE", nodata=255)
    with tifffile.TiffFile(path) as file:
        before = file.pages[0].dataoffsets
    with mount(path, "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[:4, :4], 0)
    with tifffile.TiffFile(path) as file:
        assert file.pages[0].dataoffsets[1:] == before[1:]


@pytest.mark.parametrize("width, options", [(144, "-c jpeg"), (139, "-c jpeg:r"), (139, "-c jpeg:r -p separate")])
def test_jpeg_padding_is_cleared_without_loss(mount, width, options):
    tifffile.imwrite("flat.tif", noise(100, width, 3), metadata=None)
    succeed(f"tiffcp -t -w 64 -l 64 {options} flat.tif tiled.tif")
    before = gdal.Open("tiled.tif").ReadAsArray()

    def padding(root: Path) -> np.ndarray:
        with Image.open(io.BytesIO(sorted((root / "ifd/0/jpeg").iterdir())[2].read_bytes())) as tile:
            return np.asarray(tile)[:, 40:]

    with mount("tiled.tif", "rw") as root:
        assert padding(root).std() > 10
        paint(root / "ifd/0/image.npy", np.s_[:20, 40:60], 0)
        assert padding(root).std() < 1 and (root / "errors").read_text() == ""
        after = gdal.Open("tiled.tif").ReadAsArray()
        assert np.array_equal(after[:, 64:], before[:, 64:]) and np.array_equal(after[:, :, 64:], before[:, :, 64:])
        cleared = stored("tiled.tif")
        paint(root / "ifd/0/image.npy", np.s_[:20, :30], 0)
        assert "may still hold replaced pixels" in (root / "errors").read_text()
    assert stored("tiled.tif")[1:6] == cleared[1:6]


@pytest.mark.parametrize("compression, decode", [(None, bytes), ("zlib", zlib.decompress)])
def test_surplus_rows_of_a_last_strip_go(mount, compression, decode):
    data = noise(32, 40)
    tifffile.imwrite("strips.tif", data, rowsperstrip=16, compression=compression, **GREY)
    set_number("strips.tif", 257, 20)
    with mount("strips.tif", "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[0], 0)
    assert decode(stored("strips.tif")[1]) == data[16:20].tobytes()
    assert data[25].tobytes() not in Path("strips.tif").read_bytes()


def test_padding_that_cannot_be_cleared_is_reported(mount):
    tifffile.imwrite("flat.tif", noise(100, 150), **GREY)
    succeed("tiffcp -t -w 64 -l 64 -c lzma flat.tif tiled.tif")
    with mount("tiled.tif", "rw") as root:
        (root / "ifd/0/tiles/0").write_bytes(stored("tiled.tif")[1])
        assert "tiles/2: its padding" in (root / "errors").read_text()


@pytest.mark.parametrize("method", ["NEAREST", "MODE"])
@pytest.mark.parametrize("side, patch", [(256, 1), (256, 16), (301, 7)])
def test_classes_are_not_averaged(mount, method, side, patch):
    classes = np.random.default_rng(1).choice(np.uint8([10, 50, 90]), (side, side)).repeat(patch, 0).repeat(patch, 1)
    path = raster(classes[:side, :side], method)
    with mount(path, "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[101:199, 101:199], 200)
    for level in (0, 1):
        assert set(np.unique(overview(path, level))) == {10, 50, 90, 200}
    if method == "NEAREST" and side == 256 and patch == 1:
        assert np.array_equal(overview(path), tifffile.imread(path)[::2, ::2])


@pytest.mark.parametrize("method", ["AVERAGE", "CUBIC"])
def test_a_photograph_is_averaged(mount, method):
    y, x = np.mgrid[:256, :256]
    path = raster((100 + 50 * np.sin(x / 9) * np.cos(y / 7)).astype("u1") + noise(256, 256) // 50, method)
    with mount(path, "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[:64, :64], np.uint8([[0, 200] * 32]))
    assert (overview(path)[:32, :32] == 100).all() and (overview(path, 1)[:16, :16] == 100).all()


@pytest.mark.parametrize("hidden_by", ["mask", "alpha", "nodata"])
def test_hidden_pixels_are_left_out_of_means(mount, hidden_by):
    data, valid = noise(256, 256), np.full((256, 256), 255, "u1")
    data[:, :101] = valid[:, :101] = 0
    path = (raster(np.dstack([data, valid]), "AVERAGE", "ALPHA=YES") if hidden_by == "alpha" else
            raster(data, "AVERAGE", **({"mask": valid} if hidden_by == "mask" else {"nodata": 0})))
    data[:100, 101:200] = 200
    with mount(path, "rw") as root:
        (root / "ifd/0/planes/0.raw").write_bytes(data.tobytes())
    assert (overview(path)[:50, 50:100] == 200).all() and (overview(path, 1)[:25, 25:50] == 200).all()


def test_an_edit_of_alpha_reaches_the_colours_of_overviews(mount):
    data, alpha = noise(64, 64), np.full((64, 64), 255, "u1")
    path = raster(np.dstack([data, alpha]), "AVERAGE", "ALPHA=YES")
    alpha[1::2] = alpha[:, 1::2] = 0
    with mount(path, "rw") as root:
        (root / "ifd/0/planes/1.raw").write_bytes(alpha.tobytes())
    assert np.array_equal(overview(path), data[::2, ::2]) and (overview(path, band=2) == 64).all()


def test_an_edit_of_a_mask_reaches_its_overviews(mount):
    path = raster(noise(256, 256), "AVERAGE", mask=np.full((256, 256), 255, "u1"), stats=True)
    before = overview(path)
    with mount(path, "rw") as root:
        paint(root / "ifd/1/image.npy", np.s_[:64, :128], 0)
        assert (root / "errors").read_text() == ""
    for level, factor in enumerate((2, 4)):
        assert np.count_nonzero(overview(path, level, mask=True) == 0) == 64 * 128 // factor ** 2
    assert np.array_equal(overview(path), before) and b"STATISTICS_" not in Path(path).read_bytes()


@pytest.mark.parametrize("pages", [2, 3, 70])
def test_levels_that_follow_all_channels_are_each_channels_own(mount, pages):
    data = noise(pages, 32, 32)
    with tifffile.TiffWriter("levels.tif") as file:
        for step in (1, 2, 4):
            for plane in data:
                file.write(plane[::step, ::step], subfiletype=int(step > 1), compression="zlib", **GREY)
    with mount("levels.tif", "rw") as root:
        for page in {0, 1, pages - 1}:
            paint(root / f"ifd/{page}/image.npy", np.s_[:8, :8], page)
            data[page, :8, :8] = page
        paint(root / f"ifd/{pages}/image.npy", np.s_[8:, 8:], 7)
        assert (root / "errors").read_text() == ""
    data[0, 16:, 16:] = 7
    for level, step in ((1, 2), (2, 4)):
        read = tifffile.imread("levels.tif", key=range(level * pages, (level + 1) * pages))
        assert np.array_equal(read, data[:, ::step, ::step])


def test_a_qptiff_thumbnail_is_stale_whichever_channel_changes(mount):
    with tifffile.TiffWriter("slide.tif") as file:
        for data, kind in ((noise(32, 32), "FullResolution"),) * 3 + ((noise(8, 8, 3), "Thumbnail"),):
            file.write(data, software="PerkinElmer-QPI", description=f"<ImageType>{kind}</ImageType>", metadata=None)
    with mount("slide.tif", "rw") as root:
        paint(root / "ifd/1/image.npy", np.s_[0], 0)
        assert "ifd/3: stale" in (root / "errors").read_text()


def test_a_label_without_a_description_is_no_overview(mount):
    with tifffile.TiffWriter("slide.tif") as file:
        file.write(noise(64, 64), tile=(16, 16), description="Aperio Leica Biosystems GT450", **GREY)
        file.write(noise(16, 16), subfiletype=1, **GREY)
    with mount("slide.tif", "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[:], 0)
    assert np.array_equal(tifffile.imread("slide.tif", key=1), noise(16, 16))


def test_a_layer_keeps_its_own_overview(mount):
    data = noise(2, 32, 32)
    with tifffile.TiffWriter("layers.tif") as file:
        file.write(data[0], subifds=3, **GREY)
        file.write(data[0, ::2, ::2], subfiletype=1, **GREY)
        file.write(data[1], **GREY)
        file.write(data[1, ::2, ::2], subfiletype=1, **GREY)
    with mount("layers.tif", "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[:], 0)
        assert not np.load(root / "ifd/0/sub/0/image.npy").any()
        assert np.array_equal(np.load(root / "ifd/0/sub/2/image.npy"), data[1, ::2, ::2])


@pytest.mark.parametrize("command", ["cp tile ../mnt/ifd/0/tiles/0", "echo JPEG > ../mnt/ifd/0/tags/Compression",
                                     "echo x | dd of=../mnt/ifd/0/planes/0.raw conv=notrunc"])
def test_statistics_go_and_other_items_stay(mount, command):
    path = raster(noise(64, 64), "AVERAGE", stats=True)
    Path("work").mkdir()
    Path("work/tile").write_bytes(zlib.compress(bytes(256 * 256)))
    with mount(path, "rw") as root:
        before = (root / "ifd/0/rawtags/GDAL_METADATA").read_bytes()
        np.save(root / "ifd/0/image.npy", noise(64, 64))
        assert (root / "ifd/0/rawtags/GDAL_METADATA").read_bytes() == before and b"STATISTICS_MEAN" in before
        succeed(command, Path("work"))
        assert (root / "ifd/0/rawtags/GDAL_METADATA").read_bytes() == \
            b"".join(line for line in before.splitlines(True) if b"STATISTICS_" not in line)


def test_tags_that_an_edit_makes_false_are_reported(mount):
    tags = [(281, "H", 1, 200, True), (340, "B", 1, 1, True), (42112, "s", 0, "<STATISTICS_MEAN", True)]
    tifffile.imwrite("range.tif", noise(8, 8), extratags=tags, **GREY)
    with mount("range.tif", "rw") as root:
        paint(root / "ifd/0/image.npy", np.s_[0], 200)
        errors = (root / "errors").read_text()
        assert "GDAL_METADATA: stale" in errors and "SampleValue" not in errors
        paint(root / "ifd/0/image.npy", np.s_[0, :2], [0, 201])
        errors = (root / "errors").read_text()
    assert "/MaxSampleValue: stale: it states 200, and the edited pixels hold 201" in errors
    assert "/SMinSampleValue" in errors


def test_lzw_without_an_end_code_is_encoded_again(mount):
    bits = "".join(f"{code:09b}" for code in (256, *range(1, 65))).ljust(592, "0")
    tifffile.imwrite("lzw.tif", iter([int(bits, 2).to_bytes(74, "big")]), shape=(8, 8), dtype="u1",
                     compression="zlib", **GREY)
    set_number("lzw.tif", 259, 5)
    with mount("lzw.tif", "rw") as root:
        (root / "ifd/0/tags/Compression").write_text("none\n")
    assert tifffile.imread("lzw.tif").tobytes() == bytes(range(1, 65))
