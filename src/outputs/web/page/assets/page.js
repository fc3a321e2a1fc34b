// Keeps the page current by fetching it again, and says so when that stops working.
"use strict";

const REFRESH_MS = 2000;
const LOST_AFTER_MS = 7000;
const GIVE_UP_MS = 10000;
const SENDING_MS = 25000;
const DOUBLE_TAP_MS = 800;
const DOUBLE_TAP_PIXELS = 40;

let title = document.title;
// On both clocks: the monotonic one may stop while a phone sleeps, and the other may be set back.
const clocks = () => [performance.now(), Date.now()];
let lastContact = clocks();
// While a finger is down or a form is on its way, no button may move or change.
let holdUntil = 0;
const hold = (milliseconds) => (holdUntil = performance.now() + milliseconds);

// Changes only what differs, so that focus, selection and a half-typed search survive.
function patch(old, fresh) {
  if (old.isEqualNode(fresh) || old.hasAttribute?.("data-keep")) return;
  if (old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = fresh.nodeValue);
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  freshes.forEach((node, index) => (olds[index] ? patch(olds[index], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

function showContact() {
  const isLost = clocks().some((now, clock) => now - lastContact[clock] > LOST_AFTER_MS);
  const banner = document.getElementById("lost");
  if (isLost && banner.hidden) {
    const time = document.getElementById("as-of").textContent;
    document.getElementById("last-contact").textContent = time;
  }
  banner.hidden = !isLost;
  document.body.classList.toggle("lost", isLost);
  document.title = isLost ? "No contact · coriolisd" : title;
}

async function refresh() {
  // Without any password in the address, which fetch would refuse.
  const address = location.origin + location.pathname + location.search;
  const response = await fetch(address, { signal: AbortSignal.timeout(GIVE_UP_MS) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.getElementById("live");
  // A proxy's error page or login form is no word from the daemon.
  if (!fresh) return;
  const hasForm = (root) => root.querySelector("[data-keep]") !== null;
  if (page.documentElement.dataset.version !== document.documentElement.dataset.version) {
    if (!hasForm(document)) location.reload();
    return;
  }
  if (hasForm(document) !== hasForm(page) || performance.now() < holdUntil) return;
  patch(document.getElementById("live"), fresh);
  title = page.title;
  lastContact = clocks();
  showContact();
}

async function follow() {
  await refresh().catch(() => {});
  setTimeout(follow, REFRESH_MS);
}

// The second tap of a double tap can land on the next page, where another button is in its place.
function ignoreSecondTap(event) {
  if (!event.detail || !event.target.closest(".button")) return;
  const [now, x, y] = [Date.now(), event.clientX, event.clientY];
  const [then, lastX, lastY] = JSON.parse(sessionStorage.getItem("tap")) ?? [0, 0, 0];
  const isSoon = Math.abs(now - then) < DOUBLE_TAP_MS;
  if (isSoon && Math.hypot(x - lastX, y - lastY) < DOUBLE_TAP_PIXELS) return event.preventDefault();
  if (event.target.closest("button")) sessionStorage.setItem("tap", JSON.stringify([now, x, y]));
}

function showSending(isSending) {
  document.body.classList.toggle("sending", isSending);
  hold(isSending ? SENDING_MS : 0);
}

addEventListener("click", ignoreSecondTap);
addEventListener("pointerdown", (event) => {
  const isSending = document.body.classList.contains("sending");
  if (event.target.closest(".button") && !isSending) hold(1000);
});
addEventListener("submit", () => showSending(true));
addEventListener("pageshow", () => showSending(false));
setTimeout(follow, REFRESH_MS);
setInterval(showContact, 500);
