"""Fills the page templates."""

from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException

from latido_services.dashboard import language, navigation
from latido_services.dashboard.access import Caller

_YEAR_S = 365 * 86_400
_templates = Environment(
    loader=PackageLoader("latido_services.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {"clock": language.clock, "duration": language.duration}
_templates.globals["navigation"] = navigation.links


def render(
    request: Request, template: str, caller: Caller | None, status: int = 200, **values: object
) -> Response:
    spoken = language.Language.of(request)
    page = _templates.get_template(template).render(
        values,
        request=request,
        caller=caller,
        language=spoken,
        languages=language.LANGUAGES,
        t=spoken.say,
        number=spoken.number,
        percent=spoken.percent,
    )
    response = HTMLResponse(page, status)
    if "language" in request.query_params:
        response.set_cookie(language.COOKIE, spoken.code, max_age=_YEAR_S, httponly=True)
    return response


def error_page(request: Request, problem: HTTPException) -> Response:
    if problem.status_code == 401:
        return RedirectResponse(f"/sign-in?{urlencode({'next': request.url.path})}", 303)
    caller = getattr(request.state, "caller", None)
    return render(request, "error.html", caller, problem.status_code, problem=problem)
