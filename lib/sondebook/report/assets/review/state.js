// The review: rows that force or forbid dates. Those of the run's own breaks file are `applied`;
// what differs from them is kept in the browser, so that it outlasts a reload and a new run.

const SCOPE = ["variable", "level", "launches"];
const EVERYTHING = { variable: "all", level: "all", launches: "all" };
const REACH = data.reachDays * DAY;
const REVIEW_COLUMNS = ["station", "date", "action", ...SCOPE, "kind", "date_earliest", "date_latest"];

const scopeOf = (row) => Object.fromEntries(SCOPE.map((key) => [key, row[key]]));
const sameScope = (a, b) => SCOPE.every((key) => a[key] === b[key]);
const isNear = (a, b) => Math.abs(asTime(a) - asTime(b)) <= REACH;
const hasVariable = (wide, own) => wide === "all" || (data.measuredWith[wide] ?? [wide]).includes(own);
const hasLevel = (wide, own) => wide === "all" || wide === own || (wide === "upper air" && +own > 0);

// Whether a break concerns a series; one of no stated variable or level shows every break.
const appliesTo = (row, { variable, level }) =>
  (!variable || hasVariable(row.variable, variable)) &&
  (!level || hasLevel(row.level, level) || (level === "upper air" && +row.level > 0));

// Whether a row forbids a break or takes its place: the rule of methods/review.py.
const covers = (row, found) =>
  (row.action === "force" ? isNear(row.date, found.date) : row.date_earliest <= found.date && found.date <= row.date_latest) &&
  hasVariable(row.variable, found.variable) && hasLevel(row.level, found.level) && ["all", found.launches].includes(row.launches);

// A browser may refuse to store; the page then warns before it is left.
const stored = {
  works: true,
  get(name) {
    try { return JSON.parse(localStorage.getItem(`sondebook ${name}`)); } catch { return null; }
  },
  set(name, value) {
    try {
      if (value) localStorage.setItem(`sondebook ${name}`, JSON.stringify(value));
      else localStorage.removeItem(`sondebook ${name}`);
    } catch { this.works = false; }
  },
};

const review = (({ applied, key }) => {
  const name = `review ${key} ${location.pathname}`, ids = new Set(data.stations.map((s) => s.id));
  const identity = (row) => JSON.stringify(REVIEW_COLUMNS.map((column) => row[column] ?? ""));
  const appliedBy = new Map(applied.map((row) => [identity(row), row]));
  const watchers = new Map(), earlier = [];
  let rows;

  function load() {
    const { added = [], removed = [] } = stored.get(name) ?? {};
    const pending = added.filter((row) => ids.has(row.station) && !appliedBy.has(identity(row)));
    rows = [...applied.filter((row) => !removed.includes(identity(row))), ...pending];
  }
  function changes() {
    const present = new Set(rows.map(identity));
    return { added: rows.filter((row) => !appliedBy.has(identity(row))), removed: applied.filter((row) => !present.has(identity(row))) };
  }
  function set(next) {
    rows = next;
    const { added, removed } = changes();
    stored.set(name, added.length + removed.length > 0 && { added, removed: removed.map(identity) });
    for (const watcher of watchers.values()) watcher();
  }
  load();
  addEventListener("storage", () => { // the same page in another tab
    load();
    earlier.length = 0;
    for (const watcher of watchers.values()) watcher();
  });
  return {
    get rows() { return rows; },
    get canUndo() { return earlier.length > 0; },
    changes,
    isApplied: (row) => appliedBy.has(identity(row)),
    replace(old, fresh) {
      earlier.push(rows);
      set([...rows.filter((row) => !old.includes(row)), ...fresh]);
    },
    undo() { if (earlier.length) set(earlier.pop()); },
    discard() { this.replace(rows, applied); },
    // A later watcher of the same name takes the place of the earlier.
    watch(who, watcher) { watchers.set(who, watcher); watcher(); },
  };
})(data.review);
