// Asking the server. Requests go one after another, and each builds on the last that succeeded.

import { byId, make } from "dom.js";

export class Remote {
  whatIf = {};
  queue = Promise.resolve();

  // `onView(view, sameScenario)` gets each new run.
  constructor(onView) {
    this.onView = onView;
  }

  open(scenario) {
    return this.run(() => ({ scenario }), false);
  }

  reset() {
    return this.run(({ scenario }) => ({ scenario }), true);
  }

  change(path, value) {
    return this.run((whatIf) => withValue(whatIf, path, value), true);
  }

  download() {
    return this.enqueue(async () => {
      const { toml } = await post("download", this.whatIf);
      const href = URL.createObjectURL(new Blob([toml], { type: "application/toml" }));
      make("a", { href, download: "what-if.toml" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 10000);
    });
  }

  run(edit, sameScenario) {
    return this.enqueue(async () => {
      const whatIf = edit(this.whatIf);
      const view = await post("run", whatIf);
      this.whatIf = whatIf;
      await this.onView(view, sameScenario);
    });
  }

  enqueue(work) {
    this.queue = this.queue.then(async () => {
      document.body.classList.add("busy");
      try {
        await work();
        byId("error").hidden = true;
      } catch (error) {
        Object.assign(byId("error"), { hidden: false, textContent: error.message });
      }
      document.body.classList.remove("busy");
    });
    return this.queue;
  }
}

const withValue = (table, [key, ...rest], value) => ({
  ...table,
  [key]: rest.length ? withValue(table?.[key], rest, value) : value,
});

async function post(route, whatIf) {
  const response = await fetch(route, { method: "POST", body: JSON.stringify(whatIf) }).catch(() => {
    throw new Error("The server does not answer. Start `knockon inspect` again; what is on screen still replays.");
  });
  if (!response.ok) throw new Error(`The server failed (${response.status}). Its terminal says why.`);
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}
