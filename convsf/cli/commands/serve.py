"""`convsf serve`: the local page."""

import threading
import webbrowser

from convsf import checks
from convsf.calculations.declaration import Declaration
from convsf.calculations.inputs import tick, whole

_PORT = 8000


class Serve(Declaration):
    """The page works without the internet, and only this computer can reach it.

    Stop it with Ctrl+C.

    Examples:
      convsf serve
      convsf serve --port 8080 --no-browser
    """

    port: int | None = whole("Port", "0 takes any free one.", default=_PORT)
    no_browser: bool | None = tick("Only print the page's address")

    def execute(self) -> None:
        port = checks.count("port", _PORT if self.port is None else self.port, 0, 65535)
        from convsf.web.server import serve

        def ready(address: str) -> None:
            print(f"The page is at {address} (press Ctrl+C to stop it)", flush=True)
            if not self.no_browser:  # in a thread, since the call can wait for the browser to close
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

        serve(port, ready)
