// A station visit, face by face: what comes off, what goes on, and where from and to.
import { h } from "./dom.js";
import { capital, partName, storyOf } from "./pieces.js";

const LONGEST_PREFIX = 8; // of a serial number; a longer one would only repeat the part number above it

export function faces(cell, visit) {
  const rows = visit.faces_before.map((before, index) => [index, before, visit.faces_after[index]]);
  // Where parts move up, a face must be cleared before the one below it.
  const movesUp = cell.line.fixtures[visit.fixture]?.mounts.length > 1;
  if (movesUp) rows.reverse();
  return h(".faces",
    h(".heads", h("span", "Face"), h("h3", "First take off"), h("h3", "Then put on")),
    rows.map(([index, before, after]) =>
      h(".face", { "data-face": index + 1 },
        h(".which", outline(index, rows.length), !movesUp && h("small", before.fixture)),
        load(cell, "Take off", "to", before, "Nothing"),
        load(cell, "Put on", "from", after, "Leave empty"))));
}

/** The pallet from above, with one face marked. Face 1 is at the front, and the others follow clockwise. */
function outline(marked, count) {
  const side = (_, index) =>
    h("i", { class: index === marked && "marked", style: { rotate: `${(360 * index) / count}deg` } });
  return h(".outline", { style: { "--side": Math.min(0.8, Math.tan(Math.PI / Math.max(4, count)) * 0.8) } },
    Array.from({ length: count }, side), h("b", marked + 1));
}

function load({ line, view }, verb, way, face, ifEmpty) {
  if (!face.serials.length) return h(".load.skipped", { "data-step": verb }, ifEmpty);
  const part = view.parts[face.part];
  const transfer = ({ place, serials }) =>
    h("p.serials",
      h("span.route", face.transfers.length > 1 && `${serials.length} `, `${way} `, h("b", placeName(line, place))),
      serials.map((each) => serial(each, face.part)));
  return h(".load", { "data-step": verb },
    h("p.what", h("b", `${face.serials.length} × ${partName(part)}`), " ", h("small", [`setup ${face.setup}`, part.description].filter(Boolean).join(" · "))),
    face.transfers.map(transfer),
    face.why && h("p.why", capital(face.why)));
}

export const placeName = (line, place) => (Object.hasOwn(line.racks, place) ? `rack ${line.racks[place].from}` : place);

export function serial(name, part = "") {
  const shown = part.length > LONGEST_PREFIX && name.startsWith(part) ? `…${name.slice(part.length)}` : name;
  return h("a", { href: storyOf(name), title: name }, shown);
}
