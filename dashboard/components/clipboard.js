export function render({model}) {
  const root = Object.assign(document.createElement("div"), {className: "clipping"})
  const [text, button] = ["pre", "button"].map((tag) => root.appendChild(document.createElement(tag)))
  function fill() {
    text.textContent = model.text
    button.textContent = "Copy"
  }
  function hand(event) {
    event.preventDefault()
    event.stopImmediatePropagation()
    event.clipboardData.setData("text/plain", model.text)
    if (model.html) event.clipboardData.setData("text/html", model.html)
  }
  // Not navigator.clipboard, which a page that is served to a class over plain HTTP does not have.
  button.onclick = () => {
    addEventListener("copy", hand, true)
    button.textContent = document.execCommand("copy") ? "Copied" : "Select the text to copy it"
    removeEventListener("copy", hand, true)
  }
  model.on("text", fill)
  fill()
  return root
}
