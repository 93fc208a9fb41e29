"""Draws Kardia reports as the iOS and Android apps lay them out."""

import zlib
from itertools import pairwise

import numpy as np

PT_PER_MM = 72 / 25.4
LETTER, A4 = (612, 792), (595, 842)
SIX_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")


def pdf(pages, size=LETTER):
    font = "<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>>>>>"
    kids = " ".join(f"{3 + 2 * index} 0 R" for index in range(len(pages)))
    objects = [b"<</Type/Catalog/Pages 2 0 R>>", f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}>>".encode()]
    for page in pages:
        body = zlib.compress(page.encode("cp1252"), 1)
        box = f"/MediaBox[0 0 {size[0]} {size[1]}]"
        objects.append(
            f"<</Type/Page/Parent 2 0 R{box}/Resources{font}/Contents {len(objects) + 2} 0 R>>".encode()
        )
        objects.append(b"<</Length %d/Filter/FlateDecode>>\nstream\n%b\nendstream" % (len(body), body))
    content, index = b"%PDF-1.4\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, item in enumerate(objects, start=1):
        index += b"%010d 00000 n \n" % len(content)
        content += b"%d 0 obj\n%b\nendobj\n" % (number, item)
    trailer = b"trailer\n<</Size %d/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % (len(objects) + 1, len(content))
    return content + index + trailer


def text(words, y=770):
    return f"BT /F 8 Tf 30 {y} Td ({words}) Tj ET\n"


def curve(points):
    return " ".join(f"{x:.4f} {y:.4f} {'l' if n else 'm'}" for n, (x, y) in enumerate(points)) + " S\n"


def _android(points):
    return "".join(map(curve, pairwise(points)))


def _ios(points):
    points = [points[0], *points]
    return "".join(curve(points[at : at + 128]) for at in range(0, len(points) - 1, 127))


def trace_pages(leads, *, android=False, speed=25, gain=10, caption="Escala: {speed}mm/s, {gain}mm/mV"):
    """Each page is a list of drawings: the background, then one for each row."""
    draw, step, pt_per_mv = _android if android else _ios, speed * PT_PER_MM / 300, gain * PT_PER_MM
    left, after_pulse = (26, 68.5) if android else (22.535, 57.968)
    pitch = 90 if android else PT_PER_MM * (60 if len(leads) == 1 else 35)
    rows, start = [], 0
    while start < len(leads[0]):
        x = left if start else after_pulse
        length = round((left + 200 * PT_PER_MM - x) / step)
        rows += [(x, lead[start : start + length]) for lead in leads]
        start += length
    per_page = 4 if len(leads) == 1 else 6
    grid = (
        "0.8 G " + "".join(curve([(left, y), (590, y)]) for y in np.arange(40, 720, 5 * PT_PER_MM)) + "0 G\n"
    )
    pages = []
    for first in range(0, len(rows), per_page):
        footer = text(f"Página {len(pages) + 1} de {-(-len(rows) // per_page)}", y=20)
        names = "".join(text(name, 660 - 90 * n) for n, name in enumerate(SIX_LEADS)) * (len(leads) == 6)
        page = [
            text("Frecuencia cardíaca: --- " + caption.format(speed=speed, gain=gain)) + names + footer + grid
        ]
        for index, (x, samples) in enumerate(rows[first : first + per_page]):
            foot = 630 - index * pitch
            corners = [(-28, 0), (-21, 0), (-21, pt_per_mv), (-7, pt_per_mv), (-7, 0), (0, 0)]
            pulse = draw([(x + dx, foot + dy) for dx, dy in corners]) if x == after_pulse else ""
            page.append(pulse + draw([(x + n * step, foot + mv * pt_per_mv) for n, mv in enumerate(samples)]))
        pages.append(page)
    return pages


def report(leads, size=LETTER, **layout):
    return pdf(["".join(page) for page in trace_pages(leads, **layout)], size)
