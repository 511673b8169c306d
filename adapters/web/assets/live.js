// The live page: asks the daemon for the list and the chosen stream, and keeps asking while it is gone.

const LIST_EVERY = 1000; // milliseconds from one answer to the next request
const PLOT_EVERY = 500;
const PATIENCE = 5000; // a daemon that takes longer to answer counts as gone
const LONGEST_TITLE = 140; // characters
const TROUBLES = {
  daemon: ["Daemon unreachable", "The daemon is not answering. These are its last figures, and the page will recover when it is back."],
  token: ["Token refused", "The daemon wants a different token. Reload the page to enter it."],
  broker: ["Broker unreachable", "The daemon cannot reach its broker, and keeps trying:"],
  home_assistant: ["Home Assistant unreachable", "The daemon cannot reach Home Assistant, and keeps trying:"],
  store: ["Store failing", "The daemon cannot write its store:"],
  compiling: ["Starting", "The filter is being compiled, which happens once and takes up to a few minutes. Readings are kept meanwhile."],
};

const byId = (id) => document.getElementById(id);
const list = new StreamList();
let chosen = null;
let plot = null;
let ahead = null; // the plot of a forecast that reaches far beyond the readings

async function ask(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE) });
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response.json();
}

/** Shows `problems`, which maps keys of TROUBLES to details. */
function showProblems(problems) {
  const parts = Object.keys(problems);
  setText(byId("state"), parts.length ? TROUBLES[parts[0]][0] : "Live");
  setText(byId("problem"), parts.map((part) => `${TROUBLES[part][1]} ${problems[part]}`).join(" "));
  byId("problem").hidden = !parts.length;
  document.body.classList.toggle("troubled", parts.length > 0);
  document.body.classList.toggle("stale", "daemon" in problems || "token" in problems);
}

function showFacts() {
  const stream = list.streams.find(({ name }) => name === chosen);
  byId("facts").hidden = !stream;
  const notes = [["alarm", stream?.alarm && `When it went on: ${stream.alarm}`], [stream?.health, stream?.reason]].filter(([, text]) => text);
  byId("why").hidden = !notes.length;
  if (byId("why").textContent !== notes.flat().join("")) {
    byId("why").replaceChildren(...notes.flatMap(([state, text]) => [badge(state), element("span", "", text)]));
  }
  byId("until").hidden = !stream?.timeTo;
  if (stream?.timeTo) setText(byId("until").lastChild, formatAge(stream.timeTo));
  if (stream) describe(stream).forEach((text, k) => setText(byId("facts").children[k].lastChild, text));
  byId("rate").hidden = !stream?.per;
  if (stream?.per) setText(byId("rate").lastChild, `${stream.rate === null ? "?" : Number(stream.rate.toPrecision(2))} /${stream.per}`);
}

function choose(name) {
  if (name === null || name === chosen) return;
  chosen = name;
  setText(byId("name"), shortened(name, LONGEST_TITLE));
  byId("name").title = name;
  list.choose(name);
  showFacts();
  showPlots(null);
  refreshPlot();
}

/** Draws a figure, or with none clears the plots. */
function showPlots(figure) {
  const show = (old, host, wanted, settings) => {
    if (!wanted) return old?.remove();
    const shown = old ?? new StreamPlot(host, { browserZone: true, ...settings });
    shown.show(figure);
    return shown;
  };
  byId("absent").hidden = Boolean(figure);
  byId("ahead").hidden = !figure?.farAhead;
  plot = show(plot, byId("plot"), figure);
  ahead = show(ahead, byId("ahead").lastChild, figure?.farAhead, { closeUp: true });
}

async function refreshList() {
  const answer = await ask("page/streams").catch((error) => showProblems({ [error.status === 401 ? "token" : "daemon"]: "" }));
  if (!answer) return;
  showProblems(answer.problems);
  list.update(answer.streams);
  document.title = `${list.troubled ? `(${list.troubled}) ` : ""}ktstream live`;
  choose(chosen ?? list.first);
  showFacts();
}

async function refreshPlot() {
  const stream = chosen;
  if (stream === null || document.body.classList.contains("stale")) return;
  // A failure here is the list's to report.
  const figure = await ask(`page/figure?${new URLSearchParams({ stream })}`).catch(() => undefined);
  if (figure !== undefined && stream === chosen) showPlots(figure);
}

async function repeat(refresh, pause) {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(repeat, pause, refresh, pause);
  }
}

const linkedStream = () => new URLSearchParams(location.hash.slice(1)).get("stream");
addEventListener("hashchange", () => {
  choose(linkedStream());
  byId("chosen").scrollIntoView({ behavior: "smooth", block: "nearest" });
});
choose(linkedStream());
repeat(refreshList, LIST_EVERY);
repeat(refreshPlot, PLOT_EVERY);
