// Chooses the view.  The part of the URL after "#" holds all that is needed to show it again.
import { byId, fill, searchAddress } from "./dom.js";
import { loadOverview } from "./overview.js";
import { loadCopies } from "./search.js";
import { loadVerdicts } from "./verify.js";

const VIEWS = ["verify", "search", "overview"];
const text = byId("text", HTMLTextAreaElement);
const query = byId("query", HTMLInputElement);
const verifyForm = byId("verify-form", HTMLFormElement);

/** Returns the section that it has shown. */
function showView() {
  const [name, ...rest] = location.hash.slice(1).split("?");
  const view = VIEWS.includes(name) ? name : VIEWS[0];
  const wanted = new URLSearchParams(rest.join("?")).get("q")?.trim() ?? "";
  for (const each of VIEWS) {
    byId(each, HTMLElement).hidden = each !== view;
    byId(`${each}-link`, HTMLElement).ariaCurrent = each === view ? "page" : null;
  }
  document.title = `${wanted || byId(`${view}-link`, HTMLElement).textContent} · irrsig`;
  if (view === "search") {
    query.value = wanted;
    fill(view, (signal) => loadCopies(wanted, signal));
  } else if (view === "overview") {
    fill(view, loadOverview);
  }
  return byId(view, HTMLElement);
}

verifyForm.addEventListener("submit", (event) => {
  event.preventDefault();
  fill("verify", (signal) => loadVerdicts(text.value, signal));
});

text.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  verifyForm.requestSubmit();
});

// A verdict must not stay beside a text that it was not given for.
text.addEventListener("input", () => fill("verify", async () => ({ summary: "", content: [] })));

byId("search-form", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  const address = searchAddress(query.value.trim());
  if (address !== location.hash) history.pushState(null, "", address);
  showView();
});

// The link that had the focus may be gone, so keyboards and screen readers go on from the heading.
window.addEventListener("hashchange", () => showView().querySelector("h1")?.focus());
showView();
