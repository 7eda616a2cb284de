// The scripts are joined into one module. This one has the state, and the way to the server.

const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const STORED = `saltvap ${token}`;
const SLOW_MS = 400;

// All that the user has typed. It is kept for the tab, so that a reload loses nothing.
// `drafts` are unsaved texts by their sheet, and `left` the values of models that were open before.
const state = JSON.parse(sessionStorage.getItem(STORED)) ?? { panel: "equations", drafts: {}, left: {} };

function remember() {
  try {
    sessionStorage.setItem(STORED, JSON.stringify(state));
  } catch {
    showTrouble("The browser has no room to keep this page's state, so a reload would lose it.");
  }
}

function showTrouble(text) {
  $("trouble").textContent = text;
  $("trouble").hidden = !text;
}

// Text always goes in as text. Only what the server has marked up, and escaped, goes through innerHTML.
function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.startsWith("aria-") || key === "list") node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children);
  return node;
}

function fillOptions(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text ?? value)));
  select.value = chosen;
}

async function ask(action, data = {}) {
  try {
    const body = JSON.stringify(data);
    const response = await fetch(`/api/${action}`, { method: "POST", headers: { "X-Token": token }, body });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    const error = "There is no answer from saltvap. Is saltvap open still running?";
    showTrouble(error);
    return { error };
  }
}

// How many requests have been slow to come back, in each of the server's two processes.
const waiting = { quick: 0, slow: 0 };

function showBusy() {
  $("busy").hidden = !waiting.quick && !waiting.slow;
}

async function work(lane, action, more = {}) {
  const { sheet, text, part, cells, unknown } = state;
  let isSlow = false;
  const timer = setTimeout(() => {
    isSlow = true;
    waiting[lane] += 1;
    showBusy();
  }, SLOW_MS);
  const found = await ask(action, { sheet, text, part, case: state.case, cells, unknown, ...more });
  clearTimeout(timer);
  if (isSlow) waiting[lane] -= 1;
  showBusy();
  return found;
}

// Runs `job` for the latest state, one at a time. It is told whether a newer call has come since it began.
function latest(job) {
  let running = false;
  let calls = 0;
  return async () => {
    calls += 1;
    if (running) return;
    running = true;
    try {
      for (let done = 0; done < calls; ) {
        const mine = calls;
        done = mine;
        await job(() => mine !== calls);
      }
    } finally {
      running = false;
    }
  };
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

$("cancel").onclick = () => {
  for (const lane in waiting) if (waiting[lane]) ask("cancel", { lane });
};
