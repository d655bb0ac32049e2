// The timetable with its search.

function truckFilter(query) {
  if (query === "changed") return ({ leg }) => isChanged(leg);
  if (query.includes(">") || isWholeName(query)) {
    const fits = legFilter(query);
    return ({ leg }) => fits(leg);
  }
  const wanted = query.split(/\s+/);
  return (truck) => wanted.every((word) => truck.text.includes(word));
}

function showTimetable() {
  let counter = 0;
  const trucks = legs.slots.flatMap((slots, leg) => (slots.length ? slots : [null]).map((slot) => {
    const end = slot + legs.lag[leg], days = Math.floor(end / DAY);
    const departs = slot === null ? "no truck" : clock(slot);
    const arrives = slot === null ? "" : clock(end) + (days ? ` ${days > 0 ? "+" : ""}${days}` : "") + clockChange(leg);
    const load = slot === null ? null : counter++;
    return { leg, departs, arrives, load, text: `${originName(leg)} ${destinationName(leg)} ${departs} ${arrives}`.toLowerCase() };
  }));
  const list = new Table([
    ...legColumns((truck) => truck.leg),
    words("Departs", (truck) => truck.departs),
    words("Arrives", (truck) => truck.arrives),
    legs.start && words("Leg at the start", ({ leg }) => (isChanged(leg) ? clocks(legs.start[leg]) : "the same")),
    numbers(isExpected ? "Planned transit" : "Transit", ({ leg }) => legs.transit[leg], span),
    numbers("Packages", ({ load }) => data.loads.packages[load] ?? null),
    numbers("Vehicles", ({ load }) => data.loads.vehicles[load] ?? null),
  ], [], { size: 25, isMarked: ({ leg }) => isChanged(leg) });
  onSearch("search", (text) => list.show(trucks.filter(truckFilter(text))));
  byId("timetable").append(list.element, hint(`${legs.start ? "The rows of changed legs are yellow, and a search for “changed” finds them. " : ""}${data.clocks}`));
}

showTimetable();
