// The inputs of one form: its values, where they come from, their history, and their keeping.

import { drawAll } from "./controls.js";
import { button, notify } from "./dom.js";
import { History } from "./history.js";
import { keep } from "./store.js";
import { copy, entries, isSet, reset } from "./values.js";

const HEADING = ["project", "author"];
const OF_THE_WHOLE = ["title", "description"]; // of an example; untrue once anything is changed

export class Inputs {
  // `onChange(isNew)` is told of each change, and whether all the values were replaced.
  constructor(form, node, limits, kept, onChange) {
    Object.assign(this, { form, node, limits, onChange, history: new History(kept) });
    this.$("h1").textContent = form.title;
    this.$(".purpose").textContent = form.purpose;
    node.onsubmit = (event) => event.preventDefault();
    const examples = form.examples.map(([title], index) =>
      button(title, "", () => this.replace(this.#example(index), "The form holds an example.")),
    );
    this.$(".examples").hidden = !examples.length;
    this.$(".examples .choices").append(...examples);
    this.$(".empty").onclick = () => this.replace({ values: {} }, "The form was emptied.");
    this.$(".undo").onclick = () => this.step("undo");
    this.$(".redo").onclick = () => this.step("redo");
    for (const name of HEADING) this.$(`[name=${name}]`).oninput = () => this.#record(name);
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  start() {
    this.#show(this.history.now ?? this.#example(0));
    this.history.now ??= this.state();
  }

  #example(index) {
    const values = this.form.examples[index]?.[1] ?? {};
    const all = [...entries(this.form.controls, { values, path: [] }, { hiddenToo: true })];
    const set = all.filter((each) => isSet(each.control, each.value));
    return { values, from_example: set.map((each) => each.path) };
  }

  // What "Save inputs" writes, but for its format and its form.
  state() {
    const heading = Object.fromEntries(HEADING.map((name) => [name, this.$(`[name=${name}]`).value]));
    return { ...heading, values: copy(this.scope.values), from_example: [...this.scope.fromExample] };
  }

  // The controls that are shown, and so are used.
  entries() {
    return [...entries(this.form.controls, this.scope)];
  }

  #show(state) {
    const values = copy(state.values);
    for (const name of HEADING) if (name in state) this.$(`[name=${name}]`).value = state[name];
    this.scope = {
      values,
      root: values,
      path: [],
      columns: {},
      limits: this.limits,
      fromExample: new Set(state.from_example),
      changed: (change) => this.#changed(change),
      refuseFile: (message, again) => notify(message, { "Choose another file": again }, "fault"),
    };
    this.$(".controls").replaceChildren();
    this.controls = drawAll(this.form.controls, this.scope, this.$(".controls"));
    this.controls.refresh();
    this.#showSteps();
    this.onChange(true);
  }

  replace(state, notice) {
    this.#show(state);
    this.#record(null, notice);
  }

  step(direction) {
    this.history[direction]();
    this.#show(this.history.now);
    keep(this.form.name, this.history.stored());
    notify("");
  }

  #changed({ field = null, notice = "" } = {}) {
    const isStale = ({ path }) => OF_THE_WHOLE.includes(path) && this.scope.fromExample.has(path);
    this.entries().filter(isStale).forEach(reset);
    this.controls.refresh();
    this.#record(field, notice);
    this.onChange(false);
  }

  #record(field, notice = "") {
    const goesOn = field !== null && field === this.history.field;
    this.history.add(this.state(), field);
    keep(this.form.name, this.history.stored());
    this.#showSteps();
    if (notice || !goesOn) notify(notice || "", { Undo: () => this.step("undo") });
  }

  // Not `disabled`, since a disabled button drops the keyboard's focus.
  #showSteps() {
    this.$(".undo").ariaDisabled = !this.history.past.length;
    this.$(".redo").ariaDisabled = !this.history.future.length;
  }

  showColumns(columns) {
    Object.assign(this.scope.columns, columns);
    this.controls.refresh();
  }

  fromExample() {
    return this.entries().filter((each) => this.scope.fromExample.has(each.path));
  }

  // Values that are hidden now stay marked, since the user has not seen them.
  acceptExample() {
    this.fromExample().forEach((each) => this.scope.fromExample.delete(each.path));
    this.#changed();
  }

  clearExample() {
    const all = [...entries(this.form.controls, this.scope, { hiddenToo: true })];
    // A list stays, since it decides which of the user's own values are used.
    const isCleared = (each) => this.scope.fromExample.has(each.path) && each.control.kind !== "list";
    all.filter(isCleared).forEach(reset);
    this.replace(this.state(), "The example's values were cleared.");
  }
}
