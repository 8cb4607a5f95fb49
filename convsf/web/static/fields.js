// Draws the controls that hold one value: a text, a tick and a list.

import { element } from "./dom.js";
import { pathOf, unitOf } from "./values.js";

const LONG_LABEL = 22; // characters of an option that a list of half the width can show
const LONGEST_NUMBER = 18; // characters for which a field grows; more would not fit a phone
let serial = 0;

export function hintOf(control) {
  return element("p", { className: "hint", id: `hint-${++serial}` }, control.hint);
}

export function labelled(control, scope, input, ...beside) {
  const [hint, id, path] = [hintOf(control), `control-${++serial}`, pathOf(control, scope)];
  const unit = element("span", { className: "unit" });
  const label = element("label", { className: "label", htmlFor: id }, control.label, unit);
  const className = `control ${control.kind} ${control.width ?? ""}`;
  const entry = element("div", { className: "entry" }, input, ...beside);
  const node = element("div", { className }, label, entry, hint);
  node.dataset.path = path;
  input.id = id;
  input.setAttribute("aria-describedby", hint.id);
  const refresh = () => {
    const [text, isExample] = [unitOf(control, scope), scope.fromExample.has(path)];
    unit.textContent = text && ` (${text})`;
    node.classList.toggle("example", isExample);
    input.title = isExample ? "This value comes from the example" : "";
  };
  return { node, hint, refresh };
}

export function setValue(control, scope, value) {
  scope.values[control.name] = value;
  scope.fromExample.delete(pathOf(control, scope));
  scope.changed({ field: pathOf(control, scope) });
}

export function typed(control, scope) {
  const input = element(control.kind === "formula" ? "textarea" : "input", {
    placeholder: control.blank ?? "",
    spellcheck: false,
    autocapitalize: "none",
    oninput: () => setValue(control, scope, input.value),
  });
  let slider = null;
  if (control.slider) {
    const [min, max, step] = control.slider;
    const ariaLabel = `${control.label}, slider`;
    slider = element("input", { type: "range", min, max, step, ariaLabel });
    slider.oninput = () => setValue(control, scope, slider.value);
  }
  const drawn = labelled(control, scope, input, slider);
  drawn.node.classList.toggle("sliding", Boolean(slider));
  const refresh = () => {
    const value = scope.values[control.name];
    for (const each of [input, slider]) if (each && each.value !== value) each.value = value;
    // A field grows with its number, or 2.5e-13 could be read as 2.5e-1.
    const characters = Math.min(input.value.length, LONGEST_NUMBER);
    drawn.node.style.setProperty("--typed", `calc(${characters}ch + 1.2rem)`);
    drawn.refresh();
  };
  return { node: drawn.node, refresh };
}

export function tick(control, scope) {
  const input = element("input", { type: "checkbox" });
  input.onchange = () => setValue(control, scope, input.checked);
  const drawn = labelled(control, scope, input);
  const refresh = () => {
    input.checked = scope.values[control.name];
    drawn.refresh();
  };
  return { node: drawn.node, refresh };
}

// Each option is [value, label, heading, hint].
function optionsOf(control, scope) {
  const options = [...(control.options ?? [["", control.blank]])];
  if (control.kind === "column") {
    options.push(...(scope.columns[scope.path.join(".")] ?? []).map((name) => [name, name]));
  }
  for (const [path, value, label] of control.members ?? []) {
    const rows = path.split(".").reduce((values, name) => values?.[name], scope.root) ?? [];
    for (const name of rows.map((row) => row.name?.trim()).filter(Boolean)) {
      options.push([value.replace("{}", () => name), label.replace("{}", () => name)]);
    }
  }
  const chosen = scope.values[control.name];
  if (!options.some(([value]) => value === chosen)) options.push([chosen, chosen]);
  return options;
}

export function list(control, scope) {
  const select = element("select");
  select.onchange = () => setValue(control, scope, select.value);
  const drawn = labelled(control, scope, select);
  let shown = "";
  const refresh = () => {
    const [options, chosen] = [optionsOf(control, scope), scope.values[control.name]];
    const labels = options.map(([value, label]) => value + label).join();
    if (labels !== shown) {
      shown = labels;
      select.replaceChildren();
      for (const [value, label, heading] of options) {
        if (heading && select.lastChild?.label !== heading) {
          select.append(element("optgroup", { label: heading }));
        }
        (heading ? select.lastChild : select).append(new Option(label, value));
      }
    }
    if (select.value !== chosen) select.value = chosen;
    // A list cannot wrap its text. A long name gets the whole line, and is repeated below it.
    const [, label = "", , hint] = options.find(([value]) => value === chosen);
    drawn.node.classList.toggle("long", label.length > LONG_LABEL);
    const name = label.length > 2 * LONG_LABEL ? `${label}.` : "";
    drawn.hint.textContent = `${name} ${hint || control.hint || ""}`.trim();
    drawn.refresh();
  };
  return { node: drawn.node, refresh };
}
