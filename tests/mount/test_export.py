"""The files of export/, as other programs read them."""

import io
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate
from PIL import Image, ImageCms

from conftest import succeed

DATA = np.random.default_rng(1).integers(1, 255, (2, 3, 72, 88), "u1")
RGB = np.moveaxis(DATA[0], 0, -1)


def export(form: str, source: str = "in.tif") -> bytes:
    succeed(f"tifffs --cat {source} export/{form}.tif > {form}.tif")
    return Path(f"{form}.tif").read_bytes()


def test_wide_types_are_narrowed_or_refused(mount):
    tifffile.imwrite("in.tif", RGB, bigtiff=True, extratags=[(65000, "Q", 2, (7, 8)), (65001, "d", 1, 0.5)])
    export("classic")
    export("bigtiff", "classic.tif")
    for name in ("classic.tif", "bigtiff.tif"):
        with tifffile.TiffFile(name) as file:
            tags = file.pages[0].tags
            assert file.is_bigtiff == (name == "bigtiff.tif") and np.array_equal(file.asarray(), RGB)
            assert (tags[65000].dtype, tags[65000].value, tags[65001].value) == (4, (7, 8), 0.5)
    tifffile.imwrite("in.tif", RGB, bigtiff=True, extratags=[(65000, "Q", 1, 1 << 40)])
    with mount("in.tif") as root:
        assert sorted(os.listdir(root / "export")) == ["bare.tif", "bigtiff.tif"]
        assert "tag 65000" in (root / "errors").read_text()
        assert "not tiled" in json.loads((root / "ifd/0/info.json").read_text())["no_cog_file"]


def as_gdal_reads(name: str) -> tuple:
    raster = gdal.Open(name)
    band = raster.GetRasterBand(1)
    levels = [band] + [band.GetOverview(i) for i in range(band.GetOverviewCount())]
    return (raster.ReadRaster(), raster.GetGeoTransform(), raster.GetProjection(),
            [(level.ReadRaster(), level.GetMaskBand().ReadRaster()) for level in levels])


@pytest.mark.parametrize("options", ["-mask 1", "-mask 1 -co INTERLEAVE=BAND", "-co SPARSE_OK=YES", None])
def test_a_cog_is_valid_and_reads_the_same(options):
    data = np.pad(RGB, ((32, 0), (32, 0), (0, 0)))
    with tifffile.TiffWriter("in.tif" if options is None else "plain.tif") as file:
        file.write(data, tile=(16, 16), subifds=2)
        for step in (2, 4):
            file.write(data[::step, ::step], tile=(16, 16), subfiletype=1)
    if options:
        succeed(f"export GDAL_TIFF_INTERNAL_MASK=YES; gdal_translate {options} -a_srs EPSG:32618 -a_ullr 0 9 9 0 "
                "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16 -co COMPRESS=LZW plain.tif in.tif && "
                "gdaladdo in.tif 2 4")
    export("cog")
    export("bare")
    assert validate("cog.tif", full_check=True)[1] == []
    assert gdal.Open("cog.tif").GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
    assert as_gdal_reads("cog.tif") == as_gdal_reads("bare.tif") == as_gdal_reads("in.tif")


@pytest.mark.parametrize("dialect", [{"imagej": True}, {"ome": True}, {}])
def test_a_bare_stack_keeps_its_axes(dialect):
    tifffile.imwrite("in.tif", DATA, photometric="minisblack", extratags=[(65000, "s", 0, "SECRET")], **dialect,
                     metadata={"Name": "SECRET", "Info": "SECRET", "axes": "TZYX"})
    assert b"SECRET" not in export("bare")
    with tifffile.TiffFile("bare.tif") as file:
        assert file.series[0].axes == "TZYX" and np.array_equal(file.asarray(), DATA)


def test_a_bare_ome_file_has_no_label():
    with tifffile.TiffWriter("in.tif", ome=True) as file:
        file.write(np.frombuffer(b"SECRET" * 6, "u1").reshape(6, 6), metadata={"Name": "label image"})
        file.write(DATA, photometric="minisblack", metadata={"axes": "TZYX"})
    assert b"SECRET" not in export("bare")
    assert np.array_equal(tifffile.imread("bare.tif"), DATA)


@pytest.mark.parametrize("compression", ["none", "packbits", "lzw", "zip", "lzma"])
def test_bare_tiles_have_no_padding(compression):
    tifffile.imwrite("plain.tif", np.full((32, 32), 77, "u1"), metadata=None)
    succeed(f"tiffcp -t -w 16 -l 16 -c {compression} plain.tif in.tif")
    succeed("tifffs -o repair --put ifd/0/tags/ImageWidth=- in.tif <<< 20")
    export("bare")
    succeed("tifffs -o repair --put ifd/0/tags/ImageWidth=- bare.tif <<< 32")
    assert np.array_equal(gdal.Open("bare.tif").ReadAsArray(), np.pad(np.full((32, 20), 77), ((0, 0), (0, 12))))


def test_bare_values_have_no_slack():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tags = [(34675, 7, 0, profile + b"SECRET"), (34737, 2, 0, "SECRET|"), (42113, 2, 0, "7\0SECRET")]
    tifffile.imwrite("in.tif", RGB, metadata=None, extratags=tags)
    assert b"SECRET" not in export("bare")
    assert Image.open("bare.tif").info["icc_profile"] == profile
    assert gdal.Info("bare.tif", format="json")["bands"][0]["noDataValue"] == 7


def test_a_bare_jpeg_has_no_comment_and_no_slack(mount):
    stream = io.BytesIO()
    Image.fromarray(DATA[0, 0]).save(stream, "JPEG", exif=b"Exif\0\0SECRET")
    jpeg = stream.getvalue()
    Image.fromarray(DATA[0, 0]).save("in.tif", compression="jpeg")
    with mount("in.tif", "rw") as root:
        (root / "ifd/0/strips/0").write_bytes(jpeg[:2] + b"\xff\xfe\0\x08SECRET" + jpeg[2:] + b"SECRET")
        shutil.copyfile(root / "export/bare.tif", "bare.tif")
    assert b"SECRET" not in Path("bare.tif").read_bytes()
    assert np.array_equal(Image.open("bare.tif"), Image.open(stream))
