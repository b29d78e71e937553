"""`stockbook preview`, as a process, read in a real browser."""

import os
import re
import socket
import subprocess
import sys
import urllib.error
import urllib.request

import psutil
import pytest
from support.projects import add_chapter, add_stock, start, take_log

from stockbook.errors import InputError
from stockbook.report.preview.server import HOST, Site, serving

PROSE = "\n\n".join(f"Paragraph {i} of the story." for i in range(80))
CODE = """
import os
with open("../work.log", "a") as log:
    print("ran in", os.getpid(), file=log)
mean = page.fit().estimates["mean"]
page.text(f"The mean is {mean:.0f}.")
"""


@pytest.fixture
def preview(tmp_path):
    """The command's process and its address."""
    add_stock(start(tmp_path), "cod", more='model = "mean"')
    add_chapter(tmp_path, "10_story", f"# Story\n\n{PROSE}", CODE)
    command = [sys.executable, "-m", "stockbook", "preview", "cod", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_the_open_page_follows_every_save(preview, tab, tmp_path):
    from playwright.sync_api import expect

    process, address = preview
    chapter, main = tmp_path / "notebooks" / "10_story.py", tab.locator("main")
    banner = tab.locator("#preview-banner")
    tab.goto(address)
    expect(tab.locator("h1")).to_have_text("Cod")
    tab.locator("main").get_by_role("link", name="Story").first.click()
    expect(main).to_contain_text("The mean is 30.")
    fitted, ran = take_log(tmp_path)
    assert fitted == "fit cod"

    # Prose that is added above the reader runs nothing, and does not move the page.
    place = tab.get_by_text("Paragraph 40 of")
    place.evaluate("paragraph => paragraph.scrollIntoView()")
    edit(chapter, "Paragraph 2 of", "A new one.\n#\n# And another.\n#\n# Paragraph 2 of")
    expect(main).to_contain_text("And another.")
    tab.wait_for_load_state()
    assert place.bounding_box()["y"] == pytest.approx(24, abs=2) and take_log(tmp_path) == []

    # Code runs again in the same kernel, with the same fit.
    edit(chapter, "The mean is", "The average is")
    expect(main).to_contain_text("The average is 30.")
    assert take_log(tmp_path) == [ran]

    # An error is shown as text over the last good page, until it is mended.
    harvest = tmp_path / "data" / "cod" / "harvest.csv"
    edit(harvest, "60", "<b>lots</b>")
    expect(banner).to_contain_text("harvest.csv, row 4")
    expect(banner).to_contain_text("<b>lots</b>")
    expect(main).to_contain_text("The average is 30.")
    edit(harvest, "<b>lots</b>", "90")
    expect(main).to_contain_text("The average is 40.")
    expect(banner).to_be_hidden()
    assert take_log(tmp_path) == [fitted, ran]

    edit(chapter, "Paragraph 3 of", "@fig-none")
    expect(banner).to_contain_text("@fig-none refers to nothing")
    edit(chapter, "mean = page", "mean = 1 / 0 + page")
    expect(banner).to_contain_text("ZeroDivisionError")

    # The user's own modules are imported afresh.
    edit(tmp_path / "models" / "mean.py", ".to_numpy()", ".to_numpy() * 2")
    edit(chapter, "1 / 0 + ", "")
    expect(main).to_contain_text("The average is 80.")

    children = psutil.Process(process.pid).children(recursive=True)
    process.terminate()
    expect(banner).to_contain_text("The preview has stopped")
    if os.name != "nt":
        assert process.wait(60) == 0 and not psutil.wait_procs(children, 60)[1]
        assert list((tmp_path / "build").iterdir()) == []
    assert not (tmp_path / "report").exists() and not (tmp_path / "results" / "cod").exists()
    assert tab.errors == []


def test_the_server_gives_its_own_pages_to_this_machine_alone():
    site = Site()
    site.show({"a.html": b"<body>A</body>"}, "a.html")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def status(address, **headers):
        try:
            with opener.open(urllib.request.Request(address, headers=headers)) as response:
                return response.status
        except urllib.error.HTTPError as error:
            with error:
                return error.code

    with serving(site, 0) as address:
        assert address.startswith("http://127.0.0.1:")
        assert status(address) == 200
        assert status(f"{address}../_quarto.yml") == 404
        assert status(address, Host="elsewhere.invalid") == 403


def test_a_port_that_is_taken_is_refused_if_it_was_asked_for(monkeypatch):
    with socket.create_server((HOST, 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"Port {port} cannot be used"), serving(Site(), port):
            pass
        monkeypatch.setattr("stockbook.report.preview.server.USUAL_PORT", port)
        with serving(Site()) as address:
            assert f":{port}/" not in address
