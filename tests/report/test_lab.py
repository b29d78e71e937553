"""A chapter outside a report: under papermill, and in JupyterLab in a real browser."""

import json
import os
import re
import subprocess
import sys
import time

import jupytext
import pytest
from support.projects import add_chapter, add_stock, start

CELLS = """
# %%
total = page.stock.tables["harvest"].tonnes.sum()

# %% [markdown]
# The total is {{ total | tonnes }} for {{ page.name }}.

# %% [markdown] tags=["needs: table:ages"]
# ## Ages

# %%
ages = page.stock.tables["ages"]

# %% [markdown]
# There are {{ len(ages) }}.

# %% [markdown]
# ## The rest

# %% tags=["when: ages"]
print("With " + "ages")

# %% tags=["when: not ages"]
total = 7

# %% [markdown]
# Then it is {{ total }}.
"""


@pytest.fixture
def chapter(tmp_path):
    add_stock(start(tmp_path), "none", name="<b>Cod</b>")
    add_chapter(tmp_path, "05_other", "# Other", "total = 7")
    path = add_chapter(tmp_path, "10_mine", "# Mine")
    kernel = "#   kernelspec:\n#     display_name: Python 3\n#     name: python3\n#   stockbook:"
    path.write_text(path.read_text().replace("#   stockbook:", kernel) + CELLS)
    return path


def test_papermill_obeys_tags_and_shows_the_prose(chapter):
    notebook = chapter.with_suffix(".ipynb")
    jupytext.write(jupytext.read(chapter), notebook)
    command = [
        sys.executable,
        "-m",
        "papermill",
        notebook,
        "out.ipynb",
        "-l",
        "python",
    ]
    subprocess.run(
        [*command, "-p", "effort", "standard"], cwd=chapter.parents[1], check=True, timeout=300
    )
    cells = json.loads((chapter.parents[1] / "out.ipynb").read_text("utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert ["".join(o.get("text") or o["data"]["text/markdown"]).strip() for o in outputs] == [
        "The total is 90.0\u00a0t for &#60;b&#62;Cod&#60;/b&#62;.",
        "Left out of the report: “needs: table:ages” does not hold.",
        "Left out of the report: “when: ages” does not hold.",
        "Then it is 7.",
    ]


@pytest.fixture
def lab(chapter, tmp_path):
    """The address of the chapter in `stockbook lab`."""
    home = tmp_path / ".jupyter"
    names = ("CONFIG_DIR", "DATA_DIR", "RUNTIME_DIR")
    environment = os.environ | {f"JUPYTER_{name}": str(home) for name in names}
    options = ["--allow-root", "--ip=127.0.0.1", "--ServerApp.port=0"]
    command = [sys.executable, "-m", "stockbook", "lab", "--no-browser", "--", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            while not (found := [p for p in home.glob("jpserver-*.json") if p.stat().st_size]):
                assert process.poll() is None
                time.sleep(0.2)
            server = json.loads(found[0].read_text())
            yield f"{server['url']}lab/tree/notebooks/10_mine.ipynb?token={server['token']}"
        finally:
            process.terminate()


def test_jupyterlab_fills_prose_in_place(chapter, lab, tab):
    from playwright.sync_api import expect

    saved = chapter.read_text()
    tab.set_viewport_size({"width": 1280, "height": 1600})
    tab.goto(lab)
    expect(tab.get_by_text(re.compile(r"Python 3.* \| Idle"))).to_be_visible()
    tab.get_by_role("menuitem", name="Run", exact=True).click()
    tab.get_by_text("Run All Cells", exact=True).click()
    prose = tab.locator(".jp-MarkdownCell .jp-RenderedMarkdown")
    expect(prose.last).to_have_text("Then it is 7.")
    expect(prose.nth(1)).to_have_text("The total is 90.0 t for <b>Cod</b>.")
    expect(tab.locator(".stockbook-skipped")).to_have_count(2)
    expect(tab.get_by_text("Left out of the report")).to_have_count(2)

    prose.last.dblclick()
    tab.locator(".jp-MarkdownCell .cm-content").last.press("Control+End")
    tab.keyboard.insert_text(" {{ totl }}")
    tab.keyboard.press("Control+Enter")
    expect(prose.last.locator(".alert")).to_contain_text("Did you mean 'total'?")

    with tab.expect_response(
        lambda response: response.request.method == "PUT" and "10_mine" in response.url
    ):
        tab.keyboard.press("Control+s")
    cells = chapter.read_text().partition("# %%")[2]
    assert cells == saved.partition("# %%")[2].replace("total }}.", "total }}. {{ totl }}")
    tab.reload()
    expect(prose.nth(1)).to_contain_text("The total is 90.0 t")
    assert tab.errors == []
