// Follows book.typ in Quarto's PDF, and sets what Quarto writes in the same layout.

// A number within its chapter, or a plain one if the chapter has none.
#let within-chapter(number) = {
  let chapter = query(heading.where(level: 1).before(here())).at(-1, default: none)
  if chapter != none and chapter.numbering != none {
    numbering(chapter.numbering, counter(heading).get().first()) + "."
  }
  str(number)
}

// Quarto does this for a chapter, but not for a stock's title page.
#let restart-numbers() = {
  for kind in ("quarto-float-fig", "quarto-float-tbl") { counter(figure.where(kind: kind)).update(0) }
  counter(math.equation).update(0)
}

// Quarto calls these four by name.
#let equation-numbering(number) = "(" + within-chapter(number) + ")"
#let subfloat-numbering(number, panel) = within-chapter(number) + numbering("a", panel)
#let appendices(title, body, ..options) = {
  // The letters mark the appendices, so Quarto's heading for them all is left out.
  show heading.where(body: [#title]): set heading(outlined: false, bookmarked: false)
  show heading.where(body: [#title]): none
  set heading(numbering: "A.1")
  counter(heading).update(0)
  body
}
#let callout = (body: [], title: [], icon_color: black, ..options) => {
  let styles = ("#cc1914": "important", "#eb9113": "warning", "#fc5300": "caution")
  callout(styles.at(icon_color.to-hex(), default: "note"), title, body)
}

#set heading(numbering: "1.1", outlined: false)
#show heading.where(level: 1): set heading(outlined: true)
#show heading.where(level: 2): set heading(bookmarked: true)
#show heading: it => heading-text(
  it.level,
  if it.numbering == none { "" } else { counter(heading).display(it.numbering) },
  it.body,
)

#show ref: set text(fill: accent)

#set figure(numbering: within-chapter)
#let number-of(float) = float.counter.display(float.numbering)
#let words-of(float) = if float.caption != none { float.caption.body }
#show figure: set align(left)
#show figure.where(kind: "quarto-float-fig"): it => numbered-figure(number-of(it), "", words-of(it), it.body)
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#show figure.where(kind: "quarto-float-tbl"): it => {
  let long = measure(it.body, width: page.width - 2 * side-margin).height > 9cm
  numbered-table(number-of(it), "", long: long, words-of(it), it.body)
}

#set table(inset: 4pt, stroke: (_, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.3pt + luma(215) }, top: if y == 0 { 0.6pt + ink }))
#set table.hline(stroke: 0.6pt + ink)
#set table.cell(breakable: false)
#show table: set text(font: sans, size: 7.5pt, hyphenate: false)
#show table: set par(justify: false, leading: 0.45em)
#show table.cell.where(y: 0): set text(weight: "bold")
