// In a preview: reloads the page when there is a new one, keeps the reader's place, and shows errors.
(() => {
  const version = document.currentScript.dataset.version;
  const key = `place ${location.pathname}`;
  const blocks = () => [...document.querySelectorAll("main > *")];
  const name = (block) => block.id || block.textContent.slice(0, 80);

  // The place is the blocks in view, any of which may be the one that was edited.
  function remember() {
    const inView = blocks()
      .map((block) => ({ name: name(block), box: block.getBoundingClientRect() }))
      .filter(({ box }) => box.bottom > 0 && box.top < innerHeight);
    const place = { y: scrollY, marks: inView.map(({ name, box }) => [name, box.top]) };
    sessionStorage.setItem(key, JSON.stringify(place));
  }

  function restore({ y, marks }) {
    for (const [wanted, top] of y > 0 ? marks : []) {
      const found = blocks().filter((block) => name(block) === wanted);
      if (found.length === 1) return scrollBy(0, found[0].getBoundingClientRect().top - top);
    }
    scrollTo(0, y);
  }

  history.scrollRestoration = "manual";
  addEventListener("pagehide", remember);
  const place = JSON.parse(sessionStorage.getItem(key));
  if (place && performance.getEntriesByType("navigation")[0].type !== "navigate") {
    restore(place);
    addEventListener("load", () => restore(place));
  }

  const banner = document.createElement("div");
  banner.id = "preview-banner";
  banner.setAttribute("role", "status");
  banner.hidden = true;
  banner.style.cssText = `position: fixed; z-index: 9; right: 1rem; bottom: 1rem; max-width: min(46rem, 90vw);
    max-height: 50vh; overflow: auto; padding: 0.6rem 1rem; border-radius: 6px; color: white;
    font: 14px/1.45 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere`;
  document.body.append(banner);

  function say({ errors = [], notes = [], doing = "" }) {
    const stale = errors.length ? ["The preview is out of date until this is mended."] : [];
    const text = [...stale, ...errors, ...notes, doing].filter(Boolean).join("\n\n");
    if (banner.textContent !== text) banner.textContent = text;
    banner.style.background = errors.length ? "#b3400a" : notes.length ? "#6f4a00" : "#616e7c";
    banner.hidden = !text;
  }

  async function look() {
    try {
      const state = await (await fetch("/.state")).json();
      if (state.version !== version) return location.reload();
      say(state);
    } catch {
      say({ notes: ["The preview has stopped. Run stockbook preview to go on."] });
    }
    setTimeout(look, 200);
  }
  look();
})();
