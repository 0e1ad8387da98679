// Line charts as SVG.

const MARGIN = { left: 52, right: 18, top: 8, bottom: 22 };

function ticks(low, high, count, smallest = 0) {
  const rough = Math.max((high - low) / count, smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push(+(i * step).toPrecision(10));
  return found;
}

// The range of some series, with zero in it and a margin.
function extent(...series) {
  const known = series.flat().filter(Number.isFinite);
  const low = Math.min(0, ...known), high = Math.max(0, ...known);
  const margin = 0.06 * (high - low) || 1;
  return [low - margin, high + margin];
}

// Runs of points without a gap.
function stretches(points) {
  const runs = [[]];
  for (const point of points) {
    if (point.every(Number.isFinite)) runs.at(-1).push(point);
    else runs.push([]);
  }
  return runs.filter((run) => run.length);
}

// Each axis is {range, ticks, title, scale, silent}; a silent one has no labels. Points are in the data's units.
function chart({ id, width, height, across, up, description, simulated, top = MARGIN.top }) {
  const bottom = height - (across.silent ? 4 : MARGIN.bottom) - (across.title ? 16 : 0), right = width - MARGIN.right;
  const place = ({ range: [a, b], scale = (v) => v }, from, to) => (value) =>
    +(from + ((to - from) * (scale(value) - scale(a))) / (scale(b) - scale(a))).toFixed(1);
  const x = place(across, MARGIN.left, right), y = place(up, bottom, top);
  const node = svg("svg", { id, class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description });
  const text = (content, anchor, more) =>
    node.append(svg("text", { "text-anchor": anchor, ...more }, String(content).replace(/^-/, "−")));
  const upright = (at, kind, ...more) =>
    node.append(svg("line", { class: kind, x1: x(at), x2: x(at), y1: top, y2: bottom }, ...more));
  for (const tick of across.ticks) {
    upright(tick, tick ? "grid" : "zero");
    if (!across.silent) text(tick, "middle", { x: x(tick), y: bottom + 15 });
  }
  for (const tick of up.ticks) {
    node.append(svg("line", { class: tick ? "grid" : "zero", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) }));
    text(tick, "end", { x: MARGIN.left - 6, y: y(tick) + 4 });
  }
  text(up.title, "middle", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` });
  if (across.title) text(across.title, "middle", { x: (MARGIN.left + right) / 2, y: height - 5 });
  if (simulated) text("Simulated", "end", { class: "stamp", x: right - 4, y: top + 11 });
  const trace = (points) => "M" + points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ");
  // The value across at a pointer; null beside the plot.
  function valueAt(event) {
    const box = node.getBoundingClientRect(), at = ((event.clientX - box.left) * width) / box.width;
    const share = (at - MARGIN.left) / (right - MARGIN.left);
    return share >= 0 && share <= 1 ? across.range[0] + share * (across.range[1] - across.range[0]) : null;
  }
  const cursor = svg("line", { class: "cursor", y1: top, y2: bottom, visibility: "hidden" });
  node.append(cursor);
  const point = (at) => fill(cursor, at == null ? { visibility: "hidden" } : { x1: x(at), x2: x(at), visibility: "visible" }, []);
  return {
    node, x, y, top, bottom, upright, valueAt, point,
    // Calls `show` with the value across that the pointer is on, and with null when it leaves.
    follow(show) {
      node.onpointermove = node.onpointerdown = node.onpointerleave = (event) => {
        const at = event.type === "pointerleave" ? null : valueAt(event);
        point(at);
        show(at);
      };
    },
    dots(points, kind) {
      node.append(svg("path", { class: kind, d: stretches(points).flat().map((p) => trace([p]) + "h0").join("") }));
    },
    line(points, kind) {
      // The step of no length makes a lone point show as a dot.
      node.append(svg("path", { class: kind, d: stretches(points).map((run) => trace(run) + "h0").join("") }));
    },
    // Each point is two corners: [x1, y1, x2, y2].
    band(points, kind = "band") {
      const outline = (run) => trace([...run, ...run.map((p) => p.slice(2)).reverse()]) + "Z";
      node.append(svg("path", { class: kind, d: stretches(points).map(outline).join("") }));
    },
  };
}

// The mean of the 13 months around each month that has a value, where at least 7 have.
function runningMean(values) {
  return values.map((value, i) => {
    const near = values.slice(Math.max(i - 6, 0), i + 7).filter(Number.isFinite);
    return Number.isFinite(value) && near.length > 6 ? near.reduce((a, b) => a + b) / near.length : NaN;
  });
}
