// What a planner decides by: the gain, and how much of it depends on punctual trucks.

// The plan's figures as they count, and then with trucks that are more or less punctual.
const isPromised = data.countedAs === "promised ";
const countedCase = isPromised ? `Promised, with a chance of ${+(100 * summary.service_level).toFixed(2)}%` : "Expected, with delays";
const cases = [
  { name: isExpected ? countedCase : "Every truck on time", key: "coverage" },
  isPromised && { name: "Expected, with delays", short: "expected", key: "expected_coverage", color: "var(--change)" },
  isExpected
    ? { name: "Every truck on time", short: "if on time", key: "on_time_coverage", color: "var(--good)" }
    : { name: "Every truck 15 min late", short: "if 15 min late", key: "late_coverage", color: "var(--full)" },
].filter((each) => each && summary[each.key]);

function showHeader() {
  if (data.title) document.title = byId("title").textContent = `Timetable for ${data.title}`;
  const sizes = [counted(nodes.name.length, "node"), counted(legs.origin.length, "leg"), counted(paths.legs.length, "path")];
  byId("subtitle").textContent = sizes.join(" · ");
  for (const word of document.querySelectorAll(".expected")) word.textContent = data.countedAs;
  listSections();
}

function showNotices() {
  const broken = (verdict) => Object.entries(verdict.violations).map(([rule, count]) => `${rule} (${count})`).join(", ");
  const notices = [
    summary.running && "The run is still going. This is the plan that it saved last.",
    !summary.coverage && "No plan has been scored yet.",
    summary.feasible === false && `This plan breaks rules: ${broken(summary)}.`,
    summary.start?.feasible === false && `The starting plan breaks rules: ${broken(summary.start)}.`,
    data.comparison?.tradeOff,
    ...data.caveats,
  ];
  const list = (texts) => html("ul", {}, texts.map((text) => html("li", {}, text))), rest = data.warnings.slice(3);
  const warnings = data.warnings.length > 0 && html("div", { class: "notice", id: "warnings" },
    html("strong", {}, counted(data.warnings.length, "warning")), list(data.warnings.slice(0, 3)),
    rest.length > 0 && html("details", {}, html("summary", {}, `${whole(rest.length)} more`), list(rest)));
  filled(byId("notices"), {}, [notices.filter(Boolean).map((text) => html("p", { class: "notice" }, text)), warnings]);
}

function showFigures() {
  const { start } = summary, other = cases[1];
  const figure = (name, value, ...notes) =>
    html("div", { class: "figure" }, html("span", {}, name), html("strong", {}, value), html("small", {}, notes));
  const change = (now, before, text) => toned(now - before, `${signedBps(now - before)} ${text}`);
  filled(byId("figures"), {}, [
    figure(expected("Next-day coverage"), percent(summary.coverage[1], 2),
      start ? change(summary.coverage[1], start.coverage[1], "on the start") : `of all ${data.unit}`),
    other && figure(`Next day ${other.short}`, percent(summary[other.key][1], 2),
      change(summary[other.key][1], summary.coverage[1], isExpected ? `on the ${data.countedAs.trim()}` : "on punctual trucks")),
    figure(expected(summary.optimal ? "Objective, proven optimal" : "Objective"), summary.objective.toFixed(4),
      start ? change(summary.objective, start.objective, "on the start") : `weights ${data.weights.join(", ")}`),
    figure("Trucks a day", whole(summary.trucks),
      start ? `${whole(start.trucks)} at the start` : `on ${counted(legs.origin.length - summary.empty_legs, "leg")}`),
    summary.vehicles > 0 && figure("Transport cost a day", money(summary.transport_cost),
      counted(summary.vehicles, "vehicle"), start?.vehicles > 0 && `, and ${money(start.transport_cost)} at the start`),
    figure("unserved_orders" in summary ? "Unserved orders" : "Unserved volume", percent(summary.unserved_orders ?? summary.unserved_share, 2),
      `${counted(summary.empty_legs, "leg")} without a truck`),
  ]);
}

function showCoverage() {
  const { start } = summary;
  const others = [
    ...cases.slice(1).map(({ name, key, color }) => ({ name: name.toLowerCase(), coverage: summary[key], color })),
    ...(start ? [{ name: "starting plan", coverage: start.coverage, color: "var(--before)" }] : []),
  ];
  function draw(width) {
    const x = scale(0, 1, 76, width - (start ? 128 : 56));
    const bar = (share, y, height, fill, text, style) => [
      svg("rect", { x: x(0), y, width: x(share) - x(0), height, rx: 2, fill }),
      label(x(share) + 6, y + height / 2 + 4, text, "start", style),
    ];
    const rows = ["Same day", "Next day", "Two days", "Three days"].map((name, day) => {
      const y = 2 + 55 * day, share = summary.coverage[day], height = Math.min(30 - 6 * others.length, 49 - 13 * others.length);
      const text = percent(share) + (start ? ` (${signedBps(share - start.coverage[day])})` : "");
      return svg("g", {}, label(0, y + height / 2 + 4, name, "start", "strong"),
        bar(share, y, height, "var(--main)", text, "strong"),
        others.map(({ coverage, color }, index) => bar(coverage[day], y + height + 3 + 13 * index, 10, color, percent(coverage[day]))));
    });
    return picture(width, 220, "Coverage by day", rows);
  }
  byId("coverage").append(fitted(draw),
    legend(swatch("var(--main)", isExpected ? `this plan, ${data.countedAs.trim()}` : "this plan"), others.map(({ name, color }) => swatch(color, name))));
}

function showFragility() {
  const { start } = summary;
  const figures = (title, of, format) => table([
    unsorted(title, (row) => row.name),
    ...[
      start && numbers("Start", ({ key }) => (start[key] ? of(start[key]) : null), format),
      numbers("This plan", ({ key }) => of(summary[key]), format),
      start && gains("Gain, bps", ({ key }) => (start[key] ? (of(summary[key]) - of(start[key])) * BPS : null), 1),
    ].map((column) => column && { ...column, value: null }),
  ], cases);
  byId("fragility").append(
    figures("Next-day coverage", (coverage) => coverage[1], (share) => percent(share, 2)),
    figures("Objective", objectiveOf, (objective) => objective.toFixed(4)),
    hint(data.fragility));
}

showNotices();
filled(byId("input"), {}, data.input.map((line) => html("p", {}, line))).hidden = !data.input.length;
byId("decision").hidden = !summary.coverage;
if (summary.coverage) {
  byId("headline").textContent = data.headline;
  byId("terms").textContent = data.terms;
  showFigures();
  showCoverage();
  showFragility();
}
showHeader();
