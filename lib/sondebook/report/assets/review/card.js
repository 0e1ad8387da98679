// What is known of the chosen candidate, with the buttons that decide on it; and the list of all.

const MANY_BREAKS = 12;
const stateTag = ({ look, state }) => html("span", { class: `tag ${look}` }, state);
const interval = (item) => (item.date_earliest && item.date_latest ? `${day(item.date_earliest)} to ${day(item.date_latest)}` : "");
const chance = ({ probability: p }) => (p == null ? "" : p > 0.995 ? "> 99 %" : p < 0.005 ? "< 1 %" : `${Math.round(100 * p)} %`);
const score = ({ statistic, threshold }) => (statistic != null && threshold != null ? [statistic, threshold].map((value) => +value.toPrecision(3)).join(" against ") : "");

function scopeName({ variable, level, launches }) {
  const parts = [variable !== "all" && variableName(variable), level !== "all" && levelName(level), launches !== "all" && launches];
  return parts.filter(Boolean).join(", ") || "everything";
}

function inHistory(item, changes) {
  if (!changes) return [item.documented ? "yes" : "unknown"];
  const change = changes.find((each) => isDocumentedBy(each, item.at));
  return change ? ["yes", `: ${day(change.date)}, ${change.event}`] : ["no"];
}

function decisionButtons(item, series, { first, last }) {
  const button = (id, text, click) => html("button", { id, type: "button", class: "button", click }, text);
  const isIn = ["found", "own"].includes(item.look);
  const date = html("input", { id: "break-date", type: "date", required: "", value: day(item.at), min: day(first), max: day(last), "aria-label": "New date" });
  function move(event) {
    event.preventDefault();
    decide.place(item, date.value === day(item.at) ? item.at : `${date.value}T00:00:00`);
  }
  // A decision can be widened to a whole sounding, and a new break narrowed to the series in view.
  const narrow = item.accepted ? item : series?.variable && { ...EVERYTHING, variable: series.variable, level: series.level };
  const scopes = [...new Map([item.scope, narrow, EVERYTHING].filter(Boolean).map((scope) => [scopeName(scope), scopeOf(scope)]))];
  const rescope = ({ target }) => (isIn ? decide.place(item, item.at, scopes[target.selectedIndex][1]) : decide.reject(item, scopes[target.selectedIndex][1]));
  return [
    html("div", { class: "bar" },
      isIn && button("decide", item.accepted ? "Reject" : "Remove", () => decide.reject(item)),
      item.look !== "own" && button(isIn ? "keep" : "decide", isIn ? "Keep" : "Accept", () => decide.place(item, item.at)),
      item.rows.length > 0 && (item.accepted || !isIn) && button("reset", data.review.isList ? "As listed" : "Leave to the search", () => decide.reset(item))),
    html("form", { class: "bar", submit: move }, date, html("button", { id: "move", class: "button" }, "Move")),
    item.rows.length > 0 && scopes.length > 1 && (isIn || item.accepted) &&
      html("label", { class: "bar" }, "For ", html("select", { id: "scope", change: rescope }, scopes.map(([name]) => html("option", {}, name)))),
  ];
}

// The method's sizes where it gives them, else plain differences in the station's own anomalies.
function sizeFigures(item, series, { plain }, detail, simulated) {
  const variable = series?.variable ?? wanted.variable;
  const plainSize = (level) => plain.filter((s) => s.variable === variable && s.level === level).map((s) => stepAt(s, item.at).size)[0] ?? NaN;
  const sizes = item.sizes ? Object.entries(item.sizes).map(([name, place]) => [name, detail.read(place)]) : [[variable, data.levels.map(plainSize)]];
  const known = sizes.filter(([, values]) => values.some(Boolean)), winds = known.filter(([name]) => name.endsWith("ward_wind"));
  const apart = known.filter((each) => winds.length < 2 || !winds.includes(each));
  const charts = apart.map(([name, values]) => sizeChart(labels.get(name) ?? words(name), [values], simulated));
  if (winds.length > 1) charts.push(sizeChart("Wind (m/s)", winds.map(([, values]) => values), simulated));
  const how = item.sizes ? "as the search saw it" : `${data.sideMonths} months each, weather included`;
  return charts.length > 0 && html("div", { id: "sizes" },
    html("h3", {}, "Size by level"),
    html("p", { class: "legend" }, `After minus before, ${how}. `, winds.length > 1 && winds.map(([name], i) => swatch(["var(--homogenized)", "var(--change)"][i], variableName(name).toLowerCase()))),
    html("div", { class: "charts" }, charts));
}

function breakCard(item, station, detail, series, allSeries) {
  const step = series && appliesTo(item.scope, series) ? stepAt(series, item.at).size : NaN;
  const facts = [
    ["Found at", item.state === "moved" && day(item.date)],
    ["Probability", chance(item)],
    ["Statistic", item.probability == null && score(item)],
    [item.kind === "phased" ? "Phased in" : "Interval", interval(item)],
    ["Carried by", item.carried_by],
    ["Test", !item.carried_by && item.test !== "forced" && item.test],
    ["Kind", item.look === "event" ? "no fault of the sonde, so left alone" : item.kind !== "instrument" && item.kind],
    ["Applies to", scopeName(item.scope)],
    ["Step in view", Number.isFinite(step) && `${fixed(step)} ${series.units}`],
    ["In history", inHistory(item, detail.evidence.changes).join("")],
  ].filter(([, value]) => value);
  return [
    html("div", { id: "card" },
      html("h3", {}, day(item.at), " ", stateTag(item)),
      html("dl", {}, facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)])),
      decisionButtons(item, series, station)),
    sizeFigures(item, series, allSeries, detail, station.simulated),
    item.humidity && html("div", {},
      html("h3", {}, `Humidity at ${item.humidity.level === "surface" ? "the surface" : levelName(item.humidity.level)}`),
      html("p", { class: "legend" }, swatch("var(--raw)", "before"), swatch("var(--homogenized)", "after"), `${data.sideMonths} months each`),
      html("div", { class: "charts" }, humidityChart(detail.read(item.humidity.shares), station.simulated))),
  ].filter(Boolean);
}

function breakList(items, chosen, changes, choose) {
  const columns = [
    ["State", stateTag],
    ["Probability", chance],
    ["Statistic", (item) => item.probability == null && score(item)],
    ["Date interval", interval],
    ["Applies to", ({ scope }) => !sameScope(scope, EVERYTHING) && scopeName(scope), "everything"],
    ["Kind", ({ kind, state }) => !["instrument", state].includes(kind) && kind],
    ["Carried by", (item) => item.carried_by],
    ["In history", (item) => inHistory(item, changes)[0]],
    ["Size", ({ size }) => fixed(size)],
  ].filter(([, show]) => items.some(show));
  const headings = ["First sounding after", ...columns.map(([title]) => title)];
  const rows = items.map((item) => [
    html("button", { id: `choose ${item.key}` }, item.at.slice(0, 16).replace("T", " ")),
    ...columns.map(([, show, otherwise]) => show(item) || otherwise)]);
  const table = plainTable("breaks", headings, rows, (i) => ["Probability", "Size"].includes(headings[i]));
  table.querySelectorAll("tbody tr").forEach((row, i) => fill(row, { class: items[i] === chosen ? "chosen" : null, click: () => choose(items[i]) }, []));
  return table;
}
