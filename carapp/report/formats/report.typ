#let report = json(bytes(sys.inputs.report))
#let accent = rgb("#14598a")
#let tint = rgb("#eaf3fa")
// Lets a long name without spaces wrap inside its cell.
#let breakable(words) = words.replace(regex("\S{70,}|\S{8,}_\S{14,}"), m => m.text.clusters().join("\u{200b}"))

#set document(title: report.title)
#set page(paper: "a4", margin: 20mm, numbering: "1 of 1")
#set text(font: report.fonts, size: 9.5pt, fill: rgb("#1c2330"), lang: "en")
#set par(leading: 0.6em, spacing: 0.9em)
#show heading.where(level: 1): set text(size: 16pt)
#show heading.where(level: 2): set text(size: 11pt, fill: accent)
#show heading: set block(above: 1.3em, below: 0.7em)

#let draw(item, scale) = {
  if item.kind == "Heading" {
    heading(level: item.level, item.text)
  } else if item.kind == "Paragraph" {
    let words = breakable(item.text)
    if item.style == "lead" {
      block(fill: tint, inset: 8pt, width: 100%, stroke: (left: 3pt + accent), strong(words))
    } else if item.style == "code" {
      // Whole, and with the table above it, so that the last page is never a few stray lines.
      block(breakable: item.text.len() > 3000, fill: luma(245), inset: 8pt, width: 100%, text(size: 8.5pt, raw(item.text, block: true)))
    } else if item.style == "small" {
      block(sticky: item.keep_with_next, text(size: 8pt * scale, fill: rgb("#4a5361"), words))
    } else {
      block(sticky: item.keep_with_next, words)
    }
  } else if item.kind == "Bullets" {
    block(sticky: item.keep_with_next, list(spacing: 0.8em, ..item.items.map(breakable)))
  } else if item.kind == "Figure" {
    block(width: 100%, align(center, image(bytes(item.svg), format: "svg", width: 100% * scale, alt: item.alt)))
  } else {
    set text(size: if item.header.len() > 5 { 6.8pt } else { 8pt })
    show table.cell: cell => if cell.y == 0 or cell.y - 1 == item.marked { strong(cell) } else { cell }
    block(breakable: item.rows.len() > 12, sticky: item.keep_with_next, table(
      columns: item.shares.map(share => share * 1fr),
      align: (x, y) => (if x < item.text_columns { left } else { right }) + (if y == 0 { bottom } else { horizon }),
      stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { 0.3pt + luma(200) }),
      fill: (x, y) => if y - 1 == item.marked { tint },
      inset: (x: 3pt, y: 3.5pt),
      table.header(..item.header.map(breakable)),
      ..item.rows.flatten().map(breakable),
    ))
  }
}

#let break-at = report.blocks.position(item => item.at("new_page", default: false))
#let page-one(scale) = {
  set text(size: 9.5pt * scale)
  heading(level: 1, report.title)
  for item in report.blocks.slice(0, break-at) { draw(item, scale) }
}
// Page one is set a little smaller if that keeps it to one page.
#context {
  let fits(scale) = measure(page-one(scale), width: 170mm).height <= 257mm
  let scale = (1, 0.95, 0.9, 0.85).find(fits)
  page-one(if scale == none { 1 } else { scale })
}
#for item in report.blocks.slice(break-at) {
  if item.at("new_page", default: false) { pagebreak(weak: true) }
  draw(item, 1)
}
