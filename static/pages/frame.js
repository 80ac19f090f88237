// What every page does: local times on hover, tidy addresses from filter forms, and menus that close.
"use strict";

(() => {
  const WRITTEN_TIME = /\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?/g;
  const local = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "long" });

  // A time is either marked as one, or written out in the element's own text.
  document.addEventListener("mouseover", ({ target }) => {
    if (!(target instanceof HTMLElement) || target.title) return;
    const own = [...target.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
    const written = own.flatMap((node) => node.data.match(WRITTEN_TIME) ?? []).map((text) => `${text.replace(" ", "T")}Z`);
    const times = (target.dateTime ? [target.dateTime] : written).map(Date.parse).filter(Number.isFinite);
    if (times.length) target.title = `Your time: ${times.map(local.format).join(" and ")}`;
  });

  for (const form of document.querySelectorAll("form[data-tidy]")) {
    form.addEventListener("formdata", ({ formData }) => {
      for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
    });
  }

  const closeMenus = (except) =>
    document.querySelectorAll("details.menu[open]").forEach((menu) => menu.contains(except) || (menu.open = false));
  document.addEventListener("click", ({ target }) => closeMenus(target));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus(null));

  // On a phone the sections scroll sideways.
  const current = document.querySelector(".top nav [aria-current]");
  if (current) current.parentElement.scrollLeft = current.offsetLeft - innerWidth / 3;
})();
