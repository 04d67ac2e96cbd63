// Session storage belongs to one tab. Unlike a cookie or a part of the address, it reaches no other tab, and
// is not passed on with a link.
const NAME = `automodal ${location.pathname}`

function stored(use) {
  try {
    return use(sessionStorage)
  } catch {
    return null // the browser allows no storage
  }
}

export function render({model, view}) {
  const root = document.createElement("div")
  function say(kind, text, label, act) {
    const veil = Object.assign(document.createElement("div"), {className: kind})
    const notice = veil.appendChild(Object.assign(document.createElement("p"), {textContent: text, role: "alert"}))
    if (label) notice.append(Object.assign(document.createElement("button"), {textContent: label, onclick: act}))
    root.replaceChildren(veil)
  }

  const key = stored((storage) => storage.getItem(NAME))
  if (key) say("resuming", "Bringing back your work…")
  model.on("msg:custom", ({key, forgotten}) => {
    stored((storage) => storage.setItem(NAME, key))
    root.dataset.ready = ""
    root.replaceChildren()
    if (!forgotten) return
    const text = `This tab starts afresh. Its work is kept for ${model.minutes} minutes, while the server runs and has room.`
    say("forgotten", text, "Close", () => root.replaceChildren())
  })
  view.model.document.on_event("connection_lost", () => {
    const text =
      "The server has stopped or cannot be reached, so this page no longer responds. " +
      `If it is still running, a reload within ${model.minutes} minutes brings back your work.`
    say("lost", text, "Reload", () => location.reload())
  })
  root.className = "tab"
  model.send_msg({key})
  return root
}
