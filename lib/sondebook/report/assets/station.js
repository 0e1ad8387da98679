// One station's panel.

const GAP = -128;
const KINDS = {
  adjusted: "Adjusted: statistically, at breaks.",
  corrected: "Corrected: for a known sonde.",
  estimated: "Estimated: not observed.",
  clipped: "Clipped: held at a physical limit.",
  rejected: "Rejected: failed quality control; the raw value is kept.",
};

async function unpack(index) {
  const packed = Uint8Array.from(atob(byId(`detail-${index}`).textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Int8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  const detail = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  detail.read = ([offset, step, length]) =>
    Array.from(bytes.subarray(end + 1 + offset, end + 1 + offset + length), (b) => (b === GAP ? NaN : b * step));
  return detail;
}

function ledger(detail) {
  const all = Object.entries(detail.values).filter(([, counts]) => Object.values(counts).some(Boolean));
  const kinds = Object.keys(KINDS).filter((kind) => all.some(([, counts]) => counts[kind]));
  const values = all.map(([name, counts]) =>
    [variableName(name), ...["read", ...kinds].map((kind) => whole(counts[kind]))]);
  const counts = Object.entries(detail.counts).map(([name, count]) =>
    [[words(name), " ", html("span", { class: "quiet why" }, data.reasons[name])], whole(count)]);
  return html("div", { class: "pair ledger" },
    html("div", {}, html("h3", {}, "What happened to the values"), plainTable("values", ["Variable", "read", ...kinds], values, (i) => i > 0),
      html("p", { class: "legend" }, kinds.map((kind) => KINDS[kind]).join(" "))),
    html("div", {}, html("h3", {}, "Dropped, derived or skipped"),
      counts.length ? plainTable("counts", ["What, and why", "Count"], counts, (i) => i === 1) : html("p", {}, "Nothing.")));
}

function stationPanel(station, detail, next) {
  const bar = html("div", { class: "bar" },
    html("h2", {}, station.name, " ", html("span", station.name ? { class: "quiet" } : {}, station.id), " ", outcomeTag(station)),
    data.stations.length > 1 && html("button", { id: "next-station", class: "button", click: next }, "Next station"));
  if (station.status !== "done") return [bar, html("p", { class: "problem" }, `This station failed: ${station.reason}`)];
  const side = (value, sides) => `${Math.abs(value).toFixed(2)}° ${sides[+(value < 0)]}`;
  const sources = detail.sources ?? [];
  const facts = [
    station.latitude != null && station.longitude != null && `${side(station.latitude, "NS")}, ${side(station.longitude, "EW")}`,
    detail.elevation != null && `${Math.round(detail.elevation)} m`,
    `${station.first.slice(0, 10)} to ${station.last.slice(0, 10)}`,
    `soundings: ${whole(station.soundings)}`,
    sources.length > 2 ? `from ${sources.length} files` : sources.join(", "),
  ];
  const result = html("div", { class: "bar part" }, html("h2", {}, "Before and after"));
  return [
    bar,
    html("p", { class: "quiet" }, facts.filter(Boolean).join(" · ")),
    detail.notes?.length && html("ul", { id: "notes" }, detail.notes.map((note) => html("li", {}, note))),
    evidencePanel(station, detail),
    result,
    figures(station, detail, result),
    data.abridged && html("p", { class: "legend" }, "To keep this page small, it has the series of some levels only; the station's file has all."),
    ledger(detail),
  ].filter(Boolean);
}
