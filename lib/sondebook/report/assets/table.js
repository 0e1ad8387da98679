// The table of stations, which sorts and filters.

const OUTCOMES = ["failed", "adjusted", "unchanged", "too short"]; // in the table's first order

const tableColumns = (variable) => [
  ["name", "Name", (s) => s.name],
  ["outcome", "Result", outcomeTag],
  ["first", "Years", (s) => s.first && [...new Set([s.first, s.last].map((date) => date.slice(0, 4)))].join("–")],
  ["soundings", "Soundings", (s) => whole(s.soundings)],
  ["breaks", "Breaks", (s) => whole(s.breaks)],
  [`${variable}_raw`, "Trend before", (s) => fixed(s[`${variable}_raw`])],
  [variable, "Trend after", (s) => fixed(s[variable])],
];

function drawTable({ stations, leading }, choose) {
  const columns = tableColumns(leading).filter(([, , show]) => stations.some(show));
  const style = (key) => (["id", "name", "outcome", "first"].includes(key) ? {} : { class: "number" });
  const rows = new Map(stations.map((s) => [s, html("tr",
    { click: (event) => { event.currentTarget.querySelector("button").focus({ preventScroll: true }); choose(s); } },
    html("td", { title: s.id }, html("button", {}, s.id)),
    columns.map(([key, , show]) => html("td", style(key), show(s))))]));
  const rank = (s) => OUTCOMES.indexOf(s.outcome);
  const body = html("tbody", {}, [...stations].sort((a, b) => rank(a) - rank(b)).map((s) => rows.get(s)));
  body.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const shown = [...body.children].filter((row) => !row.hidden);
    const next = shown[shown.indexOf(event.target.closest("tr")) + step];
    next?.click();
  };

  function sort(heading, key) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = (a, b) => (a == null) - (b == null) || sign * ((a > b) - (a < b));
    body.replaceChildren(...[...stations].sort((a, b) => order(a[key], b[key])).map((s) => rows.get(s)));
  }
  const headings = [["id", "Station"], ...columns].map(([key, title]) =>
    html("th", style(key), html("button", { click: (event) => sort(event.target.parentNode, key) }, title)));
  byId("stations").append(html("thead", {}, html("tr", {}, headings)), body);

  const search = byId("search"), outcome = byId("outcome");
  search.oninput = outcome.onchange = () => {
    const wanted = search.value.trim().toLowerCase();
    const fits = (s) => `${s.id} ${s.name ?? ""}`.toLowerCase().includes(wanted) && ["", s.outcome].includes(outcome.value);
    for (const [s, row] of rows) row.hidden = !fits(s);
    const shown = [...rows.values()].filter((row) => !row.hidden).length;
    byId("shown").textContent = wanted || outcome.value ? `${whole(shown)} of ${whole(stations.length)}` : "";
  };

  return (station) => {
    body.querySelector(".chosen")?.classList.remove("chosen");
    const row = rows.get(station), list = byId("station-list");
    row.classList.add("chosen");
    const offset = row.offsetTop - list.scrollTop;
    if (offset < body.offsetTop || offset > list.clientHeight - row.offsetHeight) list.scrollTop = row.offsetTop - list.clientHeight / 2;
  };
}
