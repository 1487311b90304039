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


def listed() -> list:
    with tifffile.TiffFile(FILE) as file:
        return file.shaped_metadata[0]["list"]


@pytest.mark.parametrize("command, left", [
    ("rm list/0 list/1", [12, [13, 14], 15]), ("rm list/1 list/3/0 list/0 && echo 7 > list/3/1", [12, [7], 15]),
    ("rm -r list/* && echo 1 > list/0 && echo 2 > list/1", [1, 2]),
    ("rm list/2 list/0 && test \"$(echo list/*)\" = 'list/1 list/3 list/4' && sed -i s/15/5/ list/4",
     [11, [13, 14], 5]),
    ("rm list/0 && ! rm list/0 && ! echo 1 > list/0 && ! echo 1 > list/5", [11, 12, [13, 14], 15])])
def test_items_keep_their_numbers(mount, command, left):
    write("json", metadata={"list": [10, 11, 12, [13, 14], 15]})
    with mount(FILE, "rw") as root:
        succeed(command, root / "ifd/0/description")
    assert listed() == left


def test_items_keep_their_numbers_within_a_command():
    write("json", metadata={"list": [10, 11, 12, 13]})
    items = "ifd/0/description/list"
    succeed(f"tifffs --rm {items}/0 --rm {items}/0 --rm {items}/1 --set {items}/2=2 {FILE}")
    assert listed() == [2, 13]
    succeed(f"tifffs --rm '{items}/*' {FILE}")
    assert listed() == []


def test_rm_r_removes_lists_whole(mount):
    pairs = "".join(f'<M K="k{i}">secret{i}</M>' for i in range(3))
    events = "".join(f'<rdf:li e:action="secret{i}"/>' for i in range(3))
    packet = ('<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="urn:e"><rdf:Description>'
              f'<e:Log><rdf:Seq>{events}</rdf:Seq></e:Log></rdf:Description></rdf:RDF>').encode()
    write("ome", extratags=[(700, "B", len(packet), packet, True)])
    tifffile.tiffcomment(FILE, tifffile.tiffcomment(FILE).replace(
        "</OME>", f'<StructuredAnnotations><MapAnnotation ID="A:0"><Value>{pairs}</Value></MapAnnotation>'
        "</StructuredAnnotations></OME>"))
    with mount(FILE, "rw") as root:
        assert succeed("rm -r xmp/e:Log/0 xmp/e:Log/1 && cat xmp/e:Log/2/*", root / "ifd/0") == "secret2\n"
        succeed("rm -r xmp/e:Log description/StructuredAnnotations", root / "ifd/0")
        assert not (root / "ifd/0/xmp/e:Log").exists()
    assert not any(word in FILE.read_bytes() for word in (b"secret", b"e:Log", b"Annotation"))


def test_a_layout_key_is_refused_in_any_case():
    write("imagej")
    assert "states the layout" in shell(f"tifffs --set ifd/0/description/FRAMES=3 {FILE}").stderr


@pytest.mark.parametrize("field, code, more", [
    ("creator", 315, {"software": "SI.a = 1", "extratags": [(315, "s", 0, '{"RoiGroups": 1}', True)]}),
    ("description", 270, {"description": "Exposure: 10 ms", "extratags": [(33629, "2I", 1, (1, 1), True)]})])
def test_a_field_leaves_a_vendors_settings(field, code, more):
    tifffile.imwrite(FILE, STACK[0], metadata=None, **more)
    before = succeed(f"tifffs --cat {FILE} ifd/0/tags/Tag{code}")
    assert field not in succeed(f"tifffs --ls {FILE} ifd/0/fields")
    shell(f"tifffs --set ifd/0/fields/{field}=new {FILE}")
    assert succeed(f"tifffs --cat {FILE} ifd/0/tags/Tag{code}") == before
