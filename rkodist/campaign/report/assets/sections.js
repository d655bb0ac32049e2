// The sections of a run's page. A table of trials is a list of columns, each with a name, a role and values.

const MOST_DOTS = 800, MOST_PLOTS = 24, MOST_PRINTED = 200;
const STOPS = {
  time_limit: "Its time was up.", max_evaluations: "Its evaluations were used up.", epochs: "Its epochs were used up.",
  target: "It reached its target.", optimal: "Its solution is proven optimal.", no_progress: "It had stopped gaining.",
  callback: "Its callback stopped it.", exhausted: "It evaluated every solution.", interrupted: "It was interrupted.", failed: "It failed.",
};
const { facts, best, trials, front, costName, costNames } = data;

const withRole = (columns, role) => columns.filter((column) => column.role === role);
const rowsOf = (columns) => range(columns[0].values.length);
const cellText = (value) => (value === null ? "–" : typeof value === "number" ? figure(value) : value);
const valuesTip = (columns, row) =>
  [...withRole(columns, "cost"), ...withRole(columns, "variable")].slice(0, 14).map(({ name, values }) => `${name}: ${cellText(values[row]).slice(0, 60)}`).join("\n");
const hide = (id) => (byId(id).hidden = true);
const wrapped = (text) => html("span", { class: "wrapped" }, text);
const plusMinus = (error) => (error === null ? "error unknown" : `± ${shortly(error, 2)}`);

function showBest() {
  byId("title").textContent = document.title = data.name;
  const state = facts.stopReason ? STOPS[facts.stopReason] : facts.kind === "Search" ? "It is asked and told." : "It is still going.";
  byId("subtitle").textContent = `${counted(facts.evaluations, "evaluation")}${facts.seconds ? ` in ${duration(facts.seconds)}` : ""}. ${state}`;
  byId("notices").append(...data.notices.map((text) => html("p", { class: "notice" }, text)));
  if (!best) return void (byId("headline").textContent = `No trial has a ${costName} yet.`);
  const costs = withRole(best, "cost"), values = costs.map((column) => cellText(column.values[0])).join(" and ");
  byId("headline").textContent = !facts.isFeasible ? "No solution keeps all constraints. This one comes closest."
    : front ? `The front has ${counted(front[0].values.length, "point")}. A balanced one has the ${costName}s ${values}.` : `The best ${costName} is ${values}.`;
  byId("figures").append(...costs.map(({ name, values: [value] }, index) =>
    html("div", { class: "figure" }, html("span", {}, name), html("strong", {}, cellText(value)), data.isNoisy && html("small", {}, plusMinus(facts.standardErrors[index])))));
  const sureness = !data.isNoisy ? "Each figure is from one evaluation, since the function is taken to have no noise."
    : `Each figure is a mean of replications, with its standard error.${front ? " The same replications chose the point, so it may be a little too good." : ""}`;
  const named = (role, heading, ...further) => withRole(best, role).length > 0 && html("div", {}, table(
    [unsorted(heading, (column) => wrapped(column.name)), unsorted("Value", (column) => wrapped(cellText(column.values[0]))), ...further], withRole(best, role), { size: 15 }));
  byId("best").append(html("p", { class: "hint" }, sureness),
    html("div", { class: "pair" }, named("variable", "Variable"), html("div", {}, named("constraint", "Constraint", unsorted("Is it at most 0?", verdict)), named("metric", "Metric"))));
}

function verdict(column) {
  const given = withRole(best, "constraint").filter(({ values }) => values[0] !== null), [value] = column.values;
  if (value === null) return "–";
  if (!column.isNumeric) return toned(facts.isFeasible ? 1 : -1, facts.isFeasible ? "Yes, each" : "Not each");
  const error = data.isNoisy ? facts.constraintErrors[given.indexOf(column)] : 0, within = data.isNoisy ? ` (${plusMinus(error)})` : "";
  if (value > 0) return toned(-1, `No${within}`);
  return error !== null && value + 2 * error <= 0 ? toned(1, `Yes${within}`) : `Likely${within}`;
}

function showCurves() {
  const series = (objective) => data.curves.map(({ name, steps }, index) =>
    ({ name, color: COLORS[index % COLORS.length], points: steps[objective].map(([x, y]) => ({ x, y })) }));
  byId("curve").append(
    html("p", { class: "hint" }, `The best feasible ${costName} so far${data.isNoisy ? ", by single evaluations. Under noise those are lucky, and better than the result" : ""}.`),
    grid(costNames.map((name, objective) => plot({ across: "Evaluations", up: name, series: series(objective) }))),
    data.curves.length > 1 ? legendOf(series(0)) : "");
}

function showSettings() {
  if (data.curves.length < 2) return hide("settings");
  const columns = ["Setting", ...data.curves.map(({ name }) => name)].map((heading, index) => unsorted(heading, (row) => wrapped(row[index])));
  byId("settings").append(data.settings.length ? table(columns, data.settings, { size: 20 }) : hint("The runs have the same settings."));
}

function showImportance() {
  const bar = (share) => [html("span", { class: "bar", style: `width:${60 * share}%` }), percent(share)];
  byId("importance").append(html("div", { class: costNames.length > 1 ? "pair" : "" }, data.importance.map(({ shares, doubt }, objective) => html("div", {},
    doubt && html("p", { class: "notice" }, doubt),
    shares.length > 0 && html("div", { class: "shares" }, table([unsorted("Variable", ([name]) => wrapped(name)), unsorted(`Share of ${costNames[objective]}`, ([, share]) => bar(share))], shares))))));
}

function showVariables() {
  const all = rowsOf(trials), step = Math.ceil(all.length / MOST_DOTS), constraints = withRole(trials, "constraint").filter(({ isNumeric }) => isNumeric);
  const variables = withRole(trials, "variable").filter(({ values, isNumeric }) => isNumeric || new Set(values.slice(0, MOST_DOTS)).size <= 3 * MOST_NAMES);
  if (!variables.length || !best) return hide("variables");
  const isFeasible = (row) => constraints.every(({ values }) => !(values[row] > 0)), holder = html("div");
  const seriesOf = (variable, objective) => {
    const dots = (columns, rows) => {
      const xs = withRole(columns, "variable").find(({ name }) => name === variable.name)?.values ?? [], ys = withRole(columns, "cost")[objective].values;
      return rows.filter((row) => (xs[row] ?? null) !== null && ys[row] !== null).map((row) => ({ x: xs[row], y: ys[row], tip: valuesTip(columns, row) }));
    };
    const rows = all.filter((row) => row % step === 0);
    return [
      constraints.length && { name: "breaks a constraint", color: "#b4bfcd", radius: 2.2, points: dots(trials, rows.filter((row) => !isFeasible(row))) },
      { name: "feasible", color: COLORS[0], radius: 2.2, points: dots(trials, rows.filter(isFeasible)) },
      { name: "the result", color: COLORS[1], radius: 5, points: dots(best, [0]) },
    ].filter(Boolean);
  };
  const draw = (objective) => holder.replaceChildren(
    grid(variables.slice(0, MOST_PLOTS).map((variable) => plot({ across: variable.name, up: costNames[objective], series: seriesOf(variable, objective) }))),
    legendOf(seriesOf(variables[0], objective)));
  draw(0);
  const limits = [step > 1 && `One trial in ${whole(step)} is drawn.`, variables.length > MOST_PLOTS && `These are the first ${MOST_PLOTS} variables.`].filter(Boolean);
  byId("variables").append(html("p", { class: "hint" }, ["Each dot is a trial.", ...limits].join(" ")), costNames.length > 1 ? objectiveChoice("The objective to draw", 0, draw) : "", holder);
}

const objectiveChoice = (name, first, choose) => html("select", { "aria-label": name, onchange: (event) => choose(event.target.selectedIndex) },
  costNames.map((text, index) => html("option", index === first ? { selected: "" } : {}, text)));

function showFront() {
  if (!front) return hide("front");
  const costs = withRole(front, "cost"), isBalanced = (row) => front[0].values[row] === best[0].values[0], chosen = [0, 1], holder = html("div");
  const dots = (rows) => rows.map((row) => ({ x: costs[chosen[0]].values[row], y: costs[chosen[1]].values[row], tip: valuesTip(front, row) }));
  const draw = () => holder.replaceChildren(plot({ across: costNames[chosen[0]], up: costNames[chosen[1]], mayBeLog: false, series: [
    { color: COLORS[0], radius: 3.5, points: dots(rowsOf(front)) }, { color: COLORS[1], radius: 6, points: dots(rowsOf(front).filter(isBalanced)) }] }));
  draw();
  const choices = ["The objective across", "The objective upward"].map((name, axis) => objectiveChoice(name, axis, (index) => { chosen[axis] = index; draw(); }));
  const shown = front.filter(({ role }) => !["status", "seconds", "engine", "seed"].includes(role));
  byId("front").append(costs.length > 2 ? html("div", { class: "actions" }, choices) : "", holder, ...trialsTable(shown, "front.csv", isBalanced));
}

function showFailures() {
  if (!data.failures.length) return hide("failures");
  const details = ({ cause, number, text }) => html("details", {}, html("summary", { class: "wrapped" }, cause), html("pre", {}, `Trial ${number}: ${text}`));
  byId("failures").append(table([numbers("Trials", ({ count }) => count), unsorted("Cause, and its first trial", details)], data.failures));
}

function trialsTable(columns, file, isMarked) {
  const shown = columns.map(({ name, values, isNumeric }) => (isNumeric ? numbers(name, (row) => values[row], figure)
    : words(name, (row) => values[row], (row) => html("span", { class: "clipped", "data-tip": (values[row] ?? "").slice(0, 600) }, cellText(values[row]).slice(0, 200)))));
  return [html("p", { class: "actions" }, link(`Download ${file}`, () => download(file, csvOf(columns)))), table(shown, rowsOf(columns), { size: 15, isMarked, mostPrinted: MOST_PRINTED, mayStack: false })];
}

// A spreadsheet would run text that begins like a formula, so that gets an apostrophe.
function csvOf(columns) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+\-@]|^[\t\r]/, "'$&").replaceAll('"', '""')}"` : value ?? "");
  const lines = rowsOf(columns).map((row) => columns.map(({ values }) => cell(values[row])).join(","));
  return `\ufeff${[columns.map(({ name }) => cell(name)).join(","), ...lines].join("\r\n")}\r\n`;
}

function download(name, text) {
  const address = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

for (const show of [showBest, showCurves, showSettings, showImportance, showVariables, showFront, showFailures]) show();
byId("trials").append(...trialsTable(trials, "trials.csv"));
listSections();
