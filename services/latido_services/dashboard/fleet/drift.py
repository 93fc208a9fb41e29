"""Each model's findings and its agreement with clinicians, month by month."""

from collections import Counter, defaultdict
from typing import Literal

from fastapi import APIRouter

from latido_services.dashboard.access import clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.runtime.database import Page
from latido_services.runtime.drift import Drift, DriftRow
from latido_services.runtime.stores import Stores
from latido_services.runtime.workshops import Workshops

router = APIRouter(dependencies=[clinicians])
Grouping = Literal["site", "workshop", "device"]


class DriftView(DriftRow):
    name: str | None
    """Of the workshop or device. None for the whole site, and for recordings that have none."""


@router.get("/drift")
def list_drift(
    site: Site, by: Grouping = "site", offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[DriftView]:
    """The latest month first. Simulated recordings are left out."""
    rows = drift_rows(site.stores, by)
    return Page.of(rows[offset:][:limit], offset, len(rows))


def drift_rows(stores: Stores, by: Grouping) -> list[DriftView]:
    totals: dict[tuple[str, str, str | None, str | None], Counter[str]] = defaultdict(Counter)
    for row in Drift(stores.redis).rows():
        place = row.workshop_id if by == "workshop" else None, row.device_id if by == "device" else None
        totals[row.model_version, row.month, *place].update({k: v for k, v in row if isinstance(v, int)})
    workshops = Workshops(stores.redis).many([key[2] for key in totals if key[2]])
    names: dict[str | None, str] = {one.id: one.name for one in workshops.values()}
    names |= {
        device_id: stores.devices.name(device_id) for device_id in {key[3] for key in totals} if device_id
    }
    rows = [
        DriftView(
            model_version=version,
            month=month,
            workshop_id=workshop_id,
            device_id=device_id,
            name=names.get(workshop_id or device_id),
            **total,
        )
        for (version, month, workshop_id, device_id), total in totals.items()
    ]
    rows.sort(key=lambda row: (row.name is None, (row.name or "").casefold(), row.model_version))
    return sorted(rows, key=lambda row: row.month, reverse=True)
