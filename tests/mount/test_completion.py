"""Presses Tab in each shell."""

import shutil
import subprocess
from pathlib import Path

import pytest

from conftest import wait_until

SCRIPTS = Path(__file__).resolve().parents[2] / "fs/cli"
START = {
    "bash": ("bash --norc", f". /usr/share/bash-completion/bash_completion; . {SCRIPTS}/tifffs.bash"),
    "zsh": ("zsh -f", "fpath=($PWD $fpath); autoload compinit; compinit -u -D"),
    "fish": ("fish -N", f"set fish_autosuggestion_enabled 0; source {SCRIPTS}/tifffs.fish"),
}
COMPLETED = {
    "tifffs --cat scan.tif ifd/0/tags/Ar": "tifffs --cat scan.tif ifd/0/tags/Artist",
    "tifffs scan.tif --rm ifd/0/tags/Ar": "tifffs scan.tif --rm ifd/0/tags/Artist",
    "tifffs --ls . files/sc": "tifffs --ls . files/scan.tif/",
    "tifffs --check other.tif sca": "tifffs --check other.tif scan.tif",
    "tifffs -o rw,sal": "tifffs -o rw,salvage",
    "tifffs -o cache=1M,sal": "tifffs -o cache=1M,salvage",
    "tifffs --dry": "tifffs --dry-run",
}


@pytest.mark.parametrize("name", START)
def test_completion(scan, name, monkeypatch):
    def tmux(*words: str) -> str:
        return subprocess.run(["tmux", "-S", "socket", *words], check=True, capture_output=True, text=True).stdout

    monkeypatch.setenv("HOME", str(Path.cwd()))
    shutil.copy(SCRIPTS / "tifffs.zsh", "_tifffs")
    tmux("new-session", "-d", "-x", "200", "env", *START[name][0].split())
    try:
        tmux("send-keys", START[name][1] + "; touch ready", "Enter")
        wait_until(Path("ready").exists)
        for typed, completed in COMPLETED.items():
            tmux("send-keys", "C-u", typed, "Tab")
            wait_until(lambda: completed in tmux("capture-pane", "-p"))
    finally:
        tmux("kill-server")
