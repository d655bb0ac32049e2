// The network's names and times, and searches for its nodes and legs.

const { summary, nodes, legs, paths } = data;
const DAY = 96, HOUR = 4, BPS = 10000;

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
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);
// Puts "Expected" or "Promised" before the name of a figure, where transit times vary.
const expected = (name) => capitalized(data.countedAs + name.toLowerCase());
const money = (cost) => decimal(cost, Math.abs(cost) >= 1000 ? 0 : 2);

function span(slots) {
  const hours = Math.floor(slots / HOUR), minutes = (slots % HOUR) * 15;
  return [hours && `${hours} h`, (minutes || !hours) && `${minutes} min`].filter(Boolean).join(" ");
}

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

const legColumns = (leg = (row) => row) =>
  [words("From", (row) => originName(leg(row))), words("To", (row) => destinationName(leg(row)))];
