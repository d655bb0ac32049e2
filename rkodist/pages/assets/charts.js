// Scales, ticks and a line chart.

const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low || 1)) * (to - from);

function ticks(low, high, most) {
  const rough = (high - low || 1) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((index) => +((first + index) * step).toPrecision(10));
}

// A chart is drawn anew for the width that it gets, so that its text stays legible on a phone.
function fitted(draw) {
  let drawnWidth = 570;
  const holder = html("div", {}, draw(drawnWidth));
  new ResizeObserver(() => {
    const width = holder.clientWidth;
    if (width && width !== drawnWidth) holder.replaceChildren(draw((drawnWidth = width)));
  }).observe(holder);
  return holder;
}

// A line has a name, a color and points. A point has x, y and a tip. The x values are counts.
function lineChart({ title, across, lines, format }) {
  const points = lines.flatMap((line) => line.points), xs = points.map(({ x }) => x), ys = points.map(({ y }) => y);
  const margin = (largest(ys) - smallest(ys)) * 0.06 || 0.001, low = smallest(ys) - margin, high = largest(ys) + margin;
  const draw = (width) => {
    const x = scale(smallest(xs), largest(xs), 60, width - 22), y = scale(low, high, 186, 6);
    const axes = [
      ...ticks(low, high, 6).map((value) =>
        [svg("path", { d: `M54 ${y(value)}H${width - 12}`, class: "grid" }), label(48, y(value) + 4, format(value), "end")]),
      ...ticks(smallest(xs), largest(xs), width / (largest(xs) < 1e5 ? 70 : 110)).filter(Number.isInteger).map((count) => label(x(count), 202, whole(count), "middle")),
      label((width + 38) / 2, 218, across, "middle"),
    ];
    const curves = lines.map(({ color, points: own }) => svg("g", {},
      svg("polyline", { points: own.map((point) => `${x(point.x)},${y(point.y)}`).join(" "), fill: "none", stroke: color, "stroke-width": 2 }),
      own.map((point) => svg("circle", { cx: x(point.x), cy: y(point.y), r: own.length > 1 ? 2.5 : 5, fill: color, class: "point", "data-tip": point.tip }))));
    return picture(width, 224, title, axes, curves);
  };
  return html("div", {}, html("h3", {}, title), fitted(draw), lines.length > 1 && legend(lines.map(({ color, name }) => swatch(color, name))));
}
