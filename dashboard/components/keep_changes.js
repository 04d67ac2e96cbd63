// A moment after drawing a value, Panel's React widgets write it back to their model, over any change that
// Python has sent in between. As layout effects, those of `model.useState` leave no such moment.
// This must run before the first widget is drawn, because Panel keeps the code.
{
  const widget = Bokeh.Models["panel.models.esm.ReactComponent"].prototype
  const code = widget._render_code
  if (code && !widget.keepsChanges) {
    widget.keepsChanges = true
    widget._render_code = function () {
      const useState = /"useState".*?return \[value, setValue\]/s
      return code.call(this).replace(useState, (hook) => hook.replaceAll("useEffect", "useLayoutEffect"))
    }
  }
}
