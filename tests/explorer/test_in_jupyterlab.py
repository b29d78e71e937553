"""The explorer in JupyterLab, worked through Chromium."""

import os
import re
import secrets
import subprocess
import sys

import nbformat
import psutil
import pytest

import stockbook as sb

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def lab(reef, browser, tmp_path):
    """The address of a notebook in ``stockbook lab``, which has settings of its own."""
    cell = nbformat.v4.new_code_cell('import stockbook as sb\nsb.explore("reef")')
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "try.ipynb")
    own, token = tmp_path / ".jupyter", secrets.token_hex()
    folders = {f"JUPYTER_{name}_DIR": str(own) for name in ("CONFIG", "DATA", "RUNTIME")}
    options = ["--allow-root", "--ip=127.0.0.1"]
    server = subprocess.Popen(
        [sys.executable, "-m", "stockbook", "lab", "--no-browser", "--", *options],
        env=os.environ | folders | {"JUPYTER_TOKEN": token},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        addresses = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in server.stderr)
        yield f"{next(filter(None, addresses))[0]}/lab/tree/try.ipynb?token={token}"
    finally:
        for process in [*psutil.Process(server.pid).children(recursive=True), server]:
            process.kill()
        server.communicate()


def test_a_drag_refits_and_the_scenario_gives_that_fit(lab, tab, reef):
    tab.goto(lab)
    expect(tab.get_by_text("Python 3 (ipykernel) | Idle")).to_be_visible()
    tab.get_by_role("button", name="Run this cell and advance").click()
    explorer = tab.locator(".stockbook-explorer")
    expect(explorer).to_contain_text("Reef <b>fish</b>: schaefer model Simulated data")
    expect(explorer).to_contain_text("The base case.")

    handle = explorer.locator(".noUi-handle").first
    handle.hover()
    box = handle.bounding_box()
    tab.mouse.down()
    tab.mouse.move(box["x"] - 8, box["y"], steps=3)
    tab.mouse.up()
    expect(explorer).to_contain_text("Explored: intrinsic growth rate is held at 0.")
    expect(explorer.get_by_label("Hold")).to_be_checked()
    explorer.get_by_label("net index").uncheck()
    expect(explorer).to_contain_text("net index left out")
    expect(explorer.locator(".vega-embed :is(canvas, svg.marks)")).to_be_visible()

    explorer.get_by_text("Make scenario").click()
    with (reef / "stock.toml").open("a") as file:
        file.write(explorer.locator("pre", has_text="[scenarios.").inner_text())
    pasted = sb.fit(sb.build_model(sb.load_stock(reef, "explored")))
    _, base, explored = explorer.locator("tr", has_text="MSY").locator("td").all_inner_texts()
    assert float(explored) == pytest.approx(pasted.summary()["msy_tonnes"], rel=0.005)
    assert explored != base

    explorer.get_by_label("hook & line index").uncheck()
    expect(explorer.locator(".alarm").first).to_contain_text("No fit.")
    expect(explorer.get_by_text("Make scenario")).to_be_disabled()
