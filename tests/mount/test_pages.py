"""pages.txt, and TIFF files that are copied into ifd/ or onto a page.tif, as other programs then read them."""

import errno
import json
import os
import shutil
import signal
import struct
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import tifffile

from conftest import shell, succeed, wait_until
from test_maker_notes import NOTES, NOTE_AT, directory

GREY = {"photometric": "minisblack", "metadata": None}
PAGE_NUMBER = 297


def noise(*shape: int, dtype: str = "u1") -> np.ndarray:
    return (np.random.default_rng(shape).random(shape) * 250).astype(dtype)


PAGES = noise(4, 16, 16)
NEW = noise(5, 7)


@pytest.fixture
def document() -> Path:
    with tifffile.TiffWriter("document.tif") as file:
        for number, page in enumerate(PAGES):
            file.write(page, **GREY, extratags=[(PAGE_NUMBER, "H", 2, (number, 4), False)])
    tifffile.imwrite("new.tif", NEW, **GREY)
    return Path("document.tif")


def assert_pages(path: Path, *wanted: np.ndarray) -> None:
    with tifffile.TiffFile(path) as file:
        assert [page.asarray().tolist() for page in file.pages] == [page.tolist() for page in wanted]
        for number, page in enumerate(file.pages):
            assert page.tags.valueof(PAGE_NUMBER) in (None, (number, len(wanted)))
    assert shell(f"tiffinfo -D {path}").stderr == ""


@contextmanager
def refusal(path: Path, root: Path, code: int, words: str):
    before = path.read_bytes()
    with pytest.raises(OSError) as caught:
        yield
    assert caught.value.errno == code and words in (root / "errors").read_text().splitlines()[-1]
    assert path.read_bytes() == before


def order(root: Path, *names: int) -> None:
    (root / "pages.txt").write_text("".join(f"{name}\n" for name in names) + "# end\n")


def test_pages_keep_their_names(mount, document):
    with mount(document, "rw") as root:
        order(root, 3, 0, 2)
        shutil.copy("new.tif", root / "ifd")
        assert os.listdir(root / "ifd") == ["0", "2", "3", "4"]
        assert [line.split()[0] for line in (root / "pages.txt").open()] == ["3", "0", "2", "4", "#"]
        assert [line.split(":")[0] for line in (root / "summary.txt").open()][1:] == [f"ifd/{n}" for n in "3024"]
        assert np.array_equal(np.load(root / "ifd/3/image.npy"), PAGES[3])
        assert np.array_equal(np.load(root / "series/0/image.npy"), PAGES[[3, 0, 2]])
        assert_pages(root / "compact.tif", *PAGES[[3, 0, 2]], NEW)
        assert "\terror\t" not in (root / "forensics/findings.tsv").read_text()
        (root / "ifd/0").rmdir()
    assert_pages(document, *PAGES[[3, 2]], NEW)
    assert PAGES[1].tobytes() not in document.read_bytes()


def test_a_folder_keeps_the_names_too(mount, document):
    Path("folder").mkdir()
    document = document.rename("folder/document.tif")
    with mount(Path("folder"), "rw") as root:
        order(root / "files/document.tif", 1, 0, 2, 3)
        shutil.copy("new.tif", root / "files/document.tif/ifd")
        assert np.array_equal(np.load(root / "files/document.tif/ifd/1/image.npy"), PAGES[1])
    assert_pages(document, *PAGES[[1, 0, 2, 3]], NEW)


@pytest.mark.parametrize("command, wanted", [
    ("tac pages.txt > ../list && cp ../list pages.txt", [3, 2, 1, 0]),
    ("sort -r -o pages.txt pages.txt", [3, 2, 1, 0]),
    ("sed -i 2d pages.txt", [0, 2, 3]),
    ("vim -u NONE -es -c '1m$-1' -c x pages.txt", [1, 2, 3, 0]),
    (r"printf '\xef\xbb\xbf# mine\r\n\r\n 01 cover\r\n0\r\n#END' > pages.txt", [1, 0]),
    (r"printf '2\n1\n# end\n' | iconv -t utf-16 > pages.txt", [2, 1]),
    ("cp pages.txt ../list; { sed -n 3p ../list; sed 3d ../list; } > pages.txt", [2, 0, 1, 3]),
])
def test_ways_to_save_the_list(mount, document, command, wanted):
    with mount(document, "rw") as root:
        succeed(command, root)
        assert (root / "errors").read_text() == ""
    assert_pages(document, *PAGES[wanted])


def test_wrong_lists_are_refused(mount, document):
    with mount(document, "rw") as root:
        for text, words in (("0\n1\n", "cut short"), ("# end\n3\n2\n", "cut short"), ("0\n0\n# end\n", "twice"),
                            ("4\n# end\n", "no page 4"), ("3 0 2\n# end\n", "several"), ("1x\n# end\n", "name")):
            with refusal(document, root, errno.EINVAL, words):
                (root / "pages.txt").write_text(text)
        with refusal(document, root, errno.EPERM, "needs a page"):
            order(root)
        assert shell("echo 9 > pages.txt", root).returncode != 0


def test_saving_what_is_there_is_no_edit(mount, document):
    before = document.read_bytes()
    with mount(document, "rw") as root:
        succeed("for file in pages.txt ifd/1/page.tif; do cp $file ../copy && cp ../copy $file; done", root)
    assert document.read_bytes() == before


def test_a_line_is_safe_on_a_terminal():
    tifffile.imwrite("named.tif", NEW, **GREY, extratags=[(285, "s", 0, "\x1b[2J\n1 \u202e".encode(), False)])
    line, end = succeed("tifffs --cat named.tif pages.txt").splitlines()
    assert line.startswith("0  # 7 x 5") and line.endswith(r'"\x1b[2J\n1 \xe2\x80\xae"') and end == "# end"


@pytest.mark.parametrize("command", [
    "cp -p new.tif mnt/ifd/", "mv new.tif mnt/ifd/", "cat new.tif > mnt/ifd/4", "gio copy new.tif mnt/ifd/",
    "gio save mnt/ifd/a.tif < new.tif", "tiffcp new.tif mnt/ifd/a", "dd bs=1 if=new.tif of=mnt/ifd/.slow",
    "gdal_translate -q new.tif mnt/ifd/a.tif",
    "name=$(mktemp mnt/ifd/.new.tif.XXXXXX) && cat new.tif > $name && chmod 644 $name && mv $name mnt/ifd/new.tif",
    "cp new.tif mnt/ifd/.x.tmp && mv mnt/ifd/.x.tmp mnt/ifd/x.tif && touch -c mnt/ifd/x.tif && rm mnt/ifd/x.tif",
    "cp new.tif mnt/ifd/0/.x && mv mnt/ifd/0/.x mnt/ifd/x.tif",
])
def test_ways_to_append(mount, document, command):
    with mount(document, "rw") as root:
        succeed(command)
        assert os.listdir(root / "ifd") == list("01234") and (root / "errors").read_text() == ""
    assert_pages(document, *PAGES, NEW)


def test_each_copy_appends_once(mount, document):
    with mount(document, "rw") as root:
        succeed("cp ifd/0/page.tif ifd/ && cp ifd/1/page.tif ifd/", root)
        with open(root / "ifd/synced", "wb") as file:
            for part in Path("new.tif").read_bytes(), b"more":
                file.write(part)
                file.flush()
                os.fsync(file.fileno())
        with refusal(document, root, errno.EPERM, "as soon as it is closed"):
            (root / "ifd/synced").rename(root / "ifd/0/page.tif")
    assert_pages(document, *PAGES, *PAGES[:2], NEW)


@pytest.mark.parametrize("padding", [0, 3])
def test_files_that_cat_has_joined_are_refused(mount, document, padding):
    tifffile.imwrite("big.tif", NEW, **GREY, bigtiff=True, byteorder=">")
    first = Path("new.tif").read_bytes() + bytes(padding)
    with mount(document, "rw") as root:
        for second in "new.tif", "big.tif":
            with refusal(document, root, errno.EINVAL, f"a second TIFF starts at offset {len(first)}"):
                (root / "ifd/x.tif").write_bytes(first + Path(second).read_bytes())
        (root / "ifd/x.tif").write_bytes(first + b"other bytes that nothing refers to")
    assert_pages(document, *PAGES, NEW)


def test_what_is_no_whole_tiff_is_refused(mount, document):
    whole = Path("new.tif").read_bytes()
    with mount(document, "rw") as root:
        for name in "ifd/x.tif", "ifd/1/page.tif":
            for data, words in ((b"notes\n", "not a TIFF"), (b"\x89PNG\r\n\x1a\n" + bytes(40), "PNG"), (b"I", "TIFF"),
                                (whole[:6], "cut short"), (whole[:40], "cut short"), (whole[:-1], "cut short")):
                with refusal(document, root, errno.EINVAL, words):
                    (root / name).write_bytes(data)
                assert not (root / "ifd/x.tif").exists()
        assert shell("echo notes > ifd/notes", root).returncode != 0
        (root / "ifd/.swap").write_text("an editor's own")
        with refusal(document, root, errno.EINVAL, "not a TIFF"):
            (root / "ifd/.swap").rename(root / "ifd/kept")
        (root / "ifd/.swap").unlink()


def test_a_strip_without_bytes_is_refused(document):
    tifffile.imwrite("new.tif", NEW, rowsperstrip=1, **GREY)
    with tifffile.TiffFile("new.tif", mode="r+b") as file:
        tags = file.pages[0].tags
        tags["StripByteCounts"].overwrite((0, *tags["StripByteCounts"].value[1:]))
        tags["StripOffsets"].overwrite((tags["StripOffsets"].value[1], *tags["StripOffsets"].value[1:]))
    assert "strips/0 is damaged" in shell("tifffs --put ifd=new.tif document.tif").stderr
    assert_pages(document, *PAGES)


@pytest.mark.parametrize("size, written", [(1 << 10, 1 << 10), (16 << 20, 4 << 20)])
def test_what_does_not_fit_is_refused(mount, document, size, written):
    succeed("tifffs --set ifd/0/tags/Tag65000=x document.tif")  # so that zeros are not free space
    os.truncate(document, (1 << 32) - 200)
    before = document.stat().st_size
    tifffile.imwrite("large.tif", np.ones((size // 1024, 1024), "u1"), **GREY)
    with mount(document, "rw") as root:
        with pytest.raises(OSError) as caught, open(root / "ifd/large.tif", "wb", buffering=0) as file:
            data, done = Path("large.tif").read_bytes(), 0
            while done < len(data):
                done += file.write(data[done:done + (1 << 16)])
        assert caught.value.errno == errno.EFBIG and done < written + 1024
    assert document.stat().st_size == before


def test_a_signal_ends_an_append(mount, document):
    tifffile.imwrite("long.tif", np.zeros((1024, 1024), "u2"), tile=(1024, 1024), compression="zlib", byteorder=">",
                     bigtiff=True, **GREY)
    with tifffile.TiffFile("long.tif", mode="r+b") as file:
        tags = file.pages[0].tags
        for name in "TileOffsets", "TileByteCounts":
            tags[name].overwrite(tags[name].value * 100_000)
        tags["ImageLength"].overwrite(1024 * 100_000)
    before = document.read_bytes()
    with mount(document, "rw") as root:
        with subprocess.Popen(["cp", "long.tif", root / "ifd"]) as copying:
            wait_until(lambda: document.stat().st_size > len(before))
            copying.send_signal(signal.SIGTERM)
        assert os.listdir(root / "ifd") == list("0123")
    assert document.read_bytes() == before


VALUES = [(65000, "H", 3, (1, 2, 3), False), (65001, "2i", 1, (-1, 3), False), (65002, "d", 1, 0.1, False),
          (65003, "f", 1, 0.5, False), (65004, "s", 0, "seven..", False)]


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("source_order, target_order", ["<>", "><"])
@pytest.mark.parametrize("dtype, options", [
    ("u1", {"compression": "zlib"}), ("u2", {"rowsperstrip": 7}), ("c8", {}), ("f8", {"tile": (16, 16)}),
    ("i4", {"compression": "zlib", "predictor": True, "tile": (16, 16)})])
def test_other_formats_are_converted(dtype, options, source_order, target_order, big):
    data = noise(2, 20, 30, dtype=dtype)
    wide = [(65005, "q", 2, (-5, 6), False)] if big else []
    with tifffile.TiffWriter("source.tif", byteorder=source_order, bigtiff=big) as file:
        file.write(data[0], subifds=1, extratags=VALUES + wide, **GREY, **options)
        file.write(data[1], subfiletype=1, **GREY, **options)
    tifffile.imwrite("target.tif", NEW, byteorder=target_order, bigtiff=not big, **GREY)
    succeed("tifffs --put ifd=source.tif target.tif")
    with tifffile.TiffFile("target.tif") as file, tifffile.TiffFile("source.tif") as source:
        page = file.pages[1]
        assert np.array_equal([page.asarray(), page.pages[0].asarray()], data)
        for code, *_ in VALUES + wide:
            assert page.tags[code].value == source.pages[0].tags[code].value
    succeed("tiffcp -c none target.tif,1 by-libtiff.tif")
    assert np.array_equal(tifffile.imread("by-libtiff.tif"), data[0])


def test_what_cannot_be_converted_is_refused(mount, document):
    with mount(document, "rw") as root:
        for options, words in (({"bigtiff": True, "extratags": [(65000, "Q", 1, 1 << 40, False)]}, "64 bits"),
                               ({"byteorder": ">", "compression": "lzma"}, "byte order"),
                               ({"imagej": True, "truncate": True, "metadata": {}}, "frames")):
            tifffile.imwrite("source.tif", noise(2, 8, 8, dtype="u2"), **GREY | options)
            with refusal(document, root, errno.ENOTSUP, words):
                shutil.copyfile("source.tif", root / "ifd/a")


@pytest.mark.parametrize("tag, value, words", [(259, 6, "old-style JPEG"), (258, 24, "readers disagree")])
def test_what_readers_would_misread_in_the_other_order_is_refused(tag, value, words):
    tifffile.imwrite("source.tif", noise(16, 16, dtype="u4" if tag == 258 else "u1"), rowsperstrip=8, **GREY)
    with tifffile.TiffFile("source.tif", mode="r+b") as file:
        file.pages[0].tags[tag].overwrite(value)
    tifffile.imwrite("target.tif", NEW, byteorder=">", **GREY)
    assert words in shell("tifffs --put ifd=source.tif target.tif").stderr
    assert_pages(Path("target.tif"), NEW)


def photograph(make: str, note: bytes, more: dict | None = None, exif_tags: dict | None = None) -> None:
    """The note comes first, and the one pixel after it."""
    head = note + b"x" + bytes(1 - len(note) % 2)
    exif_at = NOTE_AT + len(head)
    exif = directory("<", exif_at, exif_tags) if exif_tags else struct.pack("<HHHIII", 1, 37500, 7, len(note), 8, 0)
    page_at = exif_at + len(exif)
    tags = {256: 1, 257: 1, 258: 8, 262: 1, 271: make, 273: NOTE_AT + len(note), 279: 1, 34665: exif_at}
    page = directory("<", page_at, tags | (more or {}))
    Path("photo.tif").write_bytes(b"II*\0" + struct.pack("<I", page_at) + head + exif + page)


@pytest.mark.parametrize("maker", NOTES)
def test_a_maker_note_comes_along(maker):
    photograph(NOTES[maker].make, NOTES[maker].stored())
    tifffile.imwrite("target.tif", PAGES[0], byteorder=">", **GREY)
    succeed("tifffs --put ifd/0/page.tif=photo.tif target.tif")
    wanted, got = (succeed(f"exiftool -a -u -s -MakerNotes:all -Warning {name}.tif") for name in ("photo", "target"))
    assert got == wanted != ""


def test_exifs_own_byte_orders_are_swapped():
    photograph("Any", b"", exif_tags={37510: b"UNICODE\0" + "Grüße".encode("utf-16le"), 41730: b"\2\0\2\0\0\1\1\2"})
    tifffile.imwrite("target.tif", NEW, byteorder=">", **GREY)
    succeed("tifffs --put ifd=photo.tif target.tif")
    stored = Path("target.tif").read_bytes()
    assert "Grüße".encode("utf-16be") in stored and b"\0\2\0\2\0\1\1\2" in stored


def test_private_data_comes_along_or_is_refused(mount, document):
    with mount(document, "rw") as root:
        photograph("Canon", NOTES["canon"].stored(NOTE_AT + 90)[:60] + bytes(8))
        with refusal(document, root, errno.ENOTSUP, "MakerNote"):
            shutil.copyfile("photo.tif", root / "ifd/a")
        photograph("Any", b"a private block", {65000: NOTE_AT}, {42036: "a lens"})
        with refusal(document, root, errno.ENOTSUP, "private tag 65000"):
            shutil.copyfile("photo.tif", root / "ifd/a")
        photograph("Any", b"", {400: {405: "a private directory"}}, {42036: "a lens"})
        shutil.copyfile("photo.tif", root / "ifd/a")
        (root / "ifd/0/tags/Artist").write_text("an edit that looks for free space")
    assert b"a private directory" in document.read_bytes()


def test_a_page_is_replaced_in_its_folder(mount, document):
    photograph("Any", b"", exif_tags={42036: "the old lens"})
    with mount(document, "rw") as root:
        assert succeed("cp ../../../photo.tif page.tif && cat exif/tags/LensModel", root / "ifd/2") == "the old lens\n"
        succeed("cp ../../../new.tif page.tif && test ! -e exif && tiffset -s 315 Me page.tif", root / "ifd/2")
        assert (root / "ifd/2/tags/Artist").read_text() == "Me\n"
        succeed("gio save ifd/0/page.tif < ../new.tif", root)
        size = document.stat().st_size
        for turn in range(6):
            tifffile.imwrite(root / "ifd/3/page.tif", PAGES[turn % 4], **GREY)
    assert_pages(document, NEW, PAGES[1], NEW, PAGES[1])
    assert not [old for old in (b"the old lens", PAGES[2].tobytes()) if old in document.read_bytes()]
    assert document.stat().st_size < size + 2000


@pytest.fixture
def pyramids(document) -> Path:
    """Two pages, each followed by its mask and its overview."""
    with tifffile.TiffWriter("pyramids.tif") as file:
        for page in PAGES[:2]:
            file.write(page, **GREY)
            file.write(page > 99, subfiletype=4, photometric="mask", metadata=None)
            file.write(page[::2, ::2], subfiletype=1, **GREY)
    return Path("pyramids.tif")


def test_overviews_and_masks_stay_with_their_page(mount, pyramids):
    with mount(pyramids, "rw") as root:
        for names in (3, 1, 2, 0, 4, 5), (0, 1, 2, 4, 5), (2, 0, 1, 3, 4, 5):
            with refusal(pyramids, root, errno.EPERM, "overview or a mask"):
                order(root, *names)
        with refusal(pyramids, root, errno.EPERM, "NewSubfileType"):
            shutil.copy(root / "ifd/2/page.tif", root / "ifd")
        order(root, 3, 4, 5, 0, 1, 2)
        np.save(root / "ifd/0/image.npy", np.full((16, 16), 7, "u1"))
        assert 7 in np.load(root / "ifd/2/image.npy") and np.array_equal(np.load(root / "ifd/5/image.npy"),
                                                                         PAGES[1, ::2, ::2])
        (root / "ifd/0").rmdir()
        assert "ifd/1" in (root / "errors").read_text().splitlines()[-1]


def test_a_replaced_page_takes_its_overview_and_brings_its_mask(mount, pyramids):
    with mount(pyramids, "rw") as root:
        shutil.copyfile(root / "ifd/3/page.tif", root / "ifd/0/page.tif")
        assert [line.split()[0] for line in (root / "pages.txt").open()] == ["0", "6", "3", "4", "5", "#"]
    assert_pages(pyramids, *[PAGES[1], PAGES[1] > 99] * 2, PAGES[1, ::2, ::2])
    assert json.loads(succeed(f"gdalinfo -json {pyramids}"))["bands"][0]["mask"]["flags"] == ["PER_DATASET"]


@pytest.mark.parametrize("kind", [{"ome": True}, {"imagej": True}, {}])
def test_a_description_stays_true(mount, document, kind):
    tifffile.imwrite(document, PAGES, photometric="minisblack", **kind)
    with mount(document, "rw") as root:
        with refusal(document, root, errno.EPERM, "metadata"):
            order(root, 0, 2, 1, 3)
        for name in ["ifd/0/page.tif", "ifd/1/page.tif"] + ["ifd/new.tif"] * bool(kind):
            with refusal(document, root, errno.EPERM, ""):
                shutil.copyfile("new.tif", root / name)
        order(root, 0, 1)
        assert (root / "errors").read_text().count("counted this page") == 1


def test_a_plane_gives_way_to_its_like(document):
    tifffile.imwrite(document, PAGES, photometric="minisblack", ome=True, compression="zlib")
    tifffile.imwrite("new.tif", PAGES[0], compression="zlib")
    succeed("tifffs --put ifd/2/page.tif=new.tif document.tif")
    assert np.array_equal(tifffile.imread(document), PAGES[[0, 1, 0, 3]])


def test_tifffiles_arrays_move_whole(mount):
    stack = noise(3, 5, 7, dtype="u2")
    tifffile.imwrite("arrays.tif", PAGES, photometric="minisblack")
    tifffile.imwrite("stack.tif", stack, photometric="minisblack", byteorder=">")
    with mount(Path("arrays.tif"), "rw") as root:
        shutil.copy("stack.tif", root / "ifd")
        order(root, 4, 5, 6, 0, 1, 2, 3)
    assert [tifffile.imread("arrays.tif", series=n).tolist() for n in (0, 1)] == [stack.tolist(), PAGES.tolist()]


@pytest.mark.parametrize("edit", ["--put ifd/0/page.tif=new.tif", "--put ifd/0/image.npy=black.npy"])
def test_no_pixels_stay_in_the_trailers_of_a_cog(document, edit):
    tifffile.imwrite("secret.tif", np.full((256, 256), ord("Q"), "u1"), **GREY)
    np.save("black.npy", np.zeros((256, 256), "u1"))
    succeed("gdal_translate -q -of COG -co BLOCKSIZE=128 -co COMPRESS=NONE secret.tif cog.tif")
    succeed(f"tifffs {edit} cog.tif")
    assert b"QQQQ" not in Path("cog.tif").read_bytes()


def test_a_cog_says_that_its_layout_is_broken(document):
    succeed("gdal_translate -q -of COG new.tif cog.tif && tifffs --put ifd=document.tif cog.tif")
    assert b"KNOWN_INCOMPATIBLE_EDITION=YES" in Path("cog.tif").read_bytes()
    assert succeed("gdalinfo cog.tif").count("_NAME=GTIFF_DIR") == 5
