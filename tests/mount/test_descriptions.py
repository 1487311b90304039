"""description/ with real editors, read back by tifffile."""

import random
import xml.etree.ElementTree as xml
from pathlib import Path

import numpy as np
import pytest
import tifffile
from conftest import shell, succeed

STACK = np.arange(3 * 8 * 8, dtype=np.uint8).reshape(3, 8, 8)
FILE = Path("stack.tif")
WRITERS = {
    "imagej": {"imagej": True, "metadata": {"axes": "ZYX", "note": "old"}},
    "ome": {"ome": True, "metadata": {"axes": "ZYX", "Name": "old"}},
    "json": {"metadata": {"axes": "ZYX", "note": "old"}},
    "fei": {"metadata": None, "extratags": [(34682, "s", 0, "[User]\r\nUser=old\r\n", True)]},
    "aperio": {"metadata": None, "description": "Aperio Image Library v1\r\n8x8|User = old|MPP = 0.5"},
}
# The writer, the key, the letters that its value can have, and how tifffile reads it.
KEYS = {
    "imagej": ("imagej", "note", "", lambda file: file.imagej_metadata["note"]),
    "info": ("imagej", "Info", "\n=|😀", lambda file: file.imagej_metadata["Info"]),
    "ome": ("ome", "Image/0/Name", "\n\t=|😀", lambda file: xml.fromstring(file.ome_metadata)[0].get("Name")),
    "json": ("json", "note", "\n\t=|😀", lambda file: file.shaped_metadata[0]["note"]),
    "fei": ("fei", "User.User", "|", lambda file: file.fei_metadata["User"]["User"]),
    "aperio": ("aperio", "User", "",
               lambda file: tifffile.tifffile.svs_description_metadata(file.pages[0].description)["User"]),
}


def write(writer: str, **more) -> None:
    library = {"ome": "XML: Expat", "json": "JSON: Jansson"}.get(writer, "")
    if library not in succeed("tifffs --version"):
        pytest.skip("its parser is not built in")
    tifffile.imwrite(FILE, STACK, photometric="minisblack", **(WRITERS[writer] | more))


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("name", KEYS)
def test_tifffile_reads_what_was_saved(mount, name, byteorder):
    writer, key, letters, read = KEYS[name]
    write(writer, byteorder=byteorder)
    chance = random.Random(name)
    with mount(FILE, "rw") as root:
        for _ in range(8):
            text = "secret" + "".join(chance.choices("ab <>&\"'\\{}µΩ" + letters, k=chance.randrange(40))) + "x"
            (root / "ifd/0/description" / key).write_text(text + "\n")
            assert (root / "ifd/0/description" / key).read_text() == text + "\n"
            with tifffile.TiffFile(FILE) as file:
                assert read(file) == text
                assert np.array_equal(file.asarray(key=slice(None)), STACK)
        before = FILE.read_bytes()
        (root / "ifd/0/description" / key).write_text(text + "\r\n")
        assert FILE.read_bytes() == before
        (root / "ifd/0/description" / key).unlink()
    assert b"secret" not in FILE.read_bytes().replace(b"\0", b"")


@pytest.mark.parametrize("command", [
    "sed -i s/old/new/ note", "vim -es -u NONE -c 'set backup backupcopy=no' -c 's/old/new/' -c wq note",
    "echo new > note.tmp && mv note.tmp note", "echo new > $OLDPWD/text && cp $OLDPWD/text note",
    "echo new > $OLDPWD/text && mv $OLDPWD/text note", "echo new | iconv -t UTF-16 > note"])
def test_editors(mount, command):
    write("imagej")
    with tifffile.TiffFile(FILE) as file:
        before = file.imagej_metadata
    with mount(FILE, "rw"):
        succeed(f"cd mnt/ifd/0/description && {command}")
    with tifffile.TiffFile(FILE) as file:
        assert file.imagej_metadata == before | {"note": "new"}


def test_labels_are_lines(mount):
    write("imagej")
    with mount(FILE, "rw") as root:
        succeed("printf 'a\\rb\\r\\n' > Labels && echo c >> Labels", root / "ifd/0/description")
        with tifffile.TiffFile(FILE) as file:
            assert file.imagej_metadata["Labels"] == ["a", "b", "c"]
        (root / "ifd/0/description/Labels").unlink()
    with tifffile.TiffFile(FILE) as file:
        assert not {50838, 50839} & set(file.pages[0].tags.keys())


def test_a_shell_sees_a_refusal(mount):
    write("imagej")
    before = FILE.read_bytes()
    with mount(FILE, "rw") as root:
        for command, cause in {"echo 2 > images": "not permitted", "echo far > spacing": "Invalid argument"}.items():
            assert cause in shell(command, root / "ifd/0/description").stderr
    assert FILE.read_bytes() == before


def test_a_page_shows_all_of_its_tags_but_a_bad_one(mount):
    write("json", extratags=[(34682, "s", 0, "[A]\nb=c\n", True), (51123, "s", 0, '{"torn": ', True)])
    with mount(FILE) as root:
        assert {path.name for path in (root / "ifd/0/description").iterdir()} == {"axes", "note", "shape", "A.b"}
        assert "bad-block" in (root / "forensics/findings.tsv").read_text()


@pytest.mark.parametrize("writer, more, command, said", [
    ("imagej", {"truncate": True}, "rm tags/ImageDescription", "2 frames have no directory"),
    ("imagej", {}, "sed -i /slices=/d tags/ImageDescription", "slices=3"),
    ("ome", {}, "sed -i /^ImageDescription/d tags.txt", "SizeZ=3"),
    ("json", {}, "echo plain > tags/ImageDescription", "shape/0=3"),
    ("aperio", {}, "echo plain > tags/ImageDescription", "levels"),
    ("imagej", {}, "sed -i s/old/new/ tags/ImageDescription", None),
    ("aperio", {}, "sed -i s/old/new/ tags/ImageDescription", None)])
def test_a_lost_layout_is_logged(mount, writer, more, command, said):
    write(writer, **more)
    with mount(FILE, "rw") as root:
        succeed(command, root / "ifd/0")
        errors = (root / "errors").read_text()
    assert said in errors if said else not errors
