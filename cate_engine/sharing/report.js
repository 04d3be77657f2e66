for (const source of document.querySelectorAll("script.figure")) {
  const figure = JSON.parse(source.textContent);
  const image = figure.config.toImageButtonOptions;
  figure.config.modeBarButtons[0].push({
    name: "Download plot as an SVG",
    icon: Plotly.Icons.disk,
    click: (chart) => Plotly.downloadImage(chart, { ...image, format: "svg", scale: 1 }),
  });
  Plotly.newPlot(source.previousElementSibling, figure);
}
