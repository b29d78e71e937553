// Each chart starts as a picture, and becomes interactive as it comes into view. Where it is too
// wide, as on a phone, it is laid out again in the room that it has. Its text is never shrunk.
window.addEventListener("load", () => {
  if (!window.vegaEmbed) return;
  const options = {
    renderer: "svg",
    actions: { export: true, source: false, compiled: false, editor: false },
  };
  const NARROWEST = 110; // A panel is not squeezed below this; the chart scrolls instead.
  const LETTER = 6.3; // About the width of a letter of a title, in pixels.

  const parts = (spec) => spec.hconcat ?? spec.vconcat ?? spec.concat ?? (spec.spec ? [spec.spec] : []);
  const views = (spec) => [spec, ...[...parts(spec), ...(spec.layer ?? [])].flatMap(views)];
  const panels = (spec) => (parts(spec).length ? parts(spec).flatMap(panels) : [spec]);

  function lines(text, room) {
    if (typeof text !== "string" || text.length * LETTER <= room) return text;
    return text.match(new RegExp(`\\S.{0,${Math.floor(room / LETTER) - 1}}(?=\\s|$)|\\S+`, "g"));
  }

  // Put panels that sit side by side into one column.
  function stack(spec) {
    for (const view of views(spec)) {
      if (view.hconcat) {
        view.vconcat = view.hconcat;
        delete view.hconcat;
      }
      if (view.facet?.column && !view.facet.row) view.facet = view.facet.column;
      if (view.encoding?.column && !view.encoding.row) {
        view.encoding.facet = view.encoding.column;
        delete view.encoding.column;
      }
      if (view.concat || view.facet?.field || Array.isArray(view.repeat)) view.columns = 1;
      if (view.encoding?.facet) view.encoding.facet.columns = 1;
      // An axis at the foot of a long column would be out of sight.
      if (view.facet?.field || view.encoding?.facet) {
        view.resolve = { ...view.resolve, axis: { ...view.resolve?.axis, x: "independent" } };
      }
    }
  }

  function wrapTitles(spec, room) {
    for (const view of views(spec)) {
      if (view.title?.text) view.title.text = lines(view.title.text, room);
      else if (view.title) view.title = lines(view.title, room);
      if (view.encoding?.x?.title) view.encoding.x.title = lines(view.encoding.x.title, room);
    }
  }

  function setWidth(panel, width, before) {
    for (const view of views(panel)) {
      delete view.width;
      // A bar that is so many pixels wide, along a scale of numbers, narrows with its panel.
      const { mark, encoding } = view;
      if (!["bar", "tick", "boxplot"].includes(mark?.type) || encoding?.y?.type !== "quantitative") continue;
      for (const key of ["size", "width"]) if (mark[key] > 0) mark[key] *= Math.min(width / before, 1);
    }
    panel.width = width;
  }

  function setLegends(spec, columns, room) {
    const legend = { orient: "top", direction: "horizontal", columns, labelLimit: room - 30 };
    spec.config = { ...spec.config, legend: { ...spec.config?.legend, ...legend } };
    for (const channel of views(spec).flatMap((view) => Object.values(view.encoding ?? {}))) {
      if (channel?.legend) Object.assign(channel.legend, legend);
    }
  }

  // Draws out of sight, where the chart can be measured.
  async function draw(target, spec) {
    const live = target.appendChild(document.createElement("div"));
    live.style.cssText = "position: fixed; visibility: hidden; top: 0; left: 0; max-width: none";
    const discard = (result) => (result?.finalize(), live.remove());
    const named = { ...options, downloadFileName: target.dataset.chart };
    const result = await window.vegaEmbed(live, spec, named).catch((error) => {
      discard();
      throw error;
    });
    const svg = live.querySelector("svg.marks");
    const { left } = svg.getBoundingClientRect();
    const ends = [...svg.querySelectorAll(".role-legend")].map((g) => g.getBoundingClientRect().right);
    return {
      live,
      view: result.view,
      width: Number(svg.getAttribute("width")),
      legendEnd: Math.max(left, ...ends) - left,
      discard: () => discard(result),
    };
  }

  async function fitted(target, spec, room, natural) {
    // Panels that borrow their neighbours' axes, as in a matrix, cannot be parted. They scroll.
    const borrows = (view) => view.encoding?.y?.axis?.labels === false;
    const matrix = views(spec).some((view) => view.hconcat?.flatMap(views).some(borrows));
    if (natural <= room || matrix) return draw(target, spec);
    const widthOf = (panel) =>
      views(panel).find((view) => view.width > 0)?.width ?? spec.config?.view?.continuousWidth ?? 300;
    // A chart that nearly fits keeps its arrangement.
    const stacked = room < 0.8 * natural;
    if (stacked) stack(spec);
    wrapTitles(spec, room - 70);
    let [width, scale, columns] = [room - 70, room / natural, 4];
    for (let tries = 1; ; tries++) {
      const tried = structuredClone(spec);
      for (const panel of panels(tried)) {
        const before = widthOf(panel);
        setWidth(panel, stacked ? width : Math.floor(before * scale), before);
      }
      const drawn = await draw(target, tried);
      const excess = drawn.width - room;
      if (excess <= 0 || tries === 8) return drawn;
      if (drawn.legendEnd > room - 5 && columns > 1) setLegends(spec, --columns, room - 60);
      else if (!stacked) scale *= 1 - (1.5 * excess + 4) / room;
      else if (width === NARROWEST) return drawn;
      else width = Math.max(width - excess - 2, NARROWEST);
      drawn.discard();
    }
  }

  const states = new Map();

  async function show(target) {
    const state = states.get(target);
    if (state.busy || !target.clientWidth) return;
    const room = Math.min(target.clientWidth, state.natural);
    if (room === state.room) return;
    Object.assign(state, { busy: true, room });
    const spec = structuredClone(window.stockbookCharts[target.dataset.chart]);
    // The reader's sliders and boxes stay as they were set.
    for (const param of spec.params ?? []) {
      if (state.drawn && param.bind?.input && !param.select) param.value = state.drawn.view.signal(param.name);
    }
    const drawn = await fitted(target, spec, target.clientWidth, state.natural);
    state.drawn?.discard();
    drawn.live.style.cssText = "";
    target.replaceChildren(drawn.live);
    Object.assign(state, { busy: false, drawn });
    show(target);
  }

  const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => show(target)));
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        if (!isIntersecting) continue;
        watcher.unobserve(target);
        states.set(target, { natural: Number(target.querySelector("img")?.getAttribute("width")) || 0 });
        resized.observe(target);
      }
    },
    { rootMargin: "600px" },
  );
  document.querySelectorAll(".chart").forEach((chart) => watcher.observe(chart));
});
