// Coverage against the number of trucks, and against their cost.

function showTrucks({ sizes, note }) {
  const own = sizes.find((size) => size.isThisPlan);
  const start = summary.start && !summary.evaluator && { ...summary.start, cost: summary.start.transport_cost };
  function chart(field, across) {
    const point = (plan) => ({
      x: plan[field], y: plan.coverage[1],
      tip: `${counted(plan.trucks, "truck")} a day, for ${money(plan.cost ?? 0)}\nNext day ${percent(plan.coverage[1], 2)}\nObjective ${plan.objective.toFixed(4)}`,
    });
    const lines = [
      { name: own === sizes.at(-1) ? "with trucks dropped" : "with trucks dropped or added", color: "var(--main)", points: sizes.map(point) },
      { name: "this plan", color: "var(--ink)", points: [point(own)] },
      start?.[field] >= 0 && { name: "starting plan", color: "var(--before)", points: [point(start)] },
    ].filter(Boolean);
    return lineChart({ title: `${expected("Next-day coverage")} by ${across}`, across, lines, format: (share) => `${+(100 * share).toFixed(3)}%` });
  }
  byId("trucks").append(html("p", { class: "hint" }, note),
    html("div", { class: "pair" }, chart("trucks", "trucks a day"), chart("cost", "transport cost a day")),
    table([
      numbers("Trucks a day", (size) => size.trucks, (trucks) => `${trucks === own.trucks ? "this plan: " : ""}${whole(trucks)}`),
      numbers("Vehicles", (size) => size.vehicles),
      numbers("Transport cost", (size) => size.cost, money),
      numbers("Next day", (size) => size.coverage[1], (share) => percent(share, 2)),
      gains("Next day, bps", (size) => (size.coverage[1] - own.coverage[1]) * BPS, 1),
      numbers("Objective", (size) => size.objective, (objective) => objective.toFixed(4)),
      gains("Objective, bps", (size) => (size.objective - own.objective) * BPS, 1),
    ], sizes));
}

if (data.trucks) showTrucks(data.trucks);
else byId("trucks").hidden = true;
