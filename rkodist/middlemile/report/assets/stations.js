// The stations on a map, or as tiles where none has coordinates.

const MAP_WIDTH = 700, MAP_HEIGHT = 470;
// Orange to blue, which color-blind readers can tell apart.
const RAMP = [[179, 69, 24], [240, 163, 84], [243, 234, 205], [116, 173, 209], [30, 84, 153]];

const stations = data.stations.node.map((node, index) => ({
  node,
  orders: data.stations.orders[index],
  nextDay: data.stations.nextDay[index],
  start: data.stations.start?.[index] ?? null,
}));
const shares = stations.map((station) => station.nextDay).filter((share) => share !== null);
const lowShare = Math.min(0.9, Math.floor(smallest(shares) * 10) / 10);
const highShare = Math.max(lowShare + 0.1, Math.ceil(largest(shares) * 10) / 10);
const isPlaced = (node) => nodes.latitude[node] !== null && nodes.longitude[node] !== null;
const showTrucksTo = (station) => searchFor("timetable", "search", `>${nodes.name[station.node]}`);

function shareColor(share) {
  if (share === null) return "#ccd2da";
  const place = scale(lowShare, highShare, 0, RAMP.length - 1)(share);
  const index = Math.max(0, Math.min(Math.floor(place), RAMP.length - 2));
  return `rgb(${RAMP[index].map((part, at) => Math.round(part + (RAMP[index + 1][at] - part) * (place - index)))})`;
}

function stationMark(tag, station, shape) {
  const before = station.start === null ? "" : ` (${percent(station.start)} at the start)`;
  const tip = `${nodes.name[station.node]}\n${expected("Next day")}: ${percent(station.nextDay)}${before}\n` +
    `${whole(station.orders)} orders a day, cutoff ${hoursAndMinutes(nodes.cutoff[station.node])}`;
  const fill = shareColor(station.nextDay);
  return svg(tag, { ...shape, class: "station", fill, "data-tip": tip, onclick: () => showTrucksTo(station) });
}

function drawTiles() {
  const size = Math.min(56, Math.floor(Math.sqrt((MAP_WIDTH * MAP_HEIGHT) / stations.length)) || 1);
  const across = Math.floor(MAP_WIDTH / size);
  const tiles = [...stations].sort((a, b) => (a.nextDay ?? 2) - (b.nextDay ?? 2)).map((station, index) =>
    stationMark("rect", station, { x: (index % across) * size + 1, y: Math.floor(index / across) * size + 1, width: size * 0.88, height: size * 0.88, rx: 2 }));
  byId("map").append(picture(MAP_WIDTH, Math.ceil(tiles.length / across) * size, "Stations", tiles));
}

function projection(placed) {
  const latitudes = placed.map((node) => nodes.latitude[node]);
  const width = (values) => largest(values) - smallest(values), middle = (values) => smallest(values) + width(values) / 2;
  // A network across the date line is narrower with longitudes counted from 0 to 360.
  const [east] = [(node) => nodes.longitude[node], (node) => (nodes.longitude[node] + 360) % 360]
    .sort((a, b) => width(placed.map(a)) - width(placed.map(b)));
  const longitudes = placed.map(east), north = middle(latitudes), center = middle(longitudes);
  const squeeze = Math.cos((north * Math.PI) / 180);
  const unit = Math.min((MAP_WIDTH - 50) / (width(longitudes) * squeeze || 1), (MAP_HEIGHT - 40) / (width(latitudes) || 1));
  return (node) => [(east(node) - center) * squeeze * unit, (north - nodes.latitude[node]) * unit];
}

function drawMap() {
  const placed = range(nodes.name.length).filter(isPlaced), project = projection(placed);
  const shown = stations.filter((station) => isPlaced(station.node)).sort((a, b) => b.orders - a.orders);
  const radius = Math.max(3.5, Math.min(13, 130 / Math.sqrt(shown.length))), hub = radius * 0.28;
  const marks = shown.map((station) =>
    [station.node, stationMark("circle", station, { r: radius * (0.4 + 0.6 * Math.sqrt(station.orders / (shown[0].orders || 1))) })]);
  for (const node of placed.filter((each) => nodes.kind[each] < 2)) {
    const d = nodes.kind[node] ? `M0 ${-1.5 * hub}l${1.5 * hub} ${2.6 * hub}h${-3 * hub}z` : `M${-hub} ${-hub}h${2 * hub}v${2 * hub}h${-2 * hub}z`;
    marks.push([node, svg("path", { d, fill: "#2b3747", opacity: 0.75, "data-tip": nodes.name[node] })]);
  }
  const map = picture(MAP_WIDTH, MAP_HEIGHT, "Map of stations", marks.map(([, mark]) => mark));
  const view = { zoom: 1, x: 0, y: 0 };
  const place = () => {
    for (const [node, mark] of marks) {
      const [x, y] = project(node);
      mark.setAttribute("transform", `translate(${MAP_WIDTH / 2 + (x - view.x) * view.zoom} ${MAP_HEIGHT / 2 + (y - view.y) * view.zoom})`);
    }
  };
  const zoom = (text, name, factor) => html("button", { "aria-label": name, onclick: () => {
    view.zoom = Math.min(256, Math.max(1, view.zoom * factor));
    if (view.zoom === 1) view.x = view.y = 0;
    map.style.cursor = view.zoom > 1 ? "grab" : "";
    place();
  } }, text);
  let dragged = 0;
  map.addEventListener("pointerdown", () => (dragged = 0));
  map.addEventListener("click", (event) => dragged > 4 && event.stopPropagation(), true);
  map.addEventListener("pointermove", (event) => {
    if (!event.buttons || view.zoom === 1) return;
    const unit = MAP_WIDTH / map.clientWidth / view.zoom;
    view.x -= event.movementX * unit;
    view.y -= event.movementY * unit;
    dragged += Math.hypot(event.movementX, event.movementY);
    place();
  });
  place();
  byId("map").append(map, html("div", { class: "zoom" }, zoom("+", "Zoom in", 2), zoom("−", "Zoom out", 0.5)));
}

function showStations() {
  const unplaced = stations.filter((station) => !isPlaced(station.node)).length, hasMap = unplaced < stations.length;
  (hasMap ? drawMap : drawTiles)();
  byId("map-hint").textContent = [
    hasMap ? "Larger circles have more orders." : "The stations have no coordinates, so each is a tile, lowest first.",
    "Choose a station to see its trucks.",
    hasMap && unplaced ? `Not on the map, for lack of coordinates: ${counted(unplaced, "station")}.` : "",
  ].join(" ");
  const ramp = html("i", { class: "ramp", style: `background:linear-gradient(90deg,${RAMP.map((color) => `rgb(${color})`)})` });
  const hubs = hasMap && ["■ warehouse", "▲ sort center"].map((text) => html("span", {}, text));
  filled(byId("map-legend"), {}, [html("span", {}, percent(lowShare, 0), ramp, percent(highShare, 0)), hubs]);
  const missed = (station) => station.orders * (1 - (station.nextDay ?? 1));
  const columns = [
    ["Station", (station) => link(nodes.name[station.node], () => showTrucksTo(station))],
    ...(data.stations.start ? [["At start", (station) => percent(station.start), "number"]] : []),
    ["Next day", (station) => percent(station.nextDay), "number"],
    ["Orders missed", (station) => whole(missed(station)), "number"],
  ];
  pagedTable(byId("weakest"), columns, 13)([...stations].sort((a, b) => missed(b) - missed(a)));
}

showStations();
