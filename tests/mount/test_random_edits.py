"""Random edits to files that other programs wrote. Each must change only what it was meant to, or else no byte.

TIFFFS_RANDOM_EDITS=200 runs seeds 0 to 199 for each writer, and 57:58 runs seed 57. A failure prints its edits.
"""

import os
import shutil
from pathlib import Path
from random import Random

import numpy as np
import pytest

from random_edits.edits import ANY, EDITS, Edit, Situation, as_shown
from random_edits.readers import Reading
from random_edits.snapshot import NO_DATA, Directory, Snapshot
from random_edits.writers import WRITERS, Writer

SEEDS = range(*map(int, os.environ.get("TIFFFS_RANDOM_EDITS", "1").split(":")))
MOUNTS, EDITS_A_MOUNT = 2, 12


def assert_same_pixels(got: np.ndarray, wanted: np.ndarray, lossy: bool, what) -> None:
    """JPEG may blur a painted edge, but not miss or misplace the paint."""
    if lossy:
        assert np.mean(abs(got.astype(float) - wanted) > 60) < 0.05, what
    else:
        assert np.array_equal(got, wanted), what


def check_tags(edit: Edit, before: Snapshot, after: Snapshot) -> None:
    def values(file: Snapshot) -> dict:
        return {
            (name, code): (value, file[name].types[code]) for name in file for code, value in file[name].tags.items()
        }

    old, new = values(before), values(after)
    for key in old.keys() | new.keys() | edit.tags.keys():
        if any(f"{key[0]}/".startswith(f"{name}/") for name in edit.removed):
            assert key not in new
        elif key not in edit.tags:
            assert new.get(key) == old.get(key), key
        elif edit.tags[key] is not ANY:
            assert new.get(key, [None])[0] == edit.tags[key], key
    kept = [value for value, _ in new.values() if isinstance(value, bytes)]
    for value, kind in old.values():
        if kind == 2 and value.startswith((b"Text ", b"The First")) and not any(value in other for other in kept):
            assert value not in after.data, "the old text is still in the file"


def check_overview(old: Directory, new: Directory, image: Directory, changed: np.ndarray, masked: bool) -> None:
    """Far from the change nothing differs, and where the image is now of one colour, so is the overview."""
    scale = np.divide(image.pixels.shape[:2], new.pixels.shape[:2])
    rows, columns = np.nonzero(changed)
    first, last = np.array([rows.min(), columns.min()]), np.array([rows.max(), columns.max()])
    far = np.ones(new.pixels.shape[:2], bool)
    far[tuple(map(slice, np.maximum(first // scale - 4, 0).astype(int), (last // scale + 5).astype(int)))] = False
    if far.any():
        assert_same_pixels(new.pixels[far], old.pixels[far], new.is_lossy, "the overview changed elsewhere")
    inside = new.pixels[
        tuple(map(slice, (first // scale + 2).astype(int), np.maximum(last // scale - 1, 0).astype(int)))
    ]
    painted = image.pixels[first[0]:last[0] + 1, first[1]:last[1] + 1]
    for sample in range(inside.shape[2] if inside.size and not masked and not new.is_lossy else 0):
        if np.ptp(painted[..., sample]) == 0 and changed[first[0]:last[0] + 1, first[1]:last[1] + 1].all():
            assert np.allclose(inside[..., sample], painted[0, 0, sample]), "the overview shows the old pixels"


def check_pixels(edit: Edit, before: Snapshot, after: Snapshot, root: Path, writer: Writer) -> None:
    rewritten = {*edit.pixels, *edit.reencoded}
    for name in edit.reencoded:
        assert np.array_equal(after[name].pixels, before[name].pixels), name
    for name, pixels in edit.pixels.items():
        assert_same_pixels(after[name].pixels, pixels, after[name].is_lossy, name)
        changed = (pixels != before[name].pixels).any(2)
        masked = (
            NO_DATA in after[name].tags or not after[name].is_mask and any(other.is_mask for other in after.values())
        )
        overviews = before.overviews(name)
        if not writer.marks_overviews:
            overviews = [other for other in before.smaller(name) if after[other].segments != before[other].segments]
        for overview in overviews if changed.any() else ():
            rewritten.add(overview)
            check_overview(before[overview], after[overview], after[name], changed, masked)
    for name in after.images():
        if name in rewritten:
            assert np.array_equal(np.load(root / name / "image.npy"), as_shown(after[name].pixels)), name
        else:
            assert after[name].segments == before[name].segments, name


def apply(edit: Edit, before: Snapshot, root: Path, writer: Writer) -> Snapshot:
    print(edit.title)
    try:
        edit.do(root)
    except OSError:
        assert before.path.read_bytes() == before.data, "a refused edit has changed the file"
        errors = (root / "errors").read_text()
        assert errors and (not edit.valid or any(words in errors.splitlines()[-1] for words in writer.refusals)), errors
        return before
    assert edit.valid, "a wrong edit was accepted"
    after = Snapshot(before.path, (*before.gone, *edit.removed), before)
    assert edit.tags or edit.removed or after.data == before.data
    check_tags(edit, before, after)
    check_pixels(edit, before, after, root, writer)
    return after


def check_reading(reading: Reading, file: Snapshot, original: Reading, complete: bool) -> None:
    """The writer's reader must find what `file` holds, whose changes have been checked one by one."""
    assert reading.facts == original.facts
    assert not complete or (reading.layout, len(reading.pixels)) == (original.layout, len(original.pixels))
    for (name, code), shown in reading.tags.items():
        stored = file[name].tags.get(code) if name in file else None
        if isinstance(stored, tuple):
            assert float(shown) == pytest.approx(float(stored[0])), (name, code)
        else:
            assert shown == (stored and stored.decode().strip()), (name, code)
    directories = {directory.offset: directory for directory in file.values()} | file
    for key, pixels in reading.pixels.items():
        stored = directories[key].pixels
        if "philips" in reading.facts.get("dialects", ()):  # its readers leave out the padding
            stored = stored[:pixels.shape[0], :pixels.shape[1]]
        assert np.array_equal(pixels.ravel(), stored.ravel()), key


def contents(file: Snapshot) -> list:
    return [(name, directory.tags, directory.segments) for name, directory in file.items()]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", WRITERS)
def test_only_the_intended_thing_changes(mount, kind, seed):
    writer, random = WRITERS[kind], Random(f"{kind} {seed}")
    path, compact = Path(f"edited{writer.suffix}"), Path(f"compact{writer.suffix}")
    writer.write(path, random)
    original, first_reading, errors = Snapshot(path), writer.read(path), ""

    def confirm(file: Snapshot) -> None:
        if not any(words in errors and applies(original, file) for words, applies in writer.warnings.items()):
            reading = writer.read(file.path)
            check_reading(reading, file, first_reading, file.images() == original.images())
            assert not reading.has_statistics or np.array_equal(file["ifd/0"].pixels, original["ifd/0"].pixels)

    file = original
    for _ in range(MOUNTS):
        with mount(path, "rw") as root:
            for choose in random.choices(list(EDITS), EDITS.values(), k=EDITS_A_MOUNT):
                edits = choose(Situation(random, file, writer, root)) or []
                for edit in edits if isinstance(edits, list) else [edits]:
                    file = apply(edit, file, root, writer)
            errors += (root / "errors").read_text()
            assert (root / "compact.tif").exists() == writer.compacts
            shutil.copyfile(root / "compact.tif" if writer.compacts else path, compact)
        file = Snapshot(path, earlier=file)
        copy = Snapshot(compact, earlier=file)
        assert contents(copy) == contents(file)
        confirm(file)
    confirm(copy)
