// Each sorter's queue through the day, and what more capacity would buy.

function queueChart(width, sorter) {
  const right = width - 18, top = largest(sorter.waiting) || 1, x = scale(0, DAY, 56, right), y = scale(0, top * 1.08, 172, 8);
  const bar = (slot, packages, fill) => packages > 0 && svg("rect", {
    x: x(slot), y: y(packages), width: x(1) - x(0), height: y(0) - y(packages), fill, "shape-rendering": "crispEdges",
    "data-tip": `${clock(slot)}: ${whole(sorter.arriving[slot])} packages arrive, and ${whole(sorter.waiting[slot])} are unsorted\n` +
      `Delay beyond the transfer time: ${span(sorter.delay[slot])}`,
  });
  const axes = [
    ...ticks(0, top, 4).map((count) => [svg("path", { d: `M56 ${y(count)}H${right}`, class: "grid" }), label(50, y(count) + 4, whole(count), "end")]),
    ...range(5).map((step) => label(x(step * 24), 188, hoursAndMinutes(step * 24), "middle")),
  ];
  const bars = range(DAY).map((slot) => [bar(slot, sorter.waiting[slot], "var(--full)"), bar(slot, sorter.arriving[slot], "var(--main)")]);
  return picture(width, 196, "Unsorted packages through the day", axes, bars);
}

function showQueue(sorter) {
  byId("sorter-day").replaceChildren(
    html("h3", {}, `${nodes.name[sorter.node]}: ${whole(sorter.rate)} packages an hour`),
    fitted((width) => queueChart(width, sorter)),
    legend(swatch("var(--main)", "arriving"), swatch("var(--full)", "left from earlier trucks")));
}

function showSorters({ rows, more, method }) {
  const name = (sorter) => nodes.name[sorter.node], eased = `${percent(more, 0)} more`;
  byId("sorter-list").append(table([
    words("Sorter", name, (sorter) => jump(name(sorter), "sorter-day", () => showQueue(sorter))),
    numbers("In use", (sorter) => sorter.use, (share) => percent(share, 0)),
    numbers("Longest delay", (sorter) => sorter.longestDelay, span),
    numbers("Package hours", (sorter) => sorter.packageHours),
    gains(`${eased}: next day, bps`, (sorter) => sorter.nextDay, 1),
    gains(`${eased}: objective, bps`, (sorter) => sorter.objective, 1),
  ], rows, { size: 8 }));
  byId("sorters").append(hint(method));
  showQueue(rows[0]);
  keepOnBack("sorter-day");
}

if (data.sorters.rows.length) showSorters(data.sorters);
else byId("sorters").hidden = true;
