"""What a page has drawn, as data, so that two pages compare whatever their fonts and the browser's layout."""

import numpy as np

# Runs before a page's own scripts. Each canvas keeps what was painted on it since it was last cleared.
RECORDER = """
const pen = CanvasRenderingContext2D.prototype
function before(method, note) {
    const original = pen[method]
    pen[method] = function (...given) {
        note(this.canvas.painted ??= {inks: new Set(), points: []}, this, ...given)
        return original.apply(this, given)
    }
}
const named = (style) => typeof style == "string" ? style : "a pattern"
before("clearRect", (painted) => Object.assign(painted, {inks: new Set(), points: []}))
before("fillText", ({inks}, {fillStyle}, text) => inks.add(`text ${named(fillStyle)} ${text}`))
for (const method of ["fill", "fillRect"])
    before(method, ({inks}, {fillStyle}) => inks.add(`fill ${named(fillStyle)}`))
before("stroke", ({inks}, {strokeStyle, lineWidth}) => inks.add(`line ${named(strokeStyle)} ${lineWidth}`))
for (const method of ["moveTo", "lineTo", "arc"])
    before(method, ({points}, {canvas}, x, y) => canvas.role == "img" && points.push(x, y))
"""

# The texts, controls, figures and mode shapes inside an element, in the order of the page.
DRAWN = """(root) => {
    const figures = new Map(Bokeh.documents.flatMap((document) => [...document.all_models])
        .filter((model) => model.type.endsWith("Figure"))
        .map((model) => Bokeh.index.find_one_by_id(model.id)).filter(Boolean).map((view) => [view.el, view]))
    const inks = (canvas) => [...canvas.painted?.inks ?? []].sort()
    // A glyph's view holds a column as an array, a ragged array, one value for all, or an array of those.
    const plain = (held) => held === null || typeof held != "object" ? held
        : held.offsets ? plain(held.data)
        : "is_scalar" in held ? plain(held.is_scalar ? held.value : held.array)
        : held.length === undefined ? String(held) : Array.from(held, plain)

    function glyphs({glyph, coordinates}) {
        const held = [...glyph.model].filter(({attr}) => Object.hasOwn(glyph, attr))
        // Places on the screen are worked out as it paints, so they lag behind data that is not painted yet.
        const placed = ["x", "y"].every((axis) => !ArrayBuffer.isView(glyph[axis]) || glyph[axis].every(
            (value, n) => !isFinite(value) || !isFinite(value = coordinates[`${axis}_scale`].compute(value))
                || Math.abs(value - glyph[`s${axis}`]?.[n]) < 1 + 1e-6 * Math.abs(value)))
        return {type: glyph.model.type, placed,
            ...Object.fromEntries(held.map(({attr}) => [attr, plain(glyph[attr])])),
            images: glyph.image_data?.map((image) => image?.toDataURL?.()) ?? []}
    }
    const figure = ({frame, model, renderer_views, canvas_view}) => ({
        ranges: [frame.x_range, frame.y_range].flatMap((range) => [range.start, range.end]),
        pixels: [frame.bbox.width, frame.bbox.height],
        inks: [canvas_view.primary, canvas_view.overlays].map((layer) => inks(layer.canvas)),
        glyphs: model.renderers.filter((each) => each.glyph && each.visible)
            .map((each) => glyphs(renderer_views.get(each))),
    })

    const found = {texts: [], controls: [], figures: [], shapes: []}
    function visit(element) {
        const style = getComputedStyle(element)
        if (style.display == "none" || style.visibility == "hidden") return
        const children = [...(element.shadowRoot ?? []).childNodes ?? [], ...element.childNodes]
        const text = children.filter((node) => node instanceof Text).map((node) => node.data).join("").trim()
        if (text) found.texts.push([text, style.color, style.backgroundColor])
        const states = ["selected", "current", "pressed", "checked"].map((state) => `aria-${state}`)
            .filter((state) => element.getAttribute(state) == "true")
        if (element.matches("input, textarea, select, button") || states.length)
            found.controls.push([element.tagName, element.value, element.checked, element.disabled, states])
        if (figures.has(element)) found.figures.push(figure(figures.get(element)))
        if (element.matches("canvas[role=img]"))
            found.shapes.push({inks: inks(element), pixels: element.painted?.points ?? []})
        children.filter((node) => node instanceof Element).forEach(visit)
    }
    visit(root)
    return JSON.stringify(found)
}"""

# Bokeh sizes a frame's margins by the labels that it has shown before, which moves it by a pixel or two with
# some fonts. This is half a line of text.
LAYOUT_PIXELS = 8


def differences(ours, theirs, place=""):
    """Where two drawings differ, as texts. All but `pixels` must be equal."""
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        return [each for key in ours for each in differences(ours[key], theirs[key], f"{place}/{key}")]
    if ours == theirs:
        return []
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        if place.endswith("/pixels"):
            if np.allclose(np.array(ours, float), np.array(theirs, float), 0, LAYOUT_PIXELS, equal_nan=True):
                return []
        elif all(isinstance(each, dict | list) for each in ours):
            pairs = enumerate(zip(ours, theirs, strict=True))
            return [each for n, pair in pairs for each in differences(*pair, f"{place}/{n}")]
    return [f"{place}: {ours!s:.600} against {theirs!s:.600}"]
