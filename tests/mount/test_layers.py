"""scripts/check-layers must be able to fail."""

import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/check-layers"


@pytest.mark.parametrize("files, complaint", [
    ({"tiff/io/a.c": '"tiff/base/b.h"', "tiff/base/b.h": "<stdio.h>"}, None),
    ({"tiff/base/a.c": '"tiff/io/b.h"'}, "later layer"),
    ({"tiff/file.c": '"fs/volume/b.h"'}, "later layer"),
    ({"tiff/io/a.c": '"tiff/io/b.h"', "tiff/io/b.h": '"tiff/io/a.h"'}, "circle"),
    ({"tiff/io/a.c": '"../view/b.h"'}, "from the top folder"),
    ({"fs/mount/a.c": "<fuse_lowlevel.h>"}, "libfuse"),
    ({"tiff/loose.c": "<stdio.h>"}, "no layer"),
])
def test_layers(files, complaint):
    for name, header in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"#include {header}\n")
    done = subprocess.run([SCRIPT, "."], capture_output=True, text=True)
    assert done.returncode == (complaint is not None) and (complaint or "") in done.stderr
