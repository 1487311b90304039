"""Each maker's note, built byte by byte, reads as ExifTool reads it."""

import errno
import struct
from dataclasses import dataclass
from pathlib import Path

import pytest

from conftest import succeed

NOTE = "ifd/0/exif/makernote"
NOTE_AT = 8
ASCII, LONG, UNDEFINED = 2, 4, 7


def directory(order: str, at: int, tags: dict, next_pointer: bool = True) -> bytes:
    """Pointers count as if it were at `at`. Bytes are UNDEFINED, and a dict is a further directory."""
    entries, values = b"", b""
    values_at = at + 2 + 12 * len(tags) + 4 * next_pointer
    for code, value in sorted(tags.items()):
        here = values_at + len(values)
        if isinstance(value, dict):
            values += directory(order, here, value)
            value = here
        if isinstance(value, int):
            entries += struct.pack(order + "HHII", code, LONG, 1, value)
            continue
        kind, data = (ASCII, value.encode() + b"\0") if isinstance(value, str) else (UNDEFINED, value)
        field = data.ljust(4, b"\0") if len(data) <= 4 else struct.pack(order + "I", here)
        entries += struct.pack(order + "HHI", code, kind, len(data)) + field
        values += data + bytes(len(data) % 2) if len(data) > 4 else b""
    return struct.pack(order + "H", len(tags)) + entries + bytes(4 * next_pointer) + values


@dataclass
class Note:
    make: str
    header: bytes
    order: str
    base: int | None  # within the note; None: the start of the file
    tags: dict
    names: str

    def stored(self, at: int = NOTE_AT) -> bytes:
        start = len(self.header) + (at if self.base is None else -self.base)
        return self.header + directory(self.order, start, self.tags, self.make != "Panasonic")


def write(make: str, note: bytes, order: str) -> Path:
    exif_at = NOTE_AT + len(note) + len(note) % 2
    exif = struct.pack(order + "HHHIII", 1, 37500, UNDEFINED, len(note), NOTE_AT, 0)
    page_at = exif_at + len(exif)
    page = directory(order, page_at, {256: 1, 257: 1, 271: make, 34665: exif_at})
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, page_at)
    Path("photo.tif").write_bytes(header + note + bytes(len(note) % 2) + exif + page)
    return Path("photo.tif")


CANON = {6: "Canon EOS", 9: "An Owner", 12: 123456789, 0x95: "EF50mm f/1.8"}
NIKON = {1: b"0210", 0x1D: "3012345", 0xA0: "NO= 1234", 0xA7: 3619}
OLYMPUS = {0x207: "D4040", 0x2010: {0x101: "4017654321", 0x202: "AB1234567", 0x203: "M.12-40mm"}}
PANASONIC = {0x25: b"F541005110191\0\0\0", 0x51: "LUMIX G 20", 0x52: "01AB2345"}
PENTAX = {6: b"\x07\xe8\x03\x01", 7: b"\x0a\x14\x1e", 0x5D: b"\xf2\x03\xe9\x12", 0x229: "4123456", 0x22E: "An Owner"}
SONY = {0x2031: "78563412", 0xB027: 65535}
NOTES = {
    "apple": Note("Apple", b"Apple iOS\0\0\1MM", ">", 0, {0x15: "0123456789abcdef"}, "ImageUniqueID"),
    "canon": Note("Canon", b"", "<", None, CANON, "OwnerName SerialNumber LensModel"),
    "fujifilm": Note("FUJIFILM", b"FUJIFILM\x0c\0\0\0", "<", 0, {0x10: "FC  A123"}, "InternalSerialNumber"),
    "nikon": Note("NIKON", b"Nikon\0\2\x10\0\0MM\0*\0\0\0\x08", ">", 10, NIKON, "ShutterCount"),
    "nikon-older-serial": Note("NIKON", b"Nikon\0\2\0\0\0II*\0\x08\0\0\0", "<", 10, {0xA0: "123456"}, "SerialNumber"),
    "nikon-no-header": Note("NIKON", b"", ">", None, {0x1D: "3012345", 0xA7: 9}, "SerialNumber ShutterCount"),
    "olympus": Note("OLYMPUS", b"OLYMPUS\0II\3\0", "<", 0, OLYMPUS, "SerialNumber LensSerialNumber LensModel"),
    "olympus-older": Note("OLYMPUS", b"OLYMP\0\1\0", ">", None, {0x404: "4017654321"}, "SerialNumber"),
    "om-system": Note("OM Digital", b"OM SYSTEM\0\0\0II\4\0", "<", 0, OLYMPUS, "SerialNumber LensModel"),
    "panasonic": Note("Panasonic", b"Panasonic\0\0\0", "<", None, PANASONIC, "InternalSerialNumber LensType"),
    "pentax": Note("PENTAX", b"AOC\0MM", ">", None, PENTAX, "SerialNumber ShutterCount Artist"),
    "pentax-newer": Note("PENTAX", b"PENTAX \0II", "<", 0, PENTAX, "SerialNumber ShutterCount"),
    "ricoh-pentax": Note("RICOH IMAGING", b"RICOH\0II", "<", 0, PENTAX, "SerialNumber ShutterCount"),
    "sony": Note("SONY", b"SONY DSC \0\0\0", "<", None, SONY, "SerialNumber LensType"),
    "sony-raw": Note("SONY", b"", "<", None, SONY, "SerialNumber LensType"),
}


def read(name: str) -> str:
    return succeed(f"tifffs --cat photo.tif {NOTE}/tags/{name}")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("maker", NOTES)
def test_values_are_exiftools(maker, order):
    note = NOTES[maker]
    write(note.make, note.stored(), order)
    names = note.names.split()
    expected = succeed(f"exiftool -n -s3 {' '.join('-MakerNotes:' + name for name in names)} photo.tif")
    assert "".join(map(read, names)) == expected


def test_rawtags_are_not_decoded():
    write("SONY", NOTES["sony"].stored(), "<")
    assert succeed(f"tifffs --cat photo.tif {NOTE}/rawtags/SerialNumber") == "78563412\0"


@pytest.mark.parametrize("maker, name, value", [("canon", "OwnerName", "An Owner"),
                                                ("panasonic", "LensType", "LUMIX G 20")])
def test_a_note_that_was_moved_without_its_pointers(maker, name, value):
    write(NOTES[maker].make, NOTES[maker].stored(at=700), "<")
    assert read(name) == value + "\n"


def test_a_footer_gives_away_a_small_move():
    write("Canon", NOTES["canon"].stored(at=12) + bytes(40) + b"II*\0\x0c\0\0\0", "<")
    assert read("OwnerName") == "An Owner\n"


def test_an_unknown_maker_has_no_folder():
    write("Other", NOTES["canon"].stored(), "<")
    assert "makernote" not in succeed("tifffs --ls photo.tif ifd/0/exif")


def test_a_note_is_read_only(mount):
    path = write("Canon", NOTES["canon"].stored(), "<")
    before = path.read_bytes()
    with mount(path, "rw") as root:
        tags = root / NOTE / "tags"
        for attempt in (lambda: (tags / "OwnerName").write_text("x\n"), lambda: (tags / "Tag1").write_text("x\n"),
                        lambda: (tags.parent / "tags.txt").write_text("# end\n"), (tags / "OwnerName").unlink,
                        lambda: (tags / "OwnerName").rename(root / "ifd/0/tags/Artist"),
                        lambda: (root / "ifd/0/tags/Make").rename(tags / "OwnerName"), tags.parent.rmdir):
            with pytest.raises(OSError) as refusal:
                attempt()
            assert refusal.value.errno in (errno.EROFS, errno.EACCES, errno.EPERM, errno.EBUSY)
    assert path.read_bytes() == before
