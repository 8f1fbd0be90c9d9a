"""A store in a bucket of MinIO or another S3 server."""

import logging
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from io import BytesIO
from pathlib import Path
from typing import TypeVar

import urllib3
from minio.error import InvalidResponseError, S3Error, ServerError

from hastalipi.errors import SettingsError, StoreError, StoreUnavailableError
from hastalipi.files import replacing
from hastalipi.store import aws
from hastalipi.store.base import Entry, Store
from hastalipi.store.connection import connect

T = TypeVar("T")
log = logging.getLogger(__name__)

_PROBE = ".probe-"
# Each server has its own codes for being busy or starting, so the status decides. Two of S3's own have a 4xx.
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_PASSING_CODES = {"RequestTimeout", "ConditionalRequestConflict"}
_CAUSES = {
    "NoSuchBucket": "its bucket does not exist",
    "InvalidAccessKeyId": "it does not know the key in AWS_ACCESS_KEY_ID",
    "SignatureDoesNotMatch": "the secret in AWS_SECRET_ACCESS_KEY is wrong",
    "AccessDenied": "access is denied; check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
    "XMinioStorageFull": "its disk is full",
    "AuthorizationHeaderMalformed": "it is in another region; name that in AWS_REGION",
    "AuthorizationQueryParametersError": "it is in another region; name that in AWS_REGION",
    "NoSuchKey": "the object is missing",
}


class _RefusedError(Exception):
    """An S3 error code in the answer to a request that did not go through the minio client."""

    def __init__(self, code: str, response: urllib3.BaseHTTPResponse) -> None:
        self.code, self.response = code, response


class S3Store(Store):
    """Keys are object names under ``s3://bucket/prefix``. The server and keys come from the ``AWS_*`` variables.

    A request that finds the server down is tried again for `patience` seconds. The server must refuse to create a key
    that is taken. That is probed before the first `create`, or with `probe_early` before the first write of any kind.
    """

    def __init__(self, url: str, patience: float, probe_early: bool = False) -> None:
        # This is not parsed as a URL, because # and ? are ordinary characters in a prefix.
        self._bucket, _, path = url.removeprefix("s3://").partition("/")
        if "@" in self._bucket:
            raise SettingsError("A store is s3://bucket/prefix, and keys belong in the AWS_* variables.")
        self._connection = connect(read_within=max(patience, 10))
        self._client = self._connection.client
        self._prefix = "".join(f"{part}/" for part in path.split("/") if part)
        self._patience, self._probe_early = patience, probe_early
        self.url = f"s3://{self._bucket}/{self._prefix}".rstrip("/") + f" at {self._connection.server.netloc}"

    def _request(self, action: str, send: Callable[[], T]) -> T:
        # Errors are raised without their cause, whose text can hold a signed URL.
        deadline = time.monotonic() + self._patience
        pause = 0.2
        while True:
            try:
                return send()
            except (S3Error, _RefusedError) as error:
                if error.response.status not in _PASSING_STATUSES and error.code not in _PASSING_CODES:
                    cause = _CAUSES.get(error.code or "", f"it answered {error.code}")
                    raise StoreError(f"Cannot {action} in the store {self.url}: {cause}.") from None
                trouble = f"it answers {error.code}, as a server does that is starting or has a full disk"
            except (urllib3.exceptions.HTTPError, ServerError, InvalidResponseError) as error:
                if fault := self._connection.tls_fault(error):
                    raise StoreError(f"Cannot {action} in the store {self.url}: {fault}.") from None
                answered = not isinstance(error, urllib3.exceptions.HTTPError)
                trouble = "it does not answer as an S3 server does" if answered else "it does not answer"
            except aws.KeysUnavailableError:
                trouble = "the service that gives the role's keys does not answer"
            except ValueError as error:
                raise StoreError(f"Cannot {action} in the store {self.url}: {error}.") from None
            except OSError as error:
                raise StoreError(f"Cannot {action} from the store {self.url}: {error.strerror}.") from None
            if time.monotonic() + pause > deadline:
                raise StoreUnavailableError(f"Cannot {action} in the store {self.url}: {trouble}.")
            log.info("The store %s is not ready; trying again in %.1f s", self.url, pause)
            time.sleep(pause)
            pause = min(2 * pause, 5)

    def _read(self, key: str, length: int) -> bytes | None:
        def send() -> bytes | None:
            try:
                with self._client.get_object(self._bucket, self._prefix + key, length=length) as response:
                    return response.read()
            except S3Error as error:
                if error.code in ("NoSuchKey", "InvalidRange"):  # No range lies within an empty object.
                    return None
                raise

        return self._request(f"read {key}", send)

    def get(self, key: str) -> bytes | None:
        return self._read(key, length=0)

    def head(self, key: str, size: int) -> bytes:
        return (self._read(key, size) or b"")[:size]

    def put(self, key: str, content: bytes) -> None:
        if self._probe_early:
            self._probe()
        name = self._prefix + key
        self._request(
            f"write {key}", lambda: self._client.put_object(self._bucket, name, BytesIO(content), len(content))
        )

    def _create(self, key: str, content: bytes, action: str = "write") -> bool:
        attempts = 0

        def send() -> bool:
            nonlocal attempts
            attempts += 1
            # put_object cannot send If-None-Match: given as metadata, it is ignored and the object overwritten.
            url = self._client.presigned_put_object(self._bucket, self._prefix + key, timedelta(minutes=10))
            response = self._connection.http.request("PUT", url, body=content, headers={"If-None-Match": "*"})
            if response.status in (200, 412):
                return response.status == 200
            if response.status == 501:
                raise self._unconditional()
            if code := re.search(rb"<Code>(\w+)</Code>", response.data):
                raise _RefusedError(code[1].decode(), response)
            raise ServerError("the answer has no S3 error code", response.status)

        # An attempt whose answer was lost may have been the one that took the key.
        return self._request(action, send) or (attempts > 1 and self.get(key) == content)

    def _unconditional(self) -> StoreError:
        return StoreError(
            f"Cannot write in the store {self.url}: its server does not honour the If-None-Match header, so one "
            "version could overwrite another; use a server that does, such as MinIO from 2025 on."
        )

    def _probe(self) -> None:
        """Once in a process, make sure that the server refuses to create the same key twice."""
        if self.url in self._connection.probed:
            return
        key = f"{_PROBE}{uuid.uuid4().hex}"
        self._create(key, b"first")
        overwritten = self._create(key, b"second")
        with suppress(StoreError):  # The keys may lack the right to delete, which only pruning needs.
            self.delete(key)
        if overwritten:
            raise self._unconditional()
        self._connection.probed.add(self.url)

    def create(self, key: str, content: bytes) -> bool:
        self._probe()
        return self._create(key, content, f"write {key}")

    def upload(self, key: str, source: Path) -> None:
        if self._probe_early:
            self._probe()
        self._request(f"write {key}", lambda: self._client.fput_object(self._bucket, self._prefix + key, str(source)))

    def download(self, key: str, target: Path) -> None:
        def send() -> None:
            with (
                self._client.get_object(self._bucket, self._prefix + key) as response,
                replacing(target) as partial,
                partial.open("wb") as file,
            ):
                file.writelines(response.stream(1 << 20))

        self._request(f"copy {key}", send)

    def entries(self, prefix: str) -> list[Entry]:
        def send() -> list[Entry]:
            return sorted(
                Entry(
                    item.object_name.removeprefix(self._prefix), item.size or 0, item.last_modified or datetime.now(UTC)
                )
                for item in self._client.list_objects(self._bucket, self._prefix + prefix, recursive=True)
                if item.object_name and not item.is_dir
            )

        return self._request(f"list {prefix}", send)

    def delete(self, key: str) -> None:
        self._request(f"delete {key}", lambda: self._client.remove_object(self._bucket, self._prefix + key))

    def create_bucket(self) -> None:
        """Make the store's bucket, unless it exists. Nothing else ever does, so that a misspelt name is an error."""
        if not self._request("look for the bucket", lambda: self._client.bucket_exists(self._bucket)):
            self._request("make the bucket", lambda: self._client.make_bucket(self._bucket))
