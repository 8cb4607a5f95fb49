// The page: the menus of the forms, and opening, saving and clearing inputs.

import { download, element, notify } from "./dom.js";
import { post } from "./requests.js";
import { allKept, forgetAll } from "./store.js";
import { View } from "./view.js";

const byId = (id) => document.getElementById(id);
const described = fetch("forms").then((response) => response.json());
described.catch(() => notify("convsf does not answer.", { "Try again": () => location.reload() }, "fault"));
const [page, kept] = await Promise.all([described, allKept()]);
const views = new Map();
let current = null;

// A view stays alive while another is shown, so that its work goes on.
function choose(name) {
  const form = page.forms.find((each) => each.name === name) ?? page.forms[0];
  if (current) notify("");
  if (!views.has(form.name)) {
    views.set(form.name, new View(form, page, kept.get(form.name)));
    views.get(form.name).$(".forget").onclick = askToForget;
    document.querySelector("main").append(views.get(form.name).node);
  }
  current = views.get(form.name);
  views.forEach((view) => (view.node.hidden = view !== current));
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${form.name}` ? "page" : null;
  }
  document.title = `${form.title} · convsf`;
}

// One menu for each of the user's jobs.
function menus() {
  return [...Map.groupBy(page.forms, (form) => form.job ?? "Calculations")].map(([job, forms]) => {
    const links = forms.map(({ name, title, purpose }) =>
      element("a", { href: `#${name}` }, element("strong", {}, title), element("span", {}, purpose)),
    );
    const choices = element("div", { className: "choices" }, ...links);
    return element("details", { className: "menu" }, element("summary", {}, job), choices);
  });
}

async function open(file) {
  try {
    if (file.size > page.limits.requestMB * 1e6) throw new Error("it is too large");
    const { form, ...state } = await (await post("open", file)).json();
    history.pushState(null, "", `#${form}`);
    choose(form);
    current.open(state, file.name);
  } catch (error) {
    const actions = { "Try again": () => savedFile.click() };
    notify(`Cannot open ${file.name}: ${error.message}`, actions, "fault");
  }
}

function askToForget() {
  const forget = () => forgetAll().then(() => location.reload());
  const question = "Remove the inputs and files of every form from this browser? This cannot be undone.";
  notify(question, { "Remove them": forget, "Keep them": null }, "fault");
  byId("notice").querySelectorAll("button")[1].focus();
}

const savedFile = byId("saved-file");
savedFile.onchange = async () => {
  if (savedFile.files[0]) await open(savedFile.files[0]);
  savedFile.value = "";
};
byId("open").onclick = () => savedFile.click();
byId("save").onclick = () =>
  download(`${current.form.name}-inputs.json`, current.saved(), "application/json");
byId("release").textContent = page.release;
document.querySelector("nav").append(...menus());
addEventListener("hashchange", () => choose(location.hash.slice(1)));
choose(location.hash.slice(1));
