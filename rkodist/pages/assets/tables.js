// Tables that sort by any column, come a page at a time, and print whole.

// A column has a heading, the value that a row is sorted by, and the cell that shows the row.
const words = (heading, value, cell = value) => ({ heading, value, cell, style: "" });
const unsorted = (heading, cell) => ({ heading, cell, style: "" });
const numbers = (heading, value, format = whole) =>
  ({ heading, value, cell: (row) => (value(row) === null ? "–" : format(value(row))), style: "number" });
const gains = (heading, value, digits = 2) => numbers(heading, value, (gain) => toned(gain, signed(gain, digits)));

const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;
const LONGEST_UNBROKEN = 14; // characters of a cell
const tables = [];
let isPrinting = false;

class Table {
  #first = 0;
  #sortedBy = null;
  #isDescending = false;

  // Only `size` rows are in the document, which keeps large networks quick.
  constructor(columns, rows, { size = 10, isMarked = () => false, mostPrinted = Infinity, mayStack = true } = {}) {
    Object.assign(this, { columns: columns.filter(Boolean), size, isMarked, mostPrinted, mayStack, element: html("div") });
    tables.push(this);
    let width = 0;
    new ResizeObserver(() => {
      // Fitting changes the height, which must not happen while the browser reports sizes.
      if (width !== (width = this.element.clientWidth)) requestAnimationFrame(() => this.#fit());
    }).observe(this.element);
    this.show(rows);
  }

  show(rows) {
    const column = this.#sortedBy;
    this.rows = column ? sortedRows(rows, column, this.#isDescending) : rows;
    this.#first = 0;
    this.draw();
  }

  draw() {
    const { rows, columns } = this, [first, size] = isPrinting ? [0, this.mostPrinted] : [this.#first, this.size];
    const last = Math.min(first + size, rows.length), body = html("tbody");
    for (const row of rows.slice(first, last)) {
      const cells = columns.map(({ cell, style, heading }) => html("td", { class: style, "data-heading": heading }, cell(row)));
      for (const cell of cells) cell.classList.toggle("long", cell.textContent.length > LONGEST_UNBROKEN);
      body.append(html("tr", this.isMarked(row) ? { class: "changed" } : {}, cells));
    }
    const head = html("thead", {}, html("tr", {}, columns.map((column) => this.#heading(column))));
    const scroller = html("div", { class: "scroll" }, html("table", {}, head, body));
    const scrolled = this.element.firstChild?.scrollLeft;
    this.element.replaceChildren(scroller, rows.length > size || !rows.length ? this.#pager(first, last) : "");
    if (scrolled) scroller.scrollLeft = scrolled;
    this.#fit();
  }

  // Where the columns do not fit side by side, each row becomes a block with the headings beside its cells.
  #fit() {
    const scroller = this.element.firstChild;
    scroller.classList.remove("stacked");
    if (this.mayStack && !isPrinting) scroller.classList.toggle("stacked", scroller.scrollWidth > scroller.clientWidth + 1);
  }

  #heading(column) {
    const isSorted = column === this.#sortedBy;
    const order = isSorted ? { "aria-sort": this.#isDescending ? "descending" : "ascending" } : {};
    const sort = () => {
      this.#isDescending = isSorted ? !this.#isDescending : column.style === "number";
      this.#sortedBy = column;
      this.show(this.rows);
    };
    // Chromium leaves buttons out of the headings that it repeats on each sheet of paper.
    return html("th", { class: column.style, ...order }, column.value && !isPrinting ? this.#button(column.heading, sort) : column.heading);
  }

  #pager(first, last) {
    const turn = (text, to, isPossible) =>
      Object.assign(this.#button(text, () => { this.#first = to; this.draw(); }), { disabled: !isPossible });
    const count = this.rows.length;
    if (!count) return html("div", { class: "pager" }, "Nothing matches.");
    return html("div", { class: "pager" }, html("span", {}, `${whole(first + 1)}–${whole(last)} of ${whole(count)}`),
      turn("Previous", first - this.size, first > 0), turn("Next", last, last < count));
  }

  // Drawing replaces the button, so the keyboard's focus is handed to the new one.
  #button(text, action) {
    return html("button", { onclick: () => {
      action();
      [...this.element.querySelectorAll("button")].find((each) => each.textContent === text)?.focus({ preventScroll: true });
    } }, text);
  }
}

// Rows without a value come last in both directions.
function sortedRows(rows, column, isDescending) {
  const compare = column.style === "number" ? (a, b) => a - b : inNaturalOrder, sign = isDescending ? -1 : 1;
  return rows.map((row) => [column.value(row), row])
    .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b)))
    .map(([, row]) => row);
}

const table = (columns, rows, options) => new Table(columns, rows, options).element;

function setPrinting(printing) {
  if (printing === isPrinting) return;
  isPrinting = printing;
  for (const each of tables) if (each.element.isConnected && !each.element.closest(".unprinted")) each.draw();
  for (const details of document.querySelectorAll("details")) details.open = printing;
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
