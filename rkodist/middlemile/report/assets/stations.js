// The stations on a map, or as tiles where none has coordinates, and the lanes of a chosen one.

// Orange to blue, which color-blind readers can tell apart.
const RAMP = [[179, 69, 24], [240, 163, 84], [243, 234, 205], [116, 173, 209], [30, 84, 153]];

const stations = data.stations.node.map((node, index) => {
  const nextDay = data.stations.nextDay[index], start = data.stations.start?.[index] ?? null;
  return { node, orders: data.stations.orders[index], nextDay, start, change: start === null ? null : nextDay - start };
});
const stationName = (station) => nodes.name[station.node];
const stationLink = (node, target) => jump(nodes.name[node], target, () => chooseStation(node));
const stationMarks = new Map();
let showLanesOnMap = () => {};
let chosenStation = null;

// What the stations can be colored by, with the values at the ends of the ramp.
function coloring(name) {
  const values = stations.map((station) => station[name]).filter((value) => value !== null);
  if (name === "change") {
    const most = Math.max(0.01, Math.ceil(largest(values.map(Math.abs)) * 100) / 100);
    return { low: -most, high: most, format: signedBps };
  }
  const low = Math.min(0.9, Math.floor(smallest(values) * 10) / 10);
  return { low, high: Math.max(low + 0.1, Math.ceil(largest(values) * 10) / 10), format: (share) => percent(share, 0) };
}

function rampColor(place) {
  const index = Math.max(0, Math.min(Math.floor(place), RAMP.length - 2));
  return `rgb(${RAMP[index].map((part, at) => Math.round(part + (RAMP[index + 1][at] - part) * (place - index)))})`;
}

function colorStations(name) {
  const { low, high, format } = coloring(name), place = scale(low, high, 0, RAMP.length - 1);
  for (const station of stations) {
    stationMarks.get(station.node)?.setAttribute("fill", station[name] === null ? "#ccd2da" : rampColor(place(station[name])));
  }
  const ramp = html("i", { class: "ramp", style: `background:linear-gradient(90deg,${RAMP.map((color) => `rgb(${color})`)})` });
  byId("map-ramp").replaceChildren(`Next day ${format(low)}`, ramp, format(high));
}

function addStationMark(tag, station, shape) {
  const before = station.start === null ? "" : ` (${percent(station.start)} at the start)`;
  const tip = `${stationName(station)}\n${expected("Next day")}: ${percent(station.nextDay)}${before}\n` +
    `${whole(station.orders)} ${data.unit} a day, cutoff ${hoursAndMinutes(nodes.cutoff[station.node])}`;
  stationMarks.set(station.node, svg(tag, { ...shape, class: "station", "data-tip": tip, onclick: () => goTo("lanes", () => chooseStation(station.node)) }));
}

function drawTiles() {
  const width = 700, size = Math.min(56, Math.floor(Math.sqrt((width * 470) / stations.length)) || 1), across = Math.floor(width / size);
  [...stations].sort((a, b) => (a.nextDay ?? 2) - (b.nextDay ?? 2)).forEach((station, index) =>
    addStationMark("rect", station, { x: (index % across) * size + 1, y: Math.floor(index / across) * size + 1, width: size * 0.88, height: size * 0.88, rx: 2 }));
  byId("map").append(picture(width, Math.ceil(stations.length / across) * size, "Stations", [...stationMarks.values()]));
}

function drawCircles() {
  const shown = stations.filter((station) => isPlaced(station.node)).sort((a, b) => b.orders - a.orders);
  const radius = Math.max(3.5, Math.min(13, 130 / Math.sqrt(shown.length)));
  for (const station of shown) addStationMark("circle", station, { r: radius * (0.4 + 0.6 * Math.sqrt(station.orders / (shown[0].orders || 1))) });
  showLanesOnMap = drawMap(stationMarks, radius * 0.3);
  const keys = ["■ warehouse", "▲ sort center"].map((text) => html("span", {}, text));
  filled(byId("map-legend"), {}, [keys, swatch("var(--lane)", "lane"), legs.start && swatch("var(--change)", "changed lane"), html("span", {}, "Outlines: Natural Earth")]);
}

// The legs of all paths to a station, with the packages that they carry for it. The busiest come first.
function lanesTo(station) {
  const packages = new Map();
  paths.legs.forEach((route, path) => {
    if (legs.destination[route.at(-1)] === station) for (const leg of route) packages.set(leg, (packages.get(leg) ?? 0) + paths.volume[path]);
  });
  return [...packages].map(([leg, count]) => ({ leg, packages: count })).sort((a, b) => b.packages - a.packages);
}

function chooseStation(station) {
  const lanes = lanesTo(station), name = nodes.name[station];
  chosenStation = station;
  showLanesOnMap(station, lanes);
  showJourneys(station);
  byId("station-list").hidden = station !== null;
  byId("lanes").replaceChildren();
  if (station === null) return;
  filled(byId("lanes"), {}, [
    html("h3", {}, `${counted(lanes.length, "lane")} on the paths to ${name}`),
    html("p", { class: "actions" }, jump("All stations", "station-list", () => chooseStation(null)), searchLink("Its trucks in the timetable", "timetable", "search", `>${name}`)),
    lanes.length > 0 && table([
      ...legColumns((lane) => lane.leg),
      legs.start && words("Before", ({ leg }) => (isChanged(leg) ? clocks(legs.start[leg]) : "")),
      words("Departs", ({ leg }) => clocks(legs.slots[leg])),
      numbers("Its packages", (lane) => lane.packages),
    ], lanes, { size: 12, isMarked: ({ leg }) => isChanged(leg) }),
  ]);
}

function showStations() {
  const unplaced = stations.filter((station) => !isPlaced(station.node)).length, hasMap = unplaced < stations.length;
  (hasMap ? drawCircles : drawTiles)();
  byId("map-hint").textContent = [
    hasMap ? `Larger circles have more ${data.unit}.` : "The stations have no coordinates, so each is a tile, lowest first.",
    "Choose a station to see its lanes and its paths.",
    hasMap && unplaced ? `Not on the map, for lack of coordinates: ${counted(unplaced, "station")}.` : "",
  ].join(" ");
  byId("map-color").hidden = legs.start === null;
  byId("map-color").addEventListener("input", (event) => colorStations(event.target.value));
  colorStations("nextDay");
  const missed = (station) => station.orders * (1 - (station.nextDay ?? 1));
  const weakestFirst = [...stations].sort((a, b) => missed(b) - missed(a)), list = new Table([
    words("Station", stationName, (station) => stationLink(station.node, "lanes")),
    legs.start && numbers("Next day at start", (station) => station.start, percent),
    numbers("Next day", (station) => station.nextDay, percent),
    numbers(`Later ${data.unit} a day`, missed),
  ], [], { size: 15 });
  byId("station-list").append(list.element);
  onSearch("station-search", (text) => {
    const fits = nodeFilter(text);
    list.show(weakestFirst.filter((station) => fits(station.node)));
  });
  savers.push(() => {
    const station = chosenStation;
    return () => station === chosenStation || chooseStation(station);
  });
}

showStations();
