// Keeps each form's inputs in this browser's own database, through a reload and a restart.
//
// Each visit writes a record of its own, so that two tabs never write over each other. A tab gets
// its own record back, and a new tab gets the latest. A file is stored once, however many hold it.

import { notify } from "./dom.js";
import { copy } from "./values.js";

const VISITS_KEPT = 6; // of each form
const visit = crypto.randomUUID();
const keyOfFile = new WeakMap();

function settled(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });
}

let hasWarned = false;
function warn(error) {
  const message = `This browser does not keep your inputs (${error?.name}). Use “Save inputs”.`;
  if (!hasWarned) notify(message, {}, "fault");
  hasWarned = true;
}

async function openDatabase() {
  const request = indexedDB.open("convsf", 1);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("forms", { keyPath: "key" });
    request.result.createObjectStore("files");
  };
  return settled(request);
}
const database = await openDatabase().catch((error) => ({
  transaction() {
    throw error;
  },
}));

async function inTransaction(work) {
  try {
    const transaction = database.transaction(["forms", "files"], "readwrite");
    const stores = ["forms", "files"].map((name) => transaction.objectStore(name));
    return (await Promise.all([work(...stores), settled(transaction)]))[0];
  } catch (error) {
    warn(error);
  }
}

export function keep(form, content) {
  return inTransaction((forms, files) => {
    const held = new Map();
    const withoutFiles = copy(content, (file) => {
      if (!keyOfFile.has(file)) keyOfFile.set(file, crypto.randomUUID());
      held.set(keyOfFile.get(file), file);
      return { key: keyOfFile.get(file), base64: "" };
    });
    for (const [key, file] of held) {
      files.count(key).onsuccess = ({ target }) => target.result || files.put(file, key);
    }
    const key = `${form} ${visit}`;
    forms.put({ key, form, time: Date.now(), files: [...held.keys()], content: withoutFiles });
    sessionStorage.setItem(form, key);
  });
}

// Returns what was kept of each form, by its name, and removes what is too old to be asked for.
export async function allKept() {
  const read = async (forms, files) => {
    const latestFirst = (await settled(forms.getAll())).sort((a, b) => b.time - a.time);
    const [chosen, counts, inUse] = [new Map(), new Map(), new Set()];
    for (const record of latestFirst) {
      const isOwn = record.key === sessionStorage.getItem(record.form);
      counts.set(record.form, (counts.get(record.form) ?? 0) + 1);
      if (isOwn || !chosen.has(record.form)) chosen.set(record.form, record);
      if (isOwn || counts.get(record.form) <= VISITS_KEPT) record.files.forEach((x) => inUse.add(x));
      else forms.delete(record.key);
    }
    for (const key of await settled(files.getAllKeys())) if (!inUse.has(key)) files.delete(key);
    const kept = new Map();
    for (const [form, record] of chosen) {
      const held = new Map();
      for (const key of record.files) {
        held.set(key, await settled(files.get(key)));
        keyOfFile.set(held.get(key), key);
      }
      kept.set(form, copy(record.content, ({ key }) => held.get(key)));
    }
    return kept;
  };
  return (await inTransaction(read)) ?? new Map();
}

export function forgetAll() {
  return inTransaction((...stores) => stores.forEach((store) => store.clear()));
}
