// The list of sheets and their models.

let shelves = [];

const plain = (text) => text.toLowerCase().replaceAll("vapour", "vapor").replaceAll("ph", "f").replaceAll("z", "s");

function showShelves() {
  const words = plain($("search").value).split(/\s+/).filter(Boolean);
  const holds = (text) => words.every((word) => plain(text).includes(word));
  const sections = shelves.flatMap(({ sheet, title, models, words: more }) => {
    const all = models.length ? models : [{ name: "", about: "" }];
    let shown = all.filter(({ name, about }) => holds(`${sheet} ${name} ${about}`));
    if (!shown.length && holds(`${sheet} ${title} ${more}`)) shown = all;
    const buttons = shown.map(({ name, about }) =>
      element(
        "button",
        { onclick: () => openSheet({ sheet, part: name }) },
        element("b", {}, name ? `${sheet}:${name}` : sheet),
        " ",
        element("span", { className: "muted" }, about),
      ),
    );
    return shown.length ? [element("section", {}, element("h2", {}, title), ...buttons)] : [];
  });
  $("shelves").replaceChildren(...(sections.length ? sections : [element("p", {}, "No sheet mentions that.")]));
}

function showView(view) {
  state.view = view;
  $("library").hidden = view !== "library";
  $("work").hidden = view !== "work";
  $("browse").textContent = view === "library" && state.sheet ? "Back to the worksheet" : "Library";
  remember();
}

async function showLibrary() {
  const { sheets = [] } = await ask("start");
  const unsaved = Object.keys(state.drafts).filter((name) => !sheets.some(({ sheet }) => sheet === name));
  shelves = [...unsaved.map((sheet) => ({ sheet, title: "Not saved yet", models: [], words: "" })), ...sheets];
  showShelves();
  showView("library");
  $("search").focus();
}

$("search").oninput = showShelves;
$("browse").onclick = () => (state.view === "library" && state.sheet ? showView("work") : showLibrary());
