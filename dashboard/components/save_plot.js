// Draws a copy of the figure off screen, at print size and on white whatever the page's theme, and saves that.
const [WIDTH, HEIGHT] = [643, 378] // 170 mm by 100 mm, the width of a page's text
const SCALE = 300 / 96
// The chunk of a PNG that says 300 dots per inch, and where it goes: after the header.
const DPI_CHUNK = [0, 0, 0, 9, 112, 72, 89, 115, 0, 0, 46, 35, 0, 0, 46, 35, 1, 120, 165, 63, 118]
const HEADER_BYTES = 33
const LEFT_BEHIND = /^(js_|subscribed_events|toolbar|stylesheets|styles|css_|(inner|outer)_(width|height))/

function copied(value, copies) {
  if (Array.isArray(value)) return value.map((each) => copied(each, copies))
  if (value?.constructor === Object) {
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copied(each, copies)]))
  }
  if (!value?.properties || !value.ref) return value
  if (!copies.has(value)) {
    const stated = [...value].filter((each) => each.dirty && each.syncable && !LEFT_BEHIND.test(each.attr))
    const values = stated.map((each) => [each.attr, copied(each.get_value(), copies)])
    copies.set(value, new value.constructor(Object.fromEntries(values)))
  }
  return copies.get(value)
}

function forPrint(figure) {
  const copies = new Map()
  const copy = copied(figure, copies)
  const text = (...parts) =>
    parts.flatMap((part) => [[`${part}_text_color`, "#222"], [`${part}_text_font`, "Helvetica, Arial, sans-serif"]])
  const look = [
    ...text("axis_label", "major_label", "label", "title"),
    ...["axis", "major_tick", "minor_tick"].flatMap((part) => [[`${part}_line_color`, "#222"], [`${part}_line_alpha`, 1]]),
    ...["grid", "outline"].flatMap((part) => [[`${part}_line_color`, "#e3e3e3"], [`${part}_line_alpha`, 1]]),
    ...["background", "border"].flatMap((part) => [[`${part}_fill_color`, "white"], [`${part}_fill_alpha`, 1]]),
    ["border_line_color", null],
  ]
  for (const model of copies.values()) {
    if (!/Figure|Plot|Axis|Grid|Legend$|ColorBar/.test(model.type)) continue
    model.setv(Object.fromEntries(look.filter(([name]) => name in model.properties && model[name] !== null)))
  }
  // On paper nothing is selected, and the stems' numbers are those of a narrow plot.
  const visible = {selection: false, wide: false, narrow: true}
  for (const layer of copy.renderers) layer.visible = visible[layer.name] ?? layer.visible
  // A plot that stands on another has borrowed that one's axis.
  for (const axis of copy.below) axis.visible = true
  copy.setv({toolbar_location: null, output_backend: "svg", min_border_right: 16, min_border_bottom: 6})
  if (!figure.frame_width) copy.setv({sizing_mode: "fixed", width: WIDTH, height: HEIGHT})
  return copy
}

async function asSvg(figure) {
  const place = document.body.appendChild(document.createElement("div"))
  place.style.cssText = "position: fixed; top: 0; left: -10000px"
  const view = await Bokeh.require("core/build_views").build_view(forPrint(figure))
  try {
    view.build(place)
    // The legend is measured only once the browser has laid it out.
    for (let round = 0; round < 3; round++) {
      await new Promise((resume) => setTimeout(resume, 40))
      view.invalidate_layout()
      await view.ready
    }
    const {width, height} = view.bbox
    const text = view.export("svg", false).ctx.get_serialized_svg(true)
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`)
    return {width, height, blob: new Blob([new XMLSerializer().serializeToString(svg)], {type: "image/svg+xml"})}
  } finally {
    view.remove()
    place.remove()
  }
}

async function asPng({width, height, blob}) {
  const image = Object.assign(new Image(), {src: URL.createObjectURL(blob)})
  await image.decode()
  const canvas = Object.assign(document.createElement("canvas"), {width: width * SCALE, height: height * SCALE})
  const context = canvas.getContext("2d")
  context.fillStyle = "white"
  context.fillRect(0, 0, canvas.width, canvas.height)
  context.drawImage(image, 0, 0, canvas.width, canvas.height)
  URL.revokeObjectURL(image.src)
  const png = await new Promise((resume) => canvas.toBlob(resume))
  return new Blob([png.slice(0, HEADER_BYTES), new Uint8Array(DPI_CHUNK), png.slice(HEADER_BYTES)])
}

export default async ({format}, tool) => {
  const figure = [...tool.document.all_models].find((model) => model.toolbar?.tools?.includes(tool) && model.x_range)
  const svg = await asSvg(figure)
  const label = String(figure.left[0]?.axis_label ?? "").replace(/\(.*/, "")
  const link = document.createElement("a")
  link.download = `${label.match(/[\p{L}\d]+/gu)?.join("_") ?? "plot"}.${format}`
  link.href = URL.createObjectURL(format === "svg" ? svg.blob : await asPng(svg))
  link.click()
  // The save dialog may stay open for a while before it reads the address.
  setTimeout(() => URL.revokeObjectURL(link.href), 120_000)
}
