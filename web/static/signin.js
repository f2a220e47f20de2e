// @ts-check
// The sign-in page waits for the app, and replaces its code before that expires.
// Once any tab has signed in, every tab goes on to the page that it was asked for.

const tabs = new BroadcastChannel("sign-in");

// A fragment, as in /pad#/view/7, never reaches a server. It follows redirects as far
// as the sign-in page, and waits in the tab's storage from there.
const fragmentKey = (/** @type {string} */ next) => "fragment of " + next;

/** @param {string} next */
function takeFragment(next) {
  const fragment = sessionStorage.getItem(fragmentKey(next)) ?? "";
  sessionStorage.removeItem(fragmentKey(next));
  return fragment;
}

/**
 * Tells the other tabs of a sign-in, and returns where this one goes.
 * @param {HTMLElement} link on the page that says "You are signed in"
 */
function announce(link) {
  const target = link.getAttribute("href") ?? "";
  if (link.dataset.announce) tabs.postMessage(link.dataset.announce);
  return target + takeFragment(target);
}

/** @param {string} url */
async function fetchPage(url) {
  const html = await fetch(url).then((response) => response.text(), () => "");
  return new DOMParser().parseFromString(html, "text/html");
}

/**
 * Waits for the answer to one code. A code that was replaced can still be answered
 * for a while, by someone who had scanned it.
 * @param {HTMLElement} box
 */
function awaitAnswer(box) {
  let renewAt = Date.now() + 1000 * (Number(box.dataset.seconds) - 30);
  let everOpened = false;
  let lastOpened = false;

  const open = () => {
    lastOpened = false;
    const stream = new EventSource(box.dataset.events ?? "");
    stream.addEventListener("open", () => (everOpened = lastOpened = true));
    stream.addEventListener("redirect", async ({ data: url }) => {
      stream.close();
      clearInterval(timer);
      if (box.isConnected) return location.replace(url);
      const link = (await fetchPage(url)).querySelector("[data-announce]");
      if (link instanceof HTMLElement) location.replace(announce(link));
    });
    return stream;
  };

  const renew = async () => {
    renewAt = Date.now() + 30_000; // if this fails
    everOpened = false;
    const fresh = (await fetchPage(box.dataset.renew ?? "")).querySelector("[data-renew]");
    if (fresh instanceof HTMLElement && box.isConnected) {
      box.replaceWith(fresh);
      awaitAnswer(fresh);
    }
  };

  let stream = open();
  // The clock is read anew each time, since timers stand still while a device sleeps.
  const timer = setInterval(() => {
    // Firefox closes the stream when an ssb: link is followed. If it cannot be opened
    // again either, the room has forgotten the code.
    const isClosed = stream.readyState === EventSource.CLOSED;
    const isRefused = isClosed && !lastOpened;
    if (isRefused && !box.isConnected) return clearInterval(timer);
    if (box.isConnected && (Date.now() >= renewAt || (isRefused && everOpened))) renew();
    if (isClosed) stream = open();
  }, 3000);
}

const box = document.querySelector("[data-renew]");
if (box instanceof HTMLElement) awaitAnswer(box);

const page = document.querySelector("[data-next]");
if (page instanceof HTMLElement) {
  const next = page.dataset.next ?? "";
  if (location.hash) sessionStorage.setItem(fragmentKey(next), location.hash);
  tabs.addEventListener("message", ({ data: taken }) => {
    // An app's request is answered once, and another tab may have taken it over.
    location.replace("singleUse" in page.dataset && taken === next ? "/admin" : next + takeFragment(next));
  });
}

// A page with this link moves on by itself, but would lose the fragment.
const link = document.querySelector("[data-moves-on]");
if (link instanceof HTMLElement) {
  const target = announce(link);
  if (target.includes("#")) location.replace(target);
}

// On a page that comes in between, the visitor follows the link when they are done.
document.querySelector("[data-goes-on]")?.addEventListener("click", ({ currentTarget: link }) => {
  if (link instanceof HTMLAnchorElement) link.href += takeFragment(link.getAttribute("href") ?? "");
});
