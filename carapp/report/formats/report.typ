#let report = json(bytes(sys.inputs.report))
#let accent = rgb("#14598a")
#let tint = rgb("#eaf3fa")
#let muted = rgb("#4a5361")
// Lets a long name without spaces wrap inside its cell.
#let breakable(words) = words.replace(regex("\S{70,}|\S{8,}_\S{24,}"), m => m.text.clusters().join("\u{200b}"))

#set document(title: report.title)
#set page(paper: "a4", margin: (x: 20mm, top: 17mm, bottom: 20mm), numbering: "1 of 1")
#set text(font: report.fonts, size: 10.5pt, fill: rgb("#1c2330"), lang: "en", ligatures: false, hyphenate: false)
#set par(leading: 0.5em, spacing: 0.85em)
#show heading.where(level: 1): set text(size: 1.15em)
#show heading.where(level: 2): set text(size: 0.98em, fill: accent)
#show heading.where(level: 1): set block(above: 1.5em, below: 0.7em)
#show heading.where(level: 2): set block(above: 1.15em, below: 0.6em)
#show regex("\\bp [<=] [0-9.]+"): box
#if report.plan != "" {
  pdf.attach("plan.json", bytes(report.plan), mime-type: "application/json", description: "The analysis plan")
}

#let small(body) = text(size: 0.86em, fill: muted, body)

#let draw-table(item, scale) = {
  let count = item.rows.len()
  // A long table may break, but never within its first or last rows, nor after a group's heading.
  // A hidden first column holds each such run of rows together.
  let runs = item.runs.fold((:), (runs, run) => runs + ((str(run.at(0))): run.at(1)))
  // Its note is then a last row, in the last run, so that it never stands alone on a page.
  let holds-note = item.note != "" and item.runs.len() > 1
  if holds-note { runs.at(str(item.runs.last().at(0))) += 1 }
  let cells = ()
  for (y, row) in item.rows.enumerate() {
    if str(y) in runs { cells.push(table.cell(rowspan: runs.at(str(y)), breakable: false, inset: 0pt, stroke: none, [])) }
    for (x, words) in row.enumerate() {
      let body = breakable(words)
      if y in item.headings and x > 0 { body = emph(body) }
      else if y in item.headings or y == item.marked or (item.is_list and x == 0) { body = strong(body) }
      if x == 0 and y in item.indented { body = pad(left: item.indent * 1mm, body) }
      cells.push(table.cell(fill: if y == item.marked { tint }, body))
    }
  }
  let rule = table.hline(stroke: 0.7pt)
  let note = table.cell(colspan: item.widths.len(), align: left, inset: (x: 0pt, top: 0.7em, bottom: 0pt), {
    set text(size: 10.5pt * scale)
    set par(leading: 0.5em)
    small(breakable(item.note))
  })
  let header = table.header(rule, [], ..item.header.map(words => strong(breakable(words))), table.hline(stroke: 0.5pt))
  let first-row = if item.is_list { 0 } else { 1 }
  block(breakable: item.runs.len() > 1, sticky: item.keep_with_next, above: 1.1em, below: 1.1em, {
    if item.caption != "" { block(sticky: true, below: 0.55em, text(size: 0.93em, strong(breakable(item.caption)))) }
    block(sticky: item.note != "" and not holds-note, below: 0.55em, {
      set text(size: calc.min(item.size * 1.25, 9.6) * 1pt * scale)
      set par(leading: 0.4em)
      table(
        columns: (0pt, ..item.widths.map(width => width * 1mm)),
        align: (x, y) => (if x <= item.text_columns { left } else { right }) + (if y < first-row { bottom } else { top }),
        stroke: (x, y) => if y > first-row { (top: 0.3pt + luma(215)) },
        inset: (x: item.padding * 1mm, y: 0.34em),
        ..if item.is_list { () } else { (header,) },
        ..cells,
        ..if item.is_list { () } else { (rule,) },
        ..if holds-note { (note,) },
      )
    })
    if item.note != "" and not holds-note { block(small(breakable(item.note))) }
  })
}

#let draw(item, scale) = {
  if item.kind == "Heading" {
    heading(level: item.level, item.text)
  } else if item.kind == "Answer" {
    let colour = rgb(item.colour)
    block(breakable: false, fill: colour.lighten(90%), inset: (x: 8pt, y: 0.6em), width: 100%, above: 0.6em, below: 0.8em, stroke: (left: 3pt + colour), {
      text(size: 1.08em, strong(breakable(item.headline)))
      linebreak()
      breakable(item.text)
    })
  } else if item.kind == "Paragraph" {
    let words = breakable(item.text)
    block(sticky: item.keep_with_next, if item.style == "small" { small(words) } else { words })
  } else if item.kind == "Bullets" {
    block(sticky: item.keep_with_next, list(spacing: 0.65em, ..item.items.map(breakable)))
  } else if item.kind == "Figure" {
    block(breakable: false, width: 100%, above: 1em, below: 1.2em, {
      block(width: 100%, below: 0.5em, align(center, image(bytes(item.svg), format: "svg", width: 100% * scale, alt: item.alt)))
      text(size: 0.93em, strong(breakable(item.caption) + "."))
      [ ]
      small(breakable(item.note))
    })
  } else {
    draw-table(item, scale)
  }
}

#let page-one(scale) = {
  set text(size: 10.5pt * scale)
  heading(level: 1, report.title)
  for item in report.blocks.slice(0, report.page_one) { draw(item, scale) }
}
// Page one is set a little smaller if that keeps it to one page. If nothing does, the rest follows on.
#context {
  let fits(scale) = measure(page-one(scale), width: 170mm).height <= 259mm
  let scale = (1, 0.96, 0.92, 0.88, 0.84).find(fits)
  page-one(if scale == none { 1 } else { scale })
  if scale != none { pagebreak(weak: true) }
}
#for item in report.blocks.slice(report.page_one) { draw(item, 1) }
