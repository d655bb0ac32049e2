// The changes, and the timetable with its search.

const clocks = (slots) => slots.map(clock).join(", ") || "no truck";
const isChanged = (leg) => legs.start !== null && `${legs.start[leg]}` !== `${legs.slots[leg]}`;
const originName = (leg) => nodes.name[legs.origin[leg]];
const destinationName = (leg) => nodes.name[legs.destination[leg]];

function showChanges() {
  byId("changes").hidden = byId("changes-link").hidden = legs.start === null;
  if (legs.start === null) return;
  const changed = range(legs.origin.length).filter(isChanged).sort((a, b) => legs.volume[b] - legs.volume[a]);
  const caps = summary.changes_would_buy ?? [], list = html("div"), side = html("div");
  const lead = changed.length ? `${counted(changed.length, "leg")} changed. The busiest come first.` : "No leg has changed.";
  byId("changes").append(html("p", { class: "hint" }, lead), html("div", { class: caps.length ? "pair wide-left" : "" }, list, side));
  if (changed.length) {
    pagedTable(list, [
      ["From", originName],
      ["To", destinationName],
      ["Before", (leg) => clocks(legs.start[leg])],
      ["After", (leg) => clocks(legs.slots[leg])],
      ["Packages", (leg) => whole(legs.volume[leg]), "number"],
    ], 10)(changed);
  }
  if (!caps.length) return;
  const gain = summary.start ? [["On the start", (cap) => signedBps(cap.objective - summary.start.objective), "number"]] : [];
  side.append(html("h3", {}, "What a cap on the changed legs would buy, at least"), table([
    ["Changes", (cap) => whole(cap.changes), "number"],
    [expected("Next day"), (cap) => percent(cap.coverage[1], 2), "number"],
    ["Objective", (cap) => cap.objective.toFixed(4), "number"],
    ...gain,
  ], caps));
}

function truckFilter(query) {
  if (query.includes(">")) {
    const [from, to] = query.split(">").map((part) => nodeFilter(part.trim()));
    return ({ leg }) => from(legs.origin[leg]) && to(legs.destination[leg]);
  }
  const words = query.split(/\s+/);
  return (truck) => words.every((word) => truck.text.includes(word));
}

function showTimetable() {
  const trucks = legs.slots.flatMap((slots, leg) => (slots.length ? slots : [null]).map((slot) => {
    const end = slot + legs.lag[leg], days = Math.floor(end / DAY);
    const departs = slot === null ? "no truck" : clock(slot);
    const arrives = slot === null ? "" : clock(end) + (days ? ` ${days > 0 ? "+" : ""}${days}` : "");
    return { leg, departs, arrives, text: `${originName(leg)} ${destinationName(leg)} ${departs} ${arrives}`.toLowerCase() };
  }));
  const show = pagedTable(byId("timetable"), [
    ["From", ({ leg }) => originName(leg)],
    ["To", ({ leg }) => destinationName(leg)],
    ["Departs", (truck) => truck.departs],
    ["Arrives", (truck) => truck.arrives],
    ...(legs.start ? [["Leg at the start", ({ leg }) => (isChanged(leg) ? clocks(legs.start[leg]) : "the same")]] : []),
    [isExpected ? "Planned transit" : "Transit", ({ leg }) => `${legs.transit[leg] / HOUR} h`, "number"],
    ["Packages on the leg", ({ leg }) => whole(legs.volume[leg]), "number"],
  ], 25);
  const update = () => show(trucks.filter(truckFilter(byId("search").value.trim().toLowerCase())));
  byId("search").addEventListener("input", update);
  update();
  byId("timetable").append(hint(data.clocks));
}

showChanges();
showTimetable();
