// What goes on paper: the decision and the timetable, only the trucks that a search finds, or everything.

function choosePrintedSections() {
  const isSearching = byId("search").value.trim() !== "";
  const printed = isSearching ? ["timetable"] : ["notices", "decision", "timetable"];
  for (const part of document.querySelector("main").children) {
    part.classList.toggle("unprinted", !byId("print-all").checked && !printed.includes(part.id));
  }
}

for (const control of ["search", "print-all"]) byId(control).addEventListener("input", choosePrintedSections);
choosePrintedSections();
