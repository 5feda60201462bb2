// Fetches the page again and swaps in the parts that have changed. The server does all the drawing.
"use strict";
const main = document.querySelector("main");
const offline = document.getElementById("offline");
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function isInUse(part) {
  const selection = getSelection();
  return !selection.isCollapsed && part.contains(selection.anchorNode);
}

function replace(old, part) {
  const scrolled = [...old.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  const focused = [...old.querySelectorAll("a")].indexOf(document.activeElement);
  old.replaceWith(part);
  part.querySelectorAll(".scroll").forEach((box, index) => box.scrollTo(...(scrolled[index] ?? [0, 0])));
  part.querySelectorAll("a")[focused]?.focus({ preventScroll: true });
}

function show(html) {
  // The content alone: the policy would refuse the new page's style, whose nonce is another.
  const content = html.slice(html.indexOf("<main"), html.indexOf("</main>"));
  const fresh = new DOMParser().parseFromString(content, "text/html").querySelector("main");
  const ids = (parent) => [...parent.children].map((part) => part.id).join();
  main.toggleAttribute("data-busy", fresh.hasAttribute("data-busy"));
  if (ids(fresh) !== ids(main)) return main.replaceChildren(...fresh.children);
  for (const part of [...fresh.children]) {
    const old = document.getElementById(part.id);
    if (!old.isEqualNode(part) && !isInUse(old)) replace(old, part);
  }
}

async function refresh() {
  const response = await fetch(location.href, { redirect: "manual", signal: AbortSignal.timeout(60000) });
  // The token is no longer good, and the server will ask for another.
  if (response.status === 401 || response.type === "opaqueredirect") return location.reload();
  if (!response.ok && response.status !== 404) throw new Error(response.statusText);
  show(await response.text());
}

(async () => {
  for (let took = 0; ; ) {
    // A page that is slow to draw is drawn less often.
    await sleep(Math.max(main.hasAttribute("data-busy") ? 2000 : 8000, Math.min(4 * took, 30000)));
    if (document.hidden) {
      await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    }
    const began = performance.now();
    offline.hidden = await refresh().then(() => true, () => false);
    took = performance.now() - began;
  }
})();
