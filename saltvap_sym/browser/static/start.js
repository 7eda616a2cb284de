// Go on where the tab left off, or begin with what the command line asked for.

$("pasted").value = state.pasted ?? "";
showPanel(state.panel);
if (state.sheet) {
  showEditor();
  const wasBrowsing = state.view === "library";
  showView("work");
  await loadOutline();
  if (wasBrowsing) await showLibrary();
} else {
  const { sheet, part, values, case: caseName } = await ask("start");
  await (sheet ? openSheet({ sheet, part, values, caseName }) : showLibrary());
}
