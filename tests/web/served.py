"""The real core, journal and plant, in virtual time, behind a real web server in a thread of its own."""

from contextlib import contextmanager

from anyio.from_thread import start_blocking_portal

from controller.journal.store import Journal
from controller.web.app import WebServer
from tests.server.shop import RigPort
from tests.support.journalled import JournalledRig


class Served:
    """All that touches the rig goes through `call`, so that it runs in the server's thread."""

    def __init__(self, portal, port, url):
        self.call, self.port, self.rig, self.url = portal.call, port, port.rig, url

    def run(self, minutes, until=None):
        self.call(self.port.run, minutes, until)
        return self.port.view()


@contextmanager
def serve(line, prepare=lambda rig: None):
    def start():
        journal = Journal(line).__enter__()
        prepare(rig := JournalledRig(journal))
        return journal, RigPort(rig)

    with start_blocking_portal() as portal:
        journal, port = portal.call(start)
        try:
            with portal.wrap_async_context_manager(WebServer(line, port)) as server:
                yield Served(portal, port, server.url)
        finally:
            portal.call(journal.__exit__, None, None, None)
