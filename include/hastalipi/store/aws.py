"""Which S3 server the environment means, and where its keys come from."""

import configparser
import os
import re
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

import urllib3
from minio.credentials import AWSConfigProvider, Credentials, EnvAWSProvider, IamAwsProvider, Provider

from hastalipi.errors import SettingsError

_OF_A_CONTAINER = ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI")


def _endpoint() -> str | None:
    return os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")


def _profile_region() -> str | None:
    parser, profile = configparser.ConfigParser(interpolation=None), os.environ.get("AWS_PROFILE") or "default"
    try:
        parser.read(Path(os.environ.get("AWS_CONFIG_FILE") or "~/.aws/config").expanduser())
    except (configparser.Error, RuntimeError, ValueError):
        return None
    return parser.get("default" if profile == "default" else f"profile {profile}", "region", fallback=None)


def region() -> str | None:
    """The region in the variables or the profile. On AWS itself, None makes the client ask where the bucket is."""
    named = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return named or _profile_region() or ("us-east-1" if _endpoint() else None)


def server() -> SplitResult:
    """The endpoint in the environment, or else AWS itself."""
    # Keys without an endpoint or a region usually mean that the address of a MinIO server was forgotten.
    if not _endpoint() and not region() and os.environ.get("AWS_ACCESS_KEY_ID"):
        raise SettingsError(
            "An s3:// store needs AWS_ENDPOINT_URL, such as http://127.0.0.1:9000, or on AWS itself AWS_REGION."
        )
    return urlsplit(_endpoint() or "https://s3.amazonaws.com")


class KeysUnavailableError(Exception):
    """The service that gives a role's keys has failed in a way that may pass."""


class _Role(IamAwsProvider):
    """The keys of a pod's, a container's or an instance's role, which are fetched again before they expire."""

    def retrieve(self) -> Credentials:
        try:
            return super().retrieve()
        except (ValueError, KeyError, OSError, urllib3.exceptions.HTTPError) as error:
            # A service that has never answered is probably absent, as on a laptop, and is not worth waiting for.
            if self._credentials or re.search(r"status code (429|5\d\d)$", str(error)):
                raise KeysUnavailableError from None
            raise ValueError("there are no keys in AWS_ACCESS_KEY_ID or in a profile, and no role gave any") from None


def _role() -> Provider | None:
    """Only on AWS itself, or where a variable says so, is the instance's metadata service asked."""
    address = None
    if os.environ.get("AWS_WEB_IDENTITY_TOKEN_FILE"):
        address = os.environ.get("AWS_ENDPOINT_URL_STS")
    elif not any(map(os.environ.get, _OF_A_CONTAINER)):
        address = os.environ.get("AWS_EC2_METADATA_SERVICE_ENDPOINT", "").rstrip("/") or None
        if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() == "true" or (_endpoint() and not address):
            return None
    return _Role(custom_endpoint=address, http_client=urllib3.PoolManager(timeout=2, retries=1))


def credentials() -> Provider | None:
    """The first that has keys of the variables, a profile and a role. Without any, requests are anonymous."""
    if os.environ.get("AWS_ACCESS_KEY_ID"):
        return EnvAWSProvider()
    try:
        (profile := AWSConfigProvider()).retrieve()
    except (ValueError, configparser.Error):
        if name := os.environ.get("AWS_PROFILE"):
            raise SettingsError(f"The AWS credentials file has no keys for the profile {name!r}.") from None
        return _role()
    return profile
