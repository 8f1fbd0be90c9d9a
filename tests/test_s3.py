"""What the S3 store says of servers that are set up wrongly, and how many requests it makes."""

import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import urllib3

from hastalipi.errors import SettingsError, StoreError, TransientError
from hastalipi.registry.registry import Registry
from hastalipi.registry.watch import ReferenceWatch
from hastalipi.store import open_store
from support.making import register

pytestmark = pytest.mark.slow


@pytest.fixture
def proxy(s3_store, s3_server, monkeypatch):
    """Puts a reverse proxy in front of the real server. It yields the requests that pass through it."""

    @contextmanager
    def start(scheme="http", dropping="", certificate=None):
        seen = []

        class Proxy(BaseHTTPRequestHandler):
            def forward(self):
                seen.append(self)
                answer = urllib3.request(
                    self.command,
                    f"http://127.0.0.1:{s3_server.port}{self.path}",
                    body=self.rfile.read(int(self.headers.get("Content-Length", 0))),
                    headers={name: value for name, value in self.headers.items() if name != dropping},
                    retries=False,
                )
                self.send_response(answer.status)
                self.send_header("Content-Type", answer.headers.get("Content-Type", ""))
                self.end_headers()
                self.wfile.write(answer.data)

            do_GET = do_PUT = do_DELETE = forward

        with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
            if certificate:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(certificate, certificate.with_suffix(".key"))
                server.socket = context.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            monkeypatch.setenv("AWS_ENDPOINT_URL", f"{scheme}://127.0.0.1:{server.server_port}")
            try:
                yield seen
            finally:
                server.shutdown()

    return start


@pytest.fixture
def certificate(tmp_path):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=store -keyout own.key"
    command += " -out own.crt -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "own.crt"


def test_a_server_that_ignores_if_none_match_is_refused_before_anything_is_written(proxy, s3_store, tmp_path):
    with proxy(dropping="If-None-Match"):
        for write in (lambda store: store.create("key", b""), lambda store: register(store, tmp_path)):
            with pytest.raises(StoreError, match="If-None-Match"):
                write(open_store())
        assert s3_store.entries("") == []
        assert open_store().get("key") is None
        (target := open_store(f"{s3_store.url.split()[0]}/texts")).put("letter.txt", b"kept")
        assert target.get("letter.txt") == b"kept"


def test_the_probe_is_made_once_and_leaves_nothing(proxy, s3_store):
    with proxy() as seen:
        assert open_store().create("first", b"")
        seen.clear()
        assert open_store().create("second", b"")
        assert len(seen) == 1
    assert [entry.key for entry in s3_store.entries("")] == ["first", "second"]


@pytest.mark.parametrize(
    ("scheme", "tls", "cause"),
    [
        ("https", True, "certificate is not trusted .*AWS_CA_BUNDLE"),
        ("http", True, "must start with https://"),
        ("https", False, "must start with http://"),
    ],
)
def test_a_mistake_about_tls_is_named_and_not_waited_for(proxy, certificate, scheme, tls, cause):
    with proxy(scheme, certificate=certificate if tls else None):
        for request in (lambda store: store.get("key"), lambda store: store.create("key", b"")):
            with pytest.raises(StoreError, match=cause) as raised:
                request(open_store(patience=1))
            assert not isinstance(raised.value, TransientError)


def test_an_own_authority_is_trusted_once_it_is_named(proxy, certificate, monkeypatch):
    with proxy("https", certificate=certificate):
        monkeypatch.setenv("AWS_CA_BUNDLE", str(certificate))
        assert open_store().create("key", b"")
        monkeypatch.setenv("AWS_CA_BUNDLE", str(certificate.with_name("absent.crt")))
        with pytest.raises(SettingsError, match=r"absent\.crt, which is not a readable file"):
            open_store()


def test_requests_to_an_endpoint_are_signed_for_the_region_of_the_profile(proxy, tmp_path, monkeypatch):
    (tmp_path / "config").write_text("[default]\nregion = ap-south-1\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    with proxy() as seen:
        open_store().get("key")
    assert "/ap-south-1/s3/" in seen[0].headers["Authorization"]


def test_an_idle_poll_is_one_request_and_every_move_is_noticed(proxy, s3_store, tmp_path):
    registry, watch = Registry(s3_store), ReferenceWatch(None)
    with proxy() as seen:
        starter = watch.manifest()
        first = register(s3_store, tmp_path)
        for move, wanted in (
            (lambda: registry.promote("bangla", 1, "better"), first),
            (lambda: registry.rollback("bangla", "worse"), starter),
        ):
            move()
            assert watch.manifest() == wanted
            seen.clear()
            assert (watch.manifest(), len(seen)) == (wanted, 1)
