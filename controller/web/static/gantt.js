// A chart of the work that the forecast expects on each machine and station.
import { h } from "./dom.js";
import { clock, date, dayName, moment, panel, percent } from "./pieces.js";

const SPANS = [1, 3, 7, 14];
const LABEL_SHARE = 0.032; // of the width, below which a bar has no room for a name
const FINEST_SHARE = 0.002; // narrower bars that touch are drawn as one
const MOST_DAY_LABELS = 15;

export function gantt(cell, forecast, days) {
  const start = forecast.made_at;
  const end = Math.min(forecast.horizon, start + days * 1440);
  const share = (minute) => Math.min(1, Math.max(0, (minute - start) / (end - start)));
  const stretch = (from, to) => ({ left: percent(share(from)), width: percent(share(to) - share(from)) });
  const when = (minute) => `${date(cell.line, minute)} ${clock(cell.line, minute)}`;
  const lateParts = new Set([...forecast.orders, ...forecast.standing].filter((due) => due.late).map((due) => due.part));

  const lanes = new Map(cell.line.devices.filter(({ kind }) => kind === "machine" || kind === "station").map(({ name }) => [name, []]));
  for (const bar of forecast.bars.filter((each) => each.start < end)) {
    const own = lanes.get(bar.device);
    const last = own?.at(-1);
    if (last?.kind === bar.kind && share(bar.end) - share(last.start) < FINEST_SHARE) Object.assign(last, { end: bar.end, label: "" });
    else own?.push({ ...bar });
  }
  const draw = (bar) => {
    const words = { work: bar.label, retool: "Cutter change", down: "Out" }[bar.kind];
    const isLate = lateParts.has(bar.label) || bar.label.split(", ").some((part) => lateParts.has(part));
    return h("span.stint", { class: [`is-${bar.kind}`, isLate && "is-late"].filter(Boolean).at(-1), style: stretch(bar.start, bar.end), title: `${words}\n${when(bar.start)} to ${when(bar.end)}` },
      share(bar.end) - share(bar.start) >= LABEL_SHARE && words);
  };
  const dry = (name) => {
    if (!Object.hasOwn(forecast.runs_dry, name)) return "";
    return forecast.runs_dry[name] === null ? "not in sight" : moment(cell, forecast.runs_dry[name]);
  };
  const shownDays = forecast.days.filter((day) => day.start < end);
  const every = Math.ceil(shownDays.length / MOST_DAY_LABELS);
  const backdrop = () => [
    forecast.unstaffed.filter(([from]) => from < end).map(([from, to]) => h("span.unstaffed", { style: stretch(from, to) })),
    shownDays.filter((day) => day.start > start).map((day) => h("span.midnight", { style: { left: percent(share(day.start)) } })),
  ];
  const dayLabel = (day, n) => n % every === 0 && h("span", { style: stretch(day.start, shownDays[n + every]?.start ?? end) }, dayName(day.day));

  const key = (name, text) => h("span", h("i.key", { class: name }), text);
  const all = Math.round((forecast.horizon - start) / 1440);
  const spans = [...SPANS.filter((each) => each < all), all];
  const tools = h("span.legend",
    key("is-work", "work"), lateParts.size > 0 && key("is-late", "with a part that will be late"),
    forecast.bars.some((bar) => bar.kind === "retool") && key("is-retool", "cutter change"),
    forecast.bars.some((bar) => bar.kind === "down") && key("is-down", "out"),
    forecast.unstaffed.length > 0 && key("unstaffed", "unstaffed"),
    h("span.spans", spans.map((each) => h("button", { "data-days": each, "aria-pressed": String(each === Math.min(days, all)) }, `${each} d`))));
  return panel("coming", ["The coming days", tools],
    h(".chart",
      h("span"), h(".days", shownDays.map(dayLabel)), h("small.quiet", "Runs dry"),
      [...lanes].map(([name, bars]) => [h("b", name), h(".track", { "data-device": name }, backdrop(), bars.map(draw)), h("small", dry(name))])));
}
