// Shows the page that the address names, and keeps it up to date.
//
// Preact changes only what differs, so a refresh leaves selections, open tables and typing as they are,
// and never has to wait for the reader.

import { current } from "./address.js";
import { Failure, Server, hasKey, setKey } from "./api.js";
import { failurePage, frame, keyPage } from "./frame.js";
import { load } from "./routes.js";
import { render } from "./vendor/preact.min.js";

/** @import { Shown } from "./frame.js" */

const [SHORTEST_PAUSE, LONGEST_PAUSE] = [3000, 30_000]; // ms
const PAUSE_FOR_WORK = 10; // times as long as the server took, so that watching costs it little
const THEME = "cobandit-theme";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
/** @type {Shown} */
let shown = { content: null };
let [loading, timer, lastWork, isLive] = [new AbortController(), 0, 0, true];
let [shownPath, shownHash] = [current().path, location.hash];

/** @param {Shown} next */
function show(next) {
  shown = next;
  const isDark = (localStorage.getItem(THEME) ?? (prefersDark.matches ? "dark" : "light")) === "dark";
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  render(frame(shown, { isLive, isDark, setLive, setDark, signOut }), document.body);
  document.title = [document.querySelector("h1")?.textContent, "cobandit"].filter(Boolean).join(" · ");
}

function stop() {
  loading.abort();
  clearTimeout(timer);
}

async function refresh() {
  stop();
  const { signal } = (loading = new AbortController());
  const [started, isNew] = [performance.now(), location.hash !== shownHash];
  try {
    const page = await load(new Server(signal, (delay) => signal.aborted || show({ ...shown, delay })));
    if (signal.aborted) return;
    show(page);
    const work = performance.now() - started;
    // One slow answer, as after a stall, says nothing of the next.
    refreshAfter(PAUSE_FOR_WORK * Math.min(work, lastWork));
    lastWork = work;
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Failure)) {
      show({ content: failurePage(`the console failed: ${error}`) });
      throw error;
    }
    if (error.status === 401) return askForKey(hasKey());
    // While the server is away, the last figures are better than none.
    const keeps = error.isOutage && shown.time !== undefined && !isNew;
    show(keeps ? { ...shown, delay: error.message } : { content: failurePage(error.message) });
    refreshAfter(0);
  }
  shownHash = location.hash;
  if (isNew) for (const form of document.forms) form.reset(); // to what the address says
}

/** @param {number} pause */
function refreshAfter(pause) {
  timer = window.setTimeout(resume, Math.min(Math.max(pause, SHORTEST_PAUSE), LONGEST_PAUSE));
}

function resume() {
  if (isLive && !document.hidden && !shown.asksForKey) refresh();
}

function navigate() {
  const { path } = current();
  if (path !== shownPath) {
    show({ content: null });
    document.querySelector("main")?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  shownPath = path;
  refresh();
}

/** @param {boolean} wasRefused */
function askForKey(wasRefused) {
  stop();
  setKey(null);
  show({ content: keyPage(wasRefused, signIn), asksForKey: true });
  document.querySelector("input")?.focus();
}

/** @param {string} key */
function signIn(key) {
  setKey(key);
  show({ content: null });
  refresh();
}

function signOut() {
  history.replaceState(null, "", "#/");
  shownPath = "";
  askForKey(false);
}

/** @param {boolean} wanted */
function setLive(wanted) {
  isLive = wanted;
  show(shown);
  resume();
}

/** @param {boolean} wanted */
function setDark(wanted) {
  localStorage.setItem(THEME, wanted ? "dark" : "light");
  repaint();
}

function repaint() {
  show(shown);
  dispatchEvent(new Event("themechange")); // charts are painted, and do not follow the style sheet
}

prefersDark.addEventListener("change", repaint);
document.addEventListener("visibilitychange", resume);
addEventListener("hashchange", navigate);
show(shown);
refresh();
