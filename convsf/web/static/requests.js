// Talking to the server. A task answers with a line of JSON for each event.

const SILENT = "convsf does not answer. Start it again with “convsf serve”; your inputs are kept.";

export async function post(address, body, signal) {
  const headers = { "Content-Type": "application/json" };
  let response;
  try {
    response = await fetch(address, { method: "POST", headers, body, signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Error(SILENT);
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function lastEvent(task, body, signal, onEvent) {
  const response = await post(task, body, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let last = null;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split("\n");
    rest = lines.pop();
    for (const event of lines.map((line) => JSON.parse(line))) {
      if (event.done) last = event;
      else onEvent(event);
    }
  }
  if (!last) throw new Error("convsf stopped before it had an answer.");
  return last;
}

// Runs one request of a task at a time, and always ends with the latest one.
// Breaking off a request ends its worker, and a new worker needs a second to load. An outdated
// request therefore gets `patience` milliseconds to end by itself.
export class Task {
  constructor(name, patience) {
    Object.assign(this, { name, patience, running: null, next: null });
  }

  start(body, onEvent) {
    this.outdate();
    this.next = { body, onEvent };
    if (!this.running) this.#runNext();
  }

  outdate(patience = this.patience) {
    const { running } = this;
    this.next = null;
    if (!running) return;
    const left = running.started + patience - performance.now();
    clearTimeout(running.timer);
    running.timer = setTimeout(() => running.controller.abort(), left);
  }

  async #runNext() {
    const { body, onEvent } = this.next;
    const running = { controller: new AbortController(), started: performance.now() };
    const { signal } = running.controller;
    Object.assign(this, { running, next: null });
    const last = await lastEvent(this.name, body, signal, onEvent).catch((error) => ({
      faults: { "": error instanceof TypeError ? SILENT : error.message }, // it broke off
      done: true,
    }));
    clearTimeout(running.timer);
    this.running = null;
    if (this.next) this.#runNext();
    if (!signal.aborted) onEvent(last);
  }
}
