"use strict";
(() => {
  const nav = document.querySelector("nav");
  const target = (link) => document.getElementById(link.getAttribute("href").slice(1));
  const links = [...nav.querySelectorAll("a")];
  let current = null;

  // Marks the last heading that has reached the top of the window.
  function follow() {
    const page = document.documentElement;
    const atEnd = scrollY > 0 && scrollY + innerHeight >= page.scrollHeight - 1;
    const passed = links.filter((link) => atEnd || target(link).getBoundingClientRect().top < 80);
    const link = passed.pop() || links[0];
    if (link === current) return;
    current = link;
    const section = link.closest("ol > li");
    for (const item of nav.querySelectorAll("ol > li")) item.classList.toggle("here", item === section);
    for (const other of links) other.removeAttribute("aria-current");
    link.setAttribute("aria-current", "location");
    nav.scrollLeft = section.offsetLeft - (nav.clientWidth - section.offsetWidth) / 2;
  }

  addEventListener("scroll", follow, { passive: true });
  addEventListener("load", follow);

  // Inside a notebook's frame, following a link would load the notebook itself.
  if (window.top !== window) document.addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link) return;
    event.preventDefault();
    scrollBy(0, target(link).getBoundingClientRect().top - 56);
  });
})();
