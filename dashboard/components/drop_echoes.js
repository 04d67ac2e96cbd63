// Panel's link to the kernel sends back every change that came from there. Such an echo arrives late, and
// undoes what Python has changed since. Bokeh marks those events, and its own server link drops them.
{
  const link = Bokeh.Models["panel.models.comm_manager.CommManager"].prototype
  const passOn = link._document_changed
  if (passOn && !link.dropsEchoes) {
    link.dropsEchoes = true
    link._document_changed = function (event) {
      if ((event.events ?? [event]).some((each) => each.sync !== false)) passOn.call(this, event)
    }
  }
}
