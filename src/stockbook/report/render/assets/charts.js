// Each chart starts as a picture, and becomes interactive as it comes into view.
window.addEventListener("load", () => {
  if (!window.vegaEmbed) return;
  const options = {
    renderer: "svg",
    actions: { export: true, source: false, compiled: false, editor: false },
  };
  const watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) {
        if (!isIntersecting) continue;
        watcher.unobserve(target);
        const name = target.dataset.chart;
        const live = document.createElement("div");
        window
          .vegaEmbed(live, window.stockbookCharts[name], { ...options, downloadFileName: name })
          .then(() => target.replaceChildren(live));
      }
    },
    { rootMargin: "600px" },
  );
  document.querySelectorAll(".chart").forEach((chart) => watcher.observe(chart));
});
