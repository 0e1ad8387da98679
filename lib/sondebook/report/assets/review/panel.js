// The part of a station's panel in which its breaks are judged, by mouse or keyboard.

const ZOOM_YEARS = 5, SNAP_PIXELS = 7, DRAG_PIXELS = 12; // less is a slip of the hand
const preferences = { zoom: false, everyBreak: false }; // kept from one station to the next

function evidenceLegend({ odds, changes, candidates }, series) {
  const key = (look, text) => html("span", {}, html("i", { class: `key ${look}` }), text);
  return html("p", { class: "legend" },
    key("monthly", "monthly mean"), key("fitted", series.fitted ? "steps as adjusted" : "mean between breaks"), key("side-mean", `mean of up to ${data.sideMonths} months`),
    key("found", "break"), (odds || changes) && key("miss", odds ? "near miss" : "not found"), key("own", "yours"), key("rejected", "rejected"),
    candidates.some(({ kind }) => LOOKS[kind] === "event") && key("event", "launch hour or reference"),
    changes && key("change", "documented change"));
}

const ODDS_HELP = "The curve gives the log odds of a step in that very month. A dot gives a break's: summed over the months around it. The search accepts those above the dashed threshold.";

// Decisions that an earlier run carried out never return unasked, and are not lost either.
function leftOutNote(station) {
  const [withdrawn, added] = review.leftOut(station.id), count = withdrawn.length + added.length;
  return count > 0 && html("p", { id: "left-out", class: "legend" }, `An earlier run of this station had a review, ${counted(count, "row")} of which this run lacks. `,
    html("button", { id: "restore", class: "button", click: () => review.replace(withdrawn, added) }, "Restore"));
}

function evidencePanel(station, detail) {
  const { evidence } = detail, allSeries = evidenceSeries(detail), choices = Object.values(allSeries).flat();
  const limits = [nearestMonth(asYear(station.first)) + 1, nearestMonth(asYear(station.last)) - 1];
  let items = candidatesOf(station, evidence), chosen = null, cursor = null, charts = [], range;
  let series = allSeries.decidedOn[0] ?? choices.find((s) => allSeries.plain.includes(s) && s.variable === wanted.variable && +s.level === wanted.pressure) ?? choices[0];

  const group = (label, members) => members.length > 0 && html("optgroup", { label }, members.map((s) => html("option", { value: choices.indexOf(s) }, s.label)));
  const menu = html("select", { id: "evidence-choice", change: () => { series = choices[menu.value]; draw(); } },
    group(`Tested by ${data.method}`, allSeries.decidedOn), group("Differences between launch hours", allSeries.contrasts), group("The station's anomalies", allSeries.plain));
  const option = (id, name, text) => html("label", { class: "legend" },
    html("input", { id, type: "checkbox", checked: preferences[name] ? "" : null, change: ({ target }) => { preferences[name] = target.checked; draw(); } }), text);
  const plot = html("div", { id: "plot", tabindex: 0, role: "application", "aria-label": "The series and its breaks", "aria-describedby": "plot-help" });
  const [count, readout] = [html("span", { class: "quiet" }), html("span", { id: "plot-readout", role: "status" })];
  const [legend, card, list] = [html("div"), html("div", { class: "case" }), html("div")];
  const inView = () => items.filter((item) => !series || appliesTo(item.scope, series));

  function choose(item, showsClearest = true) {
    chosen = item;
    if (item && showsClearest) series = clearestSeries(item, allSeries) ?? series;
    draw();
    if (item && series) point(nearestMonth(asYear(item.at)), `${day(item.at)}: ${item.state} ${chance(item)}`);
  }

  function point(month, text) {
    cursor = month == null ? null : Math.min(Math.max(month, limits[0]), limits[1]);
    const year = cursor == null ? null : 1970 + cursor / 12, value = withUnit(series.shown[cursor - series.first], series.units);
    for (const made of charts) made.point(year != null && within(range)([year]) ? year : null);
    readout.textContent = text ?? (cursor == null ? "" : `${monthStart(cursor).slice(0, 7)}: ${value || "no value"}`);
  }

  // The cursor's month; or the date of a documented change that lies about as near.
  function dateAtCursor(pixels) {
    const { x } = charts[0], at = x(1970 + cursor / 12), reach = Math.max(pixels, (x(1 / 12) - x(0)) / 2);
    return evidence.changes?.find(({ date }) => divides(date, station) && Math.abs(x(asYear(date)) - at) <= reach)?.date ?? monthStart(cursor);
  }

  function add(date) {
    const there = items.find((item) => item.at === date && sameScope(item.scope, EVERYTHING));
    chosen = there ?? { ...EVERYTHING, scope: EVERYTHING, station: station.id, date, key: `${station.id} added ${date} ${Date.now()}`, rows: [] };
    decide.place(chosen, date);
    draw();
  }

  function revealChosen() {
    const row = list.querySelector(".chosen"), frame = row?.closest(".scroll");
    const place = row && row.offsetTop - frame.scrollTop;
    if (row && (place < row.offsetHeight || place > frame.clientHeight - row.offsetHeight)) frame.scrollTop = row.offsetTop - frame.clientHeight / 2;
  }

  function draw() {
    const focused = document.activeElement.id, shown = inView(), scrolled = list.querySelector(".scroll")?.scrollTop ?? 0;
    const breaks = new Set(items.filter(isInForce).map(({ at }) => at)).size;
    const misses = items.filter(({ state }) => state === "near miss").length;
    count.textContent = whole(breaks) + (misses ? ` · ${misses} near miss${misses > 1 ? "es" : ""}` : "");
    const step = series && chosen && appliesTo(chosen.scope, series) && stepAt(series, chosen.at, stepDates(shown));
    if (series) {
      legend.replaceChildren(evidenceLegend(evidence, series));
      const width = Math.max(320, byId("station").clientWidth - 34);
      range = [Math.floor(asYear(station.first) + 0.01), Math.ceil(asYear(station.last) - 0.01)];
      if (preferences.zoom && chosen) range = [Math.max(range[0], Math.round(asYear(chosen.at)) - ZOOM_YEARS), Math.min(range[1], Math.round(asYear(chosen.at)) + ZOOM_YEARS)];
      charts = [seriesChart({ station, series, items: shown, chosen, step, changes: evidence.changes, range, width })];
      if (evidence.odds) charts.push(oddsChart(evidence.firstMonth, detail.read(evidence.odds), items, range, width));
      plot.replaceChildren(...charts.map(({ node }) => node));
      menu.value = choices.indexOf(series);
    }
    card.replaceChildren(...(chosen ? breakCard(chosen, station, detail, series, allSeries, step) : []));
    const isLong = items.length > MANY_BREAKS && shown.length < items.length;
    list.replaceChildren(...[
      leftOutNote(station),
      isLong && option("every-break", "everyBreak", ` List all ${whole(items.length)}, not only the ${whole(shown.length)} of this series`),
      items.length && breakList(isLong && !preferences.everyBreak ? shown : items, chosen, evidence.changes, choose),
    ].filter(Boolean));
    list.querySelector(".scroll")?.scrollTo(0, scrolled);
    requestAnimationFrame(revealChosen);
    if (focused && document.activeElement === document.body) (byId(focused) ?? byId("keep") ?? plot).focus({ preventScroll: true });
  }

  let press = null;
  const pointAt = (event) => {
    const year = charts[0].valueAt(event);
    if (year != null) point(nearestMonth(year));
    return year != null;
  };
  plot.onpointerdown = (event) => {
    const marker = event.target.closest(".marker");
    if (event.button || !(pointAt(event) || marker)) return;
    press = { from: event.clientX, marker, item: items.find(({ key }) => key === marker?.dataset.key) };
    plot.setPointerCapture(event.pointerId);
  };
  plot.onpointermove = (event) => {
    if (!pointAt(event) || !press) return;
    press.isDrag = Math.abs(event.clientX - press.from) > DRAG_PIXELS;
    if (press.item) press.marker.setAttribute("transform", `translate(${charts[0].x(asYear(press.isDrag ? dateAtCursor(SNAP_PIXELS) : press.item.at))} 0)`);
  };
  plot.onpointerup = () => {
    if (!press) return;
    const { item, isDrag } = press;
    press = null;
    if (item && isDrag) decide.place((chosen = item), dateAtCursor(SNAP_PIXELS));
    else if (item) choose(item, !series.variable);
    else if (!isDrag) add(dateAtCursor(SNAP_PIXELS));
  };
  plot.onpointercancel = () => { press = null; draw(); };
  plot.onpointerleave = () => { if (document.activeElement !== plot) point(null); };
  plot.onkeydown = (event) => {
    const months = event.shiftKey ? 12 : 1, from = cursor ?? (chosen ? nearestMonth(asYear(chosen.at)) : limits[0]);
    const beside = (step) => {
      const place = items.indexOf(chosen), next = items.at(place < 0 ? Math.min(step, 0) : (place + step) % items.length);
      choose(next, !series.variable || !inView().includes(next));
    };
    const atCursor = () => { point(from); return dateAtCursor(0); };
    const action = {
      arrowleft: () => point(from - months), arrowright: () => point(from + months), home: () => point(limits[0]), end: () => point(limits[1]),
      n: () => beside(1), p: () => beside(-1), u: () => review.undo(),
      enter: () => add(atCursor()),
      m: () => chosen && decide.place(chosen, atCursor()),
      k: () => chosen && decide.place(chosen, chosen.at),
      r: () => chosen && chosen.look !== "rejected" && decide.reject(chosen),
    }[{ Delete: "r", Backspace: "r", a: "enter" }[event.key] ?? event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  };

  chosen = [...items].sort((a, b) => priorityOf(b) - priorityOf(a) || Boolean(b.accepted) - Boolean(a.accepted))[0];
  if (chosen) series = clearestSeries(chosen, allSeries) ?? series;
  review.watch("station", () => {
    items = candidatesOf(station, evidence);
    chosen = items.find(({ key }) => key === chosen?.key);
    draw();
    if (plot.isConnected) point(cursor, chosen && `${day(chosen.at)}: ${chosen.state}`);
  });
  const keys = (text) => text.split(/\[(.+?)\]/).map((part, i) => (i % 2 ? html("kbd", {}, part) : part));
  return html("div", { id: "evidence" },
    html("div", { class: "bar part" }, html("h2", {}, "Breaks ", count), series && [html("label", {}, "Series ", menu), option("zoom-break", "zoom", " Zoom to the break")]),
    series && [
      legend, plot, evidence.odds && html("p", { class: "legend" }, ODDS_HELP),
      html("p", { class: "legend help" },
        html("small", { id: "plot-help" }, "Click the series to add a break. Click a marker to choose it, drag it to move it.", html("span", { class: "keys" }, keys("[←][→] month, with [Shift] year · [N][P] next, previous · [Enter] add · [M] move here · [R] reject · [K] keep · [U] undo"))), readout)],
    card, list);
}
