// Wording and small pieces that the pages share.
import { h } from "./dom.js";

const NUMBER = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const clocks = new Map();

export const whole = (number) => NUMBER.format(number);
export const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const byName = (a, b) => a.localeCompare(b, "en", { numeric: true });
export const percent = (share) => `${(100 * Math.min(1, Math.max(0, share || 0))).toFixed(2)}%`;
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(minutes) {
  const all = Math.max(0, Math.round(minutes));
  if (all >= 2880) return `${Math.floor(all / 1440)} days`;
  return all < 60 ? `${all} min` : `${Math.floor(all / 60)} h ${String(all % 60).padStart(2, "0")}`;
}

/** A plant minute on the plant's clock, wherever the browser is. */
function local({ time_zone: timeZone }, minute) {
  if (!clocks.has(timeZone)) {
    const fields = { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" };
    clocks.set(timeZone, new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...fields }));
  }
  const parts = clocks.get(timeZone).formatToParts(minute * 60000);
  return Object.fromEntries(parts.map((part) => [part.type, part.value]));
}

export function clock(line, minute) {
  const at = local(line, minute);
  return `${at.hour}:${at.minute}`;
}

export function date(line, minute) {
  const at = local(line, minute);
  return `${at.weekday} ${at.day} ${at.month}`;
}

/** The time, with its date unless that is today's. */
export function moment({ line, view }, minute) {
  const day = date(line, minute);
  return day === date(line, view.now) ? clock(line, minute) : `${day} ${clock(line, minute)}`;
}

/** The same, shorter, for a time within the week. */
export function soon(cell, minute) {
  const { line, view } = cell;
  if (Math.abs(minute - view.now) > 6 * 1440 || date(line, minute) === date(line, view.now)) return moment(cell, minute);
  return `${local(line, minute).weekday} ${clock(line, minute)}`;
}

/** When people leave or come back; empty if they are always there. */
export function staffing(cell) {
  const { night } = cell.view;
  if (!night) return "";
  return night.away_until ? `Unstaffed until ${soon(cell, night.away_until)}` : `Staffed until ${soon(cell, night.people_leave)}`;
}

const DAYS = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" });

/** A production day, given as 2027-01-31. It gets its year if that is not the year of `today`. */
export function dayName(day, today = day) {
  const name = DAYS.format(new Date(day)).replace(",", "");
  return day.slice(0, 4) === today.slice(0, 4) ? name : `${name} ${day.slice(0, 4)}`;
}

const STALE_MINUTES = 20;

export function forecastAge(cell) {
  const { now, forecast } = cell.view;
  const text = `Forecast of ${moment(cell, forecast.made_at)}, ${duration(now - forecast.made_at)} old.`;
  return now - forecast.made_at > STALE_MINUTES ? h("b", text) : text;
}

export const storyOf = (name) => `story?${new URLSearchParams({ name })}`;
export const stationPage = (name) => `station?${new URLSearchParams({ name })}`;
/** A part number is shown exactly as written. One that could be taken for a quantity is labelled. */
export const partName = (part) => (/^\d{1,3}$/.test(part.name) ? `Part ${part.name}` : part.name);

export const panel = (name, title, ...content) => h("section.panel", { id: name }, h("h2", title), ...content);
/** Says how much of a long list is left out. */
export const andMore = (count, noun) => count > 0 && h("p.note", `and ${counted(count, `more ${noun}`)}`);
export const nothing = (text) => h("p.nothing", text);
export const bar = (share, ...marks) => h(".bar", h(".fill", { style: { width: percent(share) } }), ...marks);

/** Colour never stands alone: each tone has its own shape, and a word. */
export const flag = (tone, text) => h("span.flag", { class: tone }, h("i.sign"), text);

/** A heading that is text and starts with # is that of a column of numbers. */
export function table(headings, rows) {
  const heading = (text) => (text[0] === "#" ? h("th.number", text.slice(1)) : h("th", text));
  return h(".scroll", h("table", h("thead", h("tr", headings.map(heading))), h("tbody", rows)));
}

/** How far a device is with the work in hand, from 0 to 1. */
export function progress(device, now) {
  if (device.busy_since === null || device.state !== "up") return 0;
  return (now - device.busy_since) / (device.expected_end - device.busy_since);
}
