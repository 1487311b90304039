"""The sandbox of a running daemon, as the kernel reports it."""

import ctypes
import errno
import os
import struct
import subprocess
from pathlib import Path

import pytest

from conftest import succeed

LIBC = ctypes.CDLL(None, use_errno=True)
LANDLOCK_CREATE_RULESET = 444  # on every architecture


def kernel_has_landlock() -> bool:
    return LIBC.syscall(LANDLOCK_CREATE_RULESET, None, 0, 1) >= 1


def hide_landlock() -> None:
    """Makes this process's kernel look like one from before Landlock."""
    load_number, jump_if_equal, give = 0x20, 0x15, 0x06
    steps = [(load_number, 0, 0, 0), (jump_if_equal, 0, 1, LANDLOCK_CREATE_RULESET),
             (give, 0, 0, 0x50000 | errno.ENOSYS), (give, 0, 0, 0x7FFF0000)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    set_no_new_privs, set_seccomp, filter_mode = 38, 22, 2
    assert os.geteuid() == 0 or LIBC.prctl(set_no_new_privs, 1, 0, 0, 0) == 0
    assert LIBC.prctl(set_seccomp, filter_mode, struct.pack("HP", len(steps), ctypes.addressof(code))) == 0


def status_of(task: Path) -> dict[str, str]:
    return dict((line.split(":", 1)[0], line.split(":", 1)[1].strip()) for line in task.read_text().splitlines())


def test_every_thread_of_a_daemon_is_confined(mount, scan):
    inherited = int(status_of(Path("/proc/self/status"))["Seccomp_filters"])
    mounted = mount(scan, "rw")
    with mounted as root:
        assert (root / "ifd/0/image.npy").read_bytes()
        threads = [status_of(task) for task in Path(f"/proc/{mounted.daemon.pid}/task").glob("*/status")]
        assert len(threads) > 1
        for thread in threads:
            assert (thread["NoNewPrivs"], int(thread["CapEff"], 16), int(thread["CapPrm"], 16)) == ("1", 0, 0)
            assert int(thread["Seccomp_filters"]) == inherited + 1
    assert ("sandbox is incomplete" in mounted.said) == (not kernel_has_landlock()), mounted.said


def without_landlock(*arguments) -> subprocess.CompletedProcess:
    return subprocess.run(["tifffs", *arguments], preexec_fn=hide_landlock, capture_output=True, text=True, check=True)


def test_cat_names_a_missing_measure(scan):
    done = without_landlock("--cat", scan, "ifd/0/tags/Artist")
    assert done.stdout == "Old Name\n"
    assert "sandbox is incomplete" in done.stderr and done.stderr.endswith(": Landlock\n")


def test_a_daemon_in_the_background_names_a_missing_measure(fuse, scan):
    if os.geteuid() != 0:
        pytest.skip("fusermount3 cannot work under the filter that hides Landlock")
    try:
        assert without_landlock(scan, "mnt").stderr.endswith(": Landlock\n")
    finally:
        subprocess.run(["fusermount3", "-uzq", "mnt"])


def has_proj(pid: int) -> bool:
    return "/libproj.so" in Path(f"/proc/{pid}/maps").read_text()


def test_proj_is_loaded_only_to_save_a_system(mount, scan):
    for option in ("rw", "ro"):
        mounted = mount(scan, option)
        with mounted as root:
            if option == "rw":
                succeed("mkdir geo && echo 0 1 0 0 0 -1 > geo/transform", root / "ifd/0")
                assert has_proj(mounted.daemon.pid) == (not kernel_has_landlock())
                (root / "ifd/0/geo/crs").write_text("EPSG:4326\n")
            assert (root / "ifd/0/geo/crs").read_text() == "EPSG:4326\n"
            assert "4326" in (root / "summary.txt").read_text()
            assert has_proj(mounted.daemon.pid) == (option == "rw")
    for command in (["--ls", scan, "ifd/0/geo"], ["--cat", scan, "ifd/0/geo/crs"]):
        loader = subprocess.run(["tifffs", *command], env={**os.environ, "LD_DEBUG": "files"}, capture_output=True,
                                text=True, check=True).stderr
        assert "libfuse3" in loader and "libproj" not in loader


def test_a_system_can_be_saved_without_landlock(fuse, scan):
    if os.geteuid() != 0:
        pytest.skip("fusermount3 cannot work under the filter that hides Landlock")
    try:
        assert without_landlock("-o", "rw", scan, "mnt").stderr.endswith(": Landlock\n")
        assert succeed("mkdir geo && echo 7405 > geo/crs && cat geo/crs", Path("mnt/ifd/0")) == "EPSG:27700+5701\n"
    finally:
        subprocess.run(["fusermount3", "-uzq", "mnt"])
