"""Every address that the web server answers. All of them only read."""

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from controller.cell.running import RunningCell
from controller.web.feed import Feed, health_of
from controller.web.forecast_json import ForecastJson
from controller.web.metrics import Metrics
from controller.web.past import PATHS, Past
from controller.web.templating import LIVE_PAGES, STATIC, render_page
from controller.web.tool_room import tool_room_routes


def routes(port: RunningCell) -> list[BaseRoute]:
    feed = Feed(port)
    forecasts = ForecastJson()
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

    async def forecast(_: Request) -> Response:
        if latest := port.view().forecast:
            return Response(forecasts.of(latest, port.line.calendar), media_type="application/json")
        return JSONResponse({"errors": ["There is no forecast yet."]}, 503)

    def page(path: str, name: str) -> Route:
        async def serve(_: Request) -> Response:
            return HTMLResponse(render_page("page.html", port.line, name))

        return Route(path, serve)

    past = Past(port)
    return [
        *(page(f"/{address}", name) for name, address, _ in LIVE_PAGES),
        *(Route(path, past.answer) for path in PATHS),
        *tool_room_routes(port),
        Mount("/static", StaticFiles(directory=STATIC)),
        Route("/healthz", healthz),
        Route("/metrics", scrape),
        Route("/api/v1/line", layout),
        Route("/api/v1/view", view),
        Route("/api/v1/forecast", forecast),
        Route("/api/v1/events", feed, methods=["GET"]),
    ]
