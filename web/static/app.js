// @ts-check
// Every page works without this file. It adds copy buttons, local times, and
// pages that move on or change by themselves.

document.documentElement.classList.add("js");

const dateFormat = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeStyle: "short" });
const dayFormat = new Intl.DateTimeFormat(document.documentElement.lang, { dateStyle: "medium", timeZone: "UTC" });

/** @param {ParentNode} root */
function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) {
    const format = time.dateTime.includes("T") ? dateFormat : dayFormat;
    time.textContent = format.format(new Date(time.dateTime));
  }
}

/** @param {HTMLElement} button */
async function copy(button) {
  const code = /** @type {HTMLElement} */ (button.previousElementSibling);
  try {
    await navigator.clipboard.writeText(code.textContent ?? "");
  } catch {
    getSelection()?.selectAllChildren(code); // ready to be copied by hand
    return;
  }
  button.dataset.label ??= button.textContent ?? "";
  button.textContent = button.dataset.copied ?? "";
  setTimeout(() => (button.textContent = button.dataset.label ?? ""), 2000);
}

/**
 * Listens to an event stream for good. A browser gives up on one after an error
 * status, and Firefox closes it when an ssb: link is followed, so it is reopened.
 * @param {string} url
 * @param {Record<string, (data: string) => void>} handlers
 * @returns {() => void} stops listening
 */
function listen(url, handlers) {
  /** @type {EventSource} */
  let source;
  const open = () => {
    source = new EventSource(url);
    for (const [name, handle] of Object.entries(handlers)) {
      source.addEventListener(name, (event) => handle(event.data));
    }
  };
  open();
  const watch = setInterval(() => source.readyState === EventSource.CLOSED && open(), 3000);
  return () => {
    clearInterval(watch);
    source.close();
  };
}

/**
 * Waits for the event that says where to go, or says that it is too late.
 * @param {HTMLElement} box
 */
function awaitRedirect(box) {
  const stop = listen(box.dataset.events ?? "", {
    redirect(url) {
      stop();
      location.replace(url);
    },
  });
  addEventListener("submit", stop); // an event that the form causes must not cancel the form's own answer
  if (!box.dataset.seconds) return; // it is never too late
  const lifetime = 1000 * Number(box.dataset.seconds);
  setTimeout(() => {
    box.querySelector("[data-pending]")?.setAttribute("hidden", "");
    box.querySelector("[data-expired]")?.removeAttribute("hidden");
    setTimeout(stop, lifetime); // an answer given in time may still be waiting
  }, lifetime);
}

/**
 * Replaces the content of box by what the server sends, but never under the
 * keyboard's focus.
 * @param {HTMLElement} box
 */
function keepLive(box) {
  let pending = "";
  const show = () => {
    if (pending && !box.querySelector(":focus-visible")) {
      box.innerHTML = pending;
      pending = "";
      showLocalTimes(box);
    }
  };
  box.addEventListener("focusout", () => setTimeout(show));
  const reload = () => {
    stop();
    setTimeout(() => location.reload(), 1000); // not while a sign-out is on its way
  };
  const stop = listen(box.dataset.live ?? "", {
    update(html) {
      pending = html;
      show();
    },
    reload,
    // A session that ended while the stream was not open gets no event, only a refusal.
    async error() {
      const answer = await fetch("/whoami").catch(() => null);
      if (answer?.status === 401) reload();
    },
  });
}

/**
 * Shows the help beside a link to an app, unless an app has come to the front. A
 * browser does not say whether there is one.
 * @param {HTMLElement} link
 */
function helpIfNoApp(link) {
  const timer = setTimeout(() => link.closest("section")?.querySelector("details")?.setAttribute("open", ""), 2000);
  document.addEventListener("visibilitychange", () => clearTimeout(timer), { once: true });
}

showLocalTimes(document);
document.addEventListener("click", ({ target }) => {
  if (target instanceof HTMLElement && target.dataset.copied) copy(target);
  if (target instanceof HTMLElement && "opensApp" in target.dataset) helpIfNoApp(target);
});
for (const box of document.querySelectorAll("div")) {
  if (box.dataset.events && !box.dataset.renew) awaitRedirect(box);
  if (box.dataset.live) keepLive(box);
  if (box.dataset.url) history.replaceState(null, "", box.dataset.url); // so that a reload sends no form again
}
