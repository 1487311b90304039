"""Each figure is the best of several rounds, through a fresh mount, with the source in the page cache."""

import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
import zarr

import workloads
from peer import Reader

ROUNDS = 5
MIB = 1 << 20
Work = Callable[[Path], object]


class Mount(NamedTuple):
    root: Path
    pid: int

    def figure(self, file: str, name: str) -> int:
        return int(re.findall(rf"{name}:\s+(\d+)", Path(f"/proc/{self.pid}/{file}").read_text())[0])


@contextmanager
def mounted(path: Path, options: str = "ro") -> Iterator[Mount]:
    with tempfile.TemporaryDirectory() as root, subprocess.Popen(["tifffs", "-f", "-o", options, path, root]) as daemon:
        try:
            while not os.path.ismount(root):
                if daemon.poll() is not None:
                    sys.exit(f"cannot mount {path}")
                time.sleep(0.0005)
            yield Mount(Path(root), daemon.pid)
        finally:
            daemon.terminate()


def milliseconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1e3


def best(work: Callable[[], object], rounds: int = ROUNDS) -> float:
    return min(milliseconds(work) for _ in range(rounds))


def best_mounted(path: Path, work: Work, options: str = "ro", rounds: int = ROUNDS) -> float:
    times = []
    for _ in range(rounds):
        with mounted(path, options) as mount:
            times.append(milliseconds(partial(work, mount.root)))
    return min(times)


def drain(name: str, root: Path, step: int = MIB) -> None:
    buffer = bytearray(step)
    with open(root / "ifd/0" / name, "rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.0f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def table(*headings: str) -> None:
    print()
    row(*headings)
    print("|---" * len(headings) + "|")


def race(name: str, path: Path, options: str = "ro") -> None:
    ours, theirs = best_mounted(path, partial(drain, "image.npy"), options), best(Reader(path).read_all)
    row(name, path.stat().st_size / 1e6, ours, theirs, f"{theirs / ours:.2f}x")


def images() -> None:
    table("Image", "MB stored", "tifffs, ms", "libtiff, ms", "Our speed")
    for name in workloads.IMAGES:
        race(name, workloads.image(name))


def views() -> None:
    names = "image.npy", "planes/0.raw", "image.png"
    table("Image", *(f"{name}, ms" for name in names))
    for image in workloads.IMAGES:
        row(image, *(best_mounted(workloads.image(image), partial(drain, name), rounds=3) for name in names))


def read_together(root: Path) -> None:
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(partial(drain, root=root), ["image.npy", "planes/0.raw", "planes/1.raw", "planes/2.raw"]))


def read_at_random(root: Path) -> None:
    chance = random.Random(1)
    with open(root / "ifd/0/image.npy", "rb", buffering=0) as file:
        for _ in range(200):
            os.pread(file.fileno(), 256, chance.randrange(3 * workloads.SIDE ** 2))


def shapes() -> None:
    table("Deflate, with cache=32M", "MB stored", "tifffs, ms", "libtiff, ms", "Our speed")
    for name in workloads.SHAPES:
        race(name, workloads.image(name), "cache=32M")
    table("Deflate strips", "ms", "with kernel_cache, ms")
    ways: dict[str, Work] = {f"image.npy, {size} KiB a read": partial(drain, "image.npy", step=size << 10)
                             for size in (1024, 128, 8)}
    ways["image.npy and its three planes, by four readers at once"] = read_together
    ways["200 reads of 256 bytes at random"] = read_at_random
    for name, work in ways.items():
        row(name, *(best_mounted(workloads.image("Deflate, predictor 2"), work, options, rounds=3)
                    for options in ("ro", "kernel_cache")))


def in_shell(command: str, root: Path) -> None:
    subprocess.run(["bash", "-ec", command], cwd=root, check=True, stdout=subprocess.DEVNULL)


def read_last_page(path: Path) -> None:
    with mounted(path) as mount:
        np.load(mount.root / "ifd/99999/image.npy")


def edit_one_tag(folder: Path) -> None:
    ours, theirs = (Path(shutil.copy(workloads.image("uncompressed"), folder / name)) for name in "ab")
    os.sync()
    names = (f"Artist {number}" for number in range(2 * ROUNDS))
    with mounted(ours, "rw") as mount:
        mine = best(lambda: (mount.root / "ifd/0/tags/Artist").write_text(next(names)))
    other = best(lambda: subprocess.run(f"tiffset -s 315 '{next(names)}' {theirs} && sync {theirs}",
                                        shell=True, check=True))
    row("one synced tag edit in 201 MB", f"{mine:.1f}", f"tiffset and sync: {other:.1f}", f"{other / mine:.1f}x")


def pages() -> None:
    table("Work", "tifffs, ms", "Peer, ms", "Our speed")
    path = workloads.pages(100_000)
    ours, theirs = best(partial(read_last_page, path)), best(lambda: tifffile.TiffFile(path).pages[99_999].asarray())
    row("mount, read the last of 100,000 pages, unmount", ours, f"tifffile: {theirs:.0f}", f"{theirs / ours:.1f}x")
    with tempfile.TemporaryDirectory() as folder:
        edit_one_tag(Path(folder))
        table("Pages", "cat of each ImageWidth, µs a page", "a synced edit of each, µs a page")
        for count in 10_000, 100_000:
            copy = Path(shutil.copy(workloads.pages(count), folder))
            reading = best_mounted(copy, partial(in_shell, "echo ifd/*/tags/ImageWidth | xargs cat"), rounds=1)
            edit_each = partial(in_shell, "for page in ifd/*; do echo Me > $page/tags/Artist; done")
            editing = best_mounted(copy, edit_each, "rw", rounds=1)
            row(f"{count:,}", reading * 1e3 / count, editing * 1e3 / count)


def rearranging() -> None:
    def run(work: str, path: Path, command: str) -> None:
        with mounted(path, "rw") as mount:
            took = daemon_milliseconds(mount, partial(in_shell, command, mount.root))
            row(work, took, mount.figure("status", "VmHWM") / 1024)

    table("Work", "Daemon's processor time, ms", "Peak memory, MiB")
    with tempfile.TemporaryDirectory() as folder:
        target, source, order = Path(folder, "target.tif"), Path(folder, "source.tif"), Path(folder, "order")
        for count in 10_000, 100_000:
            for work, names in ("reverse", range(count)[::-1]), ("swap two of", [1, 0, *range(2, count)]):
                order.write_text("".join(f"{name}\n" for name in names) + "# end\n")
                shutil.copy(workloads.pages(count), target)
                run(f"{work} {count:,} pages", target, f"cp '{order}' pages.txt")
        for count, side in (1000, 1000), (100_000, 100):
            page = np.ones((side, side), np.uint16)
            tifffile.imwrite(source, (page for _ in range(count)), shape=(count, side, side), dtype=page.dtype,
                             byteorder="<", rowsperstrip=16, photometric="minisblack", metadata=None)
            for work, byte_order in ("as stored", "<"), ("changing the byte order", ">"):
                tifffile.imwrite(target, page, byteorder=byte_order, metadata=None)
                run(f"append 2 GB in {count:,} pages, {work}", target, f"cp '{source}' ifd/")


def memory() -> None:
    table("Work", "MiB")
    tiles = workloads.image("Deflate tiles")
    with mounted(tiles, "cache=32M") as mount:
        for name in "image.npy", "planes/1.raw", "image.png":
            drain(name, mount.root)
        row("peak memory, reading three views of 201 MB with cache=32M", mount.figure("status", "VmHWM") / 1024)
    with mounted(workloads.pages(100_000)) as mount:
        np.load(mount.root / "ifd/99999/image.npy")
        row("peak memory, reading the last of 100,000 pages", mount.figure("status", "VmHWM") / 1024)
    with mounted(tiles) as mount:
        in_shell("ls -lR ifd; cat ifd/0/tags.txt ifd/0/decoded/500", mount.root)
        row("read, to list the tiled file and decode one tile", f"{mount.figure('io', 'rchar') / MIB:.1f}")


def open_zarr(root: Path) -> zarr.Array:
    return zarr.open_consolidated(str(root / "series/0/image.zarr"), mode="r")["0"]


def series() -> None:
    table("Work", "peak memory, MiB")
    stack, slide, tiles = workloads.stack(), workloads.slide(), workloads.image("Deflate tiles")
    works: list[tuple[str, Path, Work]] = [
        ("one plane of 100,000 pages, from image.npy", stack,
         lambda root: np.load(root / "series/0/image.npy", mmap_mode="r")[54_321].sum()),
        ("the same from image.zarr", stack, lambda root: open_zarr(root)[54_321]),
        ("one chunk of a 40-gigapixel slide", slide, lambda root: open_zarr(root)[:, 153_600:153_856, :256]),
        ("listing its 611,524 chunks", slide, partial(in_shell, "find series/0/image.zarr")),
        ("preview.png of 201 MB with one level", tiles, partial(in_shell, "cat series/0/preview.png")),
    ]
    for name, path, work in works:
        with mounted(path) as mount:
            work(mount.root)
            row(name, mount.figure("status", "VmHWM") / 1024)
    table("Work", "tifffs, ms", "tifffile's Zarr store, ms", "Our speed")
    ours = best_mounted(tiles, lambda root: open_zarr(root)[:])
    theirs = best(lambda: zarr.open(tifffile.imread(tiles, aszarr=True), mode="r")[:])
    row("all of image.zarr, from 201 MB in Deflate tiles", ours, theirs, f"{theirs / ours:.2f}x")


def daemon_milliseconds(mount: Mount, work: Callable[[], object]) -> float:
    """The processor time that the daemon spends on it."""
    def ticks() -> int:
        return sum(map(int, Path(f"/proc/{mount.pid}/stat").read_text().split()[13:15]))
    start = ticks()
    work()
    return (ticks() - start) * 1e3 / os.sysconf("SC_CLK_TCK")


def describe(megabytes: int, mount: Mount) -> None:
    pixels = mount.root / "ifd/0/description/Image/0/Pixels"
    planes: list[Path] = []
    steps: list[Callable[[], object]] = [
        (pixels / "PhysicalSizeX").read_text, lambda: planes.extend((pixels / "Plane").iterdir()),
        lambda: [(plane / "DeltaT").read_bytes() for plane in planes[::10]]]
    times = [daemon_milliseconds(mount, step) for step in steps]
    peak = mount.figure("status", "VmHWM") / 1024
    saving = daemon_milliseconds(mount, lambda: ((pixels / "PhysicalSizeX").write_text("0.25\n"),
                                                 (pixels / "PhysicalSizeX").read_text()))
    row(megabytes, f"{len(planes):,}", *times, peak, saving)


def descriptions() -> None:
    table("OME-XML, MB", "Planes", "First key, ms", "List the planes, ms", "A key of every tenth plane, ms",
          "Peak memory, MiB", "Save a key and read it, ms")
    for megabytes in 5, 50:
        with tempfile.TemporaryDirectory() as folder:
            with mounted(Path(shutil.copy(workloads.ome(megabytes), folder)), "rw") as mount:
                describe(megabytes, mount)


def folders() -> None:
    def run(*words: str | Path) -> float:
        return milliseconds(lambda: subprocess.run(words, check=True, stdout=subprocess.DEVNULL))

    table("Files", "tags.tsv, ms", "tiffinfo, ms", "again, ms", "one tag of each through the mount, ms",
          "peak memory, MiB", "--check, ms", "--set, ms")
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    for count in 10_000, 100_000:
        with tempfile.TemporaryDirectory() as folder:
            files = workloads.scans(Path(folder), count)
            peer = run("find", folder, "-type", "f", "-exec", "tiffinfo", "{}", "+")
            with mounted(Path(folder), "cache=32M") as mount:
                first, again = (run("cat", mount.root / "index/tags.tsv") for _ in range(2))
                each = milliseconds(lambda: [(mount.root / "files" / name / "ifd/0/tags/Artist").read_bytes()
                                             for name in files])
                peak = mount.figure("status", "VmHWM") / 1024
            row(f"{count:,}", first, peer, again, each, peak, run("tifffs", "--check", folder),
                run("tifffs", "--set", "Artist=Another Name", folder))


def main() -> None:
    parts = {part.__name__: part
             for part in (images, views, shapes, pages, rearranging, memory, series, descriptions, folders)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"Usage: scripts/bench [{'|'.join(parts)}]...")
    model = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [os.uname().machine]
    print(f"{len(os.sched_getaffinity(0))} cores of {model[0]}; the files are kept in {workloads.STORE}")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
