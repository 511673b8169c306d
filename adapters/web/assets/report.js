// The report: unpacks plotly, and draws each section only while it is near the screen.

const SEARCH_FROM = 9; // streams; fewer fit in the table without scrolling

async function loadPlotly() {
  const gzipped = new Blob([decodeBytes(document.getElementById("plotly").textContent)]).stream();
  const source = await new Response(gzipped.pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(element("script", "", source));
}

function drawSection(section) {
  const figure = JSON.parse(section.querySelector("script").textContent);
  const plots = [new StreamPlot(section.querySelector(".plot"))];
  if (figure.forecast) {
    const panel = element("div", "plot close-up");
    panel.append(element("h3", "", "The last readings and the forecast"));
    section.querySelector(".below").append(panel);
    plots.push(new StreamPlot(panel, { closeUp: true }));
  }
  for (const plot of plots) plot.show(figure);
  return () => {
    for (const plot of plots) plot.remove();
    section.querySelector(".close-up")?.remove();
  };
}

function drawSectionsInView() {
  const erasers = new Map();
  const observer = new IntersectionObserver(
    (changes) => {
      for (const { target, isIntersecting } of changes) {
        erasers.get(target)?.();
        erasers.set(target, isIntersecting ? drawSection(target) : null);
      }
    },
    { rootMargin: "200% 0px" },
  );
  for (const section of document.querySelectorAll("section")) observer.observe(section);
}

function offerSearch() {
  const search = document.querySelector("nav input");
  const lines = document.querySelectorAll("nav tbody tr");
  if (lines.length < SEARCH_FROM) return;
  search.hidden = false;
  search.addEventListener("input", () => {
    const matches = matcher(search.value);
    for (const line of lines) line.hidden = !matches(`${line.cells[0].textContent} ${line.cells[1].textContent}`);
  });
}

offerSearch();
loadPlotly().then(drawSectionsInView);
