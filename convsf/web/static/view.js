// One form with its result: asks for an answer at each change, and shows the progress.

import { download, notify } from "./dom.js";
import { saveCsv } from "./downloads.js";
import { Inputs } from "./inputs.js";
import { Task } from "./requests.js";
import { Result } from "./result.js";

const QUIET_MS = 400; // work that is shorter than this shows no progress

export class View {
  constructor(form, page, kept) {
    Object.assign(this, { form, page });
    this.node = document.getElementById("view").content.firstElementChild.cloneNode(true);
    this.node.classList.toggle("wide", Boolean(form.wide));
    this.node.id = `view-${form.name}`;
    this.tasks = {
      answer: new Task("answer", 1500),
      plots: new Task("plots", 5000),
      sheet: new Task("sheet", 5000),
      data: new Task("data", 5000),
    };
    this.edition = 0; // counts the changes, to tell an answer to earlier inputs
    this.$(".cancel").onclick = () => this.cancel();
    this.$(".again").onclick = () => this.calculate();
    this.$(".sheet").onclick = () => this.downloadSheet();
    this.$(".brief button").onclick = () => {
      this.$(".result").focus();
      this.$(".result").scrollIntoView();
    };
    this.inputs = new Inputs(form, this.$("form"), page.limits, kept, (isNew) => this.changed(isNew));
    this.result = new Result(this.node, this.inputs);
    this.inputs.start();
  }

  $(selector) {
    return this.node.querySelector(selector);
  }

  // The body of a request is also the file that "Save inputs" writes.
  saved(more = {}) {
    const content = { ...this.page.saved, form: this.form.name, ...this.inputs.state(), ...more };
    return JSON.stringify(content, null, 1);
  }

  // Shows opened inputs. If they are a sheet's, the answer is compared with what it `printed`.
  open({ printed, ...state }, name) {
    this.inputs.replace(state, `The form holds the inputs of ${name}.`);
    this.printed = printed;
  }

  // A button that goes hands the keyboard's focus to the result.
  showButton(selector, shown) {
    if (!shown && this.$(selector) === document.activeElement) this.$(".result").focus();
    this.$(selector).hidden = !shown;
  }

  setState(state, canRetry = false) {
    this.node.dataset.state = state; // working, answered, drawn, refused or cancelled
    this.$(".answer").ariaBusy = state === "working";
    if (state !== "working") this.node.classList.remove("waiting");
    this.$(".sheet").disabled = !["answered", "drawn"].includes(state);
    this.showButton(".again", canRetry);
  }

  outdate(patience) {
    this.edition += 1;
    clearTimeout(this.waiting);
    Object.values(this.tasks).forEach((task) => task.outdate(patience));
  }

  changed(isNew) {
    if (isNew) {
      Object.assign(this, { lastMs: 0, cleared: this.edition });
      this.result.clear("Result", "");
    }
    this.printed = undefined;
    this.result.showExample();
    this.outdate();
    this.setState("working");
    this.showProgress("Calculating");
    // Slow work waits for a pause in the typing, and quick work follows every change.
    const pause = this.lastMs < this.tasks.answer.patience ? 0 : QUIET_MS;
    this.waiting = setTimeout(() => this.calculate(), pause);
  }

  showProgress(words) {
    const [bar, started] = [this.$("progress"), performance.now()];
    const show = (shown, text) => {
      bar.hidden = !shown;
      this.showButton(".cancel", shown);
      this.$(".status").textContent = text;
    };
    clearInterval(this.clock);
    bar.removeAttribute("value");
    show(false, "");
    if (!words) return;
    this.clock = setInterval(() => {
      const seconds = Math.round((performance.now() - started) / 1000);
      const doing = this.isQueued ? "Waiting for other calculations" : words;
      this.node.classList.add("waiting");
      show(true, seconds > 1 ? `${doing}: ${seconds} s` : doing);
      if (this.node.dataset.state === "working") this.$(".brief span").textContent = doing;
    }, QUIET_MS);
  }

  // `onDone` also gets an answer to earlier inputs, so that the result follows a moving slider.
  run(task, request, words, onDone) {
    const isCurrent = () => request.edition === this.edition;
    if (isCurrent()) this.showProgress(words);
    this.tasks[task].start(request.body, (event) => {
      if (isCurrent()) {
        this.isQueued = event.queued;
        if (event.progress) this.$("progress").value = event.progress;
        if (event.done) this.showProgress(null);
        if (event.columns) this.inputs.showColumns(event.columns);
      }
      const stillOfUse = !event.faults && request.edition > this.cleared;
      if (event.done && (isCurrent() || stillOfUse)) onDone(event, isCurrent());
    });
  }

  request() {
    return { body: this.saved({ printed: this.printed }), edition: this.edition };
  }

  calculate() {
    const [request, started] = [this.request(), performance.now()];
    this.setState("working");
    this.run("answer", request, "Calculating", (answer, isCurrent) => {
      if (answer.faults) {
        this.cleared = this.edition;
        return this.setState("refused", this.result.showFaults(answer.faults));
      }
      this.lastMs = performance.now() - started;
      if (!isCurrent && this.lastMs > QUIET_MS) return;
      this.result.showAnswer(answer, (kind, index) => this.downloadData(request, kind, index));
      this.draw(request);
    });
  }

  draw(request) {
    if (request.edition === this.edition) this.setState("answered");
    this.run("plots", request, "Drawing", (plots, isCurrent) => {
      this.result.showPlots(plots, () => this.draw(this.request()));
      if (isCurrent) this.setState("drawn");
    });
  }

  // Runs a task whose answer is a file. If it fails, the message offers to try again.
  fetchFile(task, request, words, save) {
    this.run(task, request, words, (answer) => {
      if (!answer.faults) return save(answer);
      const actions = { "Try again": () => this.fetchFile(task, this.request(), words, save) };
      notify(`Nothing was downloaded. ${Object.values(answer.faults).join(" ")}`, actions, "fault");
    });
  }

  downloadSheet() {
    if (this.tasks.sheet.running) return;
    const save = ({ sheet }) => download(`${this.form.name}-sheet.html`, sheet, "text/html");
    this.fetchFile("sheet", this.request(), "Writing the sheet", save);
  }

  downloadData(request, kind, index) {
    const { name } = this.form;
    this.fetchFile("data", request, "Writing the file", (data) => {
      if (kind === "json") download(`${name}-results.json`, data.json, "application/json");
      else if (kind === "csv") saveCsv(`${name}-results`, data.csv);
      else saveCsv(`${name}-table-${index + 1}`, data.tables[index]);
    });
  }

  cancel() {
    const { state } = this.node.dataset;
    this.outdate(0);
    this.showProgress(null);
    if (state === "working") {
      this.cleared = this.edition;
      this.result.clear("No result", "The calculation was cancelled.");
      this.setState("cancelled", true);
      this.$(".again").focus();
    } else if (state === "answered") {
      this.result.showPlots({ faults: { "": "It was cancelled." } }, () => this.draw(this.request()));
      this.setState("drawn");
    }
    this.$(".status").textContent = "Cancelled";
  }
}
