"""geo/, held against GDAL."""

import random
from pathlib import Path

import numpy as np
import pytest
import tifffile
from osgeo import gdal, osr

from conftest import shell, succeed

gdal.UseExceptions()

SCALE, TIE_POINTS, MATRIX, KEYS = 33550, 33922, 34264, 34735
NORTH_UP = (500000, 30, 0, 4000000, 0, -30)
TURNED = [2, 0.5, 0, 100, 0.25, -3, 0, 200, 0, 0, 0, 0, 0, 0, 0, 1]


@pytest.fixture(autouse=True)
def no_side_files(monkeypatch):
    monkeypatch.setenv("GDAL_PAM_ENABLED", "NO")


def raster(system="EPSG:32618", kind=gdal.GDT_Byte, options=(), driver="GTiff") -> Path:
    image = gdal.GetDriverByName("MEM").Create("", 256, 192, 2, kind)
    image.SetGeoTransform(NORTH_UP)
    reference = osr.SpatialReference()
    reference.SetFromUserInput(system)
    image.SetSpatialRef(reference)
    image.SetMetadataItem("OLD", "a<b & \"c\"")
    image.GetRasterBand(2).SetMetadataItem("WAVELENGTH", "0.65 µm")
    image.CreateMaskBand(gdal.GMF_PER_DATASET)
    with_mask = gdal.GetConfigOption("GDAL_TIFF_INTERNAL_MASK")
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    gdal.GetDriverByName(driver).CreateCopy("map.tif", image, options=list(options))
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", with_mask)
    return Path("map.tif").resolve()


def tagged(tags: dict, raster_type: int) -> Path:
    keys = [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, raster_type, 3072, 0, 1, 32618]
    extra = [(code, "d", len(values), values, False) for code, values in tags.items()]
    tifffile.imwrite("map.tif", np.zeros((4, 6), "u1"), metadata=None, byteorder=">",
                     extratags=[*extra, (KEYS, "H", len(keys), keys, False)])
    return Path("map.tif").resolve()


def transform_in(geo: Path) -> tuple | None:
    return tuple(map(float, (geo / "transform").read_text().split())) if (geo / "transform").exists() else None


def gdal_transform(path: Path) -> tuple | None:
    return gdal.Open(str(path)).GetGeoTransform(can_return_null=True)


def is_system(path: Path, text: str) -> bool:
    wanted = osr.SpatialReference()
    wanted.SetFromUserInput(text)
    return bool(gdal.Open(str(path)).GetSpatialRef().IsSame(wanted, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]))


PLACINGS = {
    "a tie point inside": {SCALE: [0.1, 0.3, 0], TIE_POINTS: [3, 7, 0, 10.7, 50.1, 0]},
    "a negative height": {SCALE: [2, -3, 0], TIE_POINTS: [3, 7, 0, 100, 200, 0]},
    "a negative width": {SCALE: [-2, 3], TIE_POINTS: [3, 7, 0, 100, 200, 0]},
    "a scale alone": {SCALE: [2, 3, 0]},
    "a matrix": {MATRIX: TURNED},
    "a short matrix": {MATRIX: TURNED[:12]},
    "both": {SCALE: [5, 7, 0], TIE_POINTS: [0, 0, 0, 1, 2, 0], MATRIX: TURNED},
    "a matrix and a lone scale": {SCALE: [5, 7, 0], MATRIX: TURNED},
    "a matrix and a scale of zero": {SCALE: [0, 0, 0], TIE_POINTS: [0, 0, 0, 1, 2, 0], MATRIX: TURNED},
    "control points": {TIE_POINTS: [0, 0, 0, 1, 2, 0, 6, 0, 0, 9, 2, 0, 0, 4, 0, 1, 7, 0]},
    "control points and a scale": {SCALE: [5, 7, 0], TIE_POINTS: [0, 0, 0, 1, 2, 0, 6, 0, 0, 9, 2, 0]},
}


@pytest.mark.parametrize("raster_type", [1, 2])
@pytest.mark.parametrize("placing", PLACINGS)
def test_the_transform_is_read_and_saved_as_in_gdal(mount, placing, raster_type):
    path = tagged(PLACINGS[placing], raster_type)
    with mount(path, "rw") as root:
        geo = root / "ifd/0/geo"
        assert transform_in(geo) == gdal_transform(path)
        for wanted, tags in [((10, 2, 1, 50, 0.5, -4), {MATRIX}), (NORTH_UP, {SCALE, TIE_POINTS}),
                             ((10, 2, 0, 50, 0, 4), {MATRIX})]:
            (geo / "transform").write_text(f"{wanted}\n")
            assert transform_in(geo) == gdal_transform(path) == wanted
            with tifffile.TiffFile(path) as saved:
                assert {SCALE, TIE_POINTS, MATRIX} & set(saved.pages[0].tags.keys()) == tags
        (geo / "transform").unlink()
    assert gdal_transform(path) is None


@pytest.mark.parametrize("old", ["EPSG:2263", "+proj=laea +lat_0=50 +lon_0=7 +ellps=bessel +units=ft", "EPSG:7415"])
def test_a_new_system_leaves_nothing_of_the_old(mount, old):
    path = raster(old)
    with mount(path, "rw") as root:
        crs = root / "ifd/0/geo/crs"
        for typed, shown in [("epsg:32633", "EPSG:32633"), ("4269", "EPSG:4269"), ("EPSG:7405", "EPSG:27700+5701"),
                             ("urn:ogc:def:crs:EPSG::3857", "EPSG:3857"), ("EPSG:4979", "EPSG:4979"),
                             ("EPSG:4978", "EPSG:4978"), ("EPSG:32618+5703", "EPSG:32618+5703")]:
            crs.write_text(typed + "\r\n")
            assert crs.read_text() == shown + "\n" and is_system(path, shown)
            assert not (root / "ifd/0/tags/GeoAsciiParamsTag").exists()
        crs.unlink()
        assert not crs.exists() and gdal.Open(str(path)).GetSpatialRef() is None
    assert gdal_transform(path) == NORTH_UP


def test_a_shell_sees_each_refusal(mount):
    path = raster()
    before = path.read_bytes()
    with mount(path, "rw") as root:
        for command, cause in [("echo EPSG:999999 > crs", "knows no"), ("printf EPSG:999999 > crs", "knows no"),
                               ("echo EPSG:5703 > crs", "heights only"),
                               ("echo EPSG:4326+4326 > crs", "not a system of"),
                               ("echo EPSG:7415+5703 > crs", "of its own"), ("echo EPSG:900913 > crs", "32766"),
                               ("printf WGS84 > crs", "not an EPSG code"), ("echo 1 2 3 > transform", "6 numbers"),
                               ("echo 256 > nodata", "0 to 255"), ("printf none > nodata", "not a number"),
                               ("echo 1 > keys/Colour", "no GeoKey"), ("echo 1 > projection", "no such file")]:
            assert shell(command, root / "ifd/0/geo").returncode != 0, command
            assert cause in (root / "errors").read_text().splitlines()[-1], command
    assert path.read_bytes() == before


def test_editors_work(mount):
    path = raster()
    with mount(path, "rw") as root:
        succeed("""set -e; sed -i s/32618/32619/ crs; sed -i s/500000/600000/ transform; sed -i s/a/z/ metadata/OLD
                   echo one > keys/GTCitationGeoKey; echo two >> keys/GTCitationGeoKey
                   vim -es -u NONE -c 's/two/three/' -c wq keys/GTCitationGeoKey
                   cp metadata/OLD metadata/NEW; rm metadata/OLD
                   cp metadata/NEW metadata/band1/COPY""", root / "ifd/0/geo")
    image = gdal.Open(str(path))
    assert is_system(path, "EPSG:32619") and image.GetGeoTransform()[0] == 600000
    assert image.GetMetadata() == {"AREA_OR_POINT": "Area", "NEW": 'z<b & "c"'}
    assert image.GetRasterBand(1).GetMetadata() == {"COPY": 'z<b & "c"'}
    with tifffile.TiffFile(path) as saved:
        assert saved.geotiff_metadata["GTCitationGeoKey"] == "one\nthree"


def test_no_data_reaches_the_overviews_and_not_the_masks(mount):
    path = raster(kind=gdal.GDT_Float32, options=["BLOCKSIZE=64"], driver="COG")
    with mount(path, "rw") as root:
        assert [folder.parent.name for folder in root.glob("ifd/*/geo")] == ["0"]
        (root / "ifd/0/geo/nodata").write_text("-9999,5\n")
        with tifffile.TiffFile(path) as saved:
            found = [(page.is_mask, page.tags.valueof(42113)) for page in saved.pages]
        assert sorted(found, key=str) == 3 * [(False, "-9999.5")] + 3 * [(True, None)]
        image = gdal.Open(str(path))
        assert image.GetRasterBand(1).GetNoDataValue() == -9999.5
        (root / "ifd/0/geo/nodata").unlink()
    assert b"-9999.5" not in path.read_bytes()


def test_a_page_gains_and_loses_its_georeferencing(mount, scan):
    with mount(scan, "rw") as root:
        succeed("""set -e; mkdir geo; rmdir geo; test ! -e geo; mkdir geo; echo EPSG:4326 > geo/crs
                   echo 10 0.5 0 50 0 -0.25 > geo/transform
                   echo red > geo/metadata/band1/DESCRIPTION""", root / "ifd/0")
        image = gdal.Open(str(scan))
        assert is_system(scan, "EPSG:4326") and image.GetRasterBand(1).GetDescription() == "red"
        assert ("ifd/0/geo: EPSG:4326, pixel size 0.5 x 0.25\n"
                "ifd/0/geo: corners: top left (10, 50), top right (90, 50), "
                "bottom left (10, 20), bottom right (90, 20)\n") in (root / "summary.txt").read_text()
        succeed("set -e; rm -r geo; test ! -e geo", root / "ifd/0")
    with tifffile.TiffFile(scan) as saved:
        assert max(saved.pages[0].tags.keys()) < SCALE


@pytest.mark.parametrize("seed", range(2))
def test_gdal_and_tifffile_read_random_edits_back(mount, seed):
    chance = random.Random(seed)
    path = raster(options=["ENDIANNESS=BIG", "BIGTIFF=YES"] if seed else [])
    items = {"": {"OLD": 'a<b & "c"'}, "band1": {}, "band2": {"WAVELENGTH": "0.65 µm"}}
    with mount(path, "rw") as root:
        geo = root / "ifd/0/geo"
        for _ in range(30):
            text = "".join(chance.choices([*" \t\n<>&'\"|é地a1", "&amp;", "&#65;", "]]>"], k=chance.randrange(9))) + "z"
            folder, name = chance.choice(list(items)), chance.choice(["A", "b&c", "OLD", 'D"é'])
            if name in items[folder] and chance.random() < 0.4:
                (geo / "metadata" / folder / name).unlink()
                del items[folder][name]
            else:
                (geo / "metadata" / folder / name).write_text(text + "\n")
                items[folder][name] = text
            image = gdal.Open(str(path))
            for band, (folder, wanted) in enumerate(items.items()):
                read = (image.GetRasterBand(band) if band else image).GetMetadata()
                assert {key: value for key, value in read.items() if key != "AREA_OR_POINT"} == wanted
                shown = {file.name: file.read_text()[:-1] for file in (geo / "metadata" / folder).iterdir()
                         if file.is_file()}
                assert shown == wanted

            keys = {"GeogCitationGeoKey": "".join(chance.choices("ab|", k=chance.randrange(9))) + "z",
                    "ProjFalseEastingGeoKey": chance.uniform(-1e6, 1e6),
                    "GeogSemiMajorAxisGeoKey": chance.uniform(6e6, 7e6)}
            for name, value in keys.items():
                (geo / "keys" / name).write_text(f"{value}\n")
            with tifffile.TiffFile(path) as saved:
                assert saved.geotiff_metadata.items() >= {**keys, "ProjectedCSTypeGeoKey": 32618}.items()


def test_nodata_takes_the_statistics_with_it(mount):
    path = raster()
    image = gdal.Open(str(path), gdal.GA_Update)
    image.GetRasterBand(1).ComputeStatistics(False)
    del image
    assert b"STATISTICS_MEAN" in path.read_bytes()
    with mount(path, "rw") as root:
        succeed("echo 0 > nodata", root / "ifd/0/geo")
    image = gdal.Open(str(path))
    assert image.GetRasterBand(1).GetNoDataValue() == 0 and image.GetMetadataItem("OLD")
    assert ("XML: Expat" in succeed("tifffs --version")) == (not image.GetRasterBand(1).GetMetadata())


def test_nodata_as_windows_prints_it_is_a_number(mount):
    path = raster(kind=gdal.GDT_Float32)
    with mount(path, "rw") as root:
        succeed("echo '-1.#INF' > tags/GDAL_NODATA", root / "ifd/0")
    image = gdal.Open(str(path))
    assert image.GetRasterBand(1).GetNoDataValue() == -np.inf


@pytest.mark.parametrize("is_placed", [False, True])
@pytest.mark.parametrize("command", ["echo 5 2 0 9 0 -2 > transform", "echo 4326 > keys/GeographicTypeGeoKey"])
def test_an_overview_with_its_own_georeferencing_is_named(mount, command, is_placed):
    with tifffile.TiffWriter("map.tif") as file:
        for level in 0, 1:
            tags = [(SCALE, "d", 3, (1 << level, 1 << level, 0)), (TIE_POINTS, "d", 6, (0, 0, 0, 5, 9, 0))]
            file.write(np.zeros((64 >> level, 64 >> level), "u1"), metadata=None, subfiletype=level,
                       extratags=tags if is_placed or level == 0 else [])
    with mount(Path("map.tif"), "rw") as root:
        succeed(command, root / "ifd/0/geo")
        assert ("ifd/1/geo" in (root / "errors").read_text()) == is_placed
