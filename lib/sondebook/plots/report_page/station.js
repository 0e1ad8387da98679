// One station's panel.

const GAP = -128;
const wanted = { variable: null, pressure: 500 }; // kept from one station to the next

async function unpack(index) {
  const packed = Uint8Array.from(atob(byId(`detail-${index}`).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Int8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  const detail = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  detail.read = ([offset, step]) =>
    Array.from(bytes.subarray(end + 1 + offset, end + 1 + offset + detail.months), (b) => (b === GAP ? NaN : b * step));
  return detail;
}

const asYear = (date) => 1970 + Date.parse(date + "Z") / (365.2425 * 864e5);
const unitOf = (label) => label.match(/\((.*)\)/)[1];

function seriesCharts(station, detail, name, label, series, width) {
  const years = Array.from({ length: detail.months }, (_, i) => 1970 + (detail.firstMonth + i + 0.5) / 12);
  const range = [Math.floor(years[0]), Math.ceil(years.at(-1))];
  const along = (values) => values.map((value, i) => [years[i], value]);
  const after = detail.read(series.homogenized), apart = detail.read(series.rawMinusHomogenized);
  const before = after.map((value, i) => value + apart[i]);
  const change = detail.read(series.adjustment), spread = detail.read(series.uncertainty);
  const [low, high] = [-2, 2].map((k) => change.map((value, i) => value + k * spread[i]));
  const applies = ([, variable, level]) =>
    ["all", name === "precipitable_water" ? "dew_point_depression" : name].includes(variable) &&
    (["all", "upper air"].includes(level) || +level === series.pressure || (series.pressure == null && +level > 0));
  function frame(id, height, title, values) {
    const span = extent(...values);
    const made = chart({
      id, width, height, simulated: station.simulated, description: `${label}: ${title} by month`,
      across: { range, ticks: ticks(...range, width / 70, 1) },
      up: { range: span, ticks: ticks(...span, height / 40), title: `${title} (${unitOf(label)})` },
    });
    for (const date of new Set(detail.breaks.filter(applies).map(([date]) => date))) {
      if (range[0] < asYear(date) && asYear(date) < range[1]) made.upright(asYear(date), "break", svg("title", {}, date));
    }
    return made;
  }
  const anomalies = frame("series", 270, "Anomaly", [before, after]);
  anomalies.line(along(before), "raw faint");
  anomalies.line(along(after), "homogenized faint");
  anomalies.line(along(runningMean(before)), "raw");
  anomalies.line(along(runningMean(after)), "homogenized");
  const adjustments = frame("adjustment", 160, "Adjustment", [change, low, high]);
  adjustments.band(years.map((year, i) => [year, low[i], year, high[i]]));
  adjustments.line(along(change), "adjustment");
  return html("div", {},
    html("h3", {}, "Monthly anomalies, and their 13-month mean"),
    html("p", { class: "legend" }, swatch("var(--raw)", "raw"), swatch("var(--homogenized)", "homogenized"),
      html("span", {}, html("i", { class: "dashed" }), "break at this level")),
    anomalies.node,
    html("h3", {}, "Homogenized minus raw ", html("span", { class: "quiet" }, "with two standard uncertainties of the adjustment")),
    adjustments.node);
}

function trendChart(station, detail, name, label, pressure) {
  const rows = (detail.trends[name] ?? []).map((row) => row.map((value) => value ?? NaN));
  const unit = `${unitOf(label)} per decade`;
  const here = rows.find(([p]) => p === pressure || (pressure == null && Number.isNaN(p)));
  const parts = [html("h3", {}, "Trend ", html("span", { class: "quiet" }, "with its 95 % interval"))];
  if (here && Number.isFinite(here[2])) {
    const [raw, trend, low, high] = here.slice(1).map((value) => fixed(value));
    parts.push(html("p", { id: "trend" }, pressure ? `At ${pressure} hPa: ` : "", html("b", {}, trend), ` ${unit} (${low} to ${high}); raw ${raw || "none"}.`));
  }
  const levels = rows.filter((row) => Number.isFinite(row[0] + row[2])).map(([p]) => p);
  if (levels.length > 1) {
    const span = extent(...rows.map((row) => row.slice(1))), range = [Math.max(...levels) * 1.05, Math.min(...levels) / 1.05];
    const profile = chart({
      id: "profile", width: 320, height: 400, simulated: station.simulated, description: `${label}: trend by level`,
      across: { range: span, ticks: ticks(...span, 5), title: unit },
      up: { range, scale: Math.log, title: "Pressure (hPa)", ticks: [1000, 700, 500, 300, 200, 100, 50, 30, 10].filter((p) => p < range[0] && p > range[1]) },
    });
    profile.band(rows.map(([p, , , low, high]) => [low, p, high, p]));
    profile.line(rows.map(([p, raw]) => [raw, p]), "raw");
    profile.line(rows.map(([p, , trend]) => [trend, p]), "homogenized");
    parts.push(profile.node);
  }
  if (detail.trendNotes.length) parts.push(html("p", { class: "legend" }, `At some levels or variables, ${detail.trendNotes.join("; ")}.`));
  return html("div", {}, parts);
}

function figures(station, detail, variables, bar) {
  const labels = new Map(variables.filter(([name]) => name in detail.series));
  if (!labels.size) return html("p", { class: "note" }, "Too few soundings for monthly anomalies or a trend: those need well-observed months in more than one year.");
  const frame = html("div", { class: "pair figures" });
  const variable = html("select", { id: "variable" }, [...labels].map(([value, text]) => html("option", { value }, text)));
  const level = html("select", { id: "level" });
  function draw() {
    const name = (variable.value = labels.has(wanted.variable) ? wanted.variable : [...labels.keys()][0]);
    const all = detail.series[name], series = all.find((s) => s.pressure === wanted.pressure) ?? all[0];
    level.replaceChildren(...[...all].sort((a, b) => b.pressure - a.pressure).map(({ pressure }) =>
      html("option", { value: pressure }, pressure ? `${pressure} hPa` : "column")));
    level.value = series.pressure;
    const width = Math.max(320, Math.min(820, byId("station").clientWidth - 34));
    frame.replaceChildren(
      seriesCharts(station, detail, name, labels.get(name), series, width),
      trendChart(station, detail, name, labels.get(name), series.pressure));
  }
  variable.onchange = () => { wanted.variable = variable.value; draw(); };
  level.onchange = () => { wanted.pressure = +level.value; draw(); };
  bar.append(html("label", {}, "Variable ", variable), html("label", {}, "Level ", level));
  draw();
  return frame;
}

function breakList(detail, labels) {
  const day = (date) => date?.slice(0, 10);
  const rows = detail.breaks.map(([date, variable, level, size, earliest, latest, documented]) => [
    html("span", { class: "number" }, date.slice(0, 16).replace("T", " ")),
    earliest && latest ? `${day(earliest)} to ${day(latest)}` : "",
    labels.get(variable) ?? words(variable),
    +level ? `${level} hPa` : level,
    documented ? "yes" : "no",
    fixed(size),
  ]);
  const headings = ["First sounding after", "Date interval", "Variable", "Level", "In history", "Size"];
  if (rows.every(([, interval]) => !interval)) for (const row of [headings, ...rows]) row.splice(1, 1);
  return [html("h3", {}, "Breaks"), rows.length ? plainTable("breaks", headings, rows, headings.length - 1) : html("p", {}, "None.")];
}

function ledger(detail, labels) {
  const kinds = ["read", "adjusted", "corrected", "estimated", "clipped", "rejected"];
  const values = Object.entries(detail.values).map(([name, counts]) =>
    [(labels.get(name) ?? name).replace(/ \(.*/, ""), ...kinds.map((kind) => whole(counts[kind]))]);
  const counts = Object.entries(detail.counts ?? {}).map(([name, count]) => [words(name), whole(count)]);
  return html("div", { class: "pair ledger" },
    html("div", {}, html("h3", {}, "What happened to the values"), plainTable("values", ["Variable", ...kinds], values, 1),
      html("p", { class: "legend" }, "Adjusted: statistically. Corrected: for a known sonde. Estimated: not observed. Clipped: held at a physical limit. Rejected: failed quality control; the raw value is kept.")),
    html("div", {}, html("h3", {}, "Dropped, derived or skipped"),
      counts.length ? plainTable("counts", ["What", "Count"], counts, 1) : html("p", {}, "Nothing was counted.")));
}

function stationPanel(station, detail, variables) {
  const bar = html("div", { class: "bar" }, html("h2", {}, station.id, " ", html("span", { class: "quiet" }, station.name)));
  if (station.status !== "done") return [bar, html("p", { class: "problem" }, `This station failed: ${station.reason}`)];
  const side = (value, sides) => `${Math.abs(value).toFixed(2)}° ${sides[+(value < 0)]}`;
  const sources = detail.sources ?? [], labels = new Map(variables);
  const facts = [
    station.latitude != null && station.longitude != null && `${side(station.latitude, "NS")}, ${side(station.longitude, "EW")}`,
    detail.elevation != null && `${Math.round(detail.elevation)} m`,
    `${station.first.slice(0, 10)} to ${station.last.slice(0, 10)}`,
    `soundings: ${whole(station.soundings)}`,
    sources.length > 2 ? `from ${sources.length} files` : sources.join(", "),
  ];
  return [
    bar,
    html("p", { class: "quiet" }, facts.filter(Boolean).join(" · ")),
    figures(station, detail, variables, bar),
    ...breakList(detail, labels),
    ledger(detail, labels),
    ...(detail.notes?.length ? [html("h3", {}, "Notes"), html("ul", { id: "notes", class: "scroll" }, detail.notes.map((note) => html("li", {}, note)))] : []),
  ];
}
