export function render({model}) {
  const area = document.createElement("label")
  const text = document.createElement("span")
  const input = Object.assign(document.createElement("input"), {type: "file", multiple: true})
  const veil = Object.assign(document.createElement("div"), {className: "veil", textContent: "Drop to open"})
  input.setAttribute("aria-label", model.text)
  area.title = `Files, a folder or a zip; up to ${model.limit / 1e6} MB`
  const say = (words) => Object.assign(text, {textContent: words ?? model.text, className: words ? "" : "idle"})
  say()
  area.append(text, input, veil)

  let answered = () => {}
  model.on("msg:custom", ({go}) => answered(go))
  const ask = (message) =>
    new Promise((resolve) => {
      answered = resolve
      model.send_msg(message)
    })

  async function send(files) {
    const total = files.reduce((sum, {file}) => sum + file.size, 0)
    if (!files.length || !(await ask({event: "begin", bytes: total}))) return
    let sent = 0
    for (const [index, {name, file}] of files.entries()) {
      for (let start = 0; start === 0 || start < file.size; start += model.chunk) {
        say(`Uploading… ${Math.round((100 * sent) / (total || 1))} %`)
        const data = await file.slice(start, start + model.chunk).arrayBuffer().catch(() => null)
        if (!(await ask(data ? {event: "chunk", file: index, name, data} : {event: "unreadable", name}))) return
        sent += data.byteLength
      }
    }
    await ask({event: "end"})
  }

  // One drop at a time, in order, so that the last one wins.
  let queue = Promise.resolve()
  function upload(files) {
    queue = queue.then(async () => {
      await send(await files).catch(() => ask({event: "unreadable", name: "the folder"}))
      say()
    })
  }

  input.addEventListener("change", () => {
    upload([...input.files].map((file) => ({name: file.name, file})))
    input.value = "" // so that the same file can be chosen again
  })

  const listening = new AbortController()
  model.on("remove", () => listening.abort())
  const listen = (target, type, handler) => target.addEventListener(type, handler, {signal: listening.signal})
  for (const target of model.whole_page ? [area, window] : [area]) {
    const mark = target === area ? "over" : "over-page"
    listen(target, "dragover", (event) => {
      if (!event.dataTransfer.types.includes("Files")) return
      event.preventDefault()
      event.stopPropagation()
      area.classList.add(mark)
    })
    listen(target, "dragleave", () => area.classList.remove(mark))
    listen(target, "drop", (event) => {
      if (!event.dataTransfer.types.includes("Files")) return
      event.preventDefault()
      event.stopPropagation()
      area.classList.remove("over", "over-page")
      const items = [...event.dataTransfer.items].filter((item) => item.kind === "file")
      upload(Promise.all(items.map(dropped)).then((found) => found.flat()).catch(() => []))
    })
  }
  return area
}

function dropped(item) {
  const entry = item.webkitGetAsEntry?.()
  const file = item.getAsFile()
  return entry?.isDirectory ? inside(entry) : [{name: file.name, file}]
}

async function inside(entry) {
  if (entry.name.startsWith(".")) return []
  if (entry.isFile) {
    return [{name: entry.fullPath.slice(1), file: await new Promise((...settle) => entry.file(...settle))}]
  }
  const reader = entry.createReader()
  const found = []
  for (;;) {
    const batch = await new Promise((...settle) => reader.readEntries(...settle))
    if (!batch.length) return found
    found.push(...(await Promise.all(batch.map(inside))).flat())
  }
}
