// Trucks at each dock through the day, against its limits and hours.

function dockLoads() {
  const docks = range(2 * nodes.name.length).map((index) => ({
    node: index >> 1,
    name: nodes.name[index >> 1],
    side: index % 2 ? "inbound" : "outbound",
    perSlot: nodes.perSlot[index],
    perHour: nodes.perHour[index],
    isOpen: (slot) => (parseInt(nodes.hours[index][slot >> 2], 16) >> (3 - (slot % 4))) & 1,
    load: new Array(DAY).fill(0),
    trucks: 0,
  }));
  const add = (dock, slot) => { dock.load[ofDay(slot)]++; dock.trucks++; };
  legs.slots.forEach((slots, leg) => slots.forEach((slot) => {
    add(docks[2 * legs.origin[leg]], slot);
    add(docks[2 * legs.destination[leg] + 1], slot + legs.lag[leg]);
  }));
  const used = docks.filter((dock) => dock.trucks);
  for (const dock of used) {
    const { load } = dock;
    dock.hourly = load.map((count, slot) => count + load[(slot + 1) % DAY] + load[(slot + 2) % DAY] + load[(slot + 3) % DAY]);
    // A slot is full if one more truck in it would break a limit.
    const hourIsFull = (slot) => [0, 1, 2, 3].some((back) => dock.hourly[(slot + DAY - back) % DAY] >= (dock.perHour ?? Infinity));
    dock.isFull = load.map((count, slot) => Boolean(dock.isOpen(slot)) && (count >= (dock.perSlot ?? Infinity) || hourIsFull(slot)));
    dock.fullSlots = dock.isFull.filter(Boolean).length;
  }
  return used.sort((a, b) => b.fullSlots - a.fullSlots || b.trucks - a.trucks);
}

function dockStrip(dock) {
  const fill = (slot) => dock.isFull[slot] ? "var(--full)" : dock.load[slot] ? "var(--main)" : dock.isOpen(slot) ? "#f1f5fa" : "#d5dae1";
  // One path a color, since a printed table has a strip for every dock.
  const cells = new Map();
  for (const slot of range(DAY)) cells.set(fill(slot), `${cells.get(fill(slot)) ?? ""}M${slot} 0h1v1h-1z`);
  const strip = picture(DAY, 1, "Load through the day", [...cells].map(([color, d]) => svg("path", { d, fill: color })));
  return filled(strip, { preserveAspectRatio: "none", "shape-rendering": "crispEdges" }, []);
}

function dockChart(chartWidth, dock, counts, limit, slotsWide, title) {
  const right = chartWidth - 18, top = Math.max(largest(counts), limit ?? 0), x = scale(0, DAY, 26, right), y = scale(0, top * 1.12, 132, 22);
  const width = x(1) - x(0);
  const closed = range(DAY).filter((slot) => !dock.isOpen(slot)).map((slot) =>
    svg("rect", { x: x(slot), y: 22, width, height: 110, fill: "#e6e9ee", "shape-rendering": "crispEdges" }));
  const bars = counts.map((count, slot) => count > 0 && svg("rect", {
    x: x(slot) + 0.5, y: y(count), width: width - 1, height: y(0) - y(count),
    fill: limit === null || count < limit ? "var(--main)" : count > limit ? "var(--bad)" : "var(--full)",
    "data-tip": `${clock(slot)}–${clock(slot + slotsWide)}: ${counted(count, "truck")}`,
  }));
  const axes = [
    ...ticks(0, top, 4).filter(Number.isInteger).map((count) => [svg("path", { d: `M26 ${y(count)}H${right}`, class: "grid" }), label(20, y(count) + 4, `${count}`, "end")]),
    ...range(5).map((step) => label(x(step * 24), 148, hoursAndMinutes(step * 24), "middle")),
  ];
  const line = limit !== null && svg("path", { d: `M26 ${y(limit)}H${right}`, stroke: "var(--bad)", "stroke-dasharray": "4 3" });
  const heading = [label(26, 13, title, "start", "strong"), label(right, 13, limit === null ? "no limit" : `limit ${limit}`, "end")];
  return picture(chartWidth, 158, title, closed, axes, bars, line, heading);
}

function showDock(dock) {
  byId("dock-day").replaceChildren(...(dock ? [
    html("h3", {}, `${dock.name}, ${dock.side}: ${counted(dock.trucks, "truck")} a day`),
    fitted((width) => dockChart(width, dock, dock.load, dock.perSlot, 1, "Trucks in each slot")),
    fitted((width) => dockChart(width, dock, dock.hourly, dock.perHour, HOUR, "Trucks in the hour from each slot")),
    legend(swatch("var(--main)", "in use"), swatch("var(--full)", "at the limit"), swatch("#d5dae1", "closed")),
  ] : []));
}

// A search may end in a side, as in "SC1 inbound".
function docksFor(docks, text) {
  const [, name, side] = isWholeName(text) ? [text, text] : text.match(/^(.*?)[ ,]*(?:\b(inbound|outbound))?$/s), fits = nodeFilter(name);
  return docks.filter((dock) => fits(dock.node) && (!side || dock.side === side));
}

function showDocks() {
  const docks = dockLoads(), list = new Table([
    words("Node", (dock) => dock.name, (dock) => jump(dock.name, "dock-day", () => showDock(dock))),
    words("Side", (dock) => dock.side),
    unsorted("00:00 to 24:00", dockStrip),
    numbers("Full for", (dock) => dock.fullSlots / HOUR, (hours) => `${hours} h`),
  ], []);
  byId("dock-list").append(list.element);
  onSearch("dock-search", (text) => {
    const found = docksFor(docks, text);
    list.show(found);
    showDock(found[0]);
  });
  keepOnBack("dock-day");
}

showDocks();
