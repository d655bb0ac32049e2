"use strict";
// The data, and the parts that every section is built from. Text enters the page only as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const { summary, nodes, legs, paths } = data;
const DAY = 96, HOUR = 4, BPS = 10000;

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const formats = range(3).map((digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }));
const decimal = (value, digits) => formats[digits].format(value);
const whole = (value) => decimal(value, 0);
const signed = (value, digits = 0) => `${value < 0 ? "−" : value > 0 ? "+" : ""}${decimal(Math.abs(value), digits)}`;
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share, digits = 1) => (share === null ? "–" : `${(100 * share).toFixed(digits)}%`);
const signedBps = (change) => `${signed(change * BPS, change && Math.abs(change * BPS) < 10 ? 1 : 0)} bps`;
const twoDigits = (value) => String(value).padStart(2, "0");
const hoursAndMinutes = (slots) => `${twoDigits(Math.floor(slots / HOUR))}:${twoDigits((slots % HOUR) * 15)}`;
const ofDay = (slot) => ((slot % DAY) + DAY) % DAY;
const clock = (slot) => hoursAndMinutes(ofDay(slot));
const clocks = (slots) => slots.map(clock).join(", ") || "no truck";

const originName = (leg) => nodes.name[legs.origin[leg]];
const destinationName = (leg) => nodes.name[legs.destination[leg]];
const isChanged = (leg) => legs.start !== null && `${legs.start[leg]}` !== `${legs.slots[leg]}`;
const routeName = (route) => [originName(route[0]), ...route.map(destinationName)].join(">");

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
const toned = (change, text) => html("span", { class: change < 0 ? "bad" : change > 0 ? "good" : "" }, text);

document.addEventListener("pointermove", (event) => {
  const tip = byId("tip"), text = event.target.dataset?.tip;
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
});

// A whole name means that node alone, so that DS1 does not bring DS10 along.
function nodeFilter(text) {
  const names = nodes.name.map((name) => name.toLowerCase()), isWhole = names.includes(text);
  const fits = names.map((name) => (isWhole ? name === text : name.includes(text)));
  return (node) => fits[node];
}

// Calls back with the box's text, in lower case, at once and after each change.
function onSearch(box, update) {
  const search = () => update(byId(box).value.trim().toLowerCase());
  byId(box).addEventListener("input", search);
  search();
}

// For "A>B", "A>" or ">B". Any other text is looked for at both ends.
function legFilter(query) {
  const [from, to] = query.split(">").map((part) => nodeFilter(part.trim()));
  if (!to) return (leg) => from(legs.origin[leg]) || from(legs.destination[leg]);
  return (leg) => from(legs.origin[leg]) && to(legs.destination[leg]);
}

function searchFor(section, box, text) {
  byId(box).value = text;
  byId(box).dispatchEvent(new Event("input"));
  byId(section).scrollIntoView();
}
