// Search as you type. A resolver is asked for the page that the form would have loaded. A static
// site has only its listing, so that is ranked here, by the rules of pages/search/mod.rs.

const form = document.getElementById("search");
const { listing, pageSize } = form.dataset;
const one = (selector, within = document) => within.querySelector(selector);
const number = (count) => count.toLocaleString("en-US");
const counts = (within) => [...within.querySelectorAll(".kinds .count")];

async function load(path) {
  // A relative URL would inherit any user and password of the page's own, which `fetch` refuses.
  const response = await fetch(location.origin + path);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.text();
}

// Each way of searching resolves to a function that shows what it found.
async function askServer(query) {
  const page = new DOMParser().parseFromString(await load(address(query)), "text/html");
  return () => {
    one("#results").replaceWith(one("#results", page));
    one("#summary").textContent = one("#summary", page).textContent;
    counts(document).forEach((count, at) => (count.textContent = counts(page)[at]?.textContent));
  };
}

function bare(word) {
  return word.replace(/^"+|"+$/g, "").split("//")[0].replace(/^[^/]*[.:][^/]*\/(?=.*\/)/, "");
}

function distance({ name, keywords }, word) {
  if (!name.includes(word)) return keywords.includes(word) ? 5 : Infinity;
  const parts = name.split("/");
  const short = parts[1] ?? name;
  if (word === name) return 0;
  if (word === short) return 1;
  if (parts.includes(word)) return 2;
  return short.startsWith(word) || name.startsWith(word) ? 3 : 4;
}

function topicDistance({ name }, provider, word) {
  if (word === name) return 0;
  if (word === name.slice(name.indexOf("_") + 1)) return 6;
  if (provider.name.includes(word)) return 2;
  return name.includes(word) ? 7 : Infinity;
}

// An entry and the pages of its documentation, each with its distance from the words.
function rank(entry, words) {
  const total = (distanceOf) => words.reduce((sum, word) => sum + distanceOf(word), 0);
  const topics = words.every((word) => entry.name.includes(word)) ? [] : entry.topics;
  const shown = ({ name, subject, path }) => (
    { ...entry, name, subject, repository: `${entry.repository}/${path}`, latest: "", about: "", versions: entry.name }
  );
  return [
    [total((word) => distance(entry, word)), entry],
    ...topics.map((topic) => [total((word) => topicDistance(topic, entry, word)), shown(topic)]),
  ];
}

let entries;
const blankCard = one(".cards li")?.cloneNode(true);

function card(entry) {
  const item = blankCard.cloneNode(true);
  one("a", item).href = new URL(`${entry.repository.split("/").map(encodeURIComponent).join("/")}/`, new URL(listing, location));
  one(".glyph", item).className = `glyph ${entry.kind}`;
  const parts = entry.name.split("/");
  const name = parts.flatMap((part, at) => {
    const bold = Object.assign(document.createElement("b"), { textContent: part });
    return [...(at ? ["/", document.createElement("wbr")] : []), at === Math.min(1, parts.length - 1) ? bold : part];
  });
  one(".name", item).replaceChildren(...name);
  for (const field of ["latest", "about", "kind", "versions", "origin"]) {
    one(`.${field}`, item).textContent = entry[field];
  }
  if (entry.subject) one(".kind", item).textContent = entry.subject;
  return item;
}

async function askListing(query) {
  entries ??= load(listing).then((text) =>
    JSON.parse(text).map(([kind, name, origin, repository, latest, versions, about, keywords, topics]) => (
      { kind, name, origin, repository, latest, versions, about, keywords, topics }
    )),
  );
  const words = (query.get("q") ?? "").toLowerCase().split(/\s+/).filter(Boolean).slice(0, 8).map(bare);
  const origin = query.get("origin");
  const found = (await entries)
    .filter((entry) => !origin || origin === (entry.origin || "own"))
    .flatMap((entry) => rank(entry, words))
    .filter(([sum]) => sum < Infinity)
    .sort(([a], [b]) => a - b)
    .map(([, entry]) => entry);
  return () => showFound(found, query);
}

function showFound(found, query) {
  const ofKind = (kind) => found.filter((entry) => !kind || entry.kind === kind);
  for (const count of counts(document)) count.textContent = number(ofKind(one("input", count.parentNode).value).length);
  const matches = ofKind(query.get("type"));
  const pages = Math.max(1, Math.ceil(matches.length / pageSize));
  const page = Math.min(Math.max(1, parseInt(query.get("page")) || 1), pages);
  one(".cards").replaceChildren(...matches.slice((page - 1) * pageSize, page * pageSize).map(card));
  one("#summary").textContent = `${number(matches.length)} result${matches.length === 1 ? "" : "s"}`;
  one("#results .empty").hidden = matches.length > 0;
  one(".pager").hidden = pages === 1;
  one(".pager span").textContent = `Page ${number(page)} of ${number(pages)}`;
  for (const [link, to] of [[one("[rel=prev]"), page - 1], [one("[rel=next]"), page + 1]]) {
    if (to < 1 || to > pages) link.removeAttribute("href");
    else link.href = address(new URLSearchParams({ ...Object.fromEntries(query), page: to }));
  }
}

function address(query) {
  return `${form.getAttribute("action")}${String(query) && "?"}${query}`;
}

let newest = 0;

async function search(query) {
  const turn = ++newest;
  try {
    const show = await (listing ? askListing : askServer)(query);
    // Answers can overtake each other.
    if (turn !== newest) return;
    show();
    history.replaceState(null, "", address(query));
  } catch (error) {
    entries = undefined;
    if (turn === newest) one("#summary").textContent = `The search failed: ${error.message}. Press Search to try again.`;
  }
}

function searchFromForm(event) {
  event.preventDefault();
  search(new URLSearchParams([...new FormData(form)].filter(([, value]) => value)));
}

// The down and up arrows lead from the field through the results.
function moveFocus(event) {
  const stops = [form.elements.q, ...document.querySelectorAll(".card")];
  const [at, step] = [stops.indexOf(event.target), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (at < 0 || !stops[at + step]) return;
  event.preventDefault();
  stops[at + step].focus();
}

if (one("#results")) {
  form.addEventListener("input", searchFromForm);
  form.addEventListener("submit", searchFromForm);
  document.addEventListener("keydown", moveFocus);
  if (listing && location.search) {
    const query = new URLSearchParams(location.search);
    for (const name of ["q", "type", "origin"]) {
      if (form.elements[name]) form.elements[name].value = query.get(name) ?? "";
    }
    search(query);
  }
}
