// The limits that hold next-day coverage back most.

function showBottlenecks() {
  const found = data.bottlenecks, name = (row) => nodes.name[row.node];
  const side = (row) => (row.limit.startsWith("outbound") ? "outbound" : "inbound");
  const bar = (gain) => html("span", { class: "bar", style: `width:${(70 * gain) / found[0].gain}px` });
  const moves = (row) => row.moves.length
    ? html("details", {}, html("summary", {}, counted(row.moves.length, "truck")), row.moves.map((move) => html("div", {}, move)))
    : "none";
  const columns = [
    words("Node", name, (row) => searchLink(name(row), "docks", "dock-search", `${name(row)} ${side(row)}`)),
    words("Limit", (row) => row.limit),
    numbers("Next day, bps", (row) => row.gain, (gain) => [bar(gain), signed(gain, 1)]),
    words("Now", (row) => row.now),
    words("Eased to", (row) => row.relieved),
    words("Moves", (row) => `${row.moves.length}`, moves),
  ];
  const none = html("p", {}, "No dock, hours or cutoff was found that adds 0.1 bps of next-day coverage when eased alone.");
  byId("bottlenecks").append(found.length ? table(columns, found) : none, hint(data.method));
}

showBottlenecks();
