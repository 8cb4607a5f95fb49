// What is shown beside a form: the answer with its doubts and plots, or why there is none.

import { button, element } from "./dom.js";
import { downloadLine, plotFigure } from "./downloads.js";
import { clearMarks, linkTo, mark, placeOf } from "./marks.js";
import { inWords, isSet } from "./values.js";

const LISTED = 12; // links that are shown at once; the rest are folded

function linkList(links) {
  const items = (some) => element("ul", {}, ...some.map((link) => element("li", {}, link)));
  const [first, rest] = [links.slice(0, LISTED), links.slice(LISTED)];
  const more = element("summary", {}, `${rest.length} more`);
  return [items(first), rest.length && element("details", {}, more, items(rest))];
}

export class Result {
  constructor(view, inputs) {
    Object.assign(this, { inputs, form: inputs.node, $: (selector) => view.querySelector(selector) });
  }

  // An answer to other inputs must not stay in sight.
  clear(title, brief) {
    clearMarks(this.form);
    for (const part of [".faults", ".opening", ".plots", ".body"]) this.$(part).replaceChildren();
    this.$(".title").textContent = title;
    this.$(".brief span").textContent = brief;
  }

  // This HTML is convsf's own rendering of a document, in which every text is escaped.
  // `save(kind, index)` downloads a table, or all the results.
  showAnswer({ title, opening, body, accounts, doubts, repeated }, save) {
    clearMarks(this.form);
    this.$(".faults").replaceChildren();
    if (repeated) {
      const [isSame, verdict] = repeated;
      this.$(".faults").append(element("p", { className: isSame ? "to-do" : "fault" }, verdict));
    }
    this.$(".title").textContent = title;
    this.$(".opening").innerHTML = opening;
    this.$(".body").innerHTML = body;
    for (const [path, html] of Object.entries(accounts)) {
      const account = placeOf(this.form, path)?.querySelector(".account");
      if (account) account.innerHTML = html;
    }
    const warnings = this.$(".opening").querySelectorAll(".warning");
    doubts.forEach(([path, message], index) => {
      const place = path && placeOf(this.form, path);
      if (!place) return;
      mark(place, message, "warning");
      warnings[index].append(" ", linkTo(place));
    });
    this.$(".body").querySelectorAll("table.rows").forEach((table, index) => {
      const frame = element("div", { className: "sideways" });
      table.replaceWith(frame, downloadLine("this table", { CSV: () => save("tables", index) }));
      frame.append(table);
    });
    const all = { CSV: () => save("csv"), JSON: () => save("json") };
    this.$(".body").append(downloadLine("the results with every digit", all));
    const first = this.$(".opening p");
    const also = warnings.length && first !== warnings[0] ? " See the warning." : "";
    const example = this.inputs.fromExample().length ? "With example values: " : "";
    this.$(".brief span").textContent = example + (first?.textContent ?? title) + also;
  }

  showPlots({ plots = [], faults = {} }, again) {
    const alt = `A plot of the result: ${this.$(".title").textContent}`;
    const name = (index) => `${this.inputs.form.name}-plot-${index + 1}`;
    const figures = plots.map((src, index) => plotFigure(src, alt, name(index)));
    const notes = Object.values(faults).map((text) =>
      element("p", { className: "fault" }, `No plot. ${text} `, button("Draw again", "", again)),
    );
    if (this.$(".plots").contains(document.activeElement)) this.$(".result").focus();
    this.$(".plots").replaceChildren(...figures, ...notes);
  }

  // A field that is still empty is no mistake, so it is only listed. Returns whether any fault is.
  showFaults(faults) {
    const isEmpty = ({ control, value }) => !value && !control.blank && control.kind !== "column";
    const empty = new Set(this.inputs.entries().filter(isEmpty).map((each) => each.path));
    const [needed, wrong] = [[], []];
    for (const [path, message] of Object.entries(faults)) {
      const place = path && placeOf(this.form, path);
      const hasNoRows = place && place.querySelector(":scope > .rows:empty");
      (place && (empty.has(path) || hasNoRows) ? needed : wrong).push({ place, message });
    }
    const brief = wrong.length ? `No result. ${wrong[0].message}` : "Fill in the marked fields.";
    this.clear(wrong.length ? "No result" : "No result yet", brief);
    for (const { place, message } of wrong) {
      if (place) mark(place, message, "fault");
      const link = place && [linkTo(place), ": "];
      this.$(".faults").append(element("p", { className: "fault" }, ...(link || []), message));
    }
    if (needed.length) {
      needed.forEach(({ place }) => place.classList.add("needed"));
      const links = linkList(needed.map(({ place }) => linkTo(place)));
      this.$(".faults").append(element("div", { className: "to-do" }, "Still to fill in:", ...links));
    }
    return wrong.length > 0;
  }

  showExample() {
    const [left, note] = [this.inputs.fromExample(), this.$(".from-example")];
    if (note.contains(document.activeElement)) this.$(".result").focus();
    note.hidden = !left.length;
    const count = left.length === 1 ? "1 value comes" : `${left.length} values come`;
    left.sort((a, b) => (a.control.kind === "list") - (b.control.kind === "list")); // numbers first
    const links = left.map((each) => linkTo(placeOf(this.form, each.path), inWords(each)));
    // They are listed as soon as they are mixed with values of the user's own.
    const open = this.inputs.entries().filter((each) => isSet(each.control, each.value)).length > left.length;
    const summary = element("summary", {}, `${count} from the example.`);
    note.replaceChildren(
      element("details", { open }, summary, ...linkList(links)),
      button("Clear them", "link", () => this.inputs.clearExample()),
      button("Keep them as mine", "link", () => this.inputs.acceptExample()),
    );
  }
}
