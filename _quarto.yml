# The report's title, formats and theme. `stockbook report` copies this to build/ with the list of
# chapters. The built-in renderer and the PDF's layout follow only the settings marked *.

# Quarto cannot run the chapters, so here `quarto render` and `quarto preview` hand over to Stockbook.
project:
  type: website
  render: [none.qmd]
  output-dir: .quarto/unused
  post-render: stockbook report --from-quarto
  preview:
    serve: { cmd: "stockbook preview --no-browser --port {port}", ready: The preview is at }

book:
  title: Stock assessments  # *
  subtitle: Data, models, uncertainty and advice  # *
  # author: Your name  # *
  date: today  # *
  date-format: D MMMM YYYY
  page-footer: Made with Stockbook. This report is not a government publication.  # *

lang: en-GB

format:
  html:  # * Remove this section for no web pages. Add `css: FILE` for styles of your own.
    theme: default
    mainfont: Segoe UI, Helvetica Neue, Liberation Sans, Arial, sans-serif  # *
    linkcolor: "#0b5c8a"  # * Also the colour of titles, in both formats.
    html-math-method: mathml
    toc: true
    toc-expand: true
    language:
      title-block-published: Date
  typst:  # * Remove this section for no PDF.
    papersize: a4  # *
    mainfont: Libertinus Serif  # *
    fontsize: 11pt  # *
    citeproc: true
  # docx: default  # * Take off the first # for a Word copy of each stock's report.
