// The network's names and times.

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
const objectiveOf = (coverage) => coverage.reduce((sum, share, day) => sum + share * data.weights[day], 0);
const money = (cost) => decimal(cost, Math.abs(cost) >= 1000 ? 0 : 2);

function span(slots) {
  const hours = Math.floor(slots / HOUR), minutes = (slots % HOUR) * 15;
  return [hours && `${hours} h`, (minutes || !hours) && `${minutes} min`].filter(Boolean).join(" ");
}

// The data has a column for each field, and tables take a row for each thing.
const rowsOf = (columns) => Object.values(columns)[0].map((_, row) => {
  const fields = {};
  for (const name in columns) fields[name] = columns[name][row];
  return fields;
});

// Marks the arrival of a leg that crosses into another time zone.
function clockChange(leg) {
  const shift = legs.lag[leg] - legs.transit[leg];
  return shift ? ` (clocks ${span(Math.abs(shift))} ${shift > 0 ? "ahead" : "behind"})` : "";
}

const legColumns = (leg = (row) => row) =>
  [words("From", (row) => originName(leg(row))), words("To", (row) => destinationName(leg(row)))];
