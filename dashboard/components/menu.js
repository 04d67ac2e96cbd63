export function render({model}) {
  const nav = document.createElement("nav")
  const buttons = new Map()

  function mark(active) {
    for (const [title, button] of buttons) {
      button.setAttribute("aria-current", title === active ? "page" : "false")
      button.dataset.badge = model.badges[title] || ""
    }
    // Not scrollIntoView, which would also scroll the page.
    const button = buttons.get(active)
    if (button) nav.scrollLeft = button.offsetLeft - (nav.clientWidth - button.offsetWidth) / 2
  }

  for (const {heading, titles} of model.sections) {
    const section = nav.appendChild(document.createElement("section"))
    if (heading) section.append(Object.assign(document.createElement("span"), {textContent: heading}))
    for (const title of titles) {
      const onclick = () => {
        mark(title)
        model.send_msg({title})
      }
      buttons.set(title, Object.assign(document.createElement("button"), {textContent: title, onclick}))
      section.append(buttons.get(title))
    }
  }
  for (const name of ["active", "badges"]) model.on(name, () => mark(model.active))
  new ResizeObserver(() => mark(model.active)).observe(nav)
  mark(model.active)
  return nav
}
