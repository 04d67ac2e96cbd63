function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

export function render({model}) {
  const list = document.createElement("ul")
  function fill() {
    list.replaceChildren()
    model.lines.forEach(({kind, lead, text, buttons}, line) => {
      const item = make("li", list, {className: kind})
      make("strong", item, {textContent: `${lead} `})
      item.append(text)
      buttons.forEach((textContent, button) => {
        make("button", item, {textContent, onclick: () => model.send_msg({line, button})})
      })
    })
  }
  model.on("lines", fill)
  fill()
  return list
}
