// The PNG and SVG buttons: the browser draws the image, so the server needs no Chrome.
if (!window.cateSavesImages) {
  window.cateSavesImages = true;
  document.addEventListener("click", (event) => {
    const format = ["png", "svg"].find((name) => event.target.closest(`.st-key-save-${name} button`));
    const chart = document.querySelector(".st-key-chart .js-plotly-plot");
    if (!format || !chart) return;
    const options = chart._context.toImageButtonOptions;
    window.Plotly.downloadImage(chart, {
      format,
      filename: options.filename,
      width: options.width ?? chart._fullLayout.width,
      height: options.height ?? chart._fullLayout.height,
      scale: format === "png" ? options.scale : 1,
    });
  });
}
