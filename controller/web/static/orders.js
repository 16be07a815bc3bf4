// The coming days, and when each order will be done. The forecast is fetched only when there is a new one.
import { draw, h } from "./dom.js";
import { gantt } from "./gantt.js";
import { follow } from "./live.js";
import { bar, capital, counted, dayName, duration, flag, forecastAge, moment, nothing, panel, table, whole } from "./pieces.js";

const PAGE_ROWS = 100;
const MOST_TIMES = 12;
const NAMES = new Intl.Collator("en", { numeric: true });
const slack = ({ due }) => (!due ? Infinity : due.finish !== null ? due.deadline - due.finish : due.late ? -Infinity : Infinity);
/** Each column's heading, and what it sorts by. */
const COLUMNS = {
  Order: (row) => row.id,
  Part: (row) => row.part,
  Made: (row) => made(row) / row.quantity,
  Due: (row) => row.day,
  Finish: (row) => row.due?.finish ?? Infinity,
  Slack: slack,
  "Main reason": (row) => row.due?.why ?? "",
};
const BY_TIME = ["Due", "Finish", "Slack"];

const shown = { search: "", lateOnly: false, sort: "Due", descending: false, rows: PAGE_ROWS, days: 7 };
const main = document.querySelector("main");
let cell, forecast, chart;
let dues = new Map();
let isFetching = false;

follow((latest) => {
  cell = latest;
  if (cell.view.forecast && cell.view.forecast.made_at !== forecast?.made_at) renew();
  show();
}, { brief: true });

async function renew() {
  if (isFetching) return;
  isFetching = true;
  const answer = await fetch("api/v1/forecast").then((it) => it.ok && it.json()).catch(() => null);
  isFetching = false;
  if (!answer) return; // the next view tries again
  forecast = answer;
  dues = new Map(forecast.orders.map((due) => [due.order, due]));
  chart = null;
  show();
}

main.addEventListener("input", ({ target }) => {
  if (target.type === "search") shown.search = target.value;
  else shown.lateOnly = target.checked;
  shown.rows = PAGE_ROWS;
  show();
});

main.addEventListener("click", ({ target }) => {
  const { sort, days, more } = target.closest("button")?.dataset ?? {};
  if (sort) Object.assign(shown, { sort, descending: sort === shown.sort && !shown.descending });
  if (days) [shown.days, chart] = [Number(days), null];
  if (more) shown.rows += 5 * PAGE_ROWS;
  if (sort || days || more) show();
});

function show() {
  // The chart has thousands of bars, and changes far more seldom than the view.
  const isNew = !chart;
  chart ??= forecast ? gantt(cell, forecast, shown.days) : h("div");
  if (!main.querySelector("#head")) main.replaceChildren(...["head", "chart", "rest"].map((id) => h(".stack", { id })));
  draw(main.querySelector("#head"), summary());
  if (isNew) main.querySelector("#chart").replaceChildren(...(forecast ? [chart] : []));
  draw(main.querySelector("#rest"), [orders(), standing(), realTimes()]);
}

function summary() {
  const { view } = cell;
  const late = view.orders.filter((order) => dues.get(order.id)?.late).length;
  const link = (href, text) => h("a.button", { href, download: "download" }, text);
  return h("section.panel", { id: "summary" },
    h("div",
      h("h1", counted(view.orders.length, "open order"), " ", late > 0 && flag("warning", `${whole(late)} will be late`)),
      h("p.quiet", view.forecast ? [forecastAge(cell), ` It runs to ${moment(cell, view.forecast.horizon)}.`] : "No forecast yet."),
      view.forecast?.assumptions.map((text) => h("p.caution", h("i.sign"), text))),
    view.forecast && h(".exports", link("orders.xlsx", "Excel"), link("orders.csv", "Orders CSV"), link("schedule.csv", "Schedule CSV")));
}

const made = (row) => Math.min(row.quantity, Math.max(row.delivered, row.due?.made ?? 0));

function orders() {
  const words = shown.search.toLowerCase().split(/\s+/).filter(Boolean);
  const [keyOf, way] = [COLUMNS[shown.sort], shown.descending ? -1 : 1];
  const rows = cell.view.orders
    .map((order) => ({ ...order, day: order.due, due: dues.get(order.id) }))
    .filter((row) => !shown.lateOnly || row.due?.late)
    .filter((row) => words.every((word) => `${row.id} ${row.part} ${row.day} ${row.due?.why ?? ""}`.toLowerCase().includes(word)))
    // By time, an order that only waits for its delivery day comes last.
    .map((row) => [keyOf(row), row, BY_TIME.includes(shown.sort) && made(row) === row.quantity])
    .sort(([a, , aMade], [b, , bMade]) => aMade - bMade || way * (a === b ? 0 : typeof a === "string" ? NAMES.compare(a, b) : a - b))
    .map(([, row]) => row);
  const heading = (name) =>
    h("th", { class: name === "Slack" && "number", "aria-sort": name === shown.sort && (shown.descending ? "descending" : "ascending") },
      h("button", { "data-sort": name }, name));
  const left = rows.length - shown.rows;
  return h("section.panel", { id: "orders" },
    h(".filters",
      h("input", { type: "search", placeholder: "Search by order, part, day or reason", "aria-label": "Search" }),
      h("label", h("input", { type: "checkbox" }), "Late only"),
      h("span.quiet", { role: "status" }, counted(rows.length, "order"))),
    rows.length
      ? h(".scroll", h("table", h("thead", h("tr", Object.keys(COLUMNS).map(heading))), h("tbody", rows.slice(0, shown.rows).map(order))))
      : nothing(cell.view.orders.length ? "No order matches" : "No order is open"),
    left > 0 && h("button", { "data-more": "yes" }, `Show more (${whole(left)} left)`));
}

function order(row) {
  const { due } = row;
  const isMade = made(row) === row.quantity;
  const finish = !due ? h("span.quiet", "…") : isMade ? "✓ Made" : due.finish === null ? h("span.quiet", "not in sight") : moment(cell, due.finish);
  return h("tr", { "data-order": row.id },
    h("td.free", h("b", row.id), row.rush && [" ", flag("person", "Rush")]),
    h("td.free", row.part),
    h("td", h(".made", bar(made(row) / row.quantity), h("span", `${whole(made(row))} / ${whole(row.quantity)}`))),
    h("td", dayName(row.day, cell.view.day)),
    h("td", finish),
    h("td.number", due && (due.late || !isMade) && verdict(due)),
    h("td.free", { class: !due?.late && "quiet" }, due && !isMade && capital(due.why)));
}

function verdict(due) {
  if (due.finish === null) return due.late && flag("warning", "late");
  return due.late ? flag("warning", `${duration(due.finish - due.deadline)} late`) : duration(due.deadline - due.finish);
}

function standing() {
  if (!forecast?.standing.length) return null;
  const missed = forecast.standing.filter((due) => due.late);
  const row = (due) =>
    h("tr",
      h("td.free", h("b", due.part)),
      h("td", dayName(due.day, cell.view.day)),
      h("td.number", `${whole(due.by_deadline)} / ${whole(due.quantity)}`),
      h("td.number", verdict(due)),
      h("td.free", capital(due.why)));
  return panel("standing", ["Standing demand that will be missed", missed.length > 0 && h("span", missed.length)],
    missed.length
      ? table(["Part", "Day", "#Made in time", "#Finish", "Main reason"], missed.slice(0, PAGE_ROWS).map(row))
      : nothing("Every day in sight will be met"));
}

function realTimes() {
  if (!forecast?.real_times.length) return null;
  const minutes = (time, factor) => time.standard_minutes !== null && (time.standard_minutes * factor).toFixed(1);
  const row = (time) =>
    h("tr",
      h("td.free", capital(time.what)),
      h("td.number", h("b", `${time.factor > 1 ? "+" : "−"}${whole(100 * Math.abs(time.factor - 1))}%`)),
      h("td.number", minutes(time, 1)),
      h("td.number", minutes(time, time.factor)),
      h("td.number", whole(time.observations)));
  return panel("times", "Real times that differ from the standard",
    table(["Time", "#Off by", "#Standard min", "#Real min", "#Times seen"], forecast.real_times.slice(0, MOST_TIMES).map(row)),
    h("p.note", "Minutes are for a full face. The forecast uses the real times. The Excel export lists them all."));
}
