// Renews the live parts in place. A reload would lose what is being typed, and would leave a wall
// display on the browser's error page after one restart of the gateway.
async function refresh() {
  if (!document.hidden) {
    const lost = document.getElementById("lost");
    try {
      const answer = await fetch(location.href, { signal: AbortSignal.timeout(20000) });
      if (!answer.ok) throw new Error(answer.statusText);
      const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
      for (const part of document.querySelectorAll("[data-live]")) {
        const next = fresh.getElementById(part.id);
        const inUse = part.querySelector(":focus-visible");
        if (next.innerHTML === part.innerHTML) continue;
        part.replaceChildren(...next.childNodes);
        [...part.querySelectorAll("a")].find((link) => link.href === inUse?.href)?.focus();
      }
      lost.hidden = true;
    } catch {
      lost.hidden = false;
    }
  }
  setTimeout(refresh, 5000);
}
setTimeout(refresh, 5000);
