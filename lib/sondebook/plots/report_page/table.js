// The table of stations, which sorts and filters.

const tableColumns = (variable) => [
  ["name", "Name", (s) => (s.status === "done" ? s.name : "failed")],
  ["first", "Years", (s) => s.first && [...new Set([s.first, s.last].map((date) => date.slice(0, 4)))].join("–")],
  ["soundings", "Soundings", (s) => whole(s.soundings)],
  ["breaks", "Breaks", (s) => whole(s.breaks)],
  [`${variable}_raw`, "Trend before", (s) => fixed(s[`${variable}_raw`])],
  [variable, "Trend after", (s) => fixed(s[variable])],
  ["rejected", "Rejected (%)", (s) => fixed(s.rejected)],
  ["notes", "Notes", (s) => whole(s.notes || null)],
];

function drawTable({ stations, leading }, choose) {
  const columns = tableColumns(leading).filter(([, , show]) => stations.some(show));
  const style = (key) => (["id", "name", "first"].includes(key) ? {} : { class: "number" });
  const rows = new Map(stations.map((s) => [s, html("tr",
    { class: s.status, click: () => choose(s) },
    html("td", { title: s.id }, html("button", {}, s.id)),
    columns.map(([key, , show]) => html("td", style(key), show(s))))]));
  const failedFirst = [...stations].sort((a, b) => (a.status === "done") - (b.status === "done"));
  const body = html("tbody", {}, failedFirst.map((s) => rows.get(s)));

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

  const search = byId("search");
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    for (const [s, row] of rows) row.hidden = !`${s.id} ${s.name ?? ""}`.toLowerCase().includes(wanted);
    const shown = [...rows.values()].filter((row) => !row.hidden).length;
    byId("shown").textContent = wanted ? `${whole(shown)} of ${whole(stations.length)}` : "";
  };

  return (station) => {
    body.querySelector(".chosen")?.classList.remove("chosen");
    const row = rows.get(station), list = byId("station-list");
    row.classList.add("chosen");
    const offset = row.offsetTop - list.scrollTop;
    if (offset < body.offsetTop || offset > list.clientHeight - row.offsetHeight) list.scrollTop = row.offsetTop - list.clientHeight / 2;
  };
}
