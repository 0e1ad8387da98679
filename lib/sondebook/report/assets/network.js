// The opening: all stations' mean at one level, beside the profile of its trend.

function drawNetwork({ years, levels, pressure, simulated }) {
  const label = labels.get(data.leading), unit = unitOf(label), frame = byId("network-figures");
  const numbers = (values) => values.map((value) => value ?? NaN);
  const choice = byId("network-level");
  choice.replaceChildren(...levels.map((level) => html("option", { value: level.pressure }, levelName(level.pressure))));
  choice.value = pressure;

  function seriesChart(level) {
    const [after, before] = [level.homogenized, level.raw].map(numbers), range = [years[0], years[1] + 1];
    const along = (values) => values.map((value, i) => [years[0] + (i + 0.5) / 12, value]);
    const mean = runningMean(after), spread = runningMean(numbers(level.spread)), span = extent(after, runningMean(before));
    const width = Math.max(320, Math.min(820, frame.clientWidth));
    const made = chart({
      id: "network-series", width, height: 270, simulated, description: `${label}: mean anomaly of all stations by month`,
      across: { range, ticks: ticks(...range, width / 70, 1) },
      up: { range: span, ticks: ticks(...span, 6), title: `Anomaly (${unit})` },
    });
    made.band(along(mean).map(([year, value], i) => [year, value - 2 * spread[i], year, value + 2 * spread[i]]));
    made.line(along(after), "homogenized faint");
    made.line(along(runningMean(before)), "raw");
    made.line(along(mean), "homogenized");
    return made.node;
  }

  function draw() {
    const level = levels.find((own) => own.pressure === +choice.value);
    const rows = levels.map((own) => numbers([own.pressure, own.trend_raw, own.trend, own.trend_low, own.trend_high]));
    frame.replaceChildren(
      html("div", {},
        html("p", { id: "network-trend" }, `${variableName(data.leading)} at ${levelName(level.pressure)}, ${years.join("–")}: `,
          html("b", {}, fixed(level.trend)), ` ${unit} per decade (${fixed(level.trend_low)} to ${fixed(level.trend_high)}); raw ${fixed(level.trend_raw) || "none"}.`,
          level.status !== "ok" && ` Status: ${level.status}.`),
        html("p", { class: "legend" }, swatch("var(--raw)", "raw"), swatch("var(--homogenized)", "homogenized")),
        seriesChart(level),
        html("p", { class: "legend" }, `Months, and their 13-month mean with two standard uncertainties of the adjustments. Area-weighted mean of the ${counted(level.stations, "station")} with half of these months or more, at ${level.covers}. For other regions, layers and periods, run sondebook trends.`)),
      html("div", {}, levels.length > 1 && [html("h3", {}, "Trend ", html("span", { class: "quiet" }, "with its 95 % interval")), profileChart("network-profile", rows, label, simulated, 320)]));
  }
  choice.onchange = draw;
  draw();
}
