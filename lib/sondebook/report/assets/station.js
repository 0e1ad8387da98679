// One station's panel.

const GAP = -128;
const MANY_BREAKS = 12;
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
  detail.read = ([offset, step]) =>
    Array.from(bytes.subarray(end + 1 + offset, end + 1 + offset + detail.months), (b) => (b === GAP ? NaN : b * step));
  return detail;
}

// Returns the list, and a function that marks in it the breaks that the figure shows.
function breakList(detail, labels) {
  const heading = html("h3", {}, "Breaks");
  if (!detail.breaks.length) return [html("div", {}, heading, html("p", {}, "None.")), () => {}];
  const day = (date) => date?.slice(0, 10);
  const rows = detail.breaks.map(([date, variable, level, size, earliest, latest, documented]) => [
    date.slice(0, 16).replace("T", " "),
    earliest && latest ? `${day(earliest)} to ${day(latest)}` : "",
    labels.get(variable) ?? words(variable),
    +level ? `${level} hPa` : level,
    documented ? "yes" : "no",
    fixed(size),
  ]);
  const headings = ["First sounding after", "Date interval", "Variable", "Level", "In history", "Size"];
  for (const column of [5, 1]) {
    if (!rows.some((row) => row[column])) for (const row of [headings, ...rows]) row.splice(column, 1);
  }
  const table = plainTable("breaks", headings, rows, (i) => headings[i] === "Size");
  const every = html("input", { id: "every-break", type: "checkbox", change: () => table.classList.toggle("drawn-only", !every.checked) });
  const count = html("span", { class: "quiet" });
  heading.append(" ", count);
  const toggle = rows.length > MANY_BREAKS && html("label", { class: "legend" }, every, " list the others too");
  table.classList.toggle("drawn-only", Boolean(toggle));
  function mark(isDrawn) {
    table.querySelectorAll("tbody tr").forEach((row, i) => row.classList.toggle("elsewhere", !isDrawn(detail.breaks[i])));
    count.textContent = `${whole(detail.breaks.filter(isDrawn).length)} of ${whole(rows.length)} in the figure`;
  }
  return [html("div", {}, heading, toggle, table), mark];
}

function ledger(detail, labels, reasons) {
  const all = Object.entries(detail.values);
  const kinds = Object.keys(KINDS).filter((kind) => all.some(([, counts]) => counts[kind]));
  const values = all.map(([name, counts]) =>
    [(labels.get(name) ?? name).replace(/ \(.*/, ""), ...["read", ...kinds].map((kind) => whole(counts[kind]))]);
  const counts = Object.entries(detail.counts).map(([name, count]) =>
    [[words(name), " ", html("span", { class: "quiet why" }, reasons[name])], whole(count)]);
  return html("div", { class: "pair ledger" },
    html("div", {}, html("h3", {}, "What happened to the values"), plainTable("values", ["Variable", "read", ...kinds], values, (i) => i > 0),
      html("p", { class: "legend" }, kinds.map((kind) => KINDS[kind]).join(" "))),
    html("div", {}, html("h3", {}, "Dropped, derived or skipped"),
      counts.length ? plainTable("counts", ["What, and why", "Count"], counts, (i) => i === 1) : html("p", {}, "Nothing.")));
}

function stationPanel(station, detail, { variables, reasons, abridged }) {
  const bar = html("div", { class: "bar" },
    html("h2", {}, station.id, " ", html("span", { class: "quiet" }, station.name), " ", outcomeTag(station)));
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
  const [breaks, markBreaks] = breakList(detail, labels);
  return [
    bar,
    html("p", { class: "quiet" }, facts.filter(Boolean).join(" · ")),
    detail.notes?.length && html("ul", { id: "notes" }, detail.notes.map((note) => html("li", {}, note))),
    figures(station, detail, variables, bar, markBreaks),
    abridged && html("p", { class: "legend" }, "To keep this page small, it has the series of some levels only; the station's file has all."),
    breaks,
    ledger(detail, labels, reasons),
  ].filter(Boolean);
}
