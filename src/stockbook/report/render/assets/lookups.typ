// Follows book.typ in the built-in renderer's PDFs. `numbers` and `names` are this file's own, by label.
#let numbered(name) = (numbers.at(name, default: ""), name)

// A stock's own file may lack what a link leads to.
#let inward(name, body) = if settings.stock == "" { link(label(name), body) } else {
  context if query(label(name)).len() > 0 { link(label(name), body) } else { body }
}

#let refer(name, bare) = {
  let words = if bare { names.at(name).split("\u{a0}").last() } else { names.at(name) }
  if name in numbers { link(label(name), words) } else { words }
}
