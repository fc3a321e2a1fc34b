// Keeps the page current by fetching it again, and says so when that stops working.
"use strict";

const REFRESH_MS = 2000;
const LOST_AFTER_MS = 7000;
const GIVE_UP_MS = 10000;

let title = document.title;
// On both clocks: the monotonic one may stop while a phone sleeps, and the other may be set back.
const clocks = () => [performance.now(), Date.now()];
let lastContact = clocks();

// Changes only what differs, so that focus, selection and a half-typed search survive.
function patch(old, fresh) {
  if (old.isEqualNode(fresh)) return;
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
  if (page.documentElement.dataset.version !== document.documentElement.dataset.version) {
    return location.reload();
  }
  patch(document.getElementById("live"), fresh);
  title = page.title;
  lastContact = clocks();
  showContact();
}

async function follow() {
  await refresh().catch(() => {});
  setTimeout(follow, REFRESH_MS);
}

setTimeout(follow, REFRESH_MS);
setInterval(showContact, 500);
