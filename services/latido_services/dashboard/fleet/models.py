"""Listing, uploading and downloading models, and taking one through the gate again."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool

from latido.adaptation.inspection import check_portable, holds_rows
from latido.af import Detector
from latido.errors import LatidoError
from latido.models.bundle import MAX_BUNDLE_BYTES, Bundle
from latido_services.dashboard.access import Admin, admins, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Context, Limit, Offset, Site
from latido_services.dashboard.fleet.views import Catalogue, Listed, ModelView, Named, changing
from latido_services.runtime.database import Page
from latido_services.runtime.fleet import Conflict
from latido_services.runtime.models import Model
from latido_services.runtime.runs import Disagreement, Run, Runs

router = APIRouter(prefix="/models", dependencies=[clinicians])
_ZIP = {"application/zip": {"schema": {"type": "string", "format": "binary"}}}


@router.get("")
def list_models(catalogue: Listed, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[ModelView]:
    """The active one comes first."""
    return catalogue.page(offset, limit)


@router.post("", status_code=201, openapi_extra={"requestBody": {"required": True, "content": _ZIP}})
async def upload_model(request: Request, response: Response, caller: Admin, site: Site) -> ModelView:
    """The body is a bundle's zip archive. It goes to the gate; one that is here already gives 200."""
    content = bytearray()
    async for piece in request.stream():
        content += piece
        if len(content) > MAX_BUNDLE_BYTES:
            raise HTTPException(413, f"the bundle is over the limit of {MAX_BUNDLE_BYTES // 2**20} MB")
    model, is_new = await run_in_threadpool(_admit, site, bytes(content), caller.username)
    response.status_code, request.state.audit_ids = 201 if is_new else 200, [model.version]
    return model


@router.get("/{version}")
def get_model(model: Named) -> ModelView:
    return model


@router.get(
    "/{version}/bundle", dependencies=[admins], response_class=Response, responses={200: {"content": _ZIP}}
)
def download_model(model: Named, catalogue: Listed) -> Response:
    """With its seal and signature, if it has been approved."""
    if model.holds_rows:
        raise HTTPException(404, "this model's files were not kept, since they hold its training strips")
    bundle = catalogue.installed if model.origin == "installed" else catalogue.store.bundle(model.card)
    extras = {}
    if offer := catalogue.store.offer(model.version):
        extras = {"seal.json": catalogue.store.file(offer.seal_sha256), "seal.sig": offer.signature}
    headers = {"Content-Disposition": f'attachment; filename="{model.version}.zip"'}
    return Response(bundle.to_archive(extras), headers=headers, media_type="application/zip")


@router.get("/{version}/disagreements")
def list_disagreements(
    model: Named, site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Disagreement]:
    """Held-out strips on which it differs from the model it was compared with. Lost AF comes first."""
    found = Runs(site.stores.redis).disagreements(model.comparison.run_id) if model.comparison else []
    found.sort(key=lambda one: (one.candidate_is_better, one.rhythm != "af"))
    return Page.of(found[offset:][:limit], offset, len(found))


@router.post("/{version}/check", status_code=202)
def check_model(caller: Admin, model: Named, site: Site) -> Run:
    """Compares it with the model that is active now, on the labels that are settled now."""
    with changing(site):
        if model.origin == "installed" or model.holds_rows or model.status in ("active", "rolling_out"):
            raise Conflict("this model is in use, was installed with Latido, or has no files here")
        return Runs(site.stores.redis).request(
            Run(method=None, version=model.version, requested_by=caller.username)
        )


def _admit(site: Context, content: bytes, username: str) -> tuple[ModelView, bool]:
    try:
        bundle = Bundle.from_archive(content)
        check_portable(bundle)
        Detector.from_bundle(bundle)
    except LatidoError as error:
        raise HTTPException(422, str(error)) from None
    catalogue, version = Catalogue(site), bundle.card.version
    known, unfit = catalogue.get(version), holds_rows(bundle)
    if known and known.card.sha256 != bundle.card.sha256:
        raise HTTPException(409, f"another model here has the version {version}; give this one another name")
    with changing(site):
        if not unfit:
            try:
                catalogue.store.keep_files(bundle)  # Also for a known one, which mends damaged files.
            except OSError as error:
                raise HTTPException(507, f"the server cannot store the model: {error.strerror}") from None
        if not known:
            catalogue.store.save(Model(card=bundle.card, holds_rows=unfit))
        model = catalogue.get(version)
        assert model
        runs = Runs(site.stores.redis)
        if model.status == "checking" and all(run.version != version for run in runs.open()):
            runs.request(Run(method=None, version=version, requested_by=username))
    return model, known is None
