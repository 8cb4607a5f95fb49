// A form's values, apart from how they are drawn: which are shown, which are set, and their paths.

export const isFile = (value) => typeof value?.base64 === "string";

// The controls whose values lie side by side: those within sections too.
export function* named(controls = []) {
  for (const control of controls) {
    if (control.name) yield control;
    else yield* named(control.parts);
  }
}

export function emptyOf(control) {
  const empty = { group: {}, rows: [], tick: false, file: null };
  return control.kind in empty ? empty[control.kind] : (control.default ?? "");
}

export function isSet(control, value) {
  return (value ?? emptyOf(control)) !== emptyOf(control);
}

// A deep copy, with `ofFile` in place of each file. Files never change, so copies share them.
export function copy(value, ofFile = (file) => file) {
  if (isFile(value)) return ofFile(value);
  if (Array.isArray(value)) return value.map((each) => copy(each, ofFile));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copy(each, ofFile)]));
}

// A scope is one group's or one row's values, with its path and the scope around it.
export function inner(scope, values, ...names) {
  return { ...scope, values, outer: scope, path: [...scope.path, ...names] };
}

export const pathOf = (control, scope) => [...scope.path, control.name].join(".");

export function lookUp(scope, name) {
  return scope && (name in scope.values ? scope.values[name] : lookUp(scope.outer, name));
}

export function isShown(control, scope) {
  const holds = (condition) =>
    Object.entries(condition).every(([name, options]) => options.includes(lookUp(scope, name)));
  return !control.when || control.when.some(holds);
}

export function unitOf(control, scope) {
  return (control.unit ?? "").replace(/{(\w+)}/, (_, name) => lookUp(scope, name) ?? "");
}

export function rowName(control, values, index) {
  return values.title || values.name || `${control.item} ${index + 1}`;
}

// Yields each control that has no parts, with its value and the headings above it.
export function* entries(controls, scope, { hiddenToo = false } = {}, headings = []) {
  for (const control of controls) {
    if (!hiddenToo && !isShown(control, scope)) continue;
    const within = (own, heading) =>
      entries(control.parts, own, { hiddenToo }, [...headings, heading].filter(Boolean));
    const value = scope.values[control.name] ?? emptyOf(control);
    if (control.kind === "group") {
      const own = control.name ? inner(scope, value, control.name) : scope;
      yield* within(own, !control.bare && control.label);
    } else if (control.kind === "rows") {
      for (const [index, row] of value.entries()) {
        yield* within(inner(scope, row, control.name, index), rowName(control, row, index));
      }
    } else {
      yield { control, scope, value, headings, path: pathOf(control, scope) };
    }
  }
}

// An entry in words, such as "Snow density: 250 kg/m³".
export function inWords({ control, scope, value, headings }) {
  const label = [...headings.slice(-1), control.label].join(" › ");
  if (control.kind === "tick") return label;
  const chosen = control.options?.find(([each]) => each === value)?.[1];
  return `${label}: ${chosen ?? value?.name ?? value} ${unitOf(control, scope)}`.trim();
}

// Puts an entry back to what it is in an empty form.
export function reset({ control, scope, path }) {
  scope.values[control.name] = emptyOf(control);
  scope.fromExample.delete(path);
}

// Keeps a set of paths right when row `index` of the rows at `path` is removed.
export function withoutRow(paths, path, index) {
  const within = [...paths].filter((each) => each.startsWith(`${path}.`));
  within.forEach((each) => paths.delete(each));
  for (const each of within) {
    const [row, ...rest] = each.slice(path.length + 1).split(".");
    if (Number(row) !== index) paths.add([path, row > index ? row - 1 : row, ...rest].join("."));
  }
}
