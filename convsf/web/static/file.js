// Draws the control of a file, whose content can also be typed or pasted.

import { button, download, element } from "./dom.js";
import { labelled } from "./fields.js";
import { entries, inWords, isSet, pathOf, reset } from "./values.js";

const TYPED = "typed data.txt"; // the name of a file that was typed

const bytesOf = (file) => Uint8Array.from(atob(file.base64), (byte) => byte.charCodeAt(0));

function fileOf(text) {
  // One line of numbers is meant as a column. A comma parts them only if a space follows it.
  const cells = text.trim().split(/,\s+|[;\s]+/);
  const isOneLine = !text.trim().includes("\n") && cells.every((each) => /^[-+]?[.,]?\d/.test(each));
  const bytes = new TextEncoder().encode(isOneLine ? cells.join("\n") : text);
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return text.trim() ? { name: TYPED, base64 } : null;
}

// One column of a spreadsheet, such as 31,5, is also two columns of a CSV. The reader would ask
// which is meant. It still does for what may be years with values (1990,35) or thousands (1,500).
function hasDecimalCommas(file) {
  const lines = file ? atob(file.base64).split("\n").map((line) => line.trim()) : [];
  const withComma = lines.filter((line) => line.includes(","));
  const areAll = (pattern) => withComma.every((line) => pattern.test(line));
  return areAll(/^[-+]?\d+,\d+$/) && !areAll(/^(19|20)\d\d,/) && !areAll(/^[1-9]\d*,\d{3}$/);
}

// Clears what was said about the last file, and returns it in words: the options of reading it,
// and whatever an example has typed in the file's group.
function clearOptions(control, scope) {
  const isStale = ({ control: { of_file, kind }, path }) =>
    of_file || kind === "column" || (scope.fromExample.has(path) && kind !== "list");
  const all = [...entries(scope.group ?? [], scope, { hiddenToo: true })];
  return all.filter(isStale).flatMap((each) => {
    if (each.control === control || !isSet(each.control, each.value)) return [];
    reset(each);
    return each.control.kind === "column" ? [] : [inWords({ ...each, headings: [] })];
  });
}

export function file(control, scope) {
  const { values, limits } = scope;
  const path = pathOf(control, scope);
  const input = element("input", { type: "file", hidden: true });
  const choose = button("Choose a file", "", () => input.click(), "Choose a file");
  const area = element("textarea", {
    hidden: values[control.name]?.name !== TYPED,
    ariaLabel: `${control.label}, typed or pasted`,
    placeholder: "One value or row on each line, as in a spreadsheet. Decimal commas are read too.",
    spellcheck: false,
    wrap: "off",
  });
  if (!area.hidden) area.value = new TextDecoder().decode(bytesOf(values[control.name]));
  const paste = button("Type or paste", "", () => {
    area.hidden = false;
    area.focus();
  });
  const own = button("", "link", () => download(own.textContent, bytesOf(values[control.name])));
  own.title = "Download a copy of this file";
  const drawn = labelled(control, scope, choose, paste, own, input);
  drawn.hint.before(area);
  drawn.node.append(element("div", { className: "account" }));

  const take = (chosen, isAnother, field = null) => {
    const cleared = isAnother ? clearOptions(control, scope) : [];
    const isComma = (each) => each?.name === TYPED && hasDecimalCommas(each);
    if (isComma(values[control.name]) && values.decimal === ",") values.decimal = "";
    if (isComma(chosen) && values.decimal === "") values.decimal = ",";
    values[control.name] = chosen;
    scope.fromExample.delete(path);
    if (isAnother) delete scope.columns[scope.path.join(".")];
    const notice = cleared.length && `These went with the last file: ${cleared.join("; ")}.`;
    scope.changed({ field, notice });
  };
  area.oninput = () => {
    const last = values[control.name];
    take(fileOf(area.value), last && (last.name !== TYPED || isAllNew), isAllNew ? null : path);
  };
  // Pasting over all the text is choosing another file.
  let isAllNew = false;
  area.onbeforeinput = () => {
    isAllNew = area.value !== "" && area.selectionEnd - area.selectionStart === area.value.length;
  };
  input.onchange = () => {
    const [chosen] = input.files;
    if (!chosen) return;
    const refuse = (why) => scope.refuseFile(`${chosen.name} ${why}.`, () => input.click());
    const reader = new FileReader();
    reader.onload = () => {
      Object.assign(area, { hidden: true, value: "" });
      take({ name: chosen.name, base64: reader.result.split(",")[1] ?? "" }, values[control.name]);
    };
    reader.onerror = () => refuse("could not be read");
    if (chosen.size <= limits.fileMB * 1e6) reader.readAsDataURL(chosen);
    else refuse(`is larger than the page's limit of ${limits.fileMB} MB`);
    input.value = "";
  };
  const refresh = () => {
    own.textContent = values[control.name]?.name ?? "";
    own.hidden = !values[control.name];
    drawn.refresh();
  };
  return { node: drawn.node, refresh };
}
