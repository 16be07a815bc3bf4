"""Every address that the web server answers. All of them only read."""

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route

from controller.cell.port import CellPort
from controller.line.model import Line
from controller.web.feed import Feed, health_of
from controller.web.metrics import Metrics


def live_routes(line: Line, port: CellPort) -> list[BaseRoute]:
    feed = Feed(line, port)
    metrics = Metrics(port, feed)

    async def healthz(_: Request) -> Response:
        health = health_of(port)
        return JSONResponse(health, 200 if health["ok"] else 503)

    async def scrape(_: Request) -> Response:
        return Response(metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    async def layout(_: Request) -> Response:
        return Response(feed.line_json, media_type="application/json")

    async def view(_: Request) -> Response:
        return Response(feed.encode(port.view()), media_type="application/json")

    return [
        Route("/healthz", healthz),
        Route("/metrics", scrape),
        Route("/api/v1/line", layout),
        Route("/api/v1/view", view),
        Route("/api/v1/events", feed, methods=["GET"]),
    ]
