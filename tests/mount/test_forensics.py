"""forensics/ as an examiner meets it, on files that other programs wrote."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import is_mounted, shell, succeed

MANUAL = Path(__file__).resolve().parents[2] / "docs/forensics.md"


def alarms(name: str) -> list[str]:
    tables = succeed(f"tifffs --cat {name} forensics/findings.tsv forensics/deep/findings.tsv")
    return [row for row in tables.splitlines() if row.startswith(("error", "warning"))]


def test_the_manuals_examination_gives_what_it_shows(fuse):
    session = "".join(re.findall(r"```console\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)
    assert len(steps) > 5
    try:
        for command, shown in steps:
            assert succeed(command) == shown, command
    finally:
        if is_mounted(Path("mnt").resolve()):
            succeed("fusermount3 -uz mnt")


@pytest.mark.parametrize("options", ["-c none", "-c lzw:2 -B", "-c zip -t", "-c packbits -8", "-c jpeg -r 16"])
def test_libtiff_raises_no_alarm(scan, options):
    succeed(f"tiffcp {options} scan.tif scan.tif copy.tif")
    assert not alarms("copy.tif")


@pytest.mark.parametrize("options", [{}, {"rowsperstrip": 7}, {"truncate": True}, {"imagej": True},
                                     {"imagej": True, "truncate": True}, {"ome": True}, {"bigtiff": True}])
def test_tifffile_raises_no_alarm(pixels, options):
    tifffile.imwrite("stack.tif", np.stack([pixels] * 5), photometric="rgb", **options)
    assert not alarms("stack.tif")


def test_changes_are_what_diff_gives(scan, mount):
    for change in "-s Artist New", "-s DocumentName Added", "-u Software", "-s XResolution 300":
        succeed(f"tiffset {change} scan.tif")
    with mount(scan) as root:
        orphans = os.listdir(root / "forensics/orphans")
        assert len(orphans) >= 4
        for orphan in orphans:
            old, live = f"forensics/orphans/{orphan}/tags.txt", "ifd/0/tags.txt"
            expected = shell(f"diff -u --label {old} --label {live} {old} {live}", root).stdout
            assert (root / f"forensics/orphans/{orphan}/changes.diff").read_text() == expected


def test_a_cut_file_gives_up_its_first_rows(scan, pixels, mount):
    os.truncate(scan, scan.stat().st_size // 2)
    with mount(scan, "salvage") as root:
        assert "The file ends inside strip 3 of ifd/0" in (root / "forensics/findings.tsv").read_text()
        assert np.array_equal(np.load(root / "ifd/0/image.npy")[:48], pixels[:48])


def test_an_appended_tiff_opens_at_its_offset(scan):
    size = scan.stat().st_size
    scan.write_bytes(scan.read_bytes() * 2)
    assert succeed("tifffs --ls scan.tif forensics/orphans") == ""
    assert succeed("tifffs --ls scan.tif forensics/gaps") == f"{size}.bin\n"
    assert succeed(f"tifffs -o offset={size} --cat scan.tif ifd/0/tags/Artist") == "Old Name\n"


def bytes_read(daemon: subprocess.Popen) -> int:
    return int(Path(f"/proc/{daemon.pid}/io").read_text().split()[1])


def test_a_gap_is_read_once_and_only_when_asked_for(scan, mount):
    gap = 16 << 20
    with open(scan, "ab") as file:
        file.write(bytes(gap) + b"end")
    mounted = mount(scan)
    with mounted as root:
        succeed("ls -l . ifd/0", root)
        assert bytes_read(mounted.daemon) < gap / 8
        assert f"\t{gap + 3}\tgap\t" in (root / "forensics/map.tsv").read_text()
        assert f"{gap} zeros, and then" in (root / "forensics/findings.tsv").read_text()
        assert gap <= bytes_read(mounted.daemon) < gap * 1.25
