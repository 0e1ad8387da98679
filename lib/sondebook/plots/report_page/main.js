// The address names the chosen station, so that a link or the back button finds it again.

const data = JSON.parse(byId("data").textContent);
const address = (station) => `#station=${encodeURIComponent(station.id)}`;
const choose = (station) => { location.hash = address(station); };
const markers = [drawMap(data, choose), drawTable(data, choose)];
let current = null;
wanted.variable = data.leading;

async function showChosen() {
  const station = data.stations.find((s) => address(s) === location.hash)
    ?? data.stations.find((s) => s.status === "done") ?? data.stations[0];
  if (!station || station === current) return;
  current = station;
  for (const mark of markers) mark(station);
  const detail = await unpack(data.stations.indexOf(station));
  if (station === current) byId("station").replaceChildren(...stationPanel(station, detail, data.variables));
}

addEventListener("hashchange", showChosen);
showChosen();
