// Draws a form from its description: groups and rows, and within them the single controls.

import { button, element } from "./dom.js";
import { hintOf, list, tick, typed } from "./fields.js";
import { file } from "./file.js";
import {
  emptyOf, entries, inWords, inner, isSet, isShown, named, pathOf, rowName, withoutRow,
} from "./values.js";

// Two controls may share a name: a lognormal's Mean, and a published model's optional Mean. A value
// does not pass into an optional control, where it would act unasked; it waits for its own.
function handOver(slot, last, scope) {
  const { control } = slot;
  if (!last || last === slot || control.parts) return;
  const path = pathOf(control, scope);
  last.waiting = { value: scope.values[control.name], isExample: scope.fromExample.has(path) };
  if (!control.blank && (last.waiting.value || !slot.waiting)) return;
  scope.values[control.name] = slot.waiting?.value ?? emptyOf(control);
  scope.fromExample[slot.waiting?.isExample ? "add" : "delete"](path);
}

// A drawn control is { node, refresh }. Refreshing shows what other controls have changed.
export function drawAll(controls, scope, box) {
  for (const control of named(controls)) scope.values[control.name] ??= emptyOf(control);
  const slots = controls.map((control) => ({ control, mark: box.appendChild(new Comment()) }));
  const lastShown = new Map();
  const refresh = () => {
    for (const slot of slots) {
      if (!isShown(slot.control, scope)) {
        slot.drawn?.node.remove();
        slot.drawn = null;
      } else if (!slot.drawn) {
        handOver(slot, lastShown.get(slot.control.name), scope);
        lastShown.set(slot.control.name, slot);
        slot.drawn = DRAW[slot.control.kind](slot.control, scope);
        slot.mark.after(slot.drawn.node);
      }
      slot.drawn?.refresh();
    }
  };
  return { node: box, refresh };
}

// The heading of what can be folded. It shows what is set within, so that nothing acts unseen.
function foldedHeading(controls, scope, title) {
  const [name, settings] = [new Text(), element("span", { className: "settings" })];
  const refresh = () => {
    const set = [...entries(controls, scope)].filter((each) => isSet(each.control, each.value));
    name.data = title();
    settings.textContent = set.filter((each) => each.value !== name.data).map(inWords).join("; ");
    settings.classList.toggle("example", set.some((each) => scope.fromExample.has(each.path)));
  };
  return { node: element("summary", {}, name, settings), refresh };
}

function framed(control, scope, summary, ...children) {
  const className = `group ${control.bare || !control.label ? "bare" : ""}`;
  const heading = summary ?? (control.label && element("legend", {}, control.label));
  const hint = control.hint && hintOf(control);
  const node = element(summary ? "details" : "fieldset", { className }, heading, hint, ...children);
  if (control.name) node.dataset.path = pathOf(control, scope);
  return node;
}

function group(control, scope) {
  let own = scope;
  if (control.name) {
    own = { ...inner(scope, scope.values[control.name], control.name), group: control.parts };
  }
  const parts = drawAll(control.parts, own, element("div", { className: "parts" }));
  const summary = control.folded ? foldedHeading(control.parts, own, () => control.label) : null;
  const refresh = () => [parts, summary].forEach((each) => each?.refresh());
  return { node: framed(control, scope, summary?.node, parts.node), refresh };
}

function row(control, scope, index, remove) {
  const values = scope.values[control.name][index];
  const own = { ...inner(scope, values, control.name, index), group: control.parts };
  const name = () => rowName(control, values, index);
  const parts = drawAll(control.parts, own, element("div", { className: "parts" }));
  const removal = button(control.folded ? "Remove" : "×", "remove", remove);
  const summary = control.folded ? foldedHeading(control.parts, own, name) : null;
  const properties = { className: "row", role: "group" };
  const node = element(summary ? "details" : "div", properties, summary?.node, parts.node, removal);
  node.dataset.path = own.path.join(".");
  const refresh = () => {
    node.ariaLabel = name();
    removal.ariaLabel = removal.title = `Remove ${name()}`;
    [parts, summary].forEach((each) => each?.refresh());
  };
  return { node, refresh };
}

function rows(control, scope) {
  const [values, box] = [scope.values[control.name], element("div", { className: "rows" })];
  let drawn = [];
  const redraw = (open = []) => {
    const remove = (index) => () => {
      const notice = `“${drawn[index].node.ariaLabel}” was removed.`;
      values.splice(index, 1);
      withoutRow(scope.fromExample, pathOf(control, scope), index);
      redraw(drawn.filter((_, each) => each !== index).map(({ node }) => node.open));
      scope.changed({ notice });
      add.focus();
    };
    drawn = values.map((_, index) => row(control, scope, index, remove(index)));
    drawn.forEach(({ node }, index) => (node.open = open[index]));
    box.replaceChildren(...drawn.map(({ node }) => node));
  };
  const add = button(`Add ${control.item}`, "add", () => {
    values.push({});
    redraw([...drawn.map(({ node }) => node.open), true]);
    scope.changed();
    box.lastChild.querySelector("input, select, textarea").focus();
  });
  redraw();
  const refresh = () => drawn.forEach((each) => each.refresh());
  return { node: framed(control, scope, null, box, add), refresh };
}

const DRAW = {
  number: typed, numbers: typed, text: typed, formula: typed, list, column: list, tick, file,
  group, rows,
};
