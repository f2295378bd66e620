"""Converts an SVG to a PNG or a PDF. The same SVG always gives the same bytes."""

import re
import struct
import zlib

import vl_convert

PNG_SCALE = 2
_PNG_SIGNATURE = 8  # bytes
_PDF_RESOURCES = re.compile(rb"(?:^ +/[a-z]+[0-9]+ [0-9]+ 0 R\n)+", re.MULTILINE)


def png_of(svg: str) -> bytes:
    """The PNG, compressed again because vl-convert hardly compresses."""
    png = vl_convert.svg_to_png(svg, scale=PNG_SCALE)
    chunks: dict[bytes, bytes] = {}
    at = _PNG_SIGNATURE
    while at < len(png):
        length, kind = struct.unpack_from(">I4s", png, at)
        chunks[kind] = chunks.get(kind, b"") + png[at + 8 : at + 8 + length]
        at += length + 12  # with its length, kind and checksum
    chunks[b"IDAT"] = zlib.compress(zlib.decompress(chunks[b"IDAT"]))
    return png[:_PNG_SIGNATURE] + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )


def pdf_of(svg: str) -> bytes:
    """The PDF, with its resources sorted because vl-convert lists them in a random order."""
    return _PDF_RESOURCES.sub(
        lambda found: b"".join(sorted(found[0].splitlines(keepends=True))),
        vl_convert.svg_to_pdf(svg),
    )
