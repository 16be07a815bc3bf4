import { draw, h } from "./dom.js";
import { drawing } from "./drawing.js";
import { follow, toneOf } from "./live.js";
import { night } from "./night.js";
import { bar, byName, clock, counted, duration, flag, forecastAge, moment, nothing, panel, partName, percent, sum, whole } from "./pieces.js";

const FEW_PARTS = 8;

follow((cell) =>
  draw(document.querySelector("main"), [
    drawing(cell),
    night(cell),
    today(cell),
    alarms(cell),
    h(".stack", bottleneck(cell), overrides(cell)),
  ]), { brief: true });

function today(cell) {
  const { day, view } = cell;
  const [start, end] = [day.shifts[0][0], day.shifts.at(-1)[1]];
  const all = Object.values(view.parts).sort((a, b) => byName(a.name, b.name));
  // Of many parts, few are due on any one day. What is still to be made comes first.
  const parts = all.length <= FEW_PARTS ? all
    : all.filter((part) => part.required_today || part.held).sort((a, b) => !a.remaining_today - !b.remaining_today);
  const key = h("span.legend", view.forecast && h("a", { href: "orders" }, forecastAge(cell)), h("span", h("i.key"), "finished"), h("span", h("i.key.light"), "in process"), h("span", h("i.key.now"), "time of day"));
  return panel("today", ["Today against plan", parts.length > 0 && key], all.length > FEW_PARTS && summary(view, all), h(".parts", parts.map((part) => {
    const required = part.required_today;
    const done = required - part.remaining_today;
    return h(".part", { "data-part": part.name },
      h("p", { title: part.name }, h("b", partName(part)), " ", h("span.quiet", part.description)),
      bar(required && done / required,
        h(".fill.light", { style: { width: percent(required && Math.min(part.in_process, part.remaining_today) / required) } }),
        h(".mark", { style: { left: percent((view.now - start) / (end - start)) } })),
      h("p.count", h("b", whole(done)), h("span.quiet", ` / ${whole(required)}`)),
      h("p.forecast", forecast(cell, part, end)));
  })));
}

function summary(view, parts) {
  const total = (field) => whole(sum(parts.map((part) => part[field])));
  const overdue = view.orders.filter((order) => order.due < view.day).length;
  return h("p.totals",
    h("b", total("good_today")), " finished today · ", h("b", total("in_process")), " in process · ",
    h("a", { href: "orders" }, counted(view.orders.length, "open order")), " ",
    overdue > 0 && flag("warning", `${overdue} overdue`),
    !parts.some((part) => part.required_today) && " · nothing is due today");
}

function forecast({ line, day, view }, part, dayEnd) {
  const finish = part.forecast_finish;
  if (part.held) return flag("person", "Held");
  if (!part.required_today) return h("span.quiet", "none due");
  if (!part.remaining_today) return h("b", "✓ Done", part.stock > part.required_today && h("span.quiet", ` +${whole(part.stock - part.required_today)}`));
  if (finish === null) return view.forecast?.made_at >= day.shifts[0][0] ? flag("warning", "Not today") : h("span.quiet", "no forecast");
  if (finish > dayEnd) return flag("warning", `${duration(finish - dayEnd)} late`);
  return [h("span.quiet", "by "), h("b", clock(line, finish))];
}

function alarms(cell) {
  const all = cell.view.alarms;
  const item = (alarm) => {
    const seen = alarm.acknowledged_by ? `seen by ${alarm.acknowledged_by}` : "not acknowledged";
    return h("li", { class: alarm.active ? toneOf(alarm) : "over" },
      h("i.sign"),
      h("p", alarm.message, " ",
        h("small", [moment(cell, alarm.raised_at), !alarm.active && "over", seen, alarm.comment].filter(Boolean).join(" · "))));
  };
  const active = all.filter((alarm) => alarm.active).length;
  const tally = all.length > 0 && h("span", `${active} active`, all.length > active && `, ${all.length - active} over`);
  return panel("alarms", ["Alarms", tally], all.length ? h("ul.notices", all.map(item)) : nothing("No alarms"));
}

function bottleneck({ view }) {
  const machines = Object.values(view.machines).filter((machine) => machine.bottleneck);
  const most = Math.max(...machines.map((machine) => machine.remaining_minutes));
  const limit = view.plan?.plan.limit;
  return panel("bottleneck", "Bottleneck",
    machines.length
      ? h("p.lead", h("b", machines.map((machine) => machine.name).join(", ")), h("span.quiet", ` ${duration(most)} to go`))
      : nothing(view.plan ? "No machine stands out" : "No plan yet"),
    limit && h("p.quiet", "Capacity is set by ", h("b", limit)));
}

function overrides(cell) {
  const all = cell.view.standing;
  const item = ({ text, who, at }) => h("li.person", h("i.sign"), h("p", text, " ", h("small", `${moment(cell, at)} · ${who}`)));
  return panel("overrides", ["Standing overrides", all.length > 0 && h("span", all.length)],
    all.length ? h("ul.notices", all.map(item)) : nothing("None"));
}
