// Mode shapes on 2-D canvases. Everything after the shapes have arrived happens here, in the browser.

const PERIOD_MS = 1600
// Yaw about Z, then pitch above the XY plane.
const VIEWS = {"3-D": [-0.6, 0.5], Top: [0, Math.PI / 2], Front: [0, 0], Side: [-Math.PI / 2, 0]}
// A picture is 17 cm wide at 300 dots to the inch, and a GIF fits a slide.
const PICTURE_WIDTH = 2000
const GIF_WIDTH = 800
const GIF_FRAMES = 32
// A moving surface on a fine screen gets no more pixels than can be filled 60 times a second.
const MOVING_PIXELS = 600_000
const PRINT_RATIO = 3
const PAPER_INK = "rgb(29, 36, 44)"
const CAPTION = 22

function add(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

export function render({model}) {
  const root = Object.assign(document.createElement("div"), {className: "shape"})
  const grid = add("div", root, {className: "frames"})
  // All frames share it, and so they turn together and move in step.
  const view = {
    angles: [...VIEWS["3-D"]],
    zoom: 1,
    amplitude: 0.14,
    numbers: false,
    phase: 0,
    playing: !matchMedia("(prefers-reduced-motion: reduce)").matches,
  }
  const frames = []
  const seen = () => ({...view, numbers: view.numbers !== Boolean(model.shape.numbered)})

  function screenRatio() {
    if (!view.playing || !model.shape.scene?.faces?.length) return devicePixelRatio
    const fitting = Math.sqrt(MOVING_PIXELS / (grid.clientWidth * grid.clientHeight))
    return Math.min(devicePixelRatio, Math.max(fitting, 1))
  }

  let ink = null
  function draw(which, ratio = screenRatio()) {
    ink = getComputedStyle(root).color
    for (const {canvas, motion} of which) {
      drawShape(canvas, canvas.clientWidth, canvas.clientHeight, ratio, model.shape.scene, motion, seen(), ink)
    }
  }
  const inSight = () => frames.filter((frame) => frame.visible)
  const redraw = () => draw(inSight())
  const sight = new IntersectionObserver((changes) => {
    for (const {target, isIntersecting} of changes) {
      const frame = frames.find(({canvas}) => canvas === target)
      if (frame && (frame.visible = isIntersecting)) draw([frame])
    }
  })

  function newFrame() {
    const box = add("div", grid, {className: "frame"})
    const frame = {box, caption: add("span", box), canvas: add("canvas", box), visible: false}
    frame.canvas.setAttribute("role", "img")
    frame.canvas.setAttribute("aria-label", "Mode shape")
    sight.observe(frame.canvas)
    addTurning(frame.canvas, view, redraw, () => frame.key != null && model.send_msg({key: frame.key}))
    return frame
  }

  function fill() {
    const {scene, motion, title, gallery, frames: several} = model.shape
    const contents = several?.length ? several : [{motion, title}]
    root.classList.toggle("solid", scene?.flat === false)
    root.classList.toggle("empty", !contents[0].motion)
    root.classList.toggle("gallery", Boolean(gallery))
    grid.style.setProperty("--share", `${100 / Math.ceil(Math.sqrt(1.5 * contents.length)) - 1}%`)
    for (const {box, canvas} of frames.splice(contents.length)) {
      sight.unobserve(canvas)
      box.remove()
    }
    contents.forEach(({motion, title = "", key}, n) => {
      const frame = Object.assign((frames[n] ??= newFrame()), {motion, title, key})
      frame.caption.textContent = frame.caption.title = several ? title : ""
    })
    mark()
    redraw()
  }

  function mark() {
    for (const {box, key} of frames) box.setAttribute("aria-current", key != null && key === model.selected)
  }

  function forPaper() {
    view.phase = 0
    draw(frames, PRINT_RATIO)
  }

  let before = 0
  let request = requestAnimationFrame(function tick(now) {
    if (view.playing) view.phase += (2 * Math.PI * Math.min(now - before, 100)) / PERIOD_MS
    // The ink changes with the theme.
    if (inSight().length && (view.playing || ink !== getComputedStyle(root).color)) redraw()
    before = now
    request = requestAnimationFrame(tick)
  })
  new ResizeObserver(redraw).observe(grid)
  addEventListener("beforeprint", forPaper)
  model.on("shape", fill)
  model.on("selected", mark)
  model.on("remove", () => {
    cancelAnimationFrame(request)
    removeEventListener("beforeprint", forPaper)
  })
  fill()
  root.append(tools(view, redraw, (format) => save(format, model.shape, frames, seen())))
  return root
}

function addTurning(canvas, view, draw, clicked) {
  let travel = 0
  canvas.onpointerdown = (event) => {
    travel = 0
    canvas.setPointerCapture(event.pointerId)
  }
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return
    travel += Math.hypot(event.movementX, event.movementY)
    view.angles = [view.angles[0] + event.movementX / 120, view.angles[1] + event.movementY / 120]
    draw()
  }
  canvas.onclick = () => travel < 5 && clicked()
  canvas.addEventListener("wheel", (event) => {
    // A plain wheel scrolls the notebook or the report; a pinch comes with ctrlKey too.
    if (!event.ctrlKey) return
    event.preventDefault()
    view.zoom = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 400), 0.3), 20)
    draw()
  }, {passive: false})
}

function tools(view, draw, save) {
  const row = Object.assign(document.createElement("div"), {className: "tools"})
  function button(textContent, className, act, title = "") {
    const made = add("button", row, {textContent, className, title})
    made.onclick = () => {
      act(made)
      draw()
    }
  }
  button(view.playing ? "Pause" : "Play", "", (self) => {
    Object.assign(view, {playing: !view.playing, phase: 0})
    self.textContent = view.playing ? "Pause" : "Play"
  })
  for (const [name, angles] of Object.entries(VIEWS)) {
    button(name, "solid-only", () => Object.assign(view, {angles: [...angles], zoom: 1}))
  }
  button("Numbers", "solid-only", (self) => self.setAttribute("aria-pressed", (view.numbers = !view.numbers)))
  const slider = add("input", row, {type: "range", min: 0.02, max: 0.4, step: 0.01, className: "solid-only", title: "Amplitude"})
  slider.value = view.amplitude
  slider.oninput = () => {
    view.amplitude = Number(slider.value)
    draw()
  }
  const saving = (format) => (self) => {
    self.disabled = true
    save(format).finally(() => (self.disabled = false))
  }
  button("Picture", "", saving("png"), "Save as a PNG of print size")
  button("GIF", "", saving("gif"), "Save as an animated GIF")
  return row
}

// The frames as they are arranged and turned on the screen, on white and with their titles.
async function save(format, {scene, name = "shape"}, frames, view) {
  if (!frames[0].motion) return
  const boxes = frames.map(({box}) => box.getBoundingClientRect())
  const columns = boxes.filter(({top}) => top === boxes[0].top).length
  const [width, height] = [Math.round(boxes[0].width), Math.round(Math.min(boxes[0].height, 0.8 * boxes[0].width))]
  const rows = Math.ceil(frames.length / columns)
  const ratio = (format === "gif" ? GIF_WIDTH : PICTURE_WIDTH) / (columns * width)
  const contents = frames.map(({motion, title}) => ({motion, title}))
  const [sheet, one] = [0, 1].map(() => document.createElement("canvas"))
  Object.assign(sheet, {width: Math.round(columns * width * ratio), height: Math.round(rows * (height + CAPTION) * ratio)})
  const pen = sheet.getContext("2d", {willReadFrequently: true})
  pen.scale(ratio, ratio)

  function picture(part) {
    pen.fillStyle = "white"
    pen.fillRect(0, 0, columns * width + 1, rows * (height + CAPTION) + 1)
    Object.assign(pen, {fillStyle: PAPER_INK, font: "13px sans-serif", textAlign: "center", textBaseline: "middle"})
    contents.forEach(({motion, title}, n) => {
      const [left, top] = [(n % columns) * width, Math.floor(n / columns) * (height + CAPTION)]
      drawShape(one, width, height, ratio, scene, motion, {...view, phase: 2 * Math.PI * part}, PAPER_INK)
      pen.drawImage(one, left, top + CAPTION, width, height)
      pen.fillText(title, left + width / 2, top + 0.6 * CAPTION, width - 8)
    })
    return pen.getImageData(0, 0, sheet.width, sheet.height)
  }

  picture(0)
  const file = format === "gif" ? await gif(picture, GIF_FRAMES, PERIOD_MS) : await new Promise((done) => sheet.toBlob(done))
  const link = Object.assign(document.createElement("a"), {download: `${name}.${format}`, href: URL.createObjectURL(file)})
  link.click()
  // The save dialog may stay open for a while before it reads the address.
  setTimeout(() => URL.revokeObjectURL(link.href), 120_000)
}
