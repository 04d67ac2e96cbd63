// Bokeh counts the models that have just come from Python among those that Python has yet to hear of. The next
// click on a new plot then sends the whole plot back, and Python warns of a "reference already known".
{
  const page = Bokeh.require("document").Document.prototype
  const apply = page.apply_json_patch
  if (apply && !page.knowsModels) {
    page.knowsModels = true
    page.apply_json_patch = function (...patch) {
      const own = new Set(this._new_models)
      apply.apply(this, patch)
      for (const model of this._new_models) if (!own.has(model)) this._new_models.delete(model)
    }
  }
}
