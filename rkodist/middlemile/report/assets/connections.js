// The connections, when transit times vary. A row is an index into the columns, which come costliest first.

function showConnections(found) {
  const isCutoff = (row) => found.onward[row] < 0, node = (row) => legs.destination[found.leg[row]];
  const arrival = (row) => found.slot[row] + legs.lag[found.leg[row]];
  const departure = (row) => arrival(row) + nodes.processing[node(row)] + found.slack[row];
  const onward = (row) => isCutoff(row)
    ? `${hoursAndMinutes(nodes.cutoff[node(row)])} cutoff`
    : `${clock(departure(row))} to ${destinationName(found.onward[row])}`;
  const cost = (bps) => `+${bps.toFixed(2)}`;
  const show = pagedTable(byId("connections"), [
    ["At", (row) => nodes.name[node(row)]],
    ["Arrives", (row) => `${clock(arrival(row))} from ${originName(found.leg[row])}`],
    ["For", onward],
    ["Slack", (row) => span(found.slack[row]), "number"],
    ["Missed", (row) => percent(found.missed[row]), "number"],
    ["Objective, bps", (row) => cost(found.objective[row]), "number"],
    ["Next day, bps", (row) => cost(found.nextDay[row]), "number"],
    ["Orders a day", (row) => found.orders[row].toLocaleString("en-US", { minimumFractionDigits: 1 }), "number"],
  ], 10);
  const stops = (row) => [legs.origin[found.leg[row]], node(row), legs.destination[found.onward[row]]];
  function update() {
    const wanted = byId("connection-search").value.toLowerCase().split(">").map((part) => nodeFilter(part.trim()));
    const matches = (path) => range(4 - wanted.length).some((first) => wanted.every((fits, at) => fits(path[first + at])));
    const rows = range(found.leg.length).filter((row) => matches(stops(row))), figure = found[byId("connection-order").value];
    show(rows.sort((a, b) => figure[b] - figure[a]));
  }
  for (const control of ["connection-search", "connection-order"]) byId(control).addEventListener("input", update);
  show(range(found.leg.length));
  byId("connections").append(hint(found.method));
}

byId("connections").hidden = byId("connections-link").hidden = !data.connections;
if (data.connections) showConnections(data.connections);
