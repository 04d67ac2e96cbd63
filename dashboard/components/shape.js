// A mode shape on a 2-D canvas. Everything after the shape has arrived happens here, in the browser.

const BLUE = [43, 132, 198]
const PURPLE = [178, 104, 176]
const ORANGE = [232, 130, 30]
const GREY = "#8b95a1"
const PERIOD_MS = 1600
// Yaw about Z, then pitch above the XY plane.
const VIEWS = {"3-D": [-0.6, 0.5], Top: [0, Math.PI / 2], Front: [0, 0], Side: [-Math.PI / 2, 0]}

export function render({model}) {
  const root = Object.assign(document.createElement("div"), {className: "shape"})
  const canvas = root.appendChild(document.createElement("canvas"))
  canvas.setAttribute("role", "img")
  canvas.setAttribute("aria-label", "Mode shape")
  const view = {
    angles: [...VIEWS["3-D"]],
    zoom: 1,
    amplitude: 0.16,
    numbers: false,
    phase: 0,
    playing: !matchMedia("(prefers-reduced-motion: reduce)").matches,
  }

  let ink = null
  function draw() {
    const {clientWidth: width, clientHeight: height} = canvas
    const {scene, motion} = model.shape
    root.classList.toggle("solid", scene?.flat === false)
    const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio))
    if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, {width: columns, height: rows})
    const pen = canvas.getContext("2d")
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0)
    pen.clearRect(0, 0, width, height)
    ink = getComputedStyle(root).color
    if (!motion || !width) return
    Object.assign(pen, {font: "11px sans-serif", lineCap: "round", lineJoin: "round"})
    const paint = scene.flat ? drawChannels : drawWireframe
    paint(pen, width, height, scene, motion, view, ink)
  }

  let visible = true
  let before = 0
  let frame = requestAnimationFrame(function tick(now) {
    if (view.playing && visible) {
      view.phase += (2 * Math.PI * Math.min(now - before, 100)) / PERIOD_MS
      draw()
    } else if (visible && ink !== getComputedStyle(root).color) {
      draw() // the theme has changed
    }
    before = now
    frame = requestAnimationFrame(tick)
  })
  new IntersectionObserver((changes) => (visible = changes.at(-1).isIntersecting)).observe(canvas)
  new ResizeObserver(draw).observe(canvas)
  model.on("shape", draw)
  model.on("remove", () => cancelAnimationFrame(frame))
  addTurning(canvas, view, draw)
  root.append(tools(view, draw))
  return root
}

function addTurning(canvas, view, draw) {
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId)
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return
    view.angles = [view.angles[0] + event.movementX / 120, view.angles[1] + event.movementY / 120]
    draw()
  }
  canvas.addEventListener("wheel", (event) => {
    // A plain wheel scrolls the notebook or the report; a pinch comes with ctrlKey too.
    if (!event.ctrlKey) return
    event.preventDefault()
    view.zoom = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 400), 0.3), 20)
    draw()
  }, {passive: false})
}

function tools(view, draw) {
  const row = Object.assign(document.createElement("div"), {className: "tools"})
  function button(textContent, className, act) {
    const made = row.appendChild(Object.assign(document.createElement("button"), {textContent, className}))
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
  button("Nodes", "solid-only", (self) => self.setAttribute("aria-pressed", (view.numbers = !view.numbers)))
  const slider = row.appendChild(document.createElement("input"))
  Object.assign(slider, {type: "range", min: 0.02, max: 0.4, step: 0.01, className: "solid-only", title: "Amplitude"})
  slider.value = view.amplitude
  slider.oninput = () => {
    view.amplitude = Number(slider.value)
    draw()
  }
  return row
}

// Blue at rest, orange where the motion is largest, so that nodal lines show in a still picture too.
function shade(size) {
  const part = 2 * Math.min(size, 1) ** 1.5
  const [from, to, along] = part < 1 ? [BLUE, PURPLE, part] : [PURPLE, ORANGE, part - 1]
  return `rgb(${from.map((start, n) => Math.round(start + (to[n] - start) * along))})`
}

function stroke(pen, points, color, width) {
  Object.assign(pen, {strokeStyle: color, lineWidth: width})
  pen.beginPath()
  for (const [x, y] of points) pen.lineTo(x, y)
  pen.stroke()
}

function disc(pen, [x, y], radius, color) {
  pen.fillStyle = color
  pen.beginPath()
  pen.arc(x, y, radius, 0, 2 * Math.PI)
  pen.fill()
}

function drawWireframe(pen, width, height, scene, motion, view, ink) {
  const [cosYaw, sinYaw, cosPitch, sinPitch] = view.angles.flatMap((angle) => [Math.cos(angle), Math.sin(angle)])
  const turn = ([x, y, z]) => [x * cosYaw - y * sinYaw, -((x * sinYaw + y * cosYaw) * sinPitch + z * cosPitch)]
  const still = scene.points.map(turn)
  const [real, imag] = [motion.real, motion.imag].map((part) => part.map(turn))
  const [wide, tall] = [0, 1].map((axis) => {
    const reach = (point, n) => Math.abs(point[axis]) + view.amplitude * Math.hypot(real[n][axis], imag[n][axis])
    // The floor keeps the scale from jumping between modes that move different points.
    const floor = (point) => Math.abs(point[axis]) + 0.5 * view.amplitude
    return still.reduce((most, point, n) => Math.max(most, reach(point, n), floor(point)), 0)
  })
  const scale = view.zoom * Math.min((width / 2 - 24) / wide, (height / 2 - 10) / tall)
  const place = ([x, y]) => [width / 2 + scale * x, height / 2 + scale * y]
  const [cos, sin] = [Math.cos(view.phase), Math.sin(view.phase)].map((part) => part * view.amplitude)
  const resting = still.map(place)
  const moved = still.map((point, n) => place(point.map((at, axis) => at + real[n][axis] * cos - imag[n][axis] * sin)))
  const sizes = motion.real.map((part, n) => Math.hypot(...part, ...motion.imag[n]))
  // Marks shrink with the room that each point has, in pixels.
  const radius = Math.min(Math.max(scale / Math.sqrt(scene.points.length) / 14, 1.6), 4)

  for (const [a, b] of scene.lines) stroke(pen, [resting[a], resting[b]], `${GREY}55`, 1)
  for (const n of scene.measured) stroke(pen, [resting[n], moved[n]], `${GREY}99`, 1)
  for (const [a, b] of scene.lines) {
    const blend = pen.createLinearGradient(...moved[a], ...moved[b])
    blend.addColorStop(0, shade(sizes[a]))
    blend.addColorStop(1, shade(sizes[b]))
    stroke(pen, [moved[a], moved[b]], blend, Math.max(radius / 2, 1.2))
  }
  for (const point of moved) disc(pen, point, 0.6 * radius, GREY)
  for (const n of scene.measured) disc(pen, moved[n], radius, shade(sizes[n]))
  Object.assign(pen, {fillStyle: ink, textAlign: "left", textBaseline: "bottom"})
  if (view.numbers) scene.labels.forEach((label, n) => pen.fillText(label, moved[n][0] + 5, moved[n][1] - 4))

  Object.assign(pen, {fillStyle: GREY, textAlign: "center", textBaseline: "middle"})
  for (const [name, axis] of Object.entries({X: [1, 0, 0], Y: [0, 1, 0], Z: [0, 0, 1]})) {
    const [x, y] = turn(axis)
    if (Math.hypot(x, y) < 0.2) continue
    stroke(pen, [[32, height - 30], [32 + 17 * x, height - 30 + 17 * y]], GREY, 1)
    pen.fillText(name, 32 + 25 * x, height - 30 + 25 * y)
  }
}

function drawChannels(pen, width, height, scene, motion, view, ink) {
  const count = scene.labels.length
  const [left, middle, reach] = [36, (height - 22) / 2, (height - 22) / 2 - 12]
  const x = (n) => left + ((n + 0.5) * (width - left - 12)) / count
  const at = (phase) =>
    motion.real.map((real, n) => [x(n), middle - reach * (real * Math.cos(phase) - motion.imag[n] * Math.sin(phase))])
  Object.assign(pen, {fillStyle: ink, globalAlpha: 0.7, textAlign: "right", textBaseline: "middle"})
  for (const level of [-1, 0, 1]) {
    pen.fillText(String(level).replace("-", "−"), left - 8, middle - reach * level)
    stroke(pen, [[left, middle - reach * level], [width - 12, middle - reach * level]], `${GREY}${level ? 40 : 99}`, 1)
  }
  pen.textAlign = "center"
  const names = scene.labels.map((label) => (label.length > 14 ? `${label.slice(0, 13)}…` : label))
  const room = names.reduce((most, name) => Math.max(most, pen.measureText(name).width), 0) + 10
  const step = Math.ceil((room * count) / Math.max(width - left - 12, 1))
  for (let n = 0; n < count; n += step) pen.fillText(names[n], x(n), height - 12)
  pen.globalAlpha = 1
  stroke(pen, at(0), `${GREY}66`, 1)
  const moved = at(view.phase)
  stroke(pen, moved, shade(0), 2)
  if (count < 150) moved.forEach((point, n) => disc(pen, point, 4, shade(Math.hypot(motion.real[n], motion.imag[n]))))
}
