// The changes to the starting plan: the steps in which to make them, and what each is worth.

const thinned = (rows, most) => rows.filter((_, index) => index % Math.ceil(rows.length / most) === 0 || index === rows.length - 1);

function showSteps(steps) {
  let made = 0;
  for (const step of steps) step.made = made += step.changes;
  const line = (name, field, color) => ({
    name, color,
    points: [{ x: 0, y: 0, tip: "The starting plan" }, ...thinned(steps, 200).map((step) => ({
      x: step.made, y: step[field],
      tip: `After step ${step.number}, ${counted(step.made, "change")}\n${name} ${signed(step[field], 1)} bps`,
    }))],
  });
  const lines = [line("Next-day coverage", "nextDaySoFar", "var(--main)"), line("Objective", "objectiveSoFar", "var(--soft)")];
  byId("rollout").append(lineChart({ title: "The gain so far, in bps", across: "changed legs", lines, format: (bps) => `${bps}` }));
  byId("steps").append(table([
    numbers("Step", (step) => step.number, (number) => searchLink(`${number}`, "worth", "change-search", `step ${number}`)),
    numbers("Changes", (step) => step.changes),
    gains("Next day, bps", (step) => step.nextDay),
    gains("Objective, bps", (step) => step.objective),
    numbers("Next day so far, bps", (step) => step.nextDaySoFar, (bps) => signed(bps, 1)),
    numbers("Objective so far, bps", (step) => step.objectiveSoFar, (bps) => signed(bps, 1)),
    steps.some((step) => step.trucks !== summary.start?.trucks) && numbers("Trucks a day", (step) => step.trucks),
    steps.some((step) => step.remark) && words("Remark", (step) => step.remark),
  ], steps, { size: 8 }));
}

function showWorth(changes) {
  const breaks = (heading, field) => changes.some((change) => change[field]) && words(heading, (change) => change[field].replaceAll("_", " "));
  const list = new Table([
    ...legColumns((change) => change.leg),
    words("Before", ({ leg }) => clocks(legs.start[leg])),
    words("After", ({ leg }) => clocks(legs.slots[leg])),
    gains("Worth: next day, bps", (change) => change.nextDay),
    gains("Worth: objective, bps", (change) => change.objective),
    breaks("Left out, it breaks", "breaksLeftOut"),
    gains("Alone: objective, bps", (change) => change.objectiveAlone),
    breaks("Alone, it breaks", "breaksAlone"),
    numbers("Step", (change) => change.step, String),
    numbers("Packages", ({ leg }) => legs.volume[leg]),
  ], []);
  changes.sort((a, b) => b.objective - a.objective);
  onSearch("change-search", (text) => {
    const step = text.match(/^step (\d+)$/)?.[1], fits = legFilter(text);
    list.show(changes.filter((change) => (step ? change.step === +step : fits(change.leg))));
  });
  byId("worth").append(list.element, hint(data.comparison.worthNote));
}

function showCaps(caps) {
  const { start } = summary;
  const gainInSteps = (cap, of) => (cap.steps_coverage ? (of(cap.steps_coverage) - of(start.coverage)) * BPS : null);
  byId("changes").append(html("h3", {}, "What a cap on the changed legs would buy, at least"), table([
    numbers("Changes", (cap) => cap.changes),
    numbers(expected("Next-day coverage"), (cap) => cap.coverage[1], (share) => percent(share, 2)),
    start && gains("Next day, bps", (cap) => (cap.coverage[1] - start.coverage[1]) * BPS, 1),
    numbers(expected("Objective"), (cap) => cap.objective, (objective) => objective.toFixed(4)),
    start && gains("Objective, bps", (cap) => (cap.objective - start.objective) * BPS, 1),
    start && caps.some((cap) => cap.steps_coverage) && [
      gains("As many in the steps: next day, bps", (cap) => gainInSteps(cap, (coverage) => coverage[1]), 1),
      gains("As many in the steps: objective, bps", (cap) => gainInSteps(cap, objectiveOf), 1),
    ],
    caps.some((cap) => cap.plan) && words("Plan, in the run's folder", (cap) => cap.plan ?? ""),
  ].flat(), caps), data.capsNote && hint(data.capsNote));
}

function showChanges({ steps, changes, stepsNote }) {
  byId("changes-lead").textContent = stepsNote;
  byId("rollout").parentNode.hidden = byId("worth").hidden = !changes.leg.length;
  if (changes.leg.length) {
    showSteps(rowsOf(steps));
    showWorth(rowsOf(changes));
  }
  if (summary.changes_would_buy?.length) showCaps(summary.changes_would_buy);
}

if (data.comparison) showChanges(data.comparison);
else byId("changes").hidden = true;
