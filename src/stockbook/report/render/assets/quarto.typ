// Added to Quarto's PDF, so that tables fit the page and may run over it.
#show table: set text(size: 8pt, hyphenate: false)
#show table: set par(justify: false)
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
