// The tabs beside the worksheet, the plot and the table.

const tabs = [...document.querySelectorAll("[role=tab]")];

function showPanel(name) {
  state.panel = name;
  remember();
  for (const tab of tabs) {
    const isChosen = tab.dataset.panel === name;
    tab.setAttribute("aria-selected", isChosen);
    tab.tabIndex = isChosen ? 0 : -1;
    $(tab.dataset.panel).hidden = !isChosen;
  }
  if (name === "plot") drawPlot();
}

tabs.forEach((tab, index) => {
  tab.onclick = () => showPanel(tab.dataset.panel);
  tab.onkeydown = ({ key }) => {
    const way = { ArrowRight: 1, ArrowLeft: tabs.length - 1 }[key];
    if (!way) return;
    const next = tabs[(index + way) % tabs.length];
    next.focus();
    next.click();
  };
});

const drawPlot = latest(async (isOutdated) => {
  const names = (outline?.rows ?? []).filter((row) => row.units).map((row) => row.name);
  if (names.length < 2) return;
  const known = (name) => (names.includes(name) ? name : undefined);
  const y = known(state.plot.y) ?? answer.sought?.[0] ?? names.at(-1);
  const others = names.filter((name) => name !== y);
  const given = (source) => others.findLast((name) => answer.cells[name]?.source === source);
  const x = known(state.plot.x) ?? given("typed") ?? given("case") ?? others[0];
  fillOptions($("plot-y"), names.map((name) => [name]), y);
  fillOptions($("plot-x"), names.map((name) => [name]), x);
  $("caption").textContent = "Drawing…";
  const found = await work("slow", "plot", { ...state.plot, x, y });
  if (isOutdated()) return;
  $("picture").hidden = !found.image;
  $("caption").textContent = found.error ?? [found.caption, ...found.notices].join(" ");
  if (found.image) Object.assign($("picture"), { src: `data:image/png;base64,${found.image}`, alt: `${y} against ${x}` });
  for (const end of ["from", "to"]) {
    $(`plot-${end}`).placeholder = found[end] ?? "";
    if (document.activeElement !== $(`plot-${end}`)) $(`plot-${end}`).value = state.plot[end] ?? "";
  }
});

for (const key of ["x", "y", "from", "to"]) {
  $(`plot-${key}`).onchange = ({ target }) => {
    state.plot = { ...(key === "x" ? { y: state.plot.y } : state.plot), [key]: target.value };
    remember();
    drawPlot();
  };
}

// For reading only. What is copied or downloaded has every digit.
const shortened = (text) => (/^-?\d*\.\d{9,}(e[-+]?\d+)?$/.test(text) ? String(Number(Number(text).toPrecision(7))) : text);

let lastRows = null; // a file, until something is pasted

async function solveRows(blob, name) {
  const address = await new Promise((resolve) => {
    const reader = Object.assign(new FileReader(), { onloadend: () => resolve(reader.result ?? "") });
    reader.readAsDataURL(blob);
  });
  lastRows = [blob, name];
  showRows(await work("slow", "table", { name, data: address.slice(address.lastIndexOf(",") + 1) }));
}

// Rows are cleared when the worksheet changes, since they rest on its values.
function showRows({ notices = [], ...found }) {
  $("tally").className = found.error ? "error" : "";
  $("tally").textContent = found.error ?? [found.summary, ...notices].join("\n");
  const line = (cells, index) => element("tr", {}, ...cells.map((text) => element(index ? "td" : "th", {}, shortened(text))));
  $("rows").replaceChildren(element("table", {}, ...(found.rows ?? []).map(line)));
  $("copy-rows").hidden = $("save-rows").hidden = !found.rows;
  $("copy-rows").onclick = () => copy(found.tabs, $("tally"));
  $("save-rows").onclick = () => download("solved.csv", `\ufeff${found.csv}`);
}

const solvePasted = () => solveRows(new Blob([$("pasted").value]), "the pasted text");

$("pasted").oninput = ({ inputType }) => {
  state.pasted = $("pasted").value;
  lastRows = null;
  remember();
  if (inputType === "insertFromPaste") solvePasted();
};
$("solve-rows").onclick = () => (lastRows ? solveRows(...lastRows) : solvePasted());
$("file").onchange = ({ target }) => target.files[0] && solveRows(target.files[0], target.files[0].name);
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  if (state.view !== "work") return showTrouble("Choose a model first, and then drop the file.");
  showPanel("table");
  solveRows(file, file.name);
});
