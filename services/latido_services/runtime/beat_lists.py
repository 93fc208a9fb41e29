"""Lists of beats in the blob store: an uploaded one, or those gathered for a heartprint."""

import io
from dataclasses import fields

import numpy as np

from latido.beats import Beats, UnlabelledBeats
from latido.messages import check_version
from latido_services.runtime.blobs import Blobs

_VERSION = 1


def save_beat_list(blobs: Blobs, recording_id: str, beats: Beats, name: str = "beats") -> None:
    content = io.BytesIO()
    arrays = {field.name: getattr(beats, field.name) for field in fields(Beats)}
    np.savez_compressed(content, version=_VERSION, unlabelled=isinstance(beats, UnlabelledBeats), **arrays)
    blobs.put(f"recordings/{recording_id}/{name}", content.getvalue())


def load_beat_list(blobs: Blobs, recording_id: str, name: str = "beats") -> Beats:
    with np.load(io.BytesIO(blobs.get(f"recordings/{recording_id}/{name}"))) as arrays:
        check_version("the list of beats", int(arrays["version"]), _VERSION)
        kind = UnlabelledBeats if arrays.get("unlabelled") else Beats
        return kind(**{field.name: arrays[field.name] for field in fields(Beats)})
