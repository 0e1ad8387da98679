// The map of stations, in degrees east and south.

const DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b"];
const SEQUENTIAL = ["#ffffff", "#fde737", "#bcaf6f", "#7d7c78", "#414d6b", "#00224e"];
const NO_VALUE = "#c9ccd1";

// Raw and homogenized trends of a variable share one scale.
function colourScale(stations, key) {
  if (key === "breaks") {
    const most = Math.max(1, ...stations.map((s) => s.breaks ?? 0));
    const step = Math.ceil(most / (SEQUENTIAL.length - 1));
    const name = (i) => (i && step > 1 ? `${(i - 1) * step + 1}–${i * step}` : String(i));
    return {
      colour: (value) => SEQUENTIAL[Math.ceil(value / step)],
      legend: SEQUENTIAL.slice(0, Math.ceil(most / step) + 1).map((c, i) => swatch(c, name(i))),
    };
  }
  const variable = key.replace(/_raw$/, "");
  const sizes = stations.flatMap((s) => [s[variable], s[variable + "_raw"]]).filter(Number.isFinite);
  const large = sizes.map(Math.abs).sort((a, b) => a - b)[Math.floor(0.95 * sizes.length)] || 0.3;
  const step = +(large / 3).toPrecision(1);
  return {
    colour: (value) => DIVERGING[Math.max(0, Math.min(6, Math.round(value / step) + 3))],
    legend: [...DIVERGING.map((c, i) => swatch(c, fixed((i - 3) * step))), `${unitOf(labels.get(variable))} per decade`],
  };
}

function drawMap({ stations, land, mapPressure }, choose) {
  const map = byId("map");
  const placed = stations.filter((s) => Number.isFinite(s.latitude) && Number.isFinite(s.longitude));
  const dots = new Map(placed.map((s) => [s, svg("circle",
    { cx: s.longitude, cy: -s.latitude, click: () => choose(s) },
    svg("title", {}, `${s.name ?? ""} ${s.id}`))]));
  map.append(svg("path", { d: land, "fill-rule": "evenodd" }), ...dots.values());

  const ends = (values) => (values.length ? [Math.min(...values), Math.max(...values)] : [-90, 90]);
  const [west, east] = ends(placed.map((s) => s.longitude)), [top, low] = ends(placed.map((s) => -s.latitude));
  const shape = () => map.clientHeight / (map.clientWidth || 1) || 1;
  const view = { x: (west + east) / 2, y: (top + low) / 2 };
  const beside = Math.max(map.clientWidth, 200); // keeps the stations clear of the zoom buttons
  view.width = Math.max(((east - west) * beside) / (beside - 90), (1.2 * (low - top)) / shape(), 50);
  const perPixel = () => view.width / (map.clientWidth || 500);
  function frame() {
    const height = view.width * shape();
    map.setAttribute("viewBox", `${view.x - view.width / 2} ${view.y - height / 2} ${view.width} ${height}`);
  }
  function zoom(factor) {
    view.width = Math.max(2, Math.min(420, view.width * factor));
    const pixels = Math.min(6, Math.max(2.5, 8000 / view.width / Math.sqrt(placed.length)));
    for (const dot of dots.values()) dot.setAttribute("r", pixels * perPixel());
    frame();
  }
  const [closer, further] = byId("zoom").children;
  closer.onclick = map.ondblclick = () => zoom(0.5);
  further.onclick = () => zoom(2);
  addEventListener("resize", () => zoom(1));
  map.onpointermove = (event) => {
    if (!event.buttons) return;
    view.x -= event.movementX * perPixel();
    view.y -= event.movementY * perPixel();
    frame();
  };

  const menu = byId("colour");
  menu.append(html("option", { value: "breaks" }, "Breaks"));
  for (const key of labels.keys()) {
    for (const [ending, kind] of [["_raw", "raw"], ["", "homogenized"]]) {
      if (placed.some((s) => key + ending in s)) {
        menu.append(html("option", { value: key + ending }, `${variableName(key)} trend, ${mapPressure} hPa, ${kind}`));
      }
    }
  }
  menu.onchange = () => {
    const scale = colourScale(stations, menu.value), absent = stations.filter((s) => s.status === "done").length - placed.length;
    for (const [s, dot] of dots) dot.setAttribute("fill", s[menu.value] == null ? NO_VALUE : scale.colour(s[menu.value]));
    byId("scale").replaceChildren(...scale.legend.flatMap((item) => [item, " "]));
    if (placed.some((s) => s[menu.value] == null)) byId("scale").append(swatch(NO_VALUE, "no value"));
    if (absent) byId("scale").append(` Moving or of unknown position: ${absent}.`);
  };
  menu.onchange();
  zoom(1);

  return (station) => {
    map.querySelector(".chosen")?.classList.remove("chosen");
    const dot = dots.get(station);
    if (!dot) return;
    dot.classList.add("chosen");
    map.append(dot);
    const outside = Math.abs(station.longitude - view.x) > view.width / 2 || Math.abs(station.latitude + view.y) > (view.width * shape()) / 2;
    if (outside) Object.assign(view, { x: station.longitude, y: -station.latitude });
    frame();
  };
}
