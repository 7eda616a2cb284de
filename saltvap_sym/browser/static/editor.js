// The sheet's own text. The worksheet follows it as it is typed, whether or not it is saved.

const PAUSE_MS = 350;
let pause = 0;
let markedLine = 0;

const faultyLine = (error) => Number(/^[^\n]*?\.toml:(\d+):/.exec(error)?.[1] ?? 0);

function showLines() {
  const count = state.text.split("\n").length;
  const numbers = Array.from({ length: count }, (_, i) => (i + 1 === markedLine ? element("mark", {}, `${i + 1}\n`) : `${i + 1}\n`));
  $("lines").replaceChildren(...numbers);
  $("lines").scrollTop = $("text").scrollTop;
  $("saved").textContent = state.text === state.saved && state.version ? "" : "Not saved.";
}

function showEditor() {
  $("text").value = state.text;
  $("file-name").value = state.shipped ? `my_${state.sheet}.toml` : state.sheet;
  for (const id of ["checks", "refusal"]) $(id).replaceChildren();
  showLines();
}

function showFault(error) {
  markedLine = faultyLine(error);
  $("fault").textContent = error;
  $("go-to").hidden = !markedLine;
  $("go-to").textContent = `Go to line ${markedLine}`;
  showLines();
}

// Unsaved text waits here while another sheet is open.
function keepDraft() {
  const { sheet, text, version, shipped, saved } = state;
  if (text === saved) delete state.drafts[sheet];
  else state.drafts[sheet] = { text, version, shipped, saved };
  remember();
}

async function save() {
  const sheet = $("file-name").value.trim().replace(/(\.toml)?$/i, ".toml");
  const text = state.text;
  const found = await ask("save", { sheet, text, version: sheet === state.sheet ? state.version : "" });
  $("refusal").textContent = found.error ?? "";
  if (found.error) return;
  $("file-name").value = sheet;
  delete state.drafts[state.sheet];
  Object.assign(state, { sheet, version: found.version, shipped: false, saved: text });
  keepDraft();
  await loadOutline();
  if (state.text === text) $("saved").textContent = "Saved.";
}

$("text").oninput = () => {
  state.text = $("text").value;
  keepDraft();
  showLines();
  $("checks").replaceChildren();
  $("sheet").classList.add("stale");
  clearTimeout(pause);
  pause = setTimeout(loadOutline, PAUSE_MS);
};
$("text").onscroll = () => ($("lines").scrollTop = $("text").scrollTop);
$("editor").onkeydown = (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  save();
};
$("go-to").onclick = () => {
  const lines = state.text.split("\n");
  const start = lines.slice(0, markedLine - 1).reduce((sum, line) => sum + line.length + 1, 0);
  $("text").focus();
  $("text").setSelectionRange(start, start + (lines[markedLine - 1] ?? "").length);
  $("text").scrollTop = ((markedLine - 4) * $("text").scrollHeight) / lines.length;
};
$("save").onclick = save;
$("revert").onclick = async () => {
  if (state.text !== state.saved && !confirm("Give up your changes, and read the file again?")) return;
  const found = await ask("source", { sheet: state.sheet });
  if (found.error) return showFault(found.error);
  Object.assign(state, found, { saved: found.text });
  keepDraft();
  showEditor();
  loadOutline();
};
$("check").onclick = async () => {
  $("checks").textContent = "Checking…";
  const found = await work("slow", "check");
  if (found.error) $("checks").textContent = found.error;
  else $("checks").innerHTML = found.html;
};
$("new").onclick = async () => {
  const { starter, sheets = [] } = await ask("start");
  const taken = new Set([...sheets.map(({ sheet }) => sheet), ...Object.keys(state.drafts)]);
  let sheet = "my_sheet.toml";
  for (let count = 2; taken.has(sheet); count += 1) sheet = `my_sheet_${count}.toml`;
  if (!starter) return;
  showPanel("editor");
  openSheet({ sheet, source: { text: starter.replaceAll("FILE", sheet), version: "" } });
};
