// Shows the page that the address names, and keeps it up to date.

import { get, hasKey, setKey } from "./api.js";
import { campaignPage } from "./campaign_page.js";
import { dropUnused } from "./charts.js";
import { decisionPage, decisionsPage } from "./decision_pages.js";
import { h, heading, link } from "./dom.js";
import { homePage } from "./home_page.js";
import { taskPage } from "./task_page.js";

const SHORTEST_PAUSE = 4000; // ms
const PAUSE_FOR_WORK = 10; // times as long as the server took, so that watching costs it little
const THEME = "cobandit-theme";

const main = document.querySelector("main");
const [status, live, theme, signOut] = ["status", "live", "theme", "sign-out"].map((id) => document.getElementById(id));
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let [shownPath, latest, timer] = [null, 0, null];

async function pageAt(path, query) {
  const caller = await get(["caller"]);
  const [section, campaign, kind, item] = path.split("/").slice(1).map(decodeURIComponent);
  if (section !== "campaigns" || !campaign || (caller.role === "platform" && !kind)) return homePage(caller, query);
  if (kind === "tasks" && item) return taskPage(caller, campaign, item, query);
  if (kind === "decisions") return item ? decisionPage(caller, campaign, item, query) : decisionsPage(caller, campaign, query);
  return campaignPage(campaign, query);
}

async function show({ unasked = false } = {}) {
  clearTimeout(timer);
  const [run, started] = [++latest, performance.now()];
  const [path, query] = location.hash.slice(1).split("?");
  let [content, failure] = [null, null];
  main.setAttribute("aria-busy", "true");
  try {
    content = await pageAt(path, new URLSearchParams(query));
  } catch (error) {
    failure = error;
  }
  if (run !== latest) return;
  main.removeAttribute("aria-busy");
  // While the server is away, the last figures are better than none.
  const keeps = unasked && failure && ![401, 403, 404].includes(failure.status);
  status.textContent = keeps ? `Not up to date. ${failure.message}` : "";
  if (failure?.status === 401) content = keyForm();
  else if (failure) content = h("section.card.narrow", heading([], "This page cannot be shown"), h("p", failure.message), link("#/", "Back to the start"));
  if (!keeps && !(unasked && isInUse())) replace(content, path);
  dropUnused();
  signOut.hidden = !hasKey();
  if (failure?.status !== 401) keepUp(Math.max(SHORTEST_PAUSE, PAUSE_FOR_WORK * (performance.now() - started)));
}

function keepUp(pause) {
  timer = setTimeout(() => (live.checked && !document.hidden && !isInUse() ? show({ unasked: true }) : keepUp(1000)), pause);
}

// New content would take away what the reader is pointing at, reading, selecting or typing.
function isInUse() {
  return main.querySelector(".chart:hover, details[open], input:focus") !== null || !getSelection().isCollapsed;
}

function replace(content, path) {
  const stops = () => [...main.querySelectorAll("a, button, input, summary, [tabindex]")];
  const scrolls = () => [...main.querySelectorAll(".scroll, pre")];
  const [focused, offsets] = [document.activeElement, scrolls().map((each) => each.scrollLeft)];
  const place = stops().indexOf(focused);
  main.replaceChildren(...h("div", content).childNodes);
  if (path === shownPath) {
    const same = stops().find((each) => each.href && each.href === focused.href);
    if (place >= 0) (same ?? stops()[place] ?? main).focus({ preventScroll: true });
    scrolls().forEach((each, n) => (each.scrollLeft = offsets[n] ?? 0));
  } else if (shownPath !== null) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  main.querySelector("#key")?.focus();
  shownPath = path;
}

function keyForm() {
  const wasRefused = hasKey();
  setKey(null);
  const input = h("input", { id: "key", type: "password", required: "", autocomplete: "off" });
  const form = h("form", h("label", { for: "key" }, "API key"), input, h("button.primary", "Sign in"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    setKey(input.value.trim());
    shownPath = "?";
    show();
  });
  return h(
    "section.card.narrow",
    heading([], "This server needs a key"),
    h("p", "You see what your key may see. It is kept only in this tab. An operator can make one with ", h("code", "cobandit key create NAME --role read-only"), "."),
    form,
    wasRefused && h("p.bad", { role: "alert" }, "That key is unknown or revoked."),
  );
}

function applyTheme() {
  const isDark = (localStorage.getItem(THEME) ?? (prefersDark.matches ? "dark" : "light")) === "dark";
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  theme.textContent = isDark ? "Light" : "Dark";
  show(); // charts are painted, and do not follow the style sheet
}

theme.addEventListener("click", () => {
  localStorage.setItem(THEME, theme.textContent.toLowerCase());
  applyTheme();
});
signOut.addEventListener("click", () => {
  setKey(null);
  history.replaceState(null, "", "#/");
  show();
});
prefersDark.addEventListener("change", applyTheme);
addEventListener("hashchange", () => show());
applyTheme();
