"""What both PDFs share: the page, its type, and text that stays text."""

import io
import threading
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cache
from importlib.metadata import distribution
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph, Table

from latido_services.dashboard.language import Language
from latido_services.dashboard.reports.reading import Reading

WIDTH_MM, HEIGHT_MM = 185, 258
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, MUTED, LINE, ACCENT, AF = map(HexColor, ("#1c2733", "#596675", "#d5d9dc", "#0f6b6b", "#b4232c"))
_LEFT, _BOTTOM = (A4[0] - WIDTH_MM * mm) / 2, 25 * mm
"""The foot is deep enough for the page to print whole on Letter paper too."""
_building = threading.Lock()
"""ReportLab's fonts are not safe in several threads at once."""


@dataclass(frozen=True)
class Voice:
    """A language and a time zone. With no zone, times are the server's."""

    language: Language
    zone: tzinfo | None

    def moment(self, when: datetime, *, with_zone: bool = True) -> str:
        local = when.astimezone(self.zone)
        offset = f"{local:%z}"
        return f"{local:%Y-%m-%d %H:%M}" + (f" UTC{offset[:3]}:{offset[3:5]}" if with_zone else "")


def text(
    words: str, size: float = 9, *, bold: bool = False, muted: bool = False, **more: object
) -> Paragraph:
    style = ParagraphStyle("", fontName=BOLD if bold else REGULAR, fontSize=size, leading=1.33 * size)
    vars(style).update(textColor=MUTED if muted else INK, **more)
    printable = "".join(one for one in words if one == "\n" or unicodedata.category(one)[0] != "C")
    return Paragraph(escape(printable).replace("\n", "<br/>"), style)


def heading(words: str, size: float = 10.5) -> Paragraph:
    return text(words, size, bold=True, spaceBefore=4 * mm, spaceAfter=1.5 * mm, keepWithNext=True)


def table(rows: Sequence[list[Any]], widths_mm: Sequence[float], *, headed: bool = False) -> Table:
    """Rows of flowables, or of strings short enough not to wrap."""
    whole = ((0, 0), (-1, -1))
    made = Table(rows, [width * mm for width in widths_mm], repeatRows=int(headed), hAlign="LEFT")
    made.setStyle(
        [
            ("FONT", *whole, REGULAR, 8.5),
            ("TEXTCOLOR", *whole, INK),
            ("VALIGN", *whole, "TOP"),
            ("LINEBELOW", *whole, 0.3, LINE),
            ("LEFTPADDING", *whole, 0),
            ("TOPPADDING", *whole, 2),
            ("BOTTOMPADDING", *whole, 2),
        ]
    )
    return made


def boxed(content: Sequence[Flowable], *, strong: bool) -> Table:
    whole = ((0, 0), (-1, -1))
    made = Table([[content]], [WIDTH_MM * mm], spaceBefore=3 * mm, splitInRow=1)
    made.setStyle([("BOX", *whole, 2 if strong else 0.8, AF if strong else ACCENT)])
    made.setStyle([(f"{side}PADDING", *whole, 8) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")])
    return made


def build(title: str, story: Callable[[], list[Flowable]], reading: Reading, voice: Voice) -> bytes:
    """Every page says whose it is, whether it is signed or simulated, and what Latido is not."""
    say, origin = voice.language.say, reading.recording.origin
    marks = [say("script.simulated") * origin.simulated, say(f"report.{reading.status}")]

    def foot(page: Canvas, _: BaseDocTemplate) -> None:
        page.setFillColor(MUTED)
        page.setFont(REGULAR, 7)
        page.drawString(_LEFT, _BOTTOM - 4 * mm, say("site.disclaimer"))
        about = [*filter(None, marks), reading.code or origin.id[-8:], str(page.getPageNumber())]
        page.drawRightString(_LEFT + WIDTH_MM * mm, _BOTTOM + (HEIGHT_MM + 2) * mm, " · ".join(about))

    frame = Frame(_LEFT, _BOTTOM, WIDTH_MM * mm, HEIGHT_MM * mm, 0, 0, 0, 0)
    with _building:
        _load_fonts()
        document = BaseDocTemplate(
            content := io.BytesIO(),
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPage=foot)],
            title=title,
            author="Latido",
            lang=voice.language.code,
            printScaling="None",
            initialFontName=REGULAR,
        )
        document.build(story())
    return content.getvalue()


@cache
def _load_fonts() -> None:
    """Matplotlib ships a font that has the letters of far more names than those built into PDF."""
    for name in (REGULAR, BOLD):
        path = distribution("matplotlib").locate_file(f"matplotlib/mpl-data/fonts/ttf/{name}.ttf")
        registerFont(TTFont(name, str(path)))
