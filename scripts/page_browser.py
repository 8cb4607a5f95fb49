"""Use the page in a headless browser, as a person would. The tests in tests/web build on this.

python scripts/page_browser.py picture    draws figures/page.png
python scripts/page_browser.py speed      measures the time from a change to its answer
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.ui import Select, WebDriverWait

ROOT = Path(__file__).resolve().parents[1]
_PROGRAMS = {
    "chromium": (("chromium", "chromium-browser", "google-chrome"), "chromedriver"),
    "firefox": (("firefox-esr", "firefox"), "geckodriver"),
}
_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
_VIEW = ".view:not([hidden])"
_REPORT_POLICY = """() => addEventListener("securitypolicyviolation", (event) => {
  if (location.pathname === "/") throw new Error(`blocked by ${event.violatedDirective}`);
})"""
# In one stroke, so that the beginnings of a number start no calculations.
_PASTE = """
const [input, text] = arguments;
input.focus(), input.select(), document.execCommand("insertText", false, text);
"""
_FORGET = """
const [done, request] = [() => arguments[0](), indexedDB.open("convsf")];
request.onupgradeneeded = () => request.transaction.abort(); // there is none yet
request.onerror = (event) => (event.preventDefault(), done());
request.onsuccess = () => {
  const transaction = request.result.transaction("forms", "readwrite");
  transaction.objectStore("forms").clear();
  transaction.oncomplete = done;
};
"""


def programs(browser: str = "chromium") -> tuple[str, str] | None:
    """Return a browser and its driver, if both are on the PATH."""
    names, driver_name = _PROGRAMS[browser]
    found, driver = next(filter(None, map(shutil.which, names)), None), shutil.which(driver_name)
    return (found, driver) if found and driver else None


class Server:
    """`convsf serve` on a free port, which it keeps when it is started again."""

    def __init__(self) -> None:
        self.port = "0"
        self.start()

    def start(self) -> None:
        command = [sys.executable, "-m", "convsf", "serve", "--port", self.port, "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT)
        self.address = next(x for x in self.process.stdout.readline().split() if "http" in x)
        self.port = self.address.strip("/").rpartition(":")[2]

    def close(self) -> None:
        with self.process:
            self.process.terminate()


class Page:
    """The page in a browser. Selectors and paths are those of the form that is shown."""

    patience = 60  # seconds

    def __init__(self, driver: webdriver.Remote, server: Server, downloads: Path) -> None:
        self.driver, self.server, self.downloads = driver, server, downloads
        self.errors: list[str] = []
        driver.script.add_javascript_error_handler(lambda error: self.errors.append(error.text))
        driver.script.pin(_REPORT_POLICY)

    def resize(self, width: int, height: int, scale: float = 1) -> None:
        self.driver.browsing_context.set_viewport(
            context=self.driver.current_window_handle,
            viewport={"width": width, "height": height},
            device_pixel_ratio=scale,
        )

    def until(self, condition: Callable[[], Any]) -> Any:
        return WebDriverWait(self.driver, self.patience, 0.03).until(lambda _: condition())

    def state(self) -> str | None:
        return self.driver.execute_script(
            f"return document.querySelector('{_VIEW}')?.dataset.state"
        )

    def wait(self, *states: str) -> None:
        """Wait for one of these states; by default, for an answer or a refusal."""
        self.until(lambda: self.state() in (states or ("answered", "drawn", "refused")))

    def load(self, form: str) -> None:
        """Open a form as on the first visit, with nothing kept from earlier ones."""
        self.driver.get(f"{self.server.address}page.css")
        self.driver.execute_async_script(_FORGET)
        self.driver.get(f"{self.server.address}#{form}")
        self.wait()

    def reload(self) -> None:
        self.driver.refresh()
        self.wait()

    def go(self, form: str) -> None:
        link = self.driver.find_element("css selector", f'nav a[href="#{form}"]')
        link.find_element("xpath", "ancestor::details/summary").click()
        link.click()
        self.until(lambda: link.get_attribute("aria-current"))

    def example(self, start: str) -> None:
        """Choose the example whose title starts so."""
        self.press("Examples")
        next(each for each in self.all(".examples button") if each.text.startswith(start)).click()

    def open(self, file: Path) -> None:
        """Open saved inputs or a sheet."""
        self.driver.find_element("id", "saved-file").send_keys(str(file))
        self.until(lambda: file.name in self.notice())
        self.wait()

    def notice(self) -> str:
        return self.driver.find_element("id", "notice").text

    def all(self, selector: str) -> list[WebElement]:
        return self.driver.find_elements("css selector", f"{_VIEW} {selector}")

    def find(self, selector: str) -> WebElement:
        return self.driver.find_element("css selector", f"{_VIEW} {selector}")

    def control(self, path: str) -> WebElement:
        return self.find(f'[data-path="{path}"] :is(input, select, textarea)')

    def value(self, path: str) -> str:
        return self.control(path).get_property("value")

    def enter(self, entries: dict[str, str | Path]) -> None:
        """Type each text, choose each option by its value, and upload each file."""
        for path, value in entries.items():
            control = self.control(path)
            if isinstance(value, Path):
                control.send_keys(str(value))
                link = f'[data-path="{path}"] .link'
                self.until(lambda: self.find(link).text == value.name)  # noqa: B023
                self.wait()
            elif control.tag_name == "select":
                Select(control).select_by_value(value)
            else:
                self.driver.execute_script(_PASTE, control, value)

    def press(self, text: str) -> None:
        """Press the first button, or open the first heading, that shows this text."""
        path = f"//*[self::button or self::summary][normalize-space(text())='{text}']"
        found = self.driver.find_elements("xpath", path)
        shown = next(each for each in found if each.is_displayed())
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", shown)
        shown.click()

    def download(self, button: str, name: str) -> Path:
        file = self.downloads / name
        file.unlink(missing_ok=True)
        self.press(button)
        self.until(lambda: file.exists() and file.stat().st_size)
        return file


def _chromium(binary: str, driver: str, downloads: str) -> webdriver.Remote:
    options = webdriver.ChromeOptions()
    options.binary_location, options.enable_bidi = binary, True
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root
    for flag in _FLAGS.split() + (["--no-sandbox"] if as_root else []):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": downloads})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def _firefox(binary: str, driver: str, downloads: str) -> webdriver.Remote:
    options = webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = binary, True
    options.add_argument("--headless")
    options.set_preference("browser.download.folderList", 2)  # the folder below
    options.set_preference("browser.download.dir", downloads)
    return webdriver.Firefox(options, webdriver.FirefoxService(driver))


@contextmanager
def opened_page(browser: str = "chromium") -> Iterator[Page]:
    """Start `convsf serve` on a free port, and a browser."""
    found = programs(browser)
    if found is None:
        raise SystemExit(f"{browser} and its driver must be on the PATH")
    start = {"chromium": _chromium, "firefox": _firefox}[browser]
    with (
        tempfile.TemporaryDirectory() as downloads,
        closing(Server()) as server,
        start(*found, downloads) as driver,
    ):
        page = Page(driver, server, Path(downloads))
        page.resize(1280, 800)
        yield page


def picture(page: Page) -> None:
    page.resize(1280, 800, 1.5)
    page.load("factor")
    page.wait("drawn")
    page.driver.save_screenshot(ROOT / "figures" / "page.png")


# In the browser: change a field, and time the first frames that show the answer and the plot.
_TIMER = """
const [input, value, done] = arguments;
const [view, times, start] = [input.closest(".view"), [], performance.now()];
new MutationObserver((_, observer) => {
  const { state } = view.dataset;
  if (state !== "working") requestAnimationFrame(() => times.push(performance.now() - start));
  if (state === "drawn") observer.disconnect(), requestAnimationFrame(() => done(times));
}).observe(view, { attributeFilter: ["data-state"] });
input.value = value;
input.dispatchEvent(new Event("input"));
"""
_CHANGES = {
    "factor": ("materials.0.material_cov", 0.1),
    "snow": ("resistance.mean", 4.6),
    "proof-load": ("resistance.mean", 300),
    "fit": ("data.density", 250),
    "annex-d": ("data.conversion", 0.9),
    "limit-state": ("variables.2.mean", 550),
    "calibration": ("code.gamma_q", 1.5),
}


def speed(page: Page) -> None:
    print("| Form | Answer, ms | Plot, ms |\n|---|--:|--:|")
    for form, (path, value) in _CHANGES.items():
        page.load(form)
        times = []
        for step in range(1, 6):
            page.wait("drawn")
            time.sleep(0.1)
            changed = f"{value * (1 + step / 200):g}"
            times.append(page.driver.execute_async_script(_TIMER, page.control(path), changed))
        medians = (f"{statistics.median(column):.0f}" for column in zip(*times, strict=True))
        print(f"| {page.find('h1').text} | {' | '.join(medians)} |", flush=True)


if __name__ == "__main__":
    job = {"picture": picture, "speed": speed}.get("".join(sys.argv[1:]))
    if job is None:
        raise SystemExit(__doc__)
    with opened_page() as opened:
        job(opened)
