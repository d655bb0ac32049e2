// The map: coasts and borders, a mark for each node, and the lanes of one station.

const isPlaced = (node) => data.map !== null && data.map.x[node] !== null;

// The marks are those of the stations, by node. They keep their size on the screen at any zoom.
function drawMap(stationMarks, hubSize) {
  const { width, height, x, y } = data.map, view = { zoom: 1, x: width / 2, y: height / 2 };
  const placed = (node, mark) => filled(mark, { style: `transform:translate(${x[node]}px,${y[node]}px) scale(var(--unit))` }, []);
  const hubMark = (node) => svg("path", {
    d: nodes.kind[node] ? `M0 ${-1.5 * hubSize}l${1.5 * hubSize} ${2.6 * hubSize}h${-3 * hubSize}z` : `M${-hubSize} ${-hubSize}h${2 * hubSize}v${2 * hubSize}h${-2 * hubSize}z`,
    class: "hub", "data-tip": nodes.name[node],
  });
  const hubs = range(x.length).filter((node) => nodes.kind[node] < 2 && isPlaced(node));
  const marks = svg("g", {}, hubs.map((node) => placed(node, hubMark(node))), [...stationMarks].map(([node, mark]) => placed(node, mark)));
  const chosen = svg("g", { class: "chosen" });
  const map = picture(width, height, "Map of stations",
    svg("path", { d: data.map.land, class: "land" }), svg("path", { d: data.map.borders, class: "borders" }), marks, chosen);

  function frame() {
    const across = width / view.zoom, down = height / view.zoom, pixels = map.clientWidth || 700;
    view.x = Math.max(across / 2, Math.min(view.x, width - across / 2));
    view.y = Math.max(down / 2, Math.min(view.y, height - down / 2));
    map.setAttribute("viewBox", `${view.x - across / 2} ${view.y - down / 2} ${across} ${down}`);
    map.style.setProperty("--unit", across / Math.sqrt(700 * pixels));
    map.classList.toggle("zoomed", view.zoom > 1);
  }

  let focus = null;
  const zoom = (text, name, factor) => html("button", { "aria-label": name, onclick: () => {
    view.zoom = Math.min(64, Math.max(1, view.zoom * factor));
    Object.assign(view, focus);
    frame();
  } }, text);
  onDrag(map, (right, down) => {
    const unit = width / map.clientWidth / view.zoom;
    view.x -= right * unit;
    view.y -= down * unit;
    focus = null;
    frame();
  });
  byId("map").append(map, html("div", { class: "zoom" }, zoom("+", "Zoom in", 2), zoom("−", "Zoom out", 0.5)));
  frame();
  new ResizeObserver(frame).observe(byId("map"));

  return function showLanes(station, lanes) {
    const drawn = lanes.filter(({ leg }) => isPlaced(legs.origin[leg]) && isPlaced(legs.destination[leg])).reverse();
    const most = largest(drawn.map((lane) => lane.packages)) || 1;
    const lines = drawn.map(({ leg, packages }) => svg("line", {
      x1: x[legs.origin[leg]], y1: y[legs.origin[leg]], x2: x[legs.destination[leg]], y2: y[legs.destination[leg]],
      class: isChanged(leg) ? "lane changed" : "lane", "stroke-width": 0.6 + 3.4 * Math.sqrt(packages / most),
      "data-tip": `${routeName([leg])}\nDeparts ${clocks(legs.slots[leg])}`,
    }));
    const origins = [...new Set(drawn.map(({ leg }) => legs.origin[leg]))].map((node) => placed(node, hubMark(node)));
    const isShown = stationMarks.has(station);
    focus = isShown ? { x: x[station], y: y[station] } : null;
    chosen.replaceChildren();
    filled(chosen, {}, [lines, origins, isShown && stationMarks.get(station).cloneNode()]);
    marks.classList.toggle("dimmed", station !== null);
    Object.assign(view, focus);
    frame();
  };
}

function onDrag(element, move) {
  let last = null, distance = 0;
  element.addEventListener("pointerdown", (event) => { last = event; distance = 0; });
  // The end of a drag is no click on the station under the pointer.
  element.addEventListener("click", (event) => distance > 4 && event.stopPropagation(), true);
  element.addEventListener("pointermove", (event) => {
    if (!event.buttons || !last) return;
    const right = event.clientX - last.clientX, down = event.clientY - last.clientY;
    distance += Math.hypot(right, down);
    last = event;
    move(right, down);
  });
}
