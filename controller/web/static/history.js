// The history and story pages come drawn from the server. While their period lasts, they fetch themselves anew.
import { draw } from "./dom.js";
import { follow } from "./live.js";
import { storyOf } from "./pieces.js";

const REST_MILLISECONDS = 15000; // each fetch is a query on the journal
const record = document.getElementById("record");
let restUntil = Date.now() + REST_MILLISECONDS;

follow(async () => {
  if (!record.dataset.open || Date.now() < restUntil) return;
  restUntil = Infinity;
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(4 * REST_MILLISECONDS) });
    if (!response.ok) return;
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("record");
    record.dataset.open = fresh.dataset.open;
    draw(record, [...fresh.childNodes]);
  } catch {
    // The banner already tells of a lost connection, and the next view brings another try.
  } finally {
    restUntil = Date.now() + REST_MILLISECONDS;
  }
}, { brief: true });

record.addEventListener("click", (event) => {
  const carrier = event.target.closest("rect")?.dataset.carrier;
  if (carrier) location.assign(`${storyOf(carrier)}&day=${record.dataset.day}`);
});
