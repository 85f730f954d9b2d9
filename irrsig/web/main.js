// Chooses the view.  The part of the URL after "#" holds all that is needed to show it again.
import { address, byId, el, fill, searchAddress } from "./dom.js";
import { loadExplanation } from "./explain.js";
import { FILTERS } from "./filters.js";
import { loadOverview } from "./overview.js";
import { loadCopies } from "./search.js";
import { loadVerdicts } from "./verify.js";

const VIEWS = ["verify", "search", "explain", "overview"];
const REFRESH_SECONDS = 5;
const text = byId("text", HTMLTextAreaElement);
const query = byId("query", HTMLInputElement);
const verifyForm = byId("verify-form", HTMLFormElement);
const filter = byId("filter", HTMLSelectElement);
const explainFields = [byId("subject", HTMLInputElement), byId("prefix", HTMLInputElement), filter,
  byId("source", HTMLInputElement)];

const readQuestion = () => Object.fromEntries(explainFields.map(({ id, value }) => [id, value.trim()]));

function readAddress() {
  const [name, ...rest] = location.hash.slice(1).split("?");
  const values = new URLSearchParams(rest.join("?"));
  /** @param {string} key */
  const get = (key) => values.get(key)?.trim() ?? "";
  const offset = /^\d{1,9}$/.test(get("offset")) ? Number(get("offset")) : 0;
  return { view: VIEWS.includes(name) ? name : VIEWS[0], get, offset };
}

/** Returns the section that it has shown. */
function showView() {
  const { view, get, offset } = readAddress();
  for (const each of VIEWS) {
    byId(each, HTMLElement).hidden = each !== view;
    byId(`${each}-link`, HTMLElement).ariaCurrent = each === view ? "page" : null;
  }
  document.title = `${get("q") || get("subject") || byId(`${view}-link`, HTMLElement).textContent} · irrsig`;
  if (view === "search") {
    query.value = get("q");
    fill(view, (signal) => loadCopies(get("q"), get("scope"), offset, signal));
  } else if (view === "explain") {
    for (const field of explainFields) field.value = get(field.id);
    fill(view, (signal) => loadExplanation({ ...readQuestion(), filter: get("filter") }, signal));
  } else if (view === "overview") {
    fill(view, (signal) => loadOverview(offset, signal));
  }
  return byId(view, HTMLElement);
}

/** @type {(form: string, addressOf: () => string) => void} */
function goOnSubmit(form, addressOf) {
  byId(form, HTMLFormElement).addEventListener("submit", (event) => {
    event.preventDefault();
    if (addressOf() !== location.hash) history.pushState(null, "", addressOf());
    showView();
  });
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

filter.append(...[...FILTERS.keys()].map((name) => el("option", "", name)));
goOnSubmit("search-form", () => searchAddress(query.value.trim()));
goOnSubmit("explain-form", () => address("explain", readQuestion()));

setInterval(() => {
  const { view, offset } = readAddress();
  if (view === "overview" && !document.hidden) fill(view, (signal) => loadOverview(offset, signal), true);
}, REFRESH_SECONDS * 1000);

// The link that had the focus may be gone, so keyboards and screen readers go on from the heading.
window.addEventListener("hashchange", () => showView().querySelector("h1")?.focus());
showView();
