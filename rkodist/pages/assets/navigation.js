// Links within a page. Following one moves the keyboard's focus to its target, and Back undoes it.

// Each part of the page that a link can change adds a function here. It returns another that restores its state now.
const savers = [];
const views = [];
let shownView = 0;

// Makes Back restore what an element holds.
function keepOnBack(id) {
  savers.push(() => {
    const children = [...byId(id).childNodes];
    return () => byId(id).replaceChildren(...children);
  });
}

function currentView() {
  const restorers = savers.map((save) => save()), focused = document.activeElement, { scrollY } = window;
  const section = focused.closest("section"), text = focused.textContent;
  return () => {
    for (const restore of restorers) restore();
    // Restoring a table replaces its buttons.
    const twin = focused.isConnected ? focused : [...(section?.querySelectorAll("button") ?? [])].find((each) => each.textContent === text);
    twin?.focus({ preventScroll: true });
    scrollTo(0, scrollY);
  };
}

// Returns a link that changes the page, and then goes to the element with the id `target`.
const jump = (text, target, change) => link(text, () => goTo(target, change));

function goTo(target, change) {
  views.length = shownView + 1;
  views[shownView] = currentView();
  history.replaceState(shownView, "");
  history.pushState(++shownView, "");
  change();
  filled(byId(target), { tabindex: -1 }, []).focus({ preventScroll: true });
  byId(target).scrollIntoView({ block: byId(target).matches("section") ? "start" : "nearest" });
}

addEventListener("popstate", ({ state }) => {
  if (state === null || state === shownView || !views[state]) return;
  views[shownView] = currentView();
  views[(shownView = state)]();
});
