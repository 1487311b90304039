"""An OME set, whose series is spread over the files of a folder."""

import errno
import json
import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import succeed, wait_until

ROOT = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{}">{}</OME>'


def write_member(path: Path, plane: np.ndarray, description: str, label: bool = False) -> None:
    with tifffile.TiffWriter(path, ome=False) as file:
        file.write(plane, description=description, metadata=None, subifds=1)
        file.write(plane[::2, ::2], subfiletype=1, metadata=None)
        if label:
            file.write(plane[:3, :3], metadata=None)


def write_set(count: int, holder: str = "", name: str = "{}.tif") -> np.ndarray:
    """Members 0.tif and so on in box/. With a holder, only that file has the metadata."""
    planes = np.random.default_rng(count).integers(256, size=(count, 8, 12), dtype=np.uint8)
    data = "".join(f'<TiffData FirstZ="{z}" IFD="0"><UUID FileName="{name.format(z)}">urn:uuid:{z}</UUID></TiffData>'
                   for z in range(count))
    image = ('<Image ID="Image:0"><Pixels DimensionOrder="XYZCT" Type="uint8" SizeX="12" SizeY="8" '
             f'SizeZ="{count}" SizeC="1" SizeT="1">{data}</Pixels></Image>')
    stub = f'<BinaryOnly MetadataFile="{holder}" UUID="urn:uuid:{holder.split(".")[0]}"/>'
    Path("box").mkdir()
    for z, plane in enumerate(planes):
        body = stub if holder not in ("", f"{z}.tif") else image
        write_member(Path(f"box/{z}.tif"), plane, ROOT.format(z, body), label=True)
    if holder.endswith(".ome"):
        Path("box", holder).write_text(ROOT.format(holder.split(".")[0], image))
    return planes


def missing(series: Path) -> list:
    return json.loads((series / "info.json").read_text()).get("missing_files", [])


def shows(series: Path, planes: np.ndarray) -> bool:
    try:
        return np.array_equal(np.load(series / "image.npy"), planes)
    except (OSError, ValueError):
        return False


@pytest.mark.parametrize("holder", ["", "0.tif", "set.companion.ome"])
def test_each_member_shows_the_whole_set(mount, holder):
    planes = write_set(3, holder)
    with mount(Path("box")) as root:
        for z in range(3):
            series = root / f"files/{z}.tif/series/0"
            assert shows(series, planes) and not missing(series)
            assert (series / "image.zarr/1/2/0/0").read_bytes() == planes[2, ::2, ::2].tobytes()
            assert (series / "preview.png").read_bytes().startswith(b"\x89PNG")
    succeed("tifffs --cat box files/1.tif/series/0/image.npy > whole.npy")
    assert np.array_equal(np.load("whole.npy"), planes)


@pytest.mark.parametrize("spoil", ["rm 2.tif", "cp 1.tif 2.tif", "echo text > 2.tif", "chmod 600 2.tif",
                                   "mv 2.tif ..; ln -s ../2.tif .", "rm 2.tif; mkfifo 2.tif"])
def test_a_member_that_cannot_be_used_is_missing_until_it_is_back(mount, spoil):
    planes = write_set(3)
    succeed("chmod 644 box/*; cp -p box/2.tif saved")
    succeed(spoil, Path("box"))
    with mount(Path("box")) as root:
        series = root / "files/0.tif/series/0"
        assert missing(series) == ["2.tif"]
        assert (series / "image.zarr/0/1/0/0").read_bytes() == planes[1].tobytes()
        with pytest.raises(OSError) as failure:
            (series / "image.zarr/0/2/0/0").read_bytes()
        assert failure.value.errno == errno.EIO
        os.replace("saved", "box/2.tif")
        wait_until(lambda: shows(series, planes))


def test_a_name_never_leads_to_another_folder(mount):
    write_set(2, name="sub/{}.tif")
    shutil.copytree("box", "box/sub")
    with mount(Path("box")) as root, pytest.raises(OSError):
        (root / "files/0.tif/series/0/image.zarr/0/1/0/0").read_bytes()


@pytest.mark.parametrize("keeps_names", [False, True])
def test_an_edit_of_a_member_shows_in_the_others(mount, keeps_names):
    planes = write_set(3)
    with mount(Path("box"), "rw") as root:
        series = root / "files/0.tif/series/0"
        if keeps_names:
            (root / "files/0.tif/ifd/0/exif").mkdir()
        for value in range(3):
            assert shows(series, planes)
            planes[1] = value
            np.save(root / "files/1.tif/ifd/0/image.npy", planes[1])
        assert shows(series, planes)
        planes[2] = 9
        write_member(Path("box/2.tif"), planes[2], ROOT.format(2, ""))
        wait_until(lambda: shows(series, planes))
        assert (root / "files/0.tif/ifd/0/exif").exists() == keeps_names


def test_an_open_file_never_reads_a_changed_member(mount):
    write_set(3)
    with mount(Path("box")) as root, open(root / "files/0.tif/series/0/image.zarr/0/2/0/0", "rb") as chunk:
        Path("box/2.tif").write_bytes(bytes(4000))
        with pytest.raises(OSError) as failure:
            chunk.read()
        assert failure.value.errno == errno.ESTALE


def test_a_read_does_not_go_on_in_a_member_that_was_edited(mount):
    planes = write_set(60)
    with mount(Path("box"), "rw") as root:
        (root / "files/0.tif/ifd/0/exif").mkdir()
        array = root / "files/0.tif/series/0/image.npy"
        with open(array, "rb") as before:
            np.save(root / "files/59.tif/ifd/0/image.npy", ~planes[59])
            array.stat()
            with pytest.raises(OSError) as failure:
                os.pread(before.fileno(), 100, 5000)
            assert failure.value.errno == errno.ESTALE


@pytest.mark.parametrize("holder", ["", "0.tif"])
def test_deleting_a_series_changes_one_file(mount, holder):
    write_set(3, holder)
    others = [Path(f"box/{z}.tif").read_bytes() for z in (0, 2)]
    with mount(Path("box"), "rw") as root:
        (root / "files/1.tif/series/0").rmdir()
        assert missing(root / "files/0.tif/series/0") == ["1.tif"]
    assert tifffile.imread("box/1.tif").shape == (3, 3)
    assert others == [Path(f"box/{z}.tif").read_bytes() for z in (0, 2)]


def test_more_members_than_descriptors():
    planes = write_set(int(os.environ.get("SET_MEMBERS", 300)), "0.tif")
    with open("whole.npy", "wb") as out:
        subprocess.run(["tifffs", "--cat", "box", "files/7.tif/series/0/image.npy"], stdout=out, check=True,
                       preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    assert np.array_equal(np.load("whole.npy"), planes)
