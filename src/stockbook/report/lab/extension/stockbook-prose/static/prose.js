// A JupyterLab extension that shows Markdown cells with their values filled in, and dims those that
// do not apply. The kernel does the work: see report/lab/notebook.py. There is nothing to build,
// since this file is itself the container of modules that JupyterLab loads.
(() => {
  const KEY = "stockbook";
  const SKIPPED = "stockbook-skipped";
  const STYLE = `
    .${SKIPPED} .jp-RenderedMarkdown > * { opacity: 0.45; }
    .${SKIPPED} .jp-RenderedMarkdown::before {
      content: attr(data-reason); display: block; font-size: 0.85em; font-style: italic;
    }`;

  const source = (cell) => cell.model.sharedModel.getSource();
  const isProse = (cell) => cell.model.type === "markdown";
  const tags = (cell) => cell.model.getMetadata("tags") ?? [];
  const isChapter = (notebook) =>
    notebook.widgets.some((cell) => !isProse(cell) && /\bopen_(page|book)\(/.test(source(cell)));

  // The cells down to this one, unsaved edits included, from which the kernel finds its sections.
  const outline = (notebook, cell) =>
    notebook.widgets
      .slice(0, notebook.widgets.indexOf(cell) + 1)
      .map((each) => [each.model.type, isProse(each) ? source(each) : "", tags(each)]);

  // What a cell last read is kept in its metadata, as a code cell's output is kept, and is shown
  // for as long as its source is the same.
  const watched = new WeakSet();
  function watch(cell, MimeModel) {
    if (!isProse(cell) || watched.has(cell)) return;
    watched.add(cell);
    const renderer = cell.renderer;
    const render = renderer.renderModel.bind(renderer);
    const show = () => {
      const kept = cell.model.getMetadata(KEY);
      const { text, skipped } = kept?.source === source(cell) ? kept : {};
      cell.toggleClass(SKIPPED, Boolean(skipped));
      renderer.node.dataset.reason = skipped ?? "";
      return render(new MimeModel({ data: { "text/markdown": text ?? source(cell) } }));
    };
    let last = Promise.resolve();
    const inTurn = () => (last = last.then(show, show));
    renderer.renderModel = (model) => (source(cell) ? inTurn() : render(model));
    cell.model.metadataChanged.connect((_, change) => change.key === KEY && inTurn(), cell);
    if (cell.model.getMetadata(KEY)) inTurn();
  }

  // A kernel takes requests in order, so this sees the variables as they are where the cell stands.
  async function fill(panel, cell) {
    const kernel = panel.sessionContext.session?.kernel;
    const [asked, cells] = [source(cell), outline(panel.content, cell)];
    const plain = !asked.includes("{{") && !cells.some(([, , tags]) => tags.join().includes(":"));
    if (!kernel || (plain && !cell.model.getMetadata(KEY))) return;
    const prose = '__import__("stockbook.report.lab.notebook", fromlist=["reading"]).reading()';
    const content = { code: "", silent: true, stop_on_error: false, user_expressions: { prose } };
    const reply = await kernel.requestExecute(content, true, { [KEY]: cells }).done.catch(() => {});
    const answer = reply?.content.user_expressions?.prose?.data?.["application/json"];
    if (cell.isDisposed) return;
    // With no answer, as after a cell has failed, the values of an earlier run must not stay.
    if (!answer || (answer.text === asked && !answer.skipped)) cell.model.deleteMetadata(KEY);
    else cell.model.setMetadata(KEY, { source: asked, ...answer });
  }

  function plugin({ INotebookTracker, NotebookActions }, { CodeCell }, { MimeModel }) {
    function activate(_, tracker) {
      const style = Object.assign(document.createElement("style"), { textContent: STYLE });
      document.head.append(style);
      const chapterOf = (cell) => {
        const panel = tracker.find((each) => each.content.widgets.includes(cell));
        return panel && isChapter(panel.content) ? panel : undefined;
      };

      tracker.widgetAdded.connect((_, { content, context }) => {
        const watchAll = () => content.widgets.forEach((cell) => watch(cell, MimeModel));
        context.ready.then(watchAll);
        content.modelContentChanged.connect(watchAll);
      });

      NotebookActions.executed.connect((_, { cell }) => {
        const panel = isProse(cell) && chapterOf(cell);
        if (!panel) return;
        watch(cell, MimeModel);
        fill(panel, cell);
      });

      // JupyterLab has no signal between sending one cell and sending the next.
      const execute = CodeCell.execute;
      CodeCell.execute = (cell, session, metadata) => {
        const panel = chapterOf(cell);
        if (!panel) return execute(cell, session, metadata);
        const done = execute(cell, session, { ...metadata, [KEY]: outline(panel.content, cell) });
        const cells = panel.content.widgets;
        for (const next of cells.slice(cells.indexOf(cell) + 1)) {
          if (next.model.type === "code") break;
          if (isProse(next)) fill(panel, next);
        }
        return done;
      };
    }
    return { id: "stockbook-prose:plugin", autoStart: true, requires: [INotebookTracker], activate };
  }

  let shared;
  const library = async (name) => (await Object.values(shared[`@jupyterlab/${name}`])[0].get())();
  (window._JUPYTERLAB ??= {})["stockbook-prose"] = {
    init: (scope) => void (shared = scope),
    async get() {
      const libraries = await Promise.all(["notebook", "cells", "rendermime"].map(library));
      return () => ({ __esModule: true, default: plugin(...libraries) });
    },
  };
})();
