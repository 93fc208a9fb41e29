"""The text and the dark straight strokes on a PDF's pages."""

import ctypes
import re
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._guards import MAX_DOCUMENT_BYTES, MEGABYTE, check_size

_MAX_PAGES = 100
_LIGHTEST_INK = 110
_STREAM = re.compile(rb">>\s*stream\r?\n")
_PDFIUM = threading.Lock()  # The library is not thread-safe.


class Page(NamedTuple):
    text: str
    strokes: FloatArray
    """A row of x0, y0, x1, y1 in points for each stroke, in drawing order. Up is positive."""


def read_pages(path: Path) -> list[Page]:
    check_size(path, MAX_DOCUMENT_BYTES, "PDF")
    content = path.read_bytes()
    if b"%%EOF" not in content[-2048:]:
        raise LatidoError("the PDF is cut short; download or export it again")
    if b"/Encrypt" not in content:
        _check_streams(content)
    with _PDFIUM:
        try:
            document = pdfium.PdfDocument(content)
        except pdfium.PdfiumError as error:
            if error.err_code == raw.FPDF_ERR_PASSWORD:
                raise LatidoError("the PDF has a password; export it again without one") from None
            raise
        try:
            if len(document) > _MAX_PAGES:
                raise LatidoError(f"the PDF has {len(document)} pages; the limit is {_MAX_PAGES}")
            return [_page(page) for page in document]
        finally:
            document.close()


def _check_streams(content: bytes) -> None:
    """PDFium inflates without limit, and draws what it can of a damaged stream without saying so."""
    room = MAX_DOCUMENT_BYTES
    for stream in _STREAM.finditer(content):
        dictionary = content[max(stream.start() - 2048, 0) : stream.start()].rpartition(b" obj")[2]
        if not re.search(rb"/Filter\s*\[?\s*/Fl", dictionary) or re.search(rb"/Subtype\s*/Image", dictionary):
            continue
        body = content[stream.end() : content.find(b"endstream", stream.end())]
        for _ in re.findall(rb"/Fl(?:ateDecode)?\b", dictionary):
            body = zlib.decompressobj().decompress(body, room + 1) if body.strip() else b""
            room -= len(body)
            if room < 0:
                raise LatidoError(f"the PDF expands beyond the limit of {MAX_DOCUMENT_BYTES // MEGABYTE} MB")


def _page(page: Any) -> Page:
    objects = [raw.FPDFPage_GetObject(page, index) for index in range(raw.FPDFPage_CountObjects(page))]
    strokes = np.array(list(_strokes(objects, pdfium.PdfMatrix()))).reshape(-1, 4)
    return Page(page.get_textpage().get_text_range(), strokes)


def _strokes(objects: list[Any], outer: Any) -> Iterator[tuple[float, float, float, float]]:
    matrix, x, y = raw.FS_MATRIX(), ctypes.c_float(), ctypes.c_float()
    for item in objects:
        kind = raw.FPDFPageObj_GetType(item)
        if kind != raw.FPDF_PAGEOBJ_FORM and not (kind == raw.FPDF_PAGEOBJ_PATH and _is_dark(item)):
            continue
        raw.FPDFPageObj_GetMatrix(item, matrix)
        placed = pdfium.PdfMatrix.from_raw(matrix).multiply(outer)
        if kind == raw.FPDF_PAGEOBJ_FORM:
            count = raw.FPDFFormObj_CountObjects(item)
            yield from _strokes([raw.FPDFFormObj_GetObject(item, index) for index in range(count)], placed)
            continue
        last = (0.0, 0.0)
        for index in range(raw.FPDFPath_CountSegments(item)):
            segment = raw.FPDFPath_GetPathSegment(item, index)
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            point = placed.on_point(x.value, y.value)
            if index and raw.FPDFPathSegment_GetType(segment) == raw.FPDF_SEGMENT_LINETO:
                yield last[0], last[1], point[0], point[1]
            last = point


def _is_dark(path: Any) -> bool:
    red, green, blue, alpha = ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint()
    raw.FPDFPageObj_GetStrokeColor(path, red, green, blue, alpha)
    return max(red.value, green.value, blue.value) <= _LIGHTEST_INK
