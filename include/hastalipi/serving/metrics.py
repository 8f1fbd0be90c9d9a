"""What the server tells Prometheus."""

import time

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Metrics:
    """One server's figures."""

    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self.model = Info("hastalipi_model", "The model in use", registry=own)
        self.pages = Counter("hastalipi_pages", "Pages read as JSON, for review or to be kept", ["model"], registry=own)
        self.confidence = Histogram(
            "hastalipi_page_confidence", "Their confidence", registry=own, buckets=(0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
        )
        self.corrections = Counter("hastalipi_corrected_lines", "Lines saved as corrections", registry=own)
        self.requests = Counter("hastalipi_requests", "Requests answered", ["route", "status"], registry=own)
        self.seconds = Histogram("hastalipi_request_seconds", "Time to the answer", ["route"], registry=own)
        self.under_way = Gauge("hastalipi_requests_under_way", "Requests not yet answered", registry=own)

    def count_page(self, model: str, confidence: float) -> None:
        """Count one page that a model has read."""
        self.pages.labels(model).inc()
        self.confidence.observe(confidence)


class Measured:
    """ASGI middleware that counts and times every request, refused ones too."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.monotonic()

        async def noted(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "none")  # Never the path itself, which a client chooses.
                self._metrics.requests.labels(route, message["status"]).inc()
                self._metrics.seconds.labels(route).observe(time.monotonic() - started)
            await send(message)

        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        with self._metrics.under_way.track_inprogress():
            await self._app(scope, receive, noted)
