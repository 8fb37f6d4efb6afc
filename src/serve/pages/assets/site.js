// Conveniences for every page. Each page works without them.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function create(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// A static site that was exported without --public-url learns its address here.
function fillInAddress(standIn) {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    text.data = text.data.replaceAll(standIn, location.origin).replaceAll(new URL(standIn).host, location.host);
  }
}

async function copy(code) {
  try {
    await navigator.clipboard.writeText(code.textContent);
    return true;
  } catch {
    // Browsers keep the clipboard API from pages on plain HTTP.
    getSelection().selectAllChildren(code);
    return document.execCommand("copy");
  }
}

function addCopyButton(snippet) {
  const button = create("button", { className: "button", textContent: "Copy", ariaLive: "polite" });
  button.addEventListener("click", async () => {
    button.textContent = (await copy(snippet.querySelector("code"))) ? "Copied" : "Selected";
    setTimeout(() => (button.textContent = "Copy"), 2000);
  });
  snippet.querySelector("figcaption").append(button);
}

function addFilter(nav) {
  const label = "Filter the pages";
  const field = create("input", { className: "filter", type: "search", placeholder: label, ariaLabel: label });
  field.addEventListener("input", () => {
    const wanted = field.value.trim().toLowerCase();
    for (const item of all("li", nav)) item.hidden = !item.textContent.toLowerCase().includes(wanted);
    for (const group of all("details", nav)) group.hidden = all("li", group).every((item) => item.hidden);
  });
  nav.prepend(field);
}

const { standIn } = document.documentElement.dataset;
if (standIn) fillInAddress(standIn);
all(".snippet").forEach(addCopyButton);
all("nav[data-whole]").forEach(addFilter);

const contents = document.querySelector(".manual nav");
const current = contents?.querySelector("[aria-current]");
if (current && !location.hash) contents.scrollTop = current.offsetTop - contents.clientHeight / 2;

const picker = document.querySelector(".picker");
document.addEventListener("click", ({ target }) => {
  if (picker && !picker.firstElementChild.contains(target)) picker.open = false;
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && picker?.open) {
    picker.open = false;
    picker.firstElementChild.focus();
  } else if (event.key === "/" && !event.target.matches("[type=search]") && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    const field = document.getElementById("q");
    field.focus();
    field.select();
  }
});
