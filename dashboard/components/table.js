function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

// Numbers by value and text by alphabet; empty cells come last either way.
function compared(a, b, sign) {
  const [first, second] = [a, b].map((cell) => String(cell ?? ""))
  if (!first || !second) return !first - !second
  return sign * (parseFloat(first) - parseFloat(second) || first.localeCompare(second, undefined, {numeric: true}))
}

export function render({model}) {
  const frame = Object.assign(document.createElement("div"), {className: "frame", tabIndex: 0})
  let lines = new Map()
  let current = null
  let order = null

  function mark(key) {
    lines.get(current)?.setAttribute("aria-selected", "false")
    current = key
    const line = lines.get(key)
    if (!line) return
    line.setAttribute("aria-selected", "true")
    // Not scrollIntoView, which would also scroll a notebook.
    const header = frame.querySelector("thead").offsetHeight
    const lowest = line.offsetTop + line.offsetHeight - frame.clientHeight
    frame.scrollTop = Math.min(Math.max(frame.scrollTop, lowest), line.offsetTop - header)
  }

  function select(key) {
    mark(key)
    model.send_msg({event: "select", key})
  }

  function sort(field) {
    order = order?.field !== field ? {field, sign: 1} : order.sign > 0 ? {field, sign: -1} : null
    fill()
  }

  function editor(cell, row, {field, title, edit}) {
    const input = make(Array.isArray(edit) ? "select" : "input", cell, {disabled: Boolean(row.locked)})
    input.setAttribute("aria-label", `${title} ${row[model.columns[0].field]}`)
    for (const choice of Array.isArray(edit) ? new Set([...edit, row[field]]) : []) {
      make("option", input, {textContent: choice, value: choice})
    }
    const property = edit === "switch" ? "checked" : "value"
    if (edit === "switch") input.type = "checkbox"
    input[property] = row[field]
    input.onchange = () => {
      row[field] = input[property]
      model.send_msg({event: "edit", key: row.key, field, value: row[field]})
    }
  }

  function fill() {
    const scrolled = frame.scrollTop
    frame.replaceChildren()
    lines = new Map()
    const table = make("table", frame)
    table.setAttribute("role", "grid")
    table.setAttribute("aria-label", model.caption)
    const head = make("tr", make("thead", table))
    for (const {field, title, tip = "", style = ""} of model.columns) {
      const cell = make("th", head, {textContent: title, title: tip, className: style, onclick: () => sort(field)})
      if (order?.field === field) cell.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending")
    }
    make("th", head)
    const body = make("tbody", table)
    const rows = [...model.rows]
    if (order) rows.sort((a, b) => compared(a[order.field], b[order.field], order.sign))
    for (const row of rows) {
      const line = make("tr", body, {className: row.faint ? "faint" : "", onclick: () => select(row.key)})
      line.classList.toggle("warned", Boolean(row.warned))
      for (const column of model.columns) {
        const {field, style = "", edit} = column
        const cell = make("td", line, {className: style})
        if (edit && field in row) editor(cell, row, column)
        else cell.textContent = row[field] ?? ""
        if (style === "bar") cell.style.setProperty("--part", Number(row[field]))
        if (style === "words") cell.title = row[field]
      }
      const last = make("td", line, {className: "action"})
      if (row.action) {
        make("button", last, {textContent: row.action}).onclick = (event) => {
          event.stopPropagation()
          model.send_msg({event: "action", key: row.key})
        }
      }
      lines.set(row.key, line)
    }
    if (!model.rows.length) make("p", frame, {textContent: model.empty})
    frame.scrollTop = scrolled
    mark(model.selected)
  }

  frame.addEventListener("keydown", (event) => {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key]
    if (!step || event.target.matches("input, select")) return
    event.preventDefault()
    event.stopPropagation()
    const keys = [...lines.keys()]
    const next = keys[keys.indexOf(current) + step]
    if (next !== undefined) select(next)
  })
  for (const name of ["rows", "columns", "empty"]) model.on(name, fill)
  model.on("selected", () => mark(model.selected))
  new ResizeObserver(() => mark(current)).observe(frame)
  fill()
  return frame
}
