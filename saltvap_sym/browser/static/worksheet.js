// The rows of variables, and the answer.

const GIVE_UP_MS = 3000; // on a solve whose values have been changed since
let outline = null;
let answer = { cells: {} };
let fields = {};
let solvingSince = 0;

async function openSheet({ sheet, part = "", values = {}, caseName = "", source }) {
  source ??= state.drafts[sheet] ?? (await ask("source", { sheet }));
  if (source.error) return showTrouble(source.error);
  showTrouble("");
  const { text, version, shipped, saved = text } = source;
  const keyOf = (own) => `${own.sheet}:${own.part}`;
  if (state.sheet) state.left[keyOf(state)] = { case: state.case, cells: state.cells, unknown: state.unknown };
  const earlier = state.left[keyOf({ sheet, part })];
  Object.assign(state, { sheet, part, text, version, shipped, saved, case: caseName, cells: {}, unknown: "", plot: {} });
  $("picture").hidden = true;
  $("notices").replaceChildren();
  showEditor();
  showView("work");
  Object.assign(state, earlier);
  showOutline({ title: sheet, rows: [], models: [], cases: [] });
  showAnswer({});
  await loadOutline({ values }, !earlier);
}

// With `fresh`, the cells are those that come back. A sheet with a fault leaves the last good worksheet in place.
async function loadOutline(words = {}, fresh = false) {
  const { sheet, text } = state;
  const found = await work("quick", "outline", words);
  if (sheet !== state.sheet || (text !== state.text && !fresh)) return;
  showFault(found.error ?? "");
  if (found.error) {
    showAnswer({ cells: {}, error: found.error.split("\n")[0] });
    if (faultyLine(found.error)) showPanel("editor");
    return;
  }
  state.part = found.part;
  state.case = found.case ?? "";
  if (fresh) Object.assign(state, { cells: found.cells, unknown: found.unknown });
  showOutline(found);
  changed();
}

function showOutline(found) {
  outline = found;
  document.title = `${found.title} – saltvap`;
  $("title").textContent = found.title;
  $("about").textContent = found.about ?? "";
  $("equations").innerHTML = found.equations ?? "";
  $("description").innerHTML = found.description ?? "";
  const parts = [...new Set([...found.models, state.part])];
  fillOptions($("part"), parts.map((name) => [name]), state.part);
  const cases = found.cases.map(({ name, about }) => [name, about ? `${name}: ${about}` : name]);
  fillOptions($("case"), [["", "none"], ...cases], state.case);
  $("part-label").hidden = parts.length < 2;
  $("case-label").hidden = !cases.length;
  $("example").hidden = !found.hasExample;
  fields = {};
  $("cells").replaceChildren(...found.rows.map(rowFor));
}

function rowFor({ name, symbol, about, unit, units }, index) {
  const own = state.cells[name] ?? {};
  const input = (label, value, more) =>
    element("input", { "aria-label": label, value: value ?? "", spellcheck: false, autocomplete: "off", ...more });
  const field = {
    value: input(name, own.value, { "aria-describedby": `about-${index}` }),
    unit: input(`unit of ${name}`, own.unit ?? unit, { list: `units-${index}`, disabled: !units }),
    spread: input(`uncertainty of ${name}`, own.spread, { placeholder: "±", disabled: !units }),
  };
  fields[name] = field;
  const update = (values) => {
    state.cells[name] ??= {};
    Object.assign(state.cells[name], values);
    changed();
  };
  field.value.oninput = () => {
    const value = field.value.value.trim();
    if (!value) state.unknown = name;
    update({ value, cleared: !value, ...(units && { unit: field.unit.value }) });
  };
  field.unit.oninput = () => {
    // The number is still in the unit that was there.
    if (!state.cells[name]?.value) field.value.value = "";
    $("sheet").classList.add("stale");
  };
  field.unit.onchange = () => {
    if (name === $("plot-x").value) state.plot = { x: state.plot.x, y: state.plot.y };
    update({ unit: field.unit.value });
  };
  field.unit.onblur = () => $("sheet").classList.contains("stale") && changed();
  field.spread.oninput = () => {
    // A case's value becomes the user's own once it is given an uncertainty.
    const taken = answer.cells[name]?.source === "case" && { value: field.value.value, unit: field.unit.value };
    update({ spread: field.spread.value, ...taken });
  };
  field.value.onfocus = () => field.value.select();
  field.value.onblur = () => showCell(name);
  field.value.onkeydown = ({ key }) => {
    const next = outline.rows[index + ({ Enter: 1, ArrowDown: 1, ArrowUp: -1 }[key] ?? NaN)];
    if (next) fields[next.name].value.focus();
    else if (key === "Enter") field.value.blur();
  };
  return element(
    "div",
    { className: "cell" },
    element("span", { className: "symbol", title: name, innerHTML: symbol }),
    ...Object.values(field),
    element("span", { className: "meaning muted", id: `about-${index}` }, about),
    element("datalist", { id: `units-${index}` }, ...(units ?? []).map((value) => element("option", { value }))),
  );
}

function showCell(name) {
  const { value, unit, spread } = fields[name];
  const own = state.cells[name] ?? {};
  const cell = answer.cells[name] ?? {};
  value.className = own.value ? "typed" : (cell.source ?? "");
  value.setAttribute("aria-invalid", Boolean(answer.blamed?.includes(name)));
  // A cell that was just cleared shows its result faintly, and so can be typed in again.
  const isBeingTyped = document.activeElement === value && own.cleared;
  value.placeholder = isBeingTyped ? (cell.value ?? "") : "";
  if (!own.value) {
    value.value = isBeingTyped ? "" : (cell.value ?? "");
    if (document.activeElement === value) value.select(); // so that typing replaces it
  }
  if (cell.unit !== undefined && document.activeElement !== unit) unit.value = cell.unit;
  spread.readOnly = cell.source === "found";
  spread.className = spread.readOnly && cell.spread ? "found" : "";
  if (document.activeElement !== spread) spread.value = (own.value ? own.spread : cell.spread) ?? "";
}

function showAnswer(found) {
  answer = { cells: {}, ...found };
  Object.keys(fields).forEach(showCell);
  $("sheet").classList.remove("stale");
  $("answer").className = found.error ? "failed" : found.headline ? "solved" : "";
  for (const id of ["headline", "solutions", "steps"]) $(id).innerHTML = found[id] ?? "";
  for (const id of ["error", "missing", "verdict", "command"]) $(id).textContent = found[id] ?? "";
  if (!found.steps) $("steps").textContent = "The steps appear here once something is worked out.";
  const warnings = (found.warnings ?? []).map((text) => element("p", { className: "warning" }, text));
  $("warnings").replaceChildren(...warnings);
  for (const id of ["export", "report", "copy"]) $(id).disabled = !found.sought?.length;
}

const solve = latest(async (isOutdated) => {
  solvingSince = performance.now();
  const found = await work("quick", "solve");
  solvingSince = 0;
  if (isOutdated()) return;
  showAnswer(found);
  if (state.panel === "plot") drawPlot();
});

function changed() {
  remember();
  showRows({});
  $("sheet").classList.add("stale");
  if (solvingSince && performance.now() - solvingSince > GIVE_UP_MS) {
    solvingSince = 0;
    ask("cancel", { lane: "quick" });
  }
  solve();
}

async function downloadFile(action) {
  $("notices").textContent = "";
  const found = await work("slow", action);
  $("notices").textContent = found.error ?? found.notices.join(" ");
  if (!found.error) download(found.name, Uint8Array.from(atob(found.data), (c) => c.charCodeAt(0)));
}

async function copy(text, note) {
  try {
    await navigator.clipboard.writeText(text);
    note.textContent = "Copied.";
  } catch {
    note.textContent = "The browser would not copy it; select it and copy it yourself.";
  }
}

$("part").onchange = () => {
  Object.assign(state, { part: $("part").value, plot: {} });
  loadOutline();
};
$("case").onchange = () => {
  state.case = $("case").value;
  changed();
};
$("example").onclick = () => loadOutline({ example: true }, true);
$("clear").onclick = () => {
  state.case = "";
  loadOutline({}, true);
};
$("export").onclick = () => downloadFile("export");
$("report").onclick = () => downloadFile("report");
$("copy").onclick = () => copy(answer.command, $("notices"));
