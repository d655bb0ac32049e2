// The objective over time: the best plan, and each island in the color of the engine that ran on it.

const ENGINE_COLORS = ["#2f7fd1", "#e08a1e", "#2e9e6b", "#b1559f", "#c9463d", "#7d68c9", "#8a7350", "#3aa6b5"];

function showProgress() {
  const run = summary.method ? `Method ${summary.method}, ${duration(summary.total_seconds ?? 0)}, seed ${summary.seed}. ` : "";
  byId("run").textContent = `${run}The objective of each island, colored by its engine.`;
  const steps = data.history.map(([seconds, best, island, engine, own]) => ({ seconds, best, island, engine, own }));
  const scored = steps.filter((step) => step.best !== null);
  if (!scored.length) return byId("progress").append(hint("The run has recorded no progress."));
  const tried = steps.filter((step) => step.own !== null);
  const values = [...scored.map((step) => step.best), ...tried.map((step) => step.own)].sort((a, b) => a - b);
  const engines = [...new Set(tried.map((step) => step.engine))], end = largest(steps.map((step) => step.seconds));
  const color = (engine) => ENGINE_COLORS[engines.indexOf(engine) % ENGINE_COLORS.length];
  const islands = new Map();
  for (const step of tried) (islands.get(step.island) ?? islands.set(step.island, []).get(step.island)).push(step);

  function chart(width, floor) {
    const margin = (values.at(-1) - floor) * 0.05 || 0.001, low = floor - margin, high = values.at(-1) + margin;
    const right = width - 14, x = scale(0, end, 52, right), y = scale(low, high, 196, 6), unit = end >= 7200 ? 3600 : end >= 180 ? 60 : 1;
    const axes = [
      ...ticks(low, high, 5).map((value) => [svg("path", { d: `M52 ${y(value)}H${right}`, class: "grid" }), label(46, y(value) + 4, `${value}`, "end")]),
      ...ticks(0, end / unit, width / 80).map((time) => label(x(time * unit), 213, `${time} ${{ 1: "s", 60: "min", 3600: "h" }[unit]}`, "middle")),
    ];
    const marks = [...islands].flatMap(([island, own]) => own.flatMap((step, index) => {
      const tip = `${island < 0 ? "" : `Island ${island + 1}, `}${step.engine}\n${step.own.toFixed(5)} at ${duration(step.seconds)}`;
      const from = own[index - 1], paint = color(step.engine);
      const r = island < 0 ? 3 : tried.length > 400 ? 1.3 : 2.3;
      const dot = svg("circle", { cx: x(step.seconds), cy: y(step.own), r, fill: paint, stroke: "transparent", "stroke-width": 5, "data-tip": tip });
      if (island < 0 || !from) return [dot];
      return [svg("path", { d: `M${x(from.seconds)} ${y(from.own)}L${x(step.seconds)} ${y(step.own)}`, stroke: paint, opacity: 0.6 }), dot];
    }));
    const d = `M${x(scored[0].seconds)} ${y(scored[0].best)}${scored.map((step) => `H${x(step.seconds)}V${y(step.best)}`).join("")}H${right}`;
    const best = svg("path", { d, fill: "none", stroke: "var(--ink)", "stroke-width": 1.6, "pointer-events": "none" });
    // An inner svg clips what lies below the axis.
    return picture(width, 220, "Objective over time", axes, svg("svg", { width, height: 197 }, best, marks));
  }

  const drawn = (floor) => fitted((width) => chart(width, floor));
  let isClose = false, shown = drawn(values[0]);
  const toggle = link("Zoom in on the top", () => {
    isClose = !isClose;
    toggle.textContent = isClose ? "Show all" : "Zoom in on the top";
    shown.replaceWith((shown = drawn(values[isClose ? Math.floor(values.length / 3) : 0])));
  });
  byId("progress").append(shown, legend(swatch("var(--ink)", "best plan"), engines.map((name) => swatch(color(name), name)), toggle));
  if (summary.evaluator) byId("progress").append(hint("Islands score plans on a stand-in for the black box. The curves jump when it is fitted anew, and differ from the objective above."));
}

showProgress();
