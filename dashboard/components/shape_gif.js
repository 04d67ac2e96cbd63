// An animated GIF (version 89a). Browsers write no animated format themselves, and a report has no server.

const PALETTE_SIZE = 256
const [CLEAR, END, MOST_CODES] = [256, 257, 4096]

// Colours that agree in six bits of red, green and blue count as one.
const binAt = (data, at) => ((data[at] >> 2) << 12) | ((data[at + 1] >> 2) << 6) | (data[at + 2] >> 2)
const apart = (a, b) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2

// picture(part): the ImageData at that part of the period. It loops for ever.
async function gif(picture, count, periodMs) {
  const samples = [0, 0.25, 0.5].map(picture)
  const {width, height} = samples[0]
  const palette = paletteOf(samples)
  const word = (number) => [number & 255, number >> 8]
  const bytes = (...parts) => Uint8Array.from(parts.flat())
  const text = (letters) => [...letters].map((letter) => letter.charCodeAt(0))
  const parts = [
    bytes(text("GIF89a"), word(width), word(height), [0xf7, 0, 0], palette.flat()),
    bytes([0x21, 0xff, 11], text("NETSCAPE2.0"), [3, 1, 0, 0, 0]),
  ]
  const nearest = new Int16Array(1 << 18).fill(-1)
  for (let n = 0; n < count; n++) {
    const {data} = picture(n / count)
    const indices = new Uint8Array(width * height)
    for (let at = 0; at < indices.length; at++) {
      const bin = binAt(data, 4 * at)
      if (nearest[bin] < 0) {
        const distances = palette.map((colour) => apart(colour, data.subarray(4 * at, 4 * at + 3)))
        nearest[bin] = distances.indexOf(Math.min(...distances))
      }
      indices[at] = nearest[bin]
    }
    parts.push(bytes([0x21, 0xf9, 4, 4], word(Math.round(periodMs / count / 10)), [0, 0]))
    parts.push(bytes([0x2c, 0, 0, 0, 0], word(width), word(height), [0, 8]))
    const packed = compressed(indices)
    for (let at = 0; at < packed.length; at += 255) {
      const block = packed.slice(at, at + 255)
      parts.push(bytes([block.length], block))
    }
    parts.push(bytes([0]))
    await new Promise((resume) => setTimeout(resume))
  }
  return new Blob([...parts, bytes([0x3b])], {type: "image/gif"})
}

// From white on, each next colour is the one that is worst served so far, for how often it occurs.
function paletteOf(pictures) {
  const counts = new Uint32Array(1 << 18)
  for (const {data} of pictures) for (let at = 0; at < data.length; at += 4) counts[binAt(data, at)]++
  const colours = []
  counts.forEach((count, bin) => {
    const colour = [bin >> 12, (bin >> 6) & 63, bin & 63].map((part) => (part << 2) | (part >> 4))
    if (count) colours.push({colour, weight: Math.sqrt(count), error: Infinity})
  })
  const palette = [[255, 255, 255]]
  while (palette.length < PALETTE_SIZE) {
    const last = palette.at(-1)
    for (const each of colours) each.error = Math.min(each.error, each.weight * apart(each.colour, last))
    palette.push(colours.reduce((worst, each) => (each.error > worst.error ? each : worst)).colour)
  }
  return palette
}

// LZW with codes of 9 to 12 bits, the lowest bit first.
function compressed(indices) {
  const packed = []
  const codes = new Map()
  let [held, heldBits, bits, next] = [0, 0, 9, END + 1]
  function put(code) {
    held |= code << heldBits
    for (heldBits += bits; heldBits >= 8; heldBits -= 8, held >>= 8) packed.push(held & 255)
  }
  put(CLEAR)
  let run = indices[0]
  for (let at = 1; at < indices.length; at++) {
    const longer = (run << 8) | indices[at]
    const known = codes.get(longer)
    if (known !== undefined) {
      run = known
      continue
    }
    put(run)
    run = indices[at]
    if (next === MOST_CODES) {
      put(CLEAR)
      codes.clear()
      bits = 9
      next = END + 1
    } else {
      if (next === 1 << bits) bits++
      codes.set(longer, next++)
    }
  }
  put(run)
  if (next === 1 << bits && next < MOST_CODES) bits++
  put(END)
  if (heldBits) packed.push(held & 255)
  return packed
}
