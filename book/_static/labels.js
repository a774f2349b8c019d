// Gives the theme's controls the names that a screen reader needs.
window.addEventListener("load", () => {
  document.querySelector(".bd-sidebar-primary")?.setAttribute("role", "complementary");
  // An icon's title would compete with its button's label, and a fold's own text is its best name.
  for (const icon of document.querySelectorAll("button[aria-label] svg")) {
    icon.setAttribute("aria-hidden", "true");
    icon.querySelector("title")?.remove();
  }
  for (const fold of document.querySelectorAll(".cell summary")) fold.removeAttribute("aria-label");
  for (const toggle of document.querySelectorAll(".bd-sidebar-primary details > summary"))
    toggle.setAttribute("aria-label", `Pages under ${toggle.closest("li").querySelector("a").textContent.trim()}`);
  // Its visible text includes the shortcut, which the theme's label leaves out.
  for (const search of document.querySelectorAll(".search-button-field")) search.removeAttribute("aria-label");
  for (const [selector, name] of [[".skip-link", "Skip"], ["#pst-back-to-top", "Back"]]) {
    const control = document.querySelector(selector);
    if (!control || control.closest("nav")) continue;
    const region = document.createElement("nav");
    region.setAttribute("aria-label", name);
    control.replaceWith(region);
    region.append(control);
  }
});
