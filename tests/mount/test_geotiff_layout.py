"""page.tif of a GeoTIFF, and the flag of a cloud-optimised one, as GDAL sees them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate

from conftest import succeed

UPRIGHT, ROTATED = (500000, 30, 0, 4000000, 0, -30), (500000, 30, 5, 4000000, 4, -30)
DATA = np.random.default_rng(3).integers(256, size=(301, 403), dtype=np.uint8)


def write_cog(place=UPRIGHT, raster_type="Area") -> Path:
    source = gdal.GetDriverByName("MEM").Create("", DATA.shape[1], DATA.shape[0])
    source.SetProjection("EPSG:32618")
    if place:
        source.SetGeoTransform(place)
    else:
        points = [gdal.GCP(x * 30, y * -30, 0, x, y) for x, y in ((0, 0), (403, 20), (10, 301))]
        source.SetGCPs(points, source.GetProjection())
    source.SetMetadata({"AREA_OR_POINT": raster_type, "SENSOR": "one"})
    source.GetRasterBand(1).WriteArray(DATA)
    source.CreateMaskBand(gdal.GMF_PER_DATASET)
    source.GetRasterBand(1).GetMaskBand().WriteArray(np.where(DATA > 50, 255, 0))
    gdal.GetDriverByName("COG").CreateCopy("cog.tif", source, options=["BLOCKSIZE=128", "RESAMPLING=NEAREST"])
    return Path("cog.tif")


def placing(dataset) -> list[float]:
    return [*dataset.GetGeoTransform(), *(n for point in dataset.GetGCPs() for n in (point.GCPPixel, point.GCPLine))]


@pytest.mark.parametrize("raster_type", ["Area", "Point"])
@pytest.mark.parametrize("place", [UPRIGHT, ROTATED, None])
def test_each_level_takes_its_mask_and_its_place_along(mount, place, raster_type):
    path = write_cog(place, raster_type)
    with tifffile.TiffFile(path) as file:
        numbers = [page.index for page in file.pages if not page.is_mask]
    assert len(numbers) == 3
    with mount(path) as root:
        for level, number in enumerate(numbers):
            shutil.copyfile(root / f"ifd/{number}/page.tif", "page.tif")
            want = gdal.OpenEx(str(path), open_options=[f"OVERVIEW_LEVEL={level - 1}"] if level else [])
            got = gdal.Open("page.tif")
            assert placing(got) == pytest.approx(placing(want), abs=1e-6)
            assert (got.GetSpatialRef() or got.GetGCPSpatialRef()).GetAuthorityCode(None) == "32618"
            masks = [dataset.GetRasterBand(1).GetMaskBand().ReadAsArray() for dataset in (got, want)]
            assert np.array_equal(*masks) and not masks[0].all()
            assert np.array_equal(got.ReadAsArray(), want.ReadAsArray())


def test_an_overview_of_either_of_two_pages_says_why_it_has_no_place(mount):
    with tifffile.TiffWriter("two.tif") as writer:
        for scale in (30, 10):
            writer.write(DATA, metadata=None, extratags=[(33550, "d", 3, (scale, scale, 0), False)])
        writer.write(DATA[::2, ::2], metadata=None, subfiletype=1)
    with mount("two.tif") as root:
        assert "either" in json.loads((root / "ifd/2/info.json").read_text())["page_file_note"]
        with tifffile.TiffFile(root / "ifd/2/page.tif") as file:
            assert 33550 not in file.pages[0].tags


@pytest.mark.parametrize("command, breaks", [
    ("sed -i 's/>one</>a much longer name</' ifd/0/tags/GDAL_METADATA", False),
    ("rmdir ifd/5", False),
    ("echo somebody > ifd/0/tags/Artist", True),
    ("echo somebody > ifd/2/tags/Artist", True),
    ("rmdir ifd/0", True),
    ("printf 1234 | dd of=ifd/0/planes/0.raw conv=notrunc", True),
])
def test_the_flag_is_set_only_where_the_validator_would_object(mount, command, breaks):
    path = write_cog()
    with mount(path, "rw") as root:
        succeed(command, root)
        assert ("export/cog.tif" in (root / "errors").read_text()) == breaks
    stored = path.read_bytes()
    assert (b"EDITION=YES\n" in stored) == breaks
    Path("unflagged.tif").write_bytes(stored.replace(b"EDITION=YES\n", b"EDITION=NO\n "))
    assert bool(validate("unflagged.tif", full_check=True)[1]) == breaks
