// Small tools for the document. A user's text is only ever set as text.

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function button(text, className, onclick, ariaLabel = null) {
  return element("button", { type: "button", className, onclick, ariaLabel }, text);
}

export function download(name, content, type) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

const NOTICE_MS = 12_000; // a notice covers a part of the page, so only a fault stays
let noticeTimer;

// Shows a message in sight, with a button for each of `actions`. "" hides it.
export function notify(message, actions = {}, className = "") {
  const notice = document.getElementById("notice");
  if (notice.contains(document.activeElement)) document.querySelector("main").focus();
  const closing = (action) => () => {
    notify("");
    action?.();
  };
  const buttons = Object.entries(actions).map(([text, action]) => button(text, "", closing(action)));
  const close = button("×", "remove", closing(), "Close this message");
  notice.replaceChildren(element("span", {}, message), ...buttons, close);
  Object.assign(notice, { className, hidden: !message });
  clearTimeout(noticeTimer);
  const expire = () => notice.matches(":hover, :focus-within") || notify("");
  if (message && !className) noticeTimer = setTimeout(expire, NOTICE_MS);
}

// A menu is a <details>. It closes at a choice, at a click elsewhere, and at Escape.
function closeMenus({ target, key, type }) {
  if (type === "keydown" && key !== "Escape") return;
  for (const menu of document.querySelectorAll(".menu[open]")) {
    const summary = menu.firstElementChild;
    if (type === "click" && summary.contains(target)) continue;
    if (menu.contains(document.activeElement)) summary.focus();
    menu.open = false;
  }
}
addEventListener("click", closeMenus);
addEventListener("keydown", closeMenus);
