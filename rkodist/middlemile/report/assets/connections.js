// The connections, when transit times vary. A row is an index into the columns, which come costliest first.

function showConnections(found) {
  const isCutoff = (row) => found.onward[row] < 0, node = (row) => legs.destination[found.leg[row]];
  const arrival = (row) => found.slot[row] + legs.lag[found.leg[row]];
  const departure = (row) => found.ready[row] + found.slack[row];
  const onward = (row) => isCutoff(row)
    ? `${hoursAndMinutes(nodes.cutoff[node(row)])} cutoff`
    : `${clock(departure(row))} to ${destinationName(found.onward[row])}`;
  const all = range(found.leg.length), list = new Table([
    words("At", (row) => nodes.name[node(row)]),
    words("Arrives", (row) => `${clock(arrival(row))} from ${originName(found.leg[row])}`),
    words("For", onward),
    numbers("Slack", (row) => found.slack[row], span),
    numbers("Missed", (row) => found.missed[row], percent),
    gains("Next day, bps", (row) => found.nextDay[row]),
    gains("Objective, bps", (row) => found.objective[row]),
    numbers("Orders a day", (row) => found.orders[row], (orders) => decimal(orders, 1)),
  ], []);
  const stops = (row) => [legs.origin[found.leg[row]], node(row), legs.destination[found.onward[row]]];
  onSearch("connection-search", (text) => {
    const wanted = text.split(">").map((part) => nodeFilter(part.trim()));
    const matches = (path) => range(4 - wanted.length).some((first) => wanted.every((fits, at) => fits(path[first + at])));
    list.show(text ? all.filter((row) => matches(stops(row))) : all);
  });
  byId("connections").append(list.element, hint(found.method));
}

if (data.connections) showConnections(data.connections);
else byId("connections").hidden = true;
