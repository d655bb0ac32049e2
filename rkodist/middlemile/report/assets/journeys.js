// The paths to one station: the trucks that the day's last promised order takes, and the changes that hurt it.

const firstTruckOfLeg = [0];
for (const slots of legs.slots) firstTruckOfLeg.push(firstTruckOfLeg.at(-1) + slots.length);

// Times count from the midnight before the order, each on the clock of its node. Trucks take their planned time.
function ridesOf(path) {
  let ready = paths.departs[path];
  return paths.legs[path].map((leg, index, route) => {
    const waits = legs.slots[leg].map((slot) => ofDay(slot - ready)), wait = smallest(waits), node = legs.destination[leg];
    const departs = ready + wait, arrives = departs + legs.lag[leg], isLast = index === route.length - 1;
    const queue = isLast ? 0 : data.loads.queue[firstTruckOfLeg[leg] + waits.indexOf(wait)];
    ready = arrives + (isLast ? nodes.processing[node] : nodes.transfer[node] + queue);
    return { leg, wait, departs, arrives, ready };
  });
}

const moment = (time) => clock(time) + (time >= DAY ? ` day ${Math.floor(time / DAY)}` : "");
const changeOf = (leg) => `${routeName([leg])}, from ${clocks(legs.start[leg])} to ${clocks(legs.slots[leg])}`;

function lossNote({ before, after, objective, cause }) {
  const loss = before > after ? `Its next-day coverage falls from ${percent(before)} to ${percent(after)}.` : `Its objective changes by ${signed(objective)} bps.`;
  return html("p", { class: "cause" }, loss, " ", cause < 0 ? "No single change was found to cause that." : ["The change that hurt it: ", html("mark", {}, changeOf(cause)), "."]);
}

function journeyOf(path, loser) {
  const route = paths.legs[path], cutoff = hoursAndMinutes(nodes.cutoff[legs.destination[route.at(-1)]]);
  const promise = `Orders until ${hoursAndMinutes(paths.orderBy[path])} are ready by the ${cutoff} cutoff of day ${paths.days[path]}.`;
  const isServed = paths.orderBy[path] > 0;
  return html("div", { class: "journey" },
    html("h3", {}, routeName(route)),
    html("p", {}, `${whole(paths.volume[path])} packages a day. `, isServed ? promise : "A leg of it has no truck."),
    loser && lossNote(loser),
    isServed && table([
      unsorted("Truck", (ride) => routeName([ride.leg])),
      unsorted("Waits for it", (ride) => (ride.wait ? span(ride.wait) : "–")),
      unsorted("Departs", (ride) => moment(ride.departs)),
      unsorted("Arrives", (ride) => moment(ride.arrives) + clockChange(ride.leg)),
      unsorted("Ready", (ride) => moment(ride.ready)),
    ], ridesOf(path), { size: 20, isMarked: (ride) => isChanged(ride.leg) }));
}

// The paths that lose come first, the worst at the top. The others follow by their volume.
function showJourneys(station) {
  const losers = new Map(data.comparison ? rowsOf(data.comparison.losingPaths).map((loser, rank) => [loser.index, { ...loser, rank }]) : []);
  const rank = (path) => losers.get(path)?.rank ?? losers.size;
  const own = range(paths.legs.length).filter((path) => legs.destination[paths.legs[path].at(-1)] === station)
    .sort((a, b) => rank(a) - rank(b) || paths.volume[b] - paths.volume[a]);
  const list = html("div"), more = link("", () => showMore(10));
  function showMore(count) {
    list.append(...own.slice(list.children.length, list.children.length + count).map((path) => journeyOf(path, losers.get(path))));
    more.textContent = `Show more of the other ${whole(own.length - list.children.length)}`;
    more.hidden = list.children.length === own.length;
  }
  showMore(5);
  const lose = own.filter((path) => losers.has(path)).length;
  byId("journeys").replaceChildren(...(station === null ? [] : [
    html("h2", {}, `${counted(own.length, "path")} to ${nodes.name[station]}${lose ? `, of which ${whole(lose)} get slower` : ""}`),
    html("p", { class: "hint" }, `Each shows the journey of the day's last order that makes its promise. ${data.clocks}`), list, more,
  ]));
}
