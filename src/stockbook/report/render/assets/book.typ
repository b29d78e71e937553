// The layout of the PDF, under either renderer. `settings` is defined above, and the pages follow.
#let sans = ("Liberation Sans", "Arial", "Helvetica", "DejaVu Sans", "Libertinus Serif")
#let accent = if settings.accent.starts-with("#") { rgb(settings.accent) } else { rgb("#0b5c8a") }
#let ink = rgb("#1f2933")
#let grey = rgb("#616e7c")
#let alarm = rgb("#b3400a")
#let side-margin = 2.2cm
#let role = state("role", "front")
#let horizontalrule = line(length: 100%, stroke: 0.4pt + grey)
#let anchor(name) = if name != "" [#metadata(none)#label(name)]

#let running(place, flags) = {
  set text(font: sans, size: 8pt, fill: grey)
  grid(columns: (1fr, auto), gutter: 1em, place, text(fill: alarm, weight: "bold", flags))
}

#let heading-text(level, number, body) = block(above: 1.7em, below: if level == 1 { 1.2em } else { 0.8em }, sticky: true, {
  let size = if role.get() == "part" and level == 1 { 24pt } else { (18pt, 12.5pt, 10.5pt, 10pt).at(calc.min(level, 4) - 1) }
  set text(font: sans, size: size, weight: "bold", fill: if level == 1 { accent } else { ink }, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  if number != "" { text(fill: grey, weight: "regular", number) + h(0.6em) }
  body
})
#show heading: set text(size: 11pt)

// A stock's chapters sit one level below its title in the bookmarks.
#let titled(level, number, name, body) = context {
  let kind = role.get()
  show heading: it => heading-text(level, number, it.body)
  let title = heading(
    level: level + if kind == "stock" { 1 } else { 0 },
    numbering: if number != "" { (..) => number },
    outlined: level == 1,
    bookmarked: level <= 2,
    body,
  )
  if name == "" { title } else [#title#label(name)]
}

#let part-contents(..chapters) = if chapters.pos().len() > 0 {
  v(1.5em)
  set text(font: sans, size: 9.5pt)
  outline(title: none, indent: 0pt, target: selector.or(..chapters.pos()))
}

#let callout(style, title, body) = {
  let colour = (important: alarm, warning: alarm, caution: rgb("#946200")).at(style, default: accent)
  block(width: 100%, fill: colour.lighten(93%), stroke: (left: 2pt + colour), inset: (x: 9pt, y: 7pt), spacing: 0.9em, {
    set text(font: sans, size: 8.5pt)
    set par(justify: false)
    text(fill: colour, weight: "bold", title) + h(0.4em)
    body
  })
}

#let caption(name, words) = {
  set text(font: sans, size: 8.5pt)
  set par(justify: false, leading: 0.55em)
  [#text(weight: "bold", fill: accent, name + ".") #words]
}

#let numbered-figure(number, name, words, body) = block(width: 100%, breakable: false, spacing: 1.7em, {
  anchor(name)
  align(center, body)
  block(above: 0.7em, caption("Figure " + number, words))
})

#let numbered-table(number, name, long: false, words, body) = block(width: 100%, breakable: long, spacing: 1.7em, {
  // Room for the caption and a few rows, so that a long table does not start at a page's foot.
  if long { block(height: 4.5cm, breakable: false, spacing: 0pt); v(-4.5cm) }
  block(sticky: true, above: 0pt, below: 0.7em, anchor(name) + caption("Table " + number, words))
  body
})

#let ruled(widths, aligns, share, scale, header-rows, ..cells) = {
  set text(font: sans, size: 8.5pt * scale, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  show table.cell: it => if it.y < header-rows { strong(it) } else { it }
  let split = header-rows * widths.len()
  block(width: calc.max(share, 55%), table(
    columns: widths,
    align: (x, y) => aligns.at(x) + if y < header-rows { bottom } else { top },
    inset: (x: 0.55em, y: 0.45em),
    stroke: (_, y) => (bottom: if y < header-rows { 0.6pt + ink } else { 0.3pt + luma(215) }, top: if y == 0 { 0.6pt + ink }),
    table.header(..cells.pos().slice(0, split)),
    ..cells.pos().slice(split).map(cell => table.cell(breakable: false, cell)),
  ))
}

// An equation that is wider than the page is shrunk to fit.
#let displayed(number, name, body) = block(width: 100%, breakable: false, spacing: 1em, {
  anchor(name)
  grid(columns: (1fr, auto), align: (center + horizon, right + horizon), gutter: 0.8em,
    layout(room => {
      let width = measure(body).width
      if width > room.width { scale(room.width / width * 100%, reflow: true, box(width: width, body)) } else { body }
    }),
    if number != "" [(#number)],
  )
})

#set document(title: settings.title, author: if settings.author == "" { () } else { settings.author })
#set page(paper: settings.paper, margin: (x: side-margin, top: 2.5cm, bottom: 2.4cm), numbering: none)
#set text(font: (settings.font, "Libertinus Serif"), size: float(settings.size) * 1pt, fill: ink, lang: "en", region: "GB")
#set par(justify: true, leading: 0.6em, spacing: 1em)
#set smartquote(enabled: false)
#set list(indent: 0.8em)
#set enum(indent: 0.8em)
#show link: set text(fill: accent)
#show raw: set text(size: 1.05em)
#show <refs>: set par(hanging-indent: 1.5em, justify: false)

#page({
  set text(font: sans, hyphenate: false)
  set par(justify: false, leading: 0.45em)
  v(26%)
  if settings.draft { block(text(size: 13pt, weight: "bold", fill: alarm)[DRAFT: run at quick effort, and not for use]) }
  if settings.simulated { block(text(size: 13pt, weight: "bold", fill: alarm)[SIMULATED DATA: what rests on them does not describe the real fishery]) }
  block(above: 2.2em, below: 1.4em, text(size: 32pt, weight: "bold", fill: accent, settings.title))
  if settings.subtitle != "" { block(below: 1.4em, text(size: 15pt, settings.subtitle)) }
  line(length: 100%, stroke: 1.2pt + accent)
  for words in (settings.author, settings.date) { if words != "" { block(text(size: 12pt, words)) } }
  v(1fr)
  text(size: 9pt, fill: grey, settings.footer)
})

#set page(header: running("", (if settings.draft { "DRAFT" }, if settings.simulated { "SIMULATED DATA" }).filter(flag => flag != none).join(" · ")), footer: context {
  set text(font: sans, size: 8pt, fill: grey)
  grid(columns: (1fr, auto), gutter: 1em, settings.title, counter(page).display())
})

#{
  set text(font: sans, size: 9.5pt)
  block(below: 1.4em, text(size: 18pt, weight: "bold", fill: accent)[Contents])
  show outline.entry: it => {
    let place = it.element.location()
    if role.at(place) == "stock" { return block(inset: (left: 1.2em), above: 0.6em, breakable: false, it) }
    let line = it.indented(it.prefix(), it.body() + h(1fr) + it.page())
    block(above: 1.1em, below: 0.6em, breakable: false, sticky: role.at(place) == "part", link(place, text(fill: ink, weight: "bold", line)))
  }
  outline(title: none, indent: 0pt)
}

