// The headline figures, coverage by day, and the bottlenecks.

const whatIf = isExpected
  ? { name: "on time", coverage: summary.on_time_coverage, color: "var(--good)" }
  : { name: "15 min late", coverage: summary.late_coverage, color: "var(--full)" };

function showHeader() {
  if (data.title) document.title = byId("title").textContent = `Timetable for ${data.title}`;
  const sizes = [counted(nodes.name.length, "node"), counted(legs.origin.length, "leg"), counted(data.paths, "path")];
  const run = summary.method ? [`${summary.method}, ${duration(summary.total_seconds ?? 0)}, seed ${summary.seed}`] : [];
  byId("subtitle").textContent = [...sizes, ...run].join(" · ");
  const broken = (verdict) => Object.entries(verdict.violations).map(([rule, count]) => `${rule} (${count})`).join(", ");
  const notices = [
    summary.running && "The run is still going. This is the plan that it saved last.",
    !summary.coverage && "No plan has been scored yet.",
    summary.feasible === false && `This plan breaks rules: ${broken(summary)}.`,
    summary.start?.feasible === false && `The starting plan breaks rules: ${broken(summary.start)}.`,
    ...data.caveats,
    summary.coverage && data.fragility,
  ];
  const warnings = data.warnings.length > 0 && html("details", { class: "notice" },
    html("summary", {}, `${counted(data.warnings.length, "warning")} about the network`), data.warnings.map((text) => html("div", {}, text)));
  filled(byId("notices"), {}, [notices.filter(Boolean).map((text) => html("p", { class: "notice" }, text)), warnings]);
  for (const word of document.querySelectorAll(".expected")) word.hidden = !isExpected;
}

function showFigures() {
  const { start } = summary;
  const figure = (name, value, note, style = "") =>
    html("div", { class: "figure" }, html("span", {}, name), html("strong", {}, value), html("small", { class: style }, note));
  const against = (now, before) => [`${signedBps(now - before)} on the start`, now < before ? "bad" : "good"];
  const nextDay = start ? against(summary.coverage[1], start.coverage[1]) : ["of all orders"];
  const objective = start ? against(summary.objective, start.objective) : [`weights ${(summary.weights ?? [1, 1, 1, 1]).join(", ")}`];
  const change = whatIf.coverage?.[1] - summary.coverage[1];
  filled(byId("figures"), {}, [
    figure(isExpected ? "Expected next day" : "Next-day coverage", percent(summary.coverage[1], 2), ...nextDay),
    whatIf.coverage && figure(`Every truck ${whatIf.name}`, percent(whatIf.coverage[1], 2), `${signedBps(change)} next day`, change < 0 ? "bad" : ""),
    figure(expected(summary.optimal ? "Objective, proven optimal" : "Objective"), summary.objective.toFixed(4), ...objective),
    figure("Trucks a day", whole(summary.trucks), start ? `${whole(start.trucks)} at the start` : `on ${counted(legs.origin.length - summary.empty_legs, "leg")}`),
    figure("Unserved volume", percent(summary.unserved_share, 2), `${counted(summary.empty_legs, "leg")} without a truck`),
  ]);
}

function showCoverage() {
  const { start } = summary, x = scale(0, 1, 78, 420);
  const bar = (share, y, height, fill, text, style) => [
    svg("rect", { x: x(0), y, width: x(share) - x(0), height, rx: 2, fill }),
    label(x(share) + 6, y + height / 2 + 4, text, "start", style),
  ];
  const others = [
    whatIf.coverage && { ...whatIf, name: `every truck ${whatIf.name}` },
    start && { name: "starting plan", coverage: start.coverage, color: "var(--before)" },
  ].filter(Boolean);
  const rows = ["Same day", "Next day", "Two days", "Three days"].map((name, day) => {
    const y = 2 + 55 * day, share = summary.coverage[day], height = 30 - 6 * others.length;
    const text = percent(share) + (start ? ` (${signedBps(share - start.coverage[day])})` : "");
    return svg("g", {}, label(0, y + height / 2 + 4, name, "start", "strong"),
      bar(share, y, height, "var(--main)", text, "strong"),
      others.map(({ coverage, color }, index) => bar(coverage[day], y + height + 3 + 13 * index, 10, color, percent(coverage[day]))));
  });
  byId("coverage").append(picture(570, 220, "Coverage by day", rows),
    legend(swatch("var(--main)", isExpected ? "this plan, expected" : "this plan"), others.map(({ name, color }) => swatch(color, name))));
}

function showBottlenecks() {
  const found = data.bottlenecks;
  const bar = (row) => html("span", { class: "bar", style: `width:${(70 * row.gain) / found[0].gain}px` });
  const moves = (row) => row.moves.length
    ? html("details", {}, html("summary", {}, counted(row.moves.length, "truck")), row.moves.map((move) => html("div", {}, move)))
    : "none";
  const columns = [
    ["Node", (row) => link(nodes.name[row.node], () => searchFor("docks", "dock-search", nodes.name[row.node]))],
    ["Limit", (row) => row.limit],
    ["Now", (row) => row.now],
    ["Eased to", (row) => row.relieved],
    ["Moves", moves],
    ["Next day, bps", (row) => [bar(row), `+${row.gain.toFixed(1)}`], "number"],
  ];
  const none = html("p", {}, "No dock, hours or cutoff was found that gains 0.1 bps when eased alone.");
  byId("bottlenecks").append(found.length ? table(columns, found) : none, hint(data.method));
}

showHeader();
if (summary.coverage) {
  showFigures();
  showCoverage();
}
showBottlenecks();
