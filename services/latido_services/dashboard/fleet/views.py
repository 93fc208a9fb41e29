"""Models and devices as the API and the pages show them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Literal

from fastapi import Depends, HTTPException
from pydantic import BaseModel

from latido.messages import ModelReport, ModelsChanged
from latido.models import Card
from latido_services.dashboard.context import Context, Site
from latido_services.runtime.database import Page
from latido_services.runtime.fleet import Conflict, Fleet, Rollout
from latido_services.runtime.models import Comparison, Model, Models, installed_bundle

ModelStatus = Literal[
    "active",
    "rolling_out",
    "stopped",
    "rolled_back",
    "retired",
    "checking",
    "needs_labels",
    "rejected",
    "passed",
    "outdated",
]


class ModelView(BaseModel):
    version: str
    status: ModelStatus
    origin: Literal["installed", "trained", "uploaded"]
    added_at: datetime | None = None
    card: Card
    trained_in: str | None = None
    holds_rows: bool = False
    comparison: Comparison | None = None
    problem: str | None = None
    can_be_approved: bool = False


class DeviceView(BaseModel):
    id: str
    name: str
    online: bool
    is_canary: bool
    model_version: str | None
    wanted_version: str | None
    """None for the model that the device was installed with."""
    report: ModelReport | None
    """None until the device has heard what is wanted of it."""


class RolloutView(BaseModel):
    active_version: str
    previous_version: str | None
    """What rolling back the active one would bring back."""
    rollout: Rollout | None
    devices: list[DeviceView]


class Catalogue:
    """The site's models as they stand at one moment."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.store = Models(site.stores.redis, site.stores.blobs)
        self.fleet = Fleet(site.stores.redis)
        self.plan = self.fleet.plan()
        self.installed = installed_bundle(site.settings.model)

    @property
    def active_version(self) -> str:
        return self.plan.active or self.installed.card.version

    def get(self, version: str) -> ModelView | None:
        if model := self.store.get(version):
            return ModelView(
                **dict(model),
                version=version,
                status=self._status(model),
                origin="trained" if model.trained_in else "uploaded",
                can_be_approved=self._can_be_approved(model),
            )
        if version != self.installed.card.version:
            return None
        status: ModelStatus = "retired" if self.plan.active else "active"
        return ModelView(version=version, status=status, origin="installed", card=self.installed.card)

    def page(self, offset: int, limit: int) -> Page[ModelView]:
        """The active one, then the newest first."""
        versions = list(
            dict.fromkeys([self.active_version, *self.store.versions(), self.installed.card.version])
        )
        return Page.of(
            [view for one in versions[offset:][:limit] if (view := self.get(one))], offset, len(versions)
        )

    def rollout(self) -> RolloutView:
        plan, reports, installed = self.plan, self.fleet.reports(), self.installed.card.version
        devices = [
            DeviceView(
                **device.model_dump(include={"id", "name", "online", "model_version"}),
                is_canary=plan.rollout is not None and device.id in plan.rollout.canaries,
                wanted_version=plan.wanted_by(device.id),
                report=report
                if (report := reports.get(device.id)) and plan.is_heard_in(device.id, report)
                else None,
            )
            for device in self._site.stores.devices.page(0, 0).items
            if not device.revoked
        ]
        return RolloutView(
            active_version=self.active_version,
            previous_version=plan.earlier[-1] or installed if plan.earlier else None,
            rollout=plan.rollout,
            devices=sorted(devices, key=lambda device: (not device.is_canary, device.name.casefold())),
        )

    def _can_be_approved(self, model: Model) -> bool:
        is_current = model.comparison is not None and model.comparison.against == self.active_version
        return model.verdict == "passed" and is_current and self._status(model) != "rolling_out"

    def _status(self, model: Model) -> ModelStatus:
        plan, version = self.plan, model.version
        if version == self.active_version:
            return "active"
        if plan.rollout and plan.rollout.version == version:
            return "rolling_out" if plan.rollout.stage == "canaries" else "stopped"
        if version in plan.rolled_back:
            return "rolled_back"
        if model.verdict == "passed" and model.comparison and model.comparison.against != self.active_version:
            return "retired" if version in plan.earlier else "outdated"
        return model.verdict


Listed = Annotated[Catalogue, Depends()]


def _named(version: str, catalogue: Listed) -> ModelView:
    if model := catalogue.get(version):
        return model
    raise HTTPException(404, "there is no such model")


Named = Annotated[ModelView, Depends(_named)]
"""The model that the path names."""


@contextmanager
def changing(site: Context) -> Iterator[None]:
    try:
        yield
    except Conflict as conflict:
        raise HTTPException(409, str(conflict)) from None
    site.bus.publish(ModelsChanged())
