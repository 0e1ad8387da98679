// The address names the chosen station, so that a link or the back button finds it again.

const data = JSON.parse(byId("data").textContent);
const address = (station) => `#station=${encodeURIComponent(station.id)}`;
function choose(station) {
  location.hash = address(station);
  // In one column the panel is out of sight.
  if (matchMedia("(max-width: 1140px)").matches) byId("station").scrollIntoView({ behavior: "smooth" });
}
// The page opens on the station with the most adjusted values, else the most soundings.
const interest = (s) => s.adjusted * 1e6 + (s.soundings ?? -1);
const opening = data.stations.reduce((best, s) => (interest(s) > interest(best) ? s : best), data.stations[0]);
const markers = [drawMap(data, choose), drawTable(data, choose)];
let current = null;
wanted.variable = data.leading;

async function showChosen() {
  const station = data.stations.find((s) => address(s) === location.hash) ?? opening;
  if (!station || station === current) return;
  current = station;
  for (const mark of markers) mark(station);
  const detail = await unpack(data.stations.indexOf(station));
  if (station === current) byId("station").replaceChildren(...stationPanel(station, detail, data));
}

addEventListener("hashchange", showChosen);
showChosen();
