"""Builds small whole-slide images, as the scanners' formats are described."""

import base64
import io
import struct
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

PLAIN = {"metadata": None, "software": False}
TILED = {"tile": (64, 64), "compression": "zlib"}
LABEL = np.frombuffer(b"PATIENT NAME" * 400, "u1").reshape(40, 40, 3)


def noise(*shape: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).integers(1, 256, size=shape, dtype=np.uint8)


def jpeg(pixels: np.ndarray, subsampling: int = 0) -> bytes:
    out = io.BytesIO()
    Image.fromarray(pixels).save(out, "JPEG", quality=90, subsampling=subsampling)
    return out.getvalue()


def unjpeg(stored: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(stored)))


def scan_start(stored: bytes) -> int:
    at = stored.index(b"\xff\xda")
    return at + 2 + stored[at + 3]


def jpeg_header(piece: bytes, width: int, height: int, interval: int) -> bytes:
    """For a JPEG whose restart intervals are the scans of JPEGs like `piece`."""
    frame, scan = piece.index(b"\xff\xc0"), piece.index(b"\xff\xda")
    size = struct.pack(">HH", *(side if side <= 65500 else 0 for side in (height, width)))
    restart = struct.pack(">HHH", 0xFFDD, 4, interval)
    return piece[:frame + 5] + size + piece[frame + 9:scan] + restart + piece[scan:scan_start(piece)]


def restarted(pixels: np.ndarray, width: int, subsampling: int = 0) -> tuple[bytes, list[int], np.ndarray]:
    """One JPEG with intervals of that width, where they start, and what they decode to."""
    side = 16 if subsampling else 8
    rows = [[jpeg(pixels[y:y + side, x:x + width], subsampling) for x in range(0, pixels.shape[1], width)]
            for y in range(0, pixels.shape[0], side)]
    stored, starts = bytearray(jpeg_header(rows[0][0], pixels.shape[1], pixels.shape[0], width // side)), []
    for number, piece in enumerate(piece for row in rows for piece in row):
        starts.append(len(stored))
        stored += piece[scan_start(piece):-2] + bytes([0xFF, 0xD0 + number % 8])
    stored[-1] = 0xD9
    return bytes(stored), starts, np.vstack([np.hstack([unjpeg(piece) for piece in row]) for row in rows])


class Ndpi:
    """Writes pages at the file's position, which may be moved on to leave a hole."""

    def __init__(self, name: str = "slide.ndpi"):
        self.path, self.link = Path(name).resolve(), 4
        self.file = open(name, "wb")
        self.file.write(b"II*\0" + bytes(8))

    def __enter__(self) -> "Ndpi":
        return self

    def __exit__(self, *_) -> None:
        self.file.close()

    def page(self, stored: bytes, shape: tuple, magnification: float, starts=None, depth: int = 0, start=None) -> None:
        """With `start`, the strip's first part is there already."""
        start = self.file.tell() if start is None else start
        self.file.write(stored)
        tags = {256: (4, shape[1]), 257: (4, shape[0]), 258: (3, [8, 8, 8]), 259: (3, 7), 262: (3, 6),
                271: (2, b"Hamamatsu\0"), 273: (4, start), 277: (3, 3), 278: (4, shape[0]),
                279: (4, self.file.tell() - start), 282: (5, [int(1000 * abs(magnification)), 1]),
                283: (5, [int(1000 * abs(magnification)), 1]), 296: (3, 3), 305: (2, b"NDP.scan\0"), 65420: (4, 1),
                65421: (11, struct.unpack("<I", struct.pack("<f", magnification))[0]), 65424: (9, depth & 0xFFFFFFFF)}
        if starts is not None:
            tags[65426] = (4, np.asarray(starts, "u8") & 0xFFFFFFFF)
            if starts[-1] >> 32:
                tags[65432] = (4, np.asarray(starts, "u8") >> 32)
        entries = []
        for code, (kind, value) in sorted(tags.items()):
            if isinstance(value, int):
                entries.append((code, kind, 1, value))
                continue
            entries.append((code, kind, len(value) // (2 if kind == 5 else 1), self.file.tell()))
            self.file.write(value if kind == 2 else np.asarray(value, "<u2" if kind == 3 else "<u4").tobytes())
        directory = self.file.tell()
        self.file.write(struct.pack("<H", len(entries)))
        self.file.write(b"".join(struct.pack("<HHII", *entry[:3], entry[3] & 0xFFFFFFFF) for entry in entries))
        link = self.file.tell()
        self.file.write(bytes(8) + b"".join(struct.pack("<I", entry[3] >> 32) for entry in entries))
        end = self.file.tell()
        self.file.seek(self.link)
        self.file.write(struct.pack("<Q", directory))
        self.file.seek(end)
        self.link = link

    def level(self, pixels: np.ndarray, magnification: float, depth: int = 0) -> np.ndarray:
        stored, starts, decoded = restarted(pixels, 32)
        self.page(stored, pixels.shape, magnification, starts, depth)
        return decoded


def write(name: str, *pages: tuple[np.ndarray, dict]) -> Path:
    with tifffile.TiffWriter(name, bigtiff=True) as file:
        for pixels, options in pages:
            file.write(pixels, **{**PLAIN, "photometric": "rgb" if pixels.ndim == 3 else "minisblack", **options})
    return Path(name).resolve()


def aperio(base: np.ndarray, described: bool = True) -> Path:
    head = "Aperio Image Library v12\n"
    return write("slide.svs", (base, {**TILED, "description": head + "256x256|AppMag = 20|User = Note 1|MPP = 0.5"}),
                 (base[::8, ::8], {"description": head + "256x256 -> 32x32"}),
                 (base[::2, ::2], {**TILED, "description": head + "256x256 -> 128x128"}),
                 (LABEL, {"subfiletype": 1, "description": head + "label 40x40" if described else None}),
                 (noise(30, 90, 3), {"subfiletype": 9, "description": head + "macro 90x30" if described else None}))


def philips(base: np.ndarray, label_page: bool = True) -> Path:
    """Each level is padded to whole tiles."""
    def value(name, text):
        return f'<Attribute Name="{name}" Group="0x301D" Element="0x1004" PMSVR="IString">{text}</Attribute>'

    def array(name, objects):
        return f'<Attribute Name="{name}" PMSVR="IDataObjectArray"><Array>{"".join(objects)}</Array></Attribute>'

    def spacing(level):
        return value("DICOM_PIXEL_SPACING", f"&quot;{0.0005 * 2**level}&quot; &quot;{0.0005 * 2**level}&quot;")

    def image(kind, rest):
        return f'<DataObject ObjectType="DPScannedImage">{value("PIM_DP_IMAGE_TYPE", kind)}{rest}</DataObject>'

    def padded(pixels):
        return np.pad(pixels, [(0, -pixels.shape[0] % 64), (0, -pixels.shape[1] % 64), (0, 0)])

    levels = [f'<DataObject ObjectType="PixelDataRepresentation">{spacing(level)}</DataObject>' for level in range(4)]
    images = [image("WSI", spacing(0) + array("PIIM_PIXEL_DATA_REPRESENTATION_SEQUENCE", levels))]
    images += [image(kind, value("PIM_DP_IMAGE_DATA", base64.b64encode(jpeg(pixels)).decode()))
               for kind, pixels in (("LABELIMAGE", LABEL), ("MACROIMAGE", noise(30, 90, 3)))]
    xml = ('<?xml version="1.0" encoding="UTF-8" ?>\n<DataObject ObjectType="DPUfsImport">'
           f'{array("PIM_DP_SCANNED_IMAGES", images)}</DataObject>')
    return write("philips.tiff", (base, {**TILED, "software": "Philips DP v1.0", "description": xml}),
                 *[(padded(base[::step, ::step]), {**TILED, "subfiletype": 1}) for step in (2, 4, 8)],
                 (noise(30, 90, 3), {"subfiletype": 1, "description": "Macro"}),
                 *[(LABEL, {"subfiletype": 1, "description": "Label"})] * label_page)


def leica(base: np.ndarray, change=lambda xml: xml) -> Path:
    """The macro image, the label, and then the main image: in colour, or with a channel for each of `base`."""
    def image(name, planes, first, view):
        dimensions = "".join(
            f'<dimension sizeX="{plane.shape[1] >> r}" sizeY="{plane.shape[0] >> r}" r="{r}" '
            + (f'c="{c}" ' if len(planes) > 1 else "") + f'ifd="{first + 2 * c + r}"/>'
            for c, plane in enumerate(planes) for r in range(2))
        channels = "".join(f'<channel index="{c}" name="dye {c}"/>' for c in range(len(planes)) if len(planes) > 1)
        return (f'<image name="{name}"><creationDate>2020</creationDate><device model="SCN400" version="1"/>'
                f'<pixels>{dimensions}</pixels><view {view}/><scanSettings><objectiveSettings><objective>20</objective>'
                '</objectiveSettings><illuminationSettings><numericalAperture>0.4</numericalAperture>'
                '<illuminationSource>brightfield</illuminationSource></illuminationSettings>'
                f'<channelSettings>{channels}</channelSettings></scanSettings></image>')

    macro, planes = noise(128, 128, 3, seed=2), [base] if base.shape[-1] == 3 else list(base)
    xml = ('<?xml version="1.0"?><scn xmlns="http://www.leica-microsystems.com/scn/2010/10/01">'
           '<collection sizeX="512000" sizeY="512000"><supplementalImage type="label" ifd="2"/>'
           + image("whole", [macro], 0, 'sizeX="512000" sizeY="512000" offsetX="0" offsetY="0"')
           + image("tissue", planes, 3, 'sizeX="128000" sizeY="128000" offsetX="1000" offsetY="1000"')
           + "</collection></scn>")
    return write("slide.scn", (macro, {**TILED, "description": change(xml)}), (macro[::2, ::2], TILED), (LABEL, {}),
                 *[(plane[::step, ::step], TILED) for plane in planes for step in (1, 2)])


def ventana(base: np.ndarray) -> Path:
    xmp = b'<?xml version="1.0"?><Metadata><iScan Magnification="20" ScanRes="0.5"></iScan></Metadata>'
    return write("slide.bif", (LABEL, {"description": "Label Image", "extratags": [(700, "B", len(xmp), xmp, False)]}),
                 (base[::8, ::8], {"description": "Thumbnail"}),
                 *[(base[::2**n, ::2**n], {**TILED, "description": f"level={n} mag={20 >> n} quality=90"})
                   for n in range(2)])


def qptiff(channels: np.ndarray) -> Path:
    def page(pixels, kind, name="", **options):
        xml = ('<?xml version="1.0" encoding="utf-16"?>\r\n<PerkinElmer-QPI-ImageDescription>'
               f"<ImageType>{kind}</ImageType><Name>{name}</Name></PerkinElmer-QPI-ImageDescription>")
        return pixels, {"software": "PerkinElmer-QPI", "description": xml, "resolution": (20000, 20000),
                        "resolutionunit": 3, **options}

    return write("slide.qptiff",
                 *[page(plane, "FullResolution", f"dye {c}", **TILED) for c, plane in enumerate(channels)],
                 page(noise(32, 32, 3), "Thumbnail"),
                 *[page(plane[::2, ::2], "ReducedResolution", subfiletype=1, **TILED) for plane in channels],
                 page(noise(30, 90, 3), "Overview", subfiletype=1), page(LABEL, "Label", subfiletype=1))
