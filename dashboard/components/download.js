export function render({model}) {
  model.on("msg:custom", ({name, content}) => {
    const link = document.createElement("a")
    link.download = name
    link.href = URL.createObjectURL(new Blob([content], {type: "application/octet-stream"}))
    link.click()
    // The save dialog may stay open for a while before it reads the address.
    setTimeout(() => URL.revokeObjectURL(link.href), 120_000)
  })
}
