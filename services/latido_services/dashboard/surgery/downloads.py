"""Pictures and files as answers."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING

from fastapi import Response

from latido.atrial import Atrial, AtrialIndices
from latido.atrial.results import Traces
from latido.surgery.wording import Words
from latido_services.dashboard.figures import drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def png(draw: Callable[[], "Figure"]) -> Response:
    with drawing:
        draw().savefig(content := io.BytesIO(), format="png", dpi=130)
    return Response(content.getvalue(), media_type="image/png")


def atrial_png(indices: AtrialIndices, traces: bytes, words: Words) -> Response:
    """It names no one, so that it can be passed on."""
    from latido.plots.atrial import atrial_figure

    return png(lambda: atrial_figure(Atrial(indices, Traces.from_bytes(traces)), "", words))


def attachment(content: bytes, name: str) -> Response:
    media_type = "text/csv" if name.endswith(".csv") else "text/html"
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )
