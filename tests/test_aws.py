"""Keys from a profile or a role. The services that give them are stand-ins on loopback; the bucket is real."""

import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hastalipi.errors import SettingsError, StoreError, StoreUnavailableError
from hastalipi.store import open_store


@pytest.fixture
def keyless(s3_store, monkeypatch):
    s3_store.put("key", b"kept")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)


@pytest.fixture
def roles(s3_server):
    """The instance's and the container's metadata service, with keys that are always about to expire."""
    asked, failures = [], []

    class Service(BaseHTTPRequestHandler):
        def answer(self):
            asked.append(self.path)
            soon = (datetime.now(UTC) + timedelta(seconds=2)).strftime("%Y-%m-%dT%H:%M:%SZ")
            keys = {"AccessKeyId": s3_server.key, "SecretAccessKey": s3_server.secret, "Token": "", "Expiration": soon}
            body = json.dumps(keys) if self.path.endswith("/reader") else "reader"
            self.send_response(failures.pop() if failures else 404 if "none" in self.path else 200)
            self.end_headers()
            self.wfile.write(body.encode())

        do_GET = do_PUT = answer

    with HTTPServer(("127.0.0.1", 0), Service) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}", asked, failures
        server.shutdown()


@pytest.mark.usefixtures("keyless")
def test_keys_come_from_a_profile(s3_server, tmp_path, monkeypatch):
    (tmp_path / "keys").write_text(
        f"[work]\naws_access_key_id={s3_server.key}\naws_secret_access_key={s3_server.secret}"
    )
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "keys"))
    monkeypatch.setenv("AWS_PROFILE", "work")
    assert (open_store().get("key"), open_store().create("key", b"")) == (b"kept", False)
    monkeypatch.setenv("AWS_PROFILE", "home")
    with pytest.raises(SettingsError, match="no keys for the profile 'home'"):
        open_store()


@pytest.mark.usefixtures("keyless")
@pytest.mark.parametrize(
    ("variable", "path"),
    [("AWS_EC2_METADATA_SERVICE_ENDPOINT", "/"), ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "/reader")],
)
def test_keys_come_from_a_role_and_are_renewed(roles, variable, path, monkeypatch):
    monkeypatch.setenv(variable, roles[0] + path)
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    store = open_store()
    assert [store.get("key"), store.get("key")] == [b"kept"] * 2
    assert sum(each.endswith("/reader") for each in roles[1]) >= 2
    monkeypatch.setenv(variable, f"{roles[0]}/none")
    with pytest.raises(StoreError, match="no role gave any"):
        open_store().get("key")


@pytest.mark.usefixtures("keyless")
def test_a_brief_failure_of_the_role_is_waited_out_and_a_long_one_may_be_retried(roles, monkeypatch):
    address, _, failures = roles
    monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", f"{address}/reader")
    for status in (503, 404):  # When the keys are first fetched, and when they are renewed.
        failures.append(status)
        assert (open_store().get("key"), failures) == (b"kept", [])
    failures += [500] * 100
    with pytest.raises(StoreUnavailableError, match="role's keys"):
        open_store(patience=0.3).get("key")


def test_without_an_endpoint_the_store_is_aws_itself():
    assert open_store("s3://bucket/prefix").url == "s3://bucket/prefix at s3.amazonaws.com"  # Opening sends nothing.
