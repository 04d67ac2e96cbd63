// Surfaces, pixel by pixel with a depth buffer. A 2-D canvas cannot blend colours across a triangle, and a
// page may hold only a few WebGL canvases, which are slow without a graphics card.

const PALE = [246, 245, 240]
const COOL = [[98, 172, 222], [22, 84, 160]]
const WARM = [[247, 180, 90], [206, 78, 18]]
const UNMEASURED = [190, 196, 203]
// Colours on each side of zero.
const LEVELS = 127
// The share of a colour that a face keeps when the light only grazes it.
const AMBIENT = 0.74
const LIGHT = [-0.3, -0.6, 0.74]

// Pale at rest, and deeper the more it moves: blue one way, orange the other. The power narrows the pale band.
function colourOf(level, rest = PALE) {
  const [middle, end] = level < 0 ? COOL : WARM
  const part = 2 * Math.min(Math.abs(level), 1) ** 0.75
  const [from, to, along] = part < 1 ? [rest, middle, part] : [middle, end, part - 1]
  return from.map((start, n) => Math.round(start + (to[n] - start) * along))
}

const COLOURS = Uint8Array.from(Array.from({length: 2 * LEVELS + 1}, (_, n) => colourOf(n / LEVELS - 1)).flat())
let pixels = new Uint8ClampedArray()
let depths = new Float32Array()
const blended = new WeakMap()

// Four numbers for each node, whose length is the size of its motion. They are blended across a triangle,
// and not the size itself, which would hide a nodal line between two nodes.
function partsOf(motion) {
  if (!blended.has(motion)) {
    const {real, imag, along} = motion
    const parts = along ? (_, n) => [along.real[n], 0, 0, along.imag[n]] : (part, n) => [...part, Math.hypot(...imag[n])]
    blended.set(motion, real.map(parts))
  }
  return blended.get(motion)
}

// points: [right, down, towards the viewer] in the pen's units. Gives a test of whether a point is in sight,
// which holds until the next call.
function drawSurfaces(pen, faces, measured, points, motion) {
  const {width, height} = pen.canvas
  const ratio = pen.getTransform().a
  const size = width * height
  if (depths.length < size) [pixels, depths] = [new Uint8ClampedArray(4 * size), new Float32Array(size)]
  pixels.fill(0, 0, 4 * size)
  depths.fill(-Infinity, 0, size)
  const parts = partsOf(motion)
  const places = points.map(([x, y, z]) => [x * ratio, y * ratio, z * ratio])
  for (const [a, b, c] of faces) {
    const known = measured.has(a) || measured.has(b) || measured.has(c)
    fillTriangle(width, height, places[a], places[b], places[c], parts[a], parts[b], parts[c], known, !!motion.along)
  }
  pen.putImageData(new ImageData(pixels.subarray(0, 4 * size), width, height), 0, 0)

  // A line lies on its own surface, which may be steep, so the farthest of the pixels around it counts.
  return ([x, y, z]) => {
    const [column, row] = [Math.floor(x * ratio), Math.floor(y * ratio)]
    if (column < 1 || row < 1 || column > width - 2 || row > height - 2) return true
    const at = row * width + column
    return (z + 2) * ratio >= Math.min(depths[at - 1], depths[at + 1], depths[at - width], depths[at + width])
  }
}

function fillTriangle(width, height, a, b, c, p, q, r, known, twoWays) {
  const [ax, ay, az] = a
  const [ux, uy, uz, vx, vy, vz] = [b[0] - ax, b[1] - ay, b[2] - az, c[0] - ax, c[1] - ay, c[2] - az]
  const [nx, ny, nz] = [uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx]
  if (Math.abs(nz) < 1e-6) return
  const facing = Math.abs(nx * LIGHT[0] + ny * LIGHT[1] + nz * LIGHT[2]) / Math.sqrt(nx * nx + ny * ny + nz * nz)
  const light = AMBIENT + (1 - AMBIENT) * facing
  const left = Math.max(Math.floor(Math.min(ax, b[0], c[0])), 0)
  const right = Math.min(Math.ceil(Math.max(ax, b[0], c[0])), width - 1)
  const top = Math.max(Math.floor(Math.min(ay, b[1], c[1])), 0)
  const bottom = Math.min(Math.ceil(Math.max(ay, b[1], c[1])), height - 1)
  const [p0, p1, p2, p3] = p
  const [q0, q1, q2, q3] = q
  const [r0, r1, r2, r3] = r
  const [image, depth, colours] = [pixels, depths, known ? COLOURS : UNMEASURED]
  const [ds, dt, edge] = [vy / nz, -uy / nz, -1e-6]
  for (let y = top; y <= bottom; y++) {
    // The shares of b and of c in the middle of a pixel.
    let s = ((left + 0.5 - ax) * vy - (y + 0.5 - ay) * vx) / nz
    let t = ((y + 0.5 - ay) * ux - (left + 0.5 - ax) * uy) / nz
    for (let at = y * width + left, last = y * width + right; at <= last; at++, s += ds, t += dt) {
      const o = 1 - s - t
      const z = az + s * uz + t * vz
      if (s < edge || t < edge || o < edge || z <= depth[at]) continue
      depth[at] = z
      const e = o * p0 + s * q0 + t * r0
      const f = o * p1 + s * q1 + t * r1
      const g = o * p2 + s * q2 + t * r2
      const h = o * p3 + s * q3 + t * r3
      const level = Math.min(Math.sqrt(e * e + f * f + g * g + h * h) * LEVELS, LEVELS) | 0
      const colour = known ? 3 * (twoWays && e < 0 ? LEVELS - level : LEVELS + level) : 0
      image[4 * at] = colours[colour] * light
      image[4 * at + 1] = colours[colour + 1] * light
      image[4 * at + 2] = colours[colour + 2] * light
      image[4 * at + 3] = 255
    }
  }
}
