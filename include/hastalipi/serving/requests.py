"""Taking files and pages out of requests, and turning whatever goes wrong into one sentence."""

import asyncio
import base64
import binascii
import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any, cast

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from hastalipi.collection import NotFoundError
from hastalipi.errors import DataError, HastalipiError, StoreError
from hastalipi.reading.language.word_lists import read_entries
from hastalipi.serving.guard import refusal
from hastalipi.serving.jobs import Upload
from hastalipi.serving.messages import RequestError
from hastalipi.serving.workers import temporary_file

log = logging.getLogger(__name__)

EXPECTED = (HastalipiError, HTTPException, RequestValidationError, ValidationError, ClientDisconnect)

_NAMELESS = "<bytes>"
_MOST_PARTS = 8
_MOST_FIELD_BYTES = 20_000_000


def _parsed(text: str | bytes, what: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise RequestError(400, f"{what} is not JSON.") from None


async def _content(value: UploadFile | str) -> bytes | str:
    return value if isinstance(value, str) else await value.read()


def _check_one_file(form: FormData, field: str | None) -> None:
    """A second file would be left unread, so the request is refused. The other known fields may come as files."""
    if not isinstance(form.get("file"), UploadFile):
        raise RequestError(400, "The form has no file in its field 'file'.")
    known = ["file", field or "hints"]
    extra = any(isinstance(value, UploadFile) and name not in known for name, value in form.multi_items())
    if extra or len(form.getlist("file")) > 1:
        raise RequestError(400, "The request has more than one file; send each in a request of its own.")
    if len(form.getlist(known[1])) > 1:
        raise RequestError(400, f"The form has the field {known[1]!r} more than once.")


async def _hint_entries(content: bytes | str) -> tuple[str, ...]:
    """The names in the field ``hints``, which may have any form that a file for ``--hints`` may have."""
    if not content.strip():
        return ()
    async with temporary_file(content.encode(errors="replace") if isinstance(content, str) else content) as file:
        try:
            return tuple(filter(None, await asyncio.to_thread(read_entries, file)))
        except DataError as error:
            raise RequestError(422, str(error).replace(str(file), "The field 'hints'")) from error


async def _multipart(request: Request, field: str | None) -> tuple[Upload, Any]:
    async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS, max_part_size=_MOST_FIELD_BYTES) as form:
        _check_one_file(form, field)
        file = cast(UploadFile, form["file"])
        upload = Upload(PureWindowsPath(file.filename or "").name or _NAMELESS, await file.read())
        if field is None:
            request.state.hints = await _hint_entries(await _content(form.get("hints", "")))
            return upload, None
        if (value := form.get(field)) is None:
            raise RequestError(400, f"The form has no field {field!r}.")
        return upload, _parsed(await _content(value), f"The field {field!r}")


def hints_of(request: Request) -> tuple[str, ...]:
    """The names to favour: the server's own, and those that `uploaded` found in the form's field ``hints``."""
    return (*request.app.state.hints, *getattr(request.state, "hints", ()))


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
    if faults[0]["type"] == "json_invalid":
        return "The body is not JSON."
    place = ".".join(str(key) for key in faults[0]["loc"] if key not in ("query", "path", "body"))
    if faults[0]["type"] == "extra_forbidden":
        return f"There is no option {place!r}."
    return f"{place or 'The request'}: {faults[0]['msg'].removeprefix('Value error, ')}."


async def explained(request: Request, error: Exception) -> Response:
    """The answer for one of the `EXPECTED` errors. A client learns nothing of where the store is."""
    if isinstance(error, RequestValidationError | ValidationError):
        error = RequestError(422, _first_fault(error.errors()))
    elif isinstance(error, HTTPException):
        error = RequestError(error.status_code, f"{error.detail.rstrip('.')}.")
    elif isinstance(error, NotFoundError):
        error = RequestError(404, str(error))
    elif isinstance(error, DataError):
        log.warning("%s", error)
        error = RequestError(503, "A record in the store cannot be opened; the server's log says which, and why.")
    elif isinstance(error, StoreError):
        log.warning("%s", error)
        error = RequestError(
            503, "The store cannot be used just now, so nothing was saved or changed; try again later."
        )
    return refusal(error if isinstance(error, RequestError) else RequestError(422, str(error)))
