"""Starting, following and repeating training runs."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from latido.adaptation.choices import DEFAULT_METHOD, Method
from latido_services.dashboard.access import Admin, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.dashboard.fleet.views import changing
from latido_services.runtime.database import Page
from latido_services.runtime.fleet import Conflict
from latido_services.runtime.runs import Run, RunLabel, Runs

router = APIRouter(prefix="/runs", dependencies=[clinicians])


class NewRun(BaseModel):
    method: Method = DEFAULT_METHOD
    seed: int = Field(default=0, ge=0, lt=2**32)


def _named(run_id: str, site: Site) -> Run:
    if run := Runs(site.stores.redis).get(run_id):
        return run
    raise HTTPException(404, "there is no such run")


_Named = Annotated[Run, Depends(_named)]


@router.get("")
def list_runs(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[Run]:
    return Runs(site.stores.redis).page(offset, limit)


@router.post("", status_code=202)
def start_run(wanted: NewRun, caller: Admin, site: Site) -> Run:
    """Trains a candidate on the settled labels, and takes it through the gate."""
    with changing(site):
        return Runs(site.stores.redis).request(Run(**dict(wanted), requested_by=caller.username))


@router.get("/{run_id}")
def get_run(run: _Named) -> Run:
    return run


@router.get("/{run_id}/labels")
def list_run_labels(
    run: _Named, site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[RunLabel]:
    labels = Runs(site.stores.redis).labels(run.id)
    return Page.of(labels[offset:][:limit], offset, len(labels))


@router.post("/{run_id}/repeat", status_code=202)
def repeat_run(caller: Admin, run: _Named, site: Site) -> Run:
    """With the same method, seed, base and labels, less any that were erased since."""
    with changing(site):
        if not run.method or run.status != "done":
            raise Conflict("only a training run that finished can be repeated")
        again = Run(
            method=run.method, seed=run.seed, base=run.base, repeats=run.id, requested_by=caller.username
        )
        return Runs(site.stores.redis).request(again)
