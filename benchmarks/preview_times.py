"""How long `stockbook preview` takes to show a saved edit in an open browser.

Run: python benchmarks/preview_times.py [STOCK]

The preview is of a temporary copy of the project, at quick effort. It needs Chromium on the PATH.
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import finish
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[1]
# The file that is edited, the page that shows it, and the lines added to it.
EDITS = {
    "chapter_prose": ("notebooks/40_model_fit.py", "40-model-fit", "# %% [markdown]\n# {}"),
    "stock_text": ("data/{}/text/introduction.md", "introduction", "{}"),
    "chapter_code": ("notebooks/30_data.py", "30-data", "# %%\npage.text('{}')"),
}


def cpu_seconds(process: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:4]) for each in (process, *process.children(recursive=True)))


def measure(project: Path, stock: str, process: psutil.Popen, tab) -> dict[str, float]:
    """The median seconds from a save to the page, and the CPU seconds that the preview takes."""
    address, results = re.search(r"http://\S+", process.stdout.readline())[0], {}
    tab.goto(address)
    expect(tab.locator("h1")).to_be_visible(timeout=3_600_000)
    for name, (file, page, lines) in EDITS.items():
        tab.goto(f"{address}{stock}-{page}.html")
        times, cpu = [], cpu_seconds(process)
        for i in range(3):
            start = time.perf_counter()
            with (project / file.format(stock)).open("a", encoding="utf-8") as text:
                text.write(f"\n{lines.format(f'Edit {i} is here.')}\n")
            tab.wait_for_function(f"document.body?.textContent.includes('Edit {i} is')", timeout=0)
            times.append(time.perf_counter() - start)
        results[f"preview_{name}_seconds"] = statistics.median(times)
        results[f"preview_{name}_cpu_seconds"] = (cpu_seconds(process) - cpu) / len(times)
    return results


def main() -> None:
    stock = sys.argv[1] if sys.argv[1:] else "bream"
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("Chromium is not on the PATH.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        project = Path(folder)
        for name in (f"data/{stock}", "notebooks"):
            shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("*.ipynb"))
        shutil.copyfile(ROOT / "_quarto.yml", project / "_quarto.yml")
        (project / "data" / stock / "text").mkdir(exist_ok=True)
        with (project / "data" / stock / "text" / "introduction.md").open("a") as text:
            text.write("\nAn introduction.\n")
        command = [sys.executable, "-m", "stockbook", "preview", "--no-browser", "--port", "0"]
        tab = playwright.chromium.launch(executable_path=chromium).new_page()
        with psutil.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as process:
            try:
                results = measure(project, stock, process, tab)
            finally:
                process.terminate()
    finish(stock=stock, **results)


if __name__ == "__main__":
    main()
