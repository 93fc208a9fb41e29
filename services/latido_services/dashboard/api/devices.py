"""Enrolling, listing and revoking devices."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from latido.errors import LatidoError
from latido.messages import DeviceChanged, Enrolment
from latido_services.dashboard.access import admins, staff
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.runtime.database import Page
from latido_services.runtime.devices import Device
from latido_services.runtime.models import Models
from latido_services.runtime.settings import Settings

router = APIRouter(prefix="/devices", dependencies=[staff])


class NewDevice(BaseModel):
    name: Name


@router.get("")
def list_devices(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[Device]:
    return site.stores.devices.page(offset, limit)


@router.post("", status_code=201, dependencies=[admins])
def enrol_device(device: NewDevice, request: Request, response: Response, site: Site) -> Enrolment:
    """The answer is the enrolment file. Its password is not kept, so it cannot be fetched again."""
    settings = site.settings
    ca_certificates = _ca_certificates(settings)
    device_id, password = site.stores.devices.enrol(device.name)
    site.bus.publish(DeviceChanged(device_id=device_id))
    response.headers["Content-Disposition"] = f'attachment; filename="latido-{device_id}.json"'
    return Enrolment(
        device_id=device_id,
        password=password,
        host=settings.device_mqtt_host or request.url.hostname or settings.mqtt_host,
        port=settings.device_mqtt_port or settings.mqtt_port,
        ca_certificates=ca_certificates,
        model_key=Models(site.stores.redis, site.stores.blobs).public_key(),
    )


@router.delete("/{device_id}", status_code=204, dependencies=[admins])
def revoke_device(device_id: str, site: Site) -> None:
    """Its enrolment file stops working. Its recordings stay."""
    if site.stores.devices.get(device_id) is None:
        raise HTTPException(404, "there is no such device")
    site.stores.devices.accounts.close(device_id)
    site.bus.publish(DeviceChanged(device_id=device_id))


def _ca_certificates(settings: Settings) -> str | None:
    """Only the certificates, in case the file also holds a private key."""
    if settings.device_ca_file is None:
        return None
    try:
        text = settings.device_ca_file.read_text(errors="replace")
    except OSError as error:
        raise LatidoError(f"cannot read LATIDO_DEVICE_CA_FILE: {error.strerror}") from None
    if found := re.findall(r"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----", text, re.DOTALL):
        return "\n".join(found)
    raise LatidoError("LATIDO_DEVICE_CA_FILE holds no PEM certificate")
