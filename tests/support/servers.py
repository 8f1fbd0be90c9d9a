"""Real servers on loopback."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import BytesIO
from pathlib import Path

import psutil
import urllib3
from minio import Minio
from minio.error import MinioException


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def kill(process):
    """As when its machine loses power."""
    if process.poll() is None:
        head = psutil.Process(process.pid)
        for member in [head, *head.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGKILL)
    process.wait()


@contextmanager
def running(command, log, **options):
    """A process that is killed at the end, with all that it started."""
    with log.open("ab") as file:
        process = subprocess.Popen(
            list(map(str, command)), **{"stdout": file, "stderr": file, "stdin": subprocess.DEVNULL, **options}
        )
    try:
        yield process
    finally:
        kill(process)


def minio_program():
    """MinIO's server: the program that MINIO_SERVER names, or else the `minio` on the PATH, or None."""
    if named := os.environ.get("MINIO_SERVER"):
        assert shutil.which(named), f"MINIO_SERVER is {named}, which is not a program"
    return shutil.which(named or "minio")


class S3Server:
    """MinIO where it is installed, and otherwise SeaweedFS, which speaks S3 and comes as a wheel."""

    BUCKET = "hastalipi"

    def __init__(self, folder):
        self.folder, self.key, self.secret = folder, "tester", secrets.token_hex(16)
        names = [f"-{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
        self._ports = dict(zip(names, free_ports(len(names)), strict=True))
        self.port = self._ports["-s3.port"]
        self._stack = ExitStack()

    def environment(self):
        return {
            "HASTALIPI_STORE": f"s3://{self.BUCKET}/{secrets.token_hex(4)}",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
        }

    def _is_ready(self):
        http = urllib3.PoolManager(retries=False, timeout=5)
        client = Minio(
            f"127.0.0.1:{self.port}", self.key, self.secret, secure=False, region="us-east-1", http_client=http
        )
        with suppress(MinioException, urllib3.exceptions.HTTPError):
            if not client.bucket_exists(self.BUCKET):
                client.make_bucket(self.BUCKET)
            return client.put_object(self.BUCKET, "ready", BytesIO(b"x"), 1)

    def _command(self):
        if minio := minio_program():
            folders = ["--certs-dir", self.folder / "certs", self.folder / "data"]
            return [minio, "server", "--address", f"127.0.0.1:{self.port}", *folders]
        return [
            shutil.which("weed", path=Path(sys.executable).parent),
            *f"server -dir={self.folder} -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -s3".split(),
            *["-s3.port.iceberg=0", "-s3.port.lance=0", "-volume.max=100", "-master.volumeSizeLimitMB=256"],
            *["-volume.preStopSeconds=0", "-volume.minFreeSpace=200MiB"],
            *(f"{name}={port}" for name, port in self._ports.items()),
        ]

    def start(self):
        minio = {"ROOT_USER": self.key, "ROOT_PASSWORD": self.secret, "UPDATE": "off", "BROWSER": "off"}
        variables = os.environ | self.environment() | {f"MINIO_{name}": value for name, value in minio.items()}
        self._stack.enter_context(running(self._command(), self.folder / "log", env=variables, cwd=self.folder))
        wait_for(self._is_ready, "the S3 server")

    def stop(self):
        self._stack.close()
        wait_for(lambda: not is_listening(self.port), "the S3 server to stop")

    def __enter__(self):
        with ExitStack() as on_failure:
            on_failure.callback(self._stack.close)
            self.start()
            on_failure.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()


@contextmanager
def serving(log, *options, **variables):
    """`hastalipi serve` on a free port, as its URL and its process."""
    command = [sys.executable, "-m", "hastalipi", "serve", "--port", 0, "--jobs", 1, *options]
    with running(command, log, stdout=subprocess.PIPE, text=True, env=os.environ | variables) as process:
        line = process.stdout.readline()
        assert "http://" in line, log.read_text()
        yield line.split()[-1], process


@contextmanager
def webhook():
    """A URL, and the list of what is posted to it."""
    posted = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hook", posted
        finally:
            server.shutdown()
