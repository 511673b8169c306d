// The live page's searchable list.

const MAX_LINES = 1000; // more would make typing sluggish on a phone; the search still covers every stream
const AGE_UNITS = [[86400, "d"], [3600, "h"], [60, "min"]];
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** Writes a number down to the decimal place that `precision` makes meaningful. */
function formatNumber(number, precision) {
  if (number === null) return "\u2013";
  const size = Math.abs(number);
  if (size >= 1e7 || (number && Math.max(size, precision) < 1e-4)) return number.toExponential(2);
  const meaningful = precision > 0 ? 1 - Math.floor(Math.log10(precision)) : 2;
  const fitting = 5 - Math.floor(Math.log10(Math.max(size, 1)));
  return number.toFixed(Math.max(0, Math.min(meaningful, fitting)));
}

function formatAge(seconds) {
  const [length, unit] = AGE_UNITS.find(([length]) => seconds >= length) ?? [1, "s"];
  return `${Math.floor(seconds / length)} ${unit}`;
}

/** Returns a stream's value, noise, age and outliers as text. */
function describe({ value, noise, age, outliers }) {
  return [formatNumber(value, noise), formatNumber(noise, noise), formatAge(age), String(outliers)];
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

class StreamList {
  streams = [];
  #lines = new Map();
  #order = "name";
  #chosen = null;

  constructor() {
    [this.host, this.search, this.count] = ["streams", "search", "count"].map((id) => document.getElementById(id));
    this.headings = document.querySelectorAll("#headings button");
    this.search.addEventListener("input", () => this.#draw());
    for (const heading of this.headings) {
      heading.addEventListener("click", () => {
        this.#order = heading.value;
        this.#draw();
      });
    }
  }

  update(rows) {
    this.streams = rows
      .map(([name, value, noise, age, outliers, silent, rate, per]) => ({ name, value, noise, age, outliers, silent, rate, per }))
      .sort((a, b) => byName(a.name, b.name) || (a.name < b.name ? -1 : 1));
    this.#draw();
  }

  choose(name) {
    this.#chosen = name;
    this.#draw();
  }

  #draw() {
    const matches = matcher(this.search.value);
    const found = this.streams.filter((stream) => matches(stream.name));
    if (this.#order !== "name") found.sort((a, b) => b[this.#order] - a[this.#order]);
    this.#lines = new Map(found.slice(0, MAX_LINES).map((stream) => [stream.name, this.#line(stream)]));
    // Lines that are in place stay put, so that a click or the keyboard's focus survives an update.
    const wanted = new Set(this.#lines.values());
    for (const line of [...this.host.children]) if (!wanted.has(line)) line.remove();
    let next = this.host.firstChild;
    for (const line of wanted) {
      if (line === next) next = line.nextSibling;
      else this.host.insertBefore(line, next);
    }
    for (const heading of this.headings) heading.ariaPressed = heading.value === this.#order;
    const [shown, all] = [wanted.size, this.streams.length].map((count) => count.toLocaleString("en"));
    const total = `${all} stream${this.streams.length === 1 ? "" : "s"}`;
    setText(this.count, shown === all ? total : `${shown} of ${total}${found.length > MAX_LINES ? ". Search for the rest." : ""}`);
  }

  #line(stream) {
    let line = this.#lines.get(stream.name);
    if (!line) {
      line = Object.assign(element("a", "entry"), { href: `#${new URLSearchParams({ stream: stream.name })}` });
      line.append(element("span"), ...describe(stream).map(() => element("span")));
      line.firstChild.replaceChildren(...stream.name.split(/(?<=\/)/).flatMap((part) => [part, element("wbr")]));
    }
    describe(stream).forEach((text, k) => setText(line.children[k + 1], text));
    line.classList.toggle("silent", stream.silent);
    line.ariaCurrent = stream.name === this.#chosen;
    return line;
  }
}
