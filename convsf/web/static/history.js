// The states that a form has had, for Undo and Redo.

const MOST_STEPS = 100;
const STEPS_STORED = 20; // through a reload; they are written again at each change

export class History {
  constructor({ past = [], now = null, future = [] } = {}) {
    Object.assign(this, { past, now, future, field: null });
  }

  // Changes that follow each other in one `field` are one step.
  add(state, field = null) {
    if (this.now && (field === null || field !== this.field)) this.past.push(this.now);
    Object.assign(this, { past: this.past.slice(-MOST_STEPS), now: state, future: [], field });
  }

  undo() {
    this.#move(this.past, this.future);
  }

  redo() {
    this.#move(this.future, this.past);
  }

  #move(from, to) {
    if (!from.length) return;
    to.push(this.now);
    Object.assign(this, { now: from.pop(), field: null });
  }

  stored() {
    const [past, future] = [this.past, this.future].map((steps) => steps.slice(-STEPS_STORED));
    return { past, now: this.now, future };
  }
}
