"""Taking files and pages out of requests, and turning whatever goes wrong into one sentence."""

import base64
import binascii
import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from hastalipi.errors import DataError, HastalipiError, StoreError
from hastalipi.serving.guard import refusal
from hastalipi.serving.jobs import Upload
from hastalipi.serving.messages import RequestError

log = logging.getLogger(__name__)

EXPECTED = (HastalipiError, HTTPException, RequestValidationError, ValidationError, ClientDisconnect)

_NAMELESS = "<bytes>"
_MOST_FIELD_BYTES = 20_000_000


def _parsed(text: str | bytes, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise RequestError(400, f"{what} is not JSON.") from None


async def _multipart(request: Request, field: str | None) -> tuple[Upload, Any]:
    async with request.form(max_files=2, max_fields=8, max_part_size=_MOST_FIELD_BYTES) as form:
        if not isinstance(file := form.get("file"), UploadFile):
            raise RequestError(400, "The form has no file in its field 'file'.")
        upload = Upload(PureWindowsPath(file.filename or "").name or _NAMELESS, await file.read())
        if field is None:
            return upload, None
        if (value := form.get(field)) is None:
            raise RequestError(400, f"The form has no field {field!r}.")
        return upload, _parsed(value if isinstance(value, str) else await value.read(), f"The field {field!r}")


def _is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def uploaded(request: Request) -> Upload:
    """The file that is the body, or the form's field ``file``."""
    return (await _multipart(request, None))[0] if _is_multipart(request) else Upload(_NAMELESS, await request.body())


async def uploaded_with(request: Request, field: str) -> tuple[Upload, Any]:
    """A file and some JSON: a form's ``file`` and `field`, or those keys of an object, with the file in base64."""
    if _is_multipart(request):
        return await _multipart(request, field)
    body = _parsed(await request.body(), "The body")
    try:
        return Upload(_NAMELESS, base64.b64decode(body["file"], validate=True)), body[field]
    except (KeyError, TypeError, ValueError, binascii.Error):
        raise RequestError(400, f"The body needs the keys 'file', in base64, and {field!r}.") from None


def _first_fault(faults: Sequence[Mapping[str, Any]]) -> str:
    place = ".".join(str(key) for key in faults[0]["loc"] if key != "query")
    if faults[0]["type"] == "extra_forbidden":
        return f"There is no option {place!r}."
    return f"{place or 'The page'}: {faults[0]['msg'].removeprefix('Value error, ')}."


async def explained(request: Request, error: Exception) -> Response:
    """The answer for one of the `EXPECTED` errors. A client learns nothing of where the store is."""
    if isinstance(error, RequestValidationError | ValidationError):
        error = RequestError(422, _first_fault(error.errors()))
    elif isinstance(error, HTTPException):
        error = RequestError(error.status_code, f"{error.detail.rstrip('.')}.")
    elif isinstance(error, StoreError | DataError):
        log.warning("%s", error)
        error = RequestError(
            503, "The store cannot be used just now, so nothing was saved or changed; try again later."
        )
    return refusal(error if isinstance(error, RequestError) else RequestError(422, str(error)))
