function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

export function render({model}) {
  const frame = Object.assign(document.createElement("div"), {className: "frame", tabIndex: 0})
  let lines = new Map()
  let current = null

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

  function fill() {
    const scrolled = frame.scrollTop
    frame.replaceChildren()
    lines = new Map()
    const table = make("table", frame)
    table.setAttribute("role", "grid")
    table.setAttribute("aria-label", model.caption)
    const head = make("tr", make("thead", table))
    for (const {title, tip = "", style = ""} of model.columns) {
      make("th", head, {textContent: title, title: tip, className: style})
    }
    make("th", head)
    const body = make("tbody", table)
    for (const row of model.rows) {
      const line = make("tr", body, {className: row.faint ? "faint" : "", onclick: () => select(row.key)})
      for (const {field, style = ""} of model.columns) {
        const cell = make("td", line, {textContent: row[field], className: style})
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
    if (!step) return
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
