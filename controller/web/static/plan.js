import { draw, h } from "./dom.js";
import { follow } from "./live.js";
import { bar, byName, clock, counted, date, duration, flag, moment, nothing, panel, partName, percent, sum, table, whole } from "./pieces.js";

const METHODS = { loading: "A new loading", reload: "Work shared anew, no cutter moved", retool: "Cutters move" };
const MOST_COLUMNS = 24; // of operations
const MOST_OPERATIONS = 6; // listed for one machine, where there are too many for columns
const FEW_PARTS = 8;
const total = (minutes) => sum(Object.values(minutes ?? {}));
const hasCutters = (line) => Object.keys(line.cutters).length > 0;

document.addEventListener("click", (event) => event.target.matches("button.print") && print());

follow((cell) => {
  const machines = cell.line.devices.filter((device) => device.kind === "machine").map(({ name }) => cell.view.machines[name]);
  const content = cell.view.plan
    ? [summary(cell), loads(cell, machines), grid(cell, machines), hasCutters(cell.line) && cutters(cell, machines), h(".stack", production(cell))]
    : [h("section.panel", { id: "summary" }, nothing(cell.view.awaited_plan))];
  draw(document.querySelector("main"), content);
});

function summary(cell) {
  const { revision, at, reason, plan } = cell.view.plan;
  const costs = Object.values(plan.if_down);
  const figure = (label, value, unit) => h("div", h("dt", label), h("dd", value, " ", h("small", unit)));
  return h("section.panel", { id: "summary", "data-revision": revision },
    h("div",
      h("h1", `Plan ${revision}`, h("span.quiet", ` ${METHODS[plan.method]}`)),
      h("p", `${moment(cell, at)}, ${reason}. ${plan.summary}`),
      [cell.view.awaited_plan, ...plan.warnings].filter(Boolean).map((warning) => h("p.caution", h("i.sign"), warning))),
    h("dl.figures",
      figure("Busiest machine", whole(Math.max(0, ...Object.values(plan.minutes).map(total))), "min"),
      costs.length > 0 && (costs.includes(null) ? figure("Worst single failure", "Work stops") : figure("Worst single failure", whole(Math.max(...costs)), "min"))));
}

function machineCell(view, name) {
  const { state } = view.devices[name];
  return h("td", h("b", name), state !== "up" && [" ", state === "down" ? flag("fault", "Down") : flag("warning", "No link")]);
}

function loads({ view }, machines) {
  const { plan, previous_minutes: previous } = view.plan;
  const busiest = Math.max(0, ...Object.values(plan.minutes).map(total));
  const scale = 1.03 * Math.max(busiest, ...Object.values(previous).map(total));
  const compared = Object.keys(previous).length > 0;
  const cost = (minutes) => {
    if (minutes === undefined) return h("span.quiet", "–");
    if (minutes === null) return flag("warning", "Work stops");
    return [whole(minutes), h("small.change", `+${whole(Math.max(0, minutes - busiest))}`)];
  };
  const rows = machines.map(({ name }) => {
    const [before, now] = [total(previous[name]), total(plan.minutes[name])];
    return h("tr", { "data-machine": name },
      machineCell(view, name),
      h("td.wide", bar(now / scale, compared && h(".mark", { style: { left: percent(before / scale) } }))),
      h("td.number.quiet", compared ? whole(before) : "–"),
      h("td.number.strong.planned", whole(now)),
      h("td.number", cost(plan.if_down[name])));
  });
  const key = h("span.legend", h("span", h("i.key"), "this plan"), compared && h("span", h("i.key.now"), "the plan before"));
  return panel("loads", ["Load in minutes", key],
    table(["Machine", "", "#Before", "#Now", "#If it fails"], rows),
    h("p.note", "If it fails: the busiest machine’s minutes without this one, with no cutter changed."));
}

function grid({ line, view }, machines) {
  const { plan, previous_minutes: previous } = view.plan;
  const operations = Object.keys(line.operations).sort(byName);
  const fits = operations.length <= MOST_COLUMNS;
  const most = fits && Math.max(1, ...Object.values(plan.minutes).flatMap(Object.values));
  const share = ({ name, operations: tooled }, operation) => {
    const [minutes, before] = [plan.minutes[name]?.[operation], previous[name]?.[operation]];
    const title = `${name}, operation ${operation}: ${whole(before ?? 0)} min before, ${whole(minutes ?? 0)} min now`;
    if (minutes >= 0.5) {
      const taken = Object.keys(previous).length > 0 && !(before >= 0.5);
      return h("td.share", { title }, h("span", { class: [minutes / most > 0.5 ? "heavy" : "some", taken && "taken"] }, whole(minutes)));
    }
    return h("td.share", { title }, (minutes !== undefined || tooled.includes(operation)) && h("span.spare", "○"));
  };
  const rows = machines.map((machine) =>
    h("tr", { "data-machine": machine.name },
      h("td", h("b", machine.name)),
      fits ? operations.map((operation) => share(machine, operation)) : longest(plan.minutes[machine.name] ?? {}),
      h("td.number", hasCutters(line) && h(".magazine", bar(machine.slots_used / machine.slots), `${machine.slots_used} / ${machine.slots}`))));
  const headings = ["Operation", ...operations.map((name) => h("span", name))];
  return panel("grid", "Operations by machine",
    table([...(fits ? headings : ["Machine", "Its longest operations"]), hasCutters(line) ? "#Magazine slots" : ""], rows),
    h("p.note", "Minutes planned.", fits && " ○ is tooled and in reserve. Underlined work is new to that machine in this plan."));
}

function longest(planned) {
  const all = Object.entries(planned).filter(([, minutes]) => minutes >= 0.5).sort((a, b) => b[1] - a[1]);
  return h("td.longest",
    all.slice(0, MOST_OPERATIONS).map(([operation, minutes]) => h("span", { title: operation }, h("span", operation), h("b", whole(minutes)))),
    all.length > MOST_OPERATIONS && h("small.quiet", `and ${all.length - MOST_OPERATIONS} more`));
}

/** What is still to be done at a machine. Until a proposal is accepted, only the plan knows of it. */
function changeAt({ plan, retooling }, { name, magazine, magazine_to_be: toBe }) {
  if (retooling === "proposed" && plan.changes[name]) return plan.changes[name];
  return {
    take_out: magazine.filter((cutter) => !toBe.includes(cutter)),
    put_in: toBe.filter((cutter) => !magazine.includes(cutter)),
  };
}

function cutters({ line, view }, machines) {
  const list = (names) => h("ul.cutters", names.toSorted(byName).map((name) => h("li", name)));
  const rows = machines.flatMap((machine) => {
    const { take_out: out, put_in: into } = changeAt(view.plan, machine);
    const count = Math.max(out.length, into.length);
    const effort = `${counted(count, "change")}, ${duration(count * line.cutter_change_minutes)}`;
    return count ? h("tr", h("td", h("b", machine.name), h("p.quiet", effort)), h("td", list(out)), h("td", list(into))) : [];
  });
  if (!rows.length) return panel("cutters", "Cutter changes", nothing("No cutter needs changing"));
  return panel("cutters", ["Cutter changes", h("button.print", "Print the list")],
    h("p.printed", `${line.name} · plan ${view.plan.revision} · ${date(line, view.plan.at)} ${clock(line, view.plan.at)}`),
    view.plan.retooling === "proposed" && h("p", flag("warning", "Proposed: wait until an operator accepts it")),
    table(["Machine", "Take out", "Put in"], rows));
}

function production({ view }) {
  const [produce, elsewhere] = [view.plan.plan.produce, view.plan.plan.elsewhere].map((counts) => Object.assign(Object.create(null), counts));
  const all = Object.values(view.parts).sort((a, b) => byName(a.name, b.name));
  const parts = all.length > FEW_PARTS ? all.filter((part) => part.required_today) : all;
  const rows = parts.map((part) =>
    h("tr",
      h("td.free", h("b", partName(part)), " ", h("span.quiet", part.description)),
      [part.required_today, produce[part.name] ?? 0].map((count) => h("td.number", whole(count))),
      h("td.number", elsewhere[part.name] ? flag("warning", whole(elsewhere[part.name])) : "0")));
  return panel("production", "Today’s parts", rows.length ? table(["Part", "#Required", "#In this plan", "#Short"], rows) : nothing("None is due today"));
}
