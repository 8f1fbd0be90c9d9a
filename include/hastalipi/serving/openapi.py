"""The parts of ``/openapi.json`` that FastAPI cannot infer, because those routes parse their own bodies."""

from typing import Any

from fastapi import FastAPI

from hastalipi.export.formats import MEDIA_TYPES
from hastalipi.serving.answers import Problem
from hastalipi.serving.messages import SentPage

Schema = dict[str, Any]
Responses = dict[int | str, dict[str, Any]]

_BINARY = {"type": "string", "format": "binary"}
_HINTS = {"type": "string", "description": "Names to favour without forcing them, one a line."}

SENT_PAGE: Schema = {"$ref": "#/components/schemas/SentPage"}
ERRORS: Responses = {
    "4XX": {"model": Problem, "description": "The request is at fault."},
    503: {"model": Problem, "description": "The server is busy, or the store is down."},
}
ANY_FORMAT: Responses = {200: {"content": {each.partition(";")[0]: {} for each in MEDIA_TYPES.values()}}}
AN_IMAGE: Responses = {200: {"content": {"image/jpeg": {}, "image/png": {}}}}


def _object(properties: Schema, *required: str) -> Schema:
    return {"schema": {"type": "object", "properties": properties, "required": list(required)}}


def a_file() -> Schema:
    """The body of a route that takes one file."""
    form = _object({"file": _BINARY, "hints": _HINTS}, "file")
    content = {"multipart/form-data": form, "application/octet-stream": {"schema": _BINARY}}
    return {"requestBody": {"required": True, "content": content}}


def a_file_with(field: str, schema: Schema) -> Schema:
    """The body of a route that takes a file and some JSON."""
    form = _object({"file": _BINARY, field: schema}, "file", field)
    plain = _object({"file": {"type": "string", "contentEncoding": "base64"}, field: schema}, "file", field)
    return {"requestBody": {"required": True, "content": {"multipart/form-data": form, "application/json": plain}}}


def complete_description(app: FastAPI, needs_token: bool) -> None:
    """Add the schemas that those bodies refer to, and the token, to the description that an app keeps."""
    description = app.openapi()
    page = SentPage.model_json_schema(ref_template="#/components/schemas/{model}")
    description["components"]["schemas"] |= page.pop("$defs") | {"SentPage": page}
    description["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    description["security"] = [{"token": []}] if needs_token else []
    description["paths"]["/healthz"]["get"]["security"] = []
