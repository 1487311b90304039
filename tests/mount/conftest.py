"""Fixtures for tests that run the built program, which the variable TIFFFS names."""

import collections
import itertools
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

PATIENCE_S = 60


def pytest_collection_modifyitems(items) -> None:
    """With TIFFFS_EVERY=N, each test runs with its first set of parameters and every Nth after that."""
    every, cases = int(os.environ.get("TIFFFS_EVERY", 1)), collections.defaultdict(itertools.count)
    items[:] = [item for item in items if next(cases[item.function]) % every == 0]


def wait_until(condition) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)


def is_mounted(path: Path) -> bool:
    """By the kernel's table, so that a mount without a daemon counts too."""
    escaped = str(path).replace(" ", "\\040")
    return any(line.split()[4] == escaped for line in Path("/proc/self/mountinfo").read_text().splitlines())


def shell(command: str, where: Path = Path(".")) -> subprocess.CompletedProcess:
    return subprocess.run(["bash", "-c", command], cwd=where, stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, errors="replace", timeout=PATIENCE_S)


def succeed(command: str, where: Path = Path(".")) -> str:
    done = shell(command, where)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return done.stdout


class Mount:
    """`with Mount(file, "rw") as root:` The daemon must end cleanly; `said` is then what it printed."""

    def __init__(self, source: Path, *options: str, at: str = "mnt"):
        self.root = Path(at).resolve()
        # With the signals that a script's background job has.
        self.command = ["env", "--ignore-signal=INT", "--default-signal=HUP", "tifffs",
                        "-f", "-o", ",".join(options), str(source), str(self.root)]
        self.expected_status = 0

    def __enter__(self) -> Path:
        self.log = open(f"{self.root}.log", "w+")
        self.daemon = subprocess.Popen(self.command, stdout=self.log, stderr=self.log)
        wait_until(lambda: is_mounted(self.root) or self.daemon.poll() is not None)
        assert self.daemon.poll() is None, Path(self.log.name).read_text()
        return self.root

    def __exit__(self, *_) -> None:
        subprocess.run(["fusermount3", "-uzq", self.root], capture_output=True)
        try:
            self.daemon.wait(PATIENCE_S / 4)
        finally:
            self.daemon.kill()
            self.log.close()
        self.said = Path(self.log.name).read_text()
        assert self.daemon.returncode == self.expected_status, self.said

    def status(self, name: str) -> str:
        lines = Path(f"/proc/{self.daemon.pid}/status").read_text().splitlines()
        return next(line.split()[1] for line in lines if line.startswith(f"{name}:"))


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with the program on its PATH."""
    monkeypatch.setenv("PATH", f"{Path(os.environ['TIFFFS']).resolve().parent}:/usr/bin:{os.environ['PATH']}")
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions='{Path(__file__).with_name('leaks.supp')}':print_suppressions=0")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fuse():
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        pytest.skip("there is no /dev/fuse that may be opened")


@pytest.fixture
def mount(fuse):
    return Mount


@pytest.fixture
def pixels() -> np.ndarray:
    return np.random.default_rng(1).integers(256, size=(120, 160, 3), dtype=np.uint8)


@pytest.fixture
def scan(pixels) -> Path:
    """An RGB image in Deflate strips, by the artist Old Name."""
    tifffile.imwrite("scan.tif", pixels, compression="zlib", rowsperstrip=16, resolution=(72, 72), metadata=None,
                     extratags=[(315, "s", 0, "Old Name", False)])
    return Path("scan.tif").resolve()


@pytest.fixture
def vast() -> Path:
    """250 GB of floats in a small file, because all its tiles share their bytes. No test waits for them all."""
    side, count = 250 * 1024, 250 * 250
    tifffile.imwrite("vast.tif", np.zeros((1024, 1024), "f4"), tile=(1024, 1024), compression="zlib", metadata=None)
    with tifffile.TiffFile("vast.tif", mode="r+b") as file:
        tags = file.pages[0].tags
        for name in ("TileOffsets", "TileByteCounts"):
            tags[name].overwrite(tags[name].value * count)
        for name in ("ImageWidth", "ImageLength"):
            tags[name].overwrite(side)
    return Path("vast.tif").resolve()
