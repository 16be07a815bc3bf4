"""The tool room's page, and its list to print or to open in a spreadsheet."""

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from controller.cell.running import RunningCell
from controller.web.reports import Report
from controller.web.reports.output import POLICY, to_csv, to_html
from controller.web.reports.tool_list import tool_list_report
from controller.web.templating import render_page


def tool_room_routes(port: RunningCell) -> list[Route]:
    def report(request: Request) -> Report:
        view = port.view()
        cutters = {name: machine.cutters for name, machine in view.machines.items()}
        return tool_list_report(
            port.line, view.now, view.tool_list, cutters, every_cutter="all" in request.query_params
        )

    async def page(request: Request) -> Response:
        query = "?all" if "all" in request.query_params else ""
        return HTMLResponse(
            render_page("tools.html", port.line, "tools", report=report(request), query=query)
        )

    async def printable(request: Request) -> Response:
        return HTMLResponse(to_html(report(request)), headers={"Content-Security-Policy": POLICY})

    async def spreadsheet(request: Request) -> Response:
        headers = {"Content-Disposition": 'attachment; filename="tool-list.csv"'}
        return Response(to_csv(report(request)), headers=headers, media_type="text/csv")

    return [Route("/tools", page), Route("/tools.html", printable), Route("/tools.csv", spreadsheet)]
