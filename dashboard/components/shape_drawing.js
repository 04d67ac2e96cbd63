// One picture of a shape: a structure with its lines and surfaces, or the channels in a row.

const GREY = "#8b95a1"
const MESH = "#1d242c"
// More lines or points than this are drawn plainly, or not at all, to keep the motion smooth.
const MOST_SHADED = 600
// In pixels: a line is cut into pieces of this length, each of which a surface hides or does not.
const PIECE = 10

// Draws on the whole canvas, which is `ratio` times as fine as `width` and `height` say.
function drawShape(canvas, width, height, ratio, scene, motion, view, ink) {
  const [columns, rows] = [width, height].map((size) => Math.round(size * ratio))
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, {width: columns, height: rows})
  const pen = canvas.getContext("2d")
  pen.setTransform(ratio, 0, 0, ratio, 0, 0)
  pen.clearRect(0, 0, width, height)
  if (!motion || !columns || !rows) return
  Object.assign(pen, {font: "11px sans-serif", lineCap: "round", lineJoin: "round"})
  const paint = scene.flat ? drawChannels : drawStructure
  paint(pen, width, height, scene, motion, view, ink)
}

const signed = (real, imag) => Math.sign(real || 1) * Math.hypot(real, imag)
// Pale would vanish from a line, so what is at rest is grey there.
const shade = (level) => `rgb(${colourOf(level, [150, 158, 168])})`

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

function strokeAll(pen, segments, color, width) {
  Object.assign(pen, {strokeStyle: color, lineWidth: width, lineCap: "butt"})
  pen.beginPath()
  for (const [from, to] of segments) {
    pen.moveTo(from[0], from[1])
    pen.lineTo(to[0], to[1])
  }
  pen.stroke()
  pen.lineCap = "round"
}

const sorted = new WeakMap()

// A scene's lines as the rim of its surfaces, the mesh on them, and the bars that stand free.
function linesOf(scene) {
  if (!sorted.has(scene)) {
    const name = (a, b) => Math.min(a, b) * scene.points.length + Math.max(a, b)
    const sides = scene.faces.flatMap(([a, b, c]) => [[a, b], [b, c], [c, a]])
    const uses = new Map()
    for (const side of sides) uses.set(name(...side), (uses.get(name(...side)) ?? 0) + 1)
    sorted.set(scene, {
      rim: sides.filter((side) => uses.get(name(...side)) === 1),
      mesh: scene.lines.filter((line) => uses.get(name(...line)) > 1),
      bars: scene.lines.filter((line) => !uses.has(name(...line))),
      covered: new Set(scene.faces.flat()),
      measured: new Set(scene.measured),
    })
  }
  return sorted.get(scene)
}

function drawStructure(pen, width, height, scene, motion, view, ink) {
  const [cosYaw, sinYaw, cosPitch, sinPitch] = view.angles.flatMap((angle) => [Math.cos(angle), Math.sin(angle)])
  // To the right, down, and towards the viewer.
  function turn([x, y, z]) {
    const away = x * sinYaw + y * cosYaw
    return [x * cosYaw - y * sinYaw, -(away * sinPitch + z * cosPitch), z * sinPitch - away * cosPitch]
  }
  const [still, real, imag] = [scene.points, motion.real, motion.imag].map((part) => part.map(turn))
  // The same room for every mode, so that the scale neither jumps nor differs between frames.
  const [wide, tall] = [0, 1].map((axis) => {
    const swing = (sum, direction) => sum + turn(direction)[axis] ** 2
    const reach = view.amplitude * Math.sqrt(scene.directions.reduce(swing, 0))
    return still.reduce((most, point) => Math.max(most, Math.abs(point[axis])), 0) + reach
  })
  const scale = view.zoom * Math.max(Math.min((width / 2 - (view.numbers ? 30 : 14)) / wide, (height / 2 - 6) / tall), 1)
  const [cos, sin] = [Math.cos(view.phase), Math.sin(view.phase)].map((part) => part * view.amplitude)
  const place = (x, y, z) => [width / 2 + scale * x, height / 2 + scale * y, scale * z]
  const resting = still.map((point) => place(...point))
  const moved = still.map(([x, y, z], n) => {
    const [a, b] = [real[n], imag[n]]
    return place(x + a[0] * cos - b[0] * sin, y + a[1] * cos - b[1] * sin, z + a[2] * cos - b[2] * sin)
  })
  const {rim, mesh, bars, covered, measured} = linesOf(scene)
  const level = (n) =>
    motion.along ? signed(motion.along.real[n], motion.along.imag[n]) : Math.hypot(...motion.real[n], ...motion.imag[n])
  // Marks shrink with the room that each point has, in pixels.
  const room = scale / Math.sqrt(scene.points.length)
  const radius = Math.min(Math.max(room / 14, 1.6), 4)
  const shows = scene.faces.length ? drawSurfaces(pen, scene.faces, measured, moved, motion) : () => true

  function pieces([a, b]) {
    const [from, to] = [moved[a], moved[b]]
    const count = scene.faces.length ? Math.min(Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / PIECE), 99) : 1
    const at = (part) => [0, 1, 2].map((axis) => from[axis] + ((to[axis] - from[axis]) * part) / count)
    const found = []
    for (let n = 0; n < count; n++) if (shows(at(n + 0.5))) found.push([at(n), at(n + 1)])
    return found
  }

  pen.globalCompositeOperation = "destination-over"
  strokeAll(pen, [...rim, ...bars].map(([a, b]) => [resting[a], resting[b]]), `${GREY}66`, 1)
  const loose = scene.measured.filter((n) => !covered.has(n))
  strokeAll(pen, loose.map((n) => [resting[n], moved[n]]), `${GREY}99`, 1)
  pen.globalCompositeOperation = "source-over"
  if (room > PIECE && mesh.length < 3 * MOST_SHADED) strokeAll(pen, mesh.flatMap(pieces), `${MESH}38`, 0.8)
  strokeAll(pen, rim.flatMap(pieces), "#6b7887", 1.2)
  if (bars.length > MOST_SHADED) strokeAll(pen, bars.flatMap(pieces), GREY, 1)
  for (const [a, b] of bars.length > MOST_SHADED ? [] : bars) {
    const blend = pen.createLinearGradient(moved[a][0], moved[a][1], moved[b][0], moved[b][1])
    for (const part of [0, 0.25, 0.5, 0.75, 1]) blend.addColorStop(part, shade(level(a) + part * (level(b) - level(a))))
    strokeAll(pen, pieces([a, b]), blend, Math.max(0.7 * radius, 1.5))
  }
  moved.forEach((point, n) => {
    if (!covered.has(n)) {
      if (shows(point)) disc(pen, point, (measured.has(n) ? 1 : 0.6) * radius, measured.has(n) ? shade(level(n)) : GREY)
    } else if (measured.has(n) && room > 3 * PIECE && shows(point)) {
      disc(pen, point, 0.55 * radius, `${MESH}99`)
    }
  })
  if (view.numbers) drawNumbers(pen, scene.labels, moved, resting, shows, ink)
  if (width > 300 && height > 220) {
    drawAxes(pen, turn, 32, height - 30)
    drawScale(pen, width - 104, height - 24, Boolean(motion.along), scene.faces.length ? undefined : shade)
  }
}

// As many as have room. The ones at rest decide, so that the numbers do not flicker.
function drawNumbers(pen, labels, moved, resting, shows, ink) {
  const light = ink.match(/[\d.]+/g)[1] > 128
  Object.assign(pen, {fillStyle: ink, strokeStyle: light ? "#000a" : "#fffc", lineWidth: 2.5})
  Object.assign(pen, {textAlign: "left", textBaseline: "bottom"})
  const taken = new Set()
  labels.forEach((label, n) => {
    const cell = `${Math.round(resting[n][0] / (6 * label.length + 6))} ${Math.round(resting[n][1] / 12)}`
    if (taken.has(cell) || !shows(moved[n])) return
    taken.add(cell)
    pen.strokeText(label, moved[n][0] + 4, moved[n][1] - 3)
    pen.fillText(label, moved[n][0] + 4, moved[n][1] - 3)
  })
}

function drawAxes(pen, turn, left, top) {
  Object.assign(pen, {fillStyle: GREY, textAlign: "center", textBaseline: "middle"})
  for (const [name, axis] of Object.entries({X: [1, 0, 0], Y: [0, 1, 0], Z: [0, 0, 1]})) {
    const [x, y] = turn(axis)
    if (Math.hypot(x, y) < 0.2) continue
    stroke(pen, [[left, top], [left + 17 * x, top + 17 * y]], GREY, 1)
    pen.fillText(name, left + 25 * x, top + 25 * y)
  }
}

function drawScale(pen, left, top, twoWays, colour = (level) => `rgb(${colourOf(level)})`) {
  const [length, lowest] = [84, twoWays ? -1 : 0]
  const blend = pen.createLinearGradient(left, 0, left + length, 0)
  for (let n = 0; n <= 16; n++) blend.addColorStop(n / 16, colour(lowest + ((1 - lowest) * n) / 16))
  pen.fillStyle = blend
  pen.fillRect(left, top, length, 6)
  Object.assign(pen, {fillStyle: GREY, textAlign: "center", textBaseline: "top"})
  const names = twoWays ? ["−1", "0", "1"] : ["0", "1"]
  names.forEach((name, n) => pen.fillText(name, left + (length * n) / (names.length - 1), top + 9))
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
  for (let n = 0; n < count; n += step) if (x(n) + room / 2 - 5 < width) pen.fillText(names[n], x(n), height - 12)
  pen.globalAlpha = 1
  stroke(pen, at(0), `${GREY}66`, 1)
  const moved = at(view.phase)
  stroke(pen, moved, shade(-0.6), 2)
  if (count < 150) moved.forEach((point, n) => disc(pen, point, 4, shade(signed(motion.real[n], motion.imag[n]))))
}
