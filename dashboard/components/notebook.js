// Panel's link to the kernel sends back every change that came from there. Such an echo arrives late, and
// undoes what Python has changed since. Bokeh marks those events, and its own server link drops them.
async function dropEchoes() {
  const name = "panel.models.comm_manager.CommManager"
  while (!window.Bokeh?.Models?.[name]) await new Promise((resume) => setTimeout(resume, 50))
  const link = window.Bokeh.Models[name].prototype
  const passOn = link._document_changed
  if (link.dropsEchoes || !passOn) return
  link.dropsEchoes = true
  link._document_changed = function (event) {
    if ((event.events ?? [event]).some((each) => each.sync !== false)) passOn.call(this, event)
  }
}
dropEchoes()
