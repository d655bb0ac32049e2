// Coverage against the number of trucks.

function showTrucks({ sizes, note }) {
  const own = sizes.find((size) => size.isThisPlan), { start } = summary;
  const point = ({ trucks, coverage, objective }) => ({
    x: trucks, y: coverage[1],
    tip: `${counted(trucks, "truck")} a day\nNext day ${percent(coverage[1], 2)}\nObjective ${objective.toFixed(4)}`,
  });
  const lines = [
    { name: own === sizes.at(-1) ? "with trucks dropped" : "with trucks dropped or added", color: "var(--main)", points: sizes.map(point) },
    { name: "this plan", color: "var(--ink)", points: [point(own)] },
    start && !summary.evaluator && { name: "starting plan", color: "var(--before)", points: [point(start)] },
  ].filter(Boolean);
  const format = (share) => `${+(100 * share).toFixed(3)}%`;
  byId("trucks").append(html("p", { class: "hint" }, note), html("div", { class: "pair" },
    lineChart({ title: expected("Next-day coverage"), across: "trucks a day", lines, format }),
    table([
      numbers("Trucks a day", (size) => size.trucks, (trucks) => `${trucks === own.trucks ? "this plan: " : ""}${whole(trucks)}`),
      numbers("Next day", (size) => size.coverage[1], (share) => percent(share, 2)),
      gains("Next day, bps", (size) => (size.coverage[1] - own.coverage[1]) * BPS, 1),
      numbers("Objective", (size) => size.objective, (objective) => objective.toFixed(4)),
      gains("Objective, bps", (size) => (size.objective - own.objective) * BPS, 1),
    ], sizes)));
}

if (data.trucks) showTrucks(data.trucks);
else byId("trucks").hidden = true;
