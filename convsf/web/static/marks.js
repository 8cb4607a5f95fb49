// Puts a message at its field in a form, and makes the link that leads there from the result.

import { button, element } from "./dom.js";

export function placeOf(form, path) {
  // A message about what is not shown stands at the nearest group that is.
  for (const names = path.split("."); names.length; names.pop()) {
    const place = form.querySelector(`[data-path="${CSS.escape(names.join("."))}"]`);
    if (place) return place;
  }
  return null;
}

const inputOf = (place) => place.querySelector("input:not([hidden]), textarea:not([hidden]), select, button");

function unfold(place) {
  for (let each = place; each; each = each.parentElement) if (each.matches("details")) each.open = true;
}

export function clearMarks(form) {
  const all = (selector) => form.querySelectorAll(selector);
  all(".note").forEach((each) => each.remove());
  all(".account").forEach((each) => each.replaceChildren());
  all(".needed, .doubted").forEach((each) => each.classList.remove("needed", "doubted"));
  for (const input of all("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-errormessage");
  }
}

// `kind` is "fault" for what stops the calculation, and "warning" for a doubt.
export function mark(place, message, kind) {
  const note = element("p", { className: `note ${kind}` }, message);
  unfold(place);
  if (!place.matches(".control")) return place.append(note);
  // Below the control's whole line, so that the controls beside it stay where they are.
  let last = place;
  const beside = (next) => next?.matches(".control") && next.offsetTop === place.offsetTop;
  while (beside(last.nextElementSibling)) last = last.nextElementSibling;
  last.after(note);
  if (kind === "warning") return place.classList.add("doubted");
  note.id = `fault-${place.closest(".view").id}-${place.dataset.path}`;
  inputOf(place).setAttribute("aria-invalid", "true");
  inputOf(place).setAttribute("aria-errormessage", note.id);
}

// The headings above a place, and its own: "Resistance › Mean".
export function nameOf(place) {
  const names = [];
  for (let each = place; !each.matches("form"); each = each.parentElement) {
    const heading = each.querySelector(":scope > :is(label, legend, summary)");
    const name = each.matches(".row") ? each.ariaLabel : heading?.firstChild?.textContent;
    if (name && name !== names[0] && (each === place || !each.matches(".bare"))) names.unshift(name);
  }
  return names.join(" › ");
}

export function linkTo(place, text = nameOf(place)) {
  return button(text, "link", () => {
    unfold(place);
    place.scrollIntoView({ block: "center" });
    inputOf(place).focus();
  });
}
