"""A real browser, and a real JupyterLab on the loopback address.

These tests run where BDDREL_BROWSER names a Chromium, on the PATH or by its path, and need the
extra `browser`.
"""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE = 90  # seconds
KERNEL = "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"


@pytest.fixture(scope="session")
def browser():
    if not (name := os.environ.get("BDDREL_BROWSER")):
        pytest.skip("set BDDREL_BROWSER=chromium to test in a browser")
    from playwright.sync_api import expect, sync_playwright

    program = shutil.which(name)
    assert program, f"BDDREL_BROWSER is {name}, which is not on the PATH"
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFF_THE_NETWORK)


@pytest.fixture
def new_page(browser):
    """Opens pages. Afterwards, none may have asked for anything from another host."""
    contexts, asked = [], []

    def new_page(width=1200, height=1100, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": height}, **options))
        contexts[-1].set_default_timeout(1000 * PATIENCE)
        contexts[-1].on("request", lambda request: asked.append(request.url))
        return contexts[-1].new_page()

    yield new_page
    for context in contexts:
        context.close()
    assert {urlsplit(url).hostname for url in asked} <= {None, "127.0.0.1"}


@pytest.fixture(scope="session")
def lab(browser, tmp_path_factory):
    """The folder that a running JupyterLab serves, its address, and its token."""
    folder, home, token = *map(tmp_path_factory.mktemp, ("served", "home")), secrets.token_hex()
    shutil.copytree(ROOT / "data", folder / "data")
    own = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    quiet = home / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    quiet.mkdir(parents=True)
    (quiet / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"),
        "--expose-app-in-browser",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        *["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    environment = {**os.environ, **own, "JUPYTER_TOKEN": token, "PYTHONPATH": str(ROOT)}
    environment.pop("MPLBACKEND", None)
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in (said := (home / "log").read_text()):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        (facts,) = (home / "RUNTIME").glob("jpserver-*.json")
        yield folder, json.loads(facts.read_text())["url"], token
    finally:
        server.terminate()
        server.wait(PATIENCE)


@pytest.fixture
def notebook(lab, new_page):
    """Runs some code as the one cell of a new notebook, and gives the page."""
    folder, address, token = lab
    pages = []

    def notebook(code, **options):
        name, page = f"test{secrets.token_hex(4)}", new_page(**options)
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        cells = [nbformat.v4.new_code_cell(code)]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / f"{name}.ipynb"
        )
        page.goto(f"{address}lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
        page.wait_for_function(f"() => window.jupyterapp && {KERNEL}?.status == 'idle'")
        page.evaluate("() => { jupyterapp.shell.collapseLeft() }")
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        pages.append(page)
        return page

    yield notebook
    for page in pages:
        page.evaluate(f"() => {KERNEL}.shutdown()")
