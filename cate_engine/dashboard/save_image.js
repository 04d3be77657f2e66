// The PNG and SVG buttons: the browser draws the image, so the server needs no Chrome.
if (!window.cateSavesImages) {
  window.cateSavesImages = true;
  document.addEventListener("click", (event) => {
    const format = ["png", "svg"].find((name) => event.target.closest(`.st-key-save-${name} button`));
    const chart = document.querySelector(".st-key-chart .js-plotly-plot");
    if (!format || !chart) return;
    const { filename, scale } = chart._context.toImageButtonOptions;
    const { width, height } = chart._fullLayout;
    window.Plotly.downloadImage(chart, { format, filename, width, height, scale: format === "png" ? scale : 1 });
  });
}
