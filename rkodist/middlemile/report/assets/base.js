"use strict";
// The data, and the parts that every section is built from. Text enters the page only as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const { summary, nodes, legs } = data;
const DAY = 96, HOUR = 4;

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const whole = (value) => Math.round(value).toLocaleString("en-US");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share, digits = 1) => (share === null ? "–" : `${(100 * share).toFixed(digits)}%`);
const signedBps = (change) => `${change < -5e-5 ? "−" : "+"}${whole(Math.abs(change) * 1e4)} bps`;
const twoDigits = (value) => String(value).padStart(2, "0");
const hoursAndMinutes = (slots) => `${twoDigits(Math.floor(slots / HOUR))}:${twoDigits((slots % HOUR) * 15)}`;
const ofDay = (slot) => ((slot % DAY) + DAY) % DAY;
const clock = (slot) => hoursAndMinutes(ofDay(slot));

const isExpected = data.connections !== null;
const expected = (name) => (isExpected ? `Expected ${name.toLowerCase()}` : name);

function span(slots) {
  const hours = Math.floor(slots / HOUR), minutes = (slots % HOUR) * 15;
  return [hours && `${hours} h`, (minutes || !hours) && `${minutes} min`].filter(Boolean).join(" ");
}

function duration(seconds) {
  if (seconds >= 7200) return `${+(seconds / 3600).toFixed(1)} h`;
  return seconds >= 180 ? `${+(seconds / 60).toFixed(1)} min` : `${+seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child || child === 0) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const picture = (width, height, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...children);
const label = (x, y, text, anchor = "start", style = "") => svg("text", { x, y, "text-anchor": anchor, class: style }, text);
const link = (text, onclick) => html("button", { class: "link", onclick }, text);
const hint = (text) => html("p", { class: "hint below" }, text);
const swatch = (color, text) => html("span", {}, html("i", { style: `background:${color}` }), text);
const legend = (...entries) => html("div", { class: "legend" }, ...entries);
const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low || 1)) * (to - from);

function ticks(low, high, most) {
  const rough = (high - low || 1) / most, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((index) => +((first + index) * step).toPrecision(10));
}

document.addEventListener("pointermove", (event) => {
  const tip = byId("tip"), text = event.target.dataset?.tip;
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
});

// A column is [heading, the cell of a row, its class].
function table(columns, rows) {
  const head = columns.map(([heading, , style = ""]) => html("th", { class: style }, heading));
  const line = (row) => html("tr", {}, columns.map(([, cell, style = ""]) => html("td", { class: style }, cell(row))));
  const parts = [html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows.map(line))];
  return html("div", { class: "scroll" }, html("table", {}, parts));
}

// Only one page of rows is ever in the document, which keeps large networks quick.
function pagedTable(parent, columns, size) {
  const holder = parent.appendChild(html("div"));
  return function show(rows, first = 0, pressed = null) {
    const last = Math.min(first + size, rows.length);
    const turn = (text, to, possible) =>
      html("button", { onclick: () => show(rows, to, text), ...(possible ? {} : { disabled: "" }) }, text);
    const buttons = [turn("Previous", first - size, first > 0), turn("Next", last, last < rows.length)];
    const count = rows.length ? `${whole(first + 1)}–${whole(last)} of ${whole(rows.length)}` : "Nothing matches.";
    const pager = html("div", { class: "pager" }, html("span", {}, count), rows.length > size && buttons);
    holder.replaceChildren(table(columns, rows.slice(first, last)), pager);
    buttons.find((button) => button.textContent === pressed)?.focus({ preventScroll: true });
  };
}

// A whole name means that node alone, so that DS1 does not bring DS10 along.
function nodeFilter(text) {
  const names = nodes.name.map((name) => name.toLowerCase()), isWhole = names.includes(text);
  const fits = names.map((name) => (isWhole ? name === text : name.includes(text)));
  return (node) => fits[node];
}

function searchFor(section, box, text) {
  byId(box).value = text;
  byId(box).dispatchEvent(new Event("input"));
  byId(section).scrollIntoView();
}
