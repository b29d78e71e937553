// Added to Quarto's PDF, so that tables fit the page and may run over it.
#show table: set text(size: 7.5pt, hyphenate: false)
#show table: set par(justify: false, first-line-indent: 0pt)
#set table(inset: 4pt, stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.3pt + luma(215) }))
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#show figure.caption: set text(size: 9pt)
#show figure.caption.where(position: top): block.with(sticky: true)

// A stock's title page has room to list its chapters, but not their sections.
#state("outline-small-depth-state", none).update(1)

// The foot of each page says if it is a draft, or rests on simulated data.
#let stamps = state("stamps", "")
#set page(footer: context align(right, text(size: 8pt, weight: "bold", fill: rgb("#b3400a"), stamps.get())))
