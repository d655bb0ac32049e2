// The search boxes, and what their texts mean. Names are matched in lower case.

const lowerNames = nodes.name.map((name) => name.toLowerCase());
const isWholeName = (text) => lowerNames.includes(text);

// A whole name means that node alone, so that DS1 does not bring DS10 along.
function nodeFilter(text) {
  const isWhole = isWholeName(text), fits = lowerNames.map((name) => (isWhole ? name === text : name.includes(text)));
  return (node) => fits[node];
}

// "A>B>C" finds the legs A>B and B>C, and "A>" all that leave A. Any other text is looked for at both ends.
function legFilter(query) {
  const stops = query.split(">").map((part) => nodeFilter(part.trim()));
  if (stops.length === 1) return (leg) => stops[0](legs.origin[leg]) || stops[0](legs.destination[leg]);
  return (leg) => stops.slice(1).some((to, index) => stops[index](legs.origin[leg]) && to(legs.destination[leg]));
}

// Calls back with the box's text, at once and after each change.
function onSearch(box, update) {
  const search = () => update(byId(box).value.trim().toLowerCase());
  byId(box).addEventListener("input", search);
  savers.push(() => {
    const text = byId(box).value;
    return () => text === byId(box).value || searchFor(box, text);
  });
  search();
}

function searchFor(box, text) {
  byId(box).value = text;
  byId(box).dispatchEvent(new Event("input"));
}

// Returns a link that fills a search box, and goes to its section.
const searchLink = (text, section, box, query) => jump(text, section, () => searchFor(box, query));
